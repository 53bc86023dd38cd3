package tacnode

import "time"

// PolicyEdit is one change to a node's policy. Set one of Set and the fields from Add to Steps.
type PolicyEdit struct {
	// Set replaces the policy with this file's content; File names it in messages.
	Set  []byte `json:"set,omitempty"`
	File string `json:"file,omitempty"`
	// Add is a rule, as a tuple or in YAML.
	Add string `json:"add,omitempty"`
	// Remove is the id of a rule.
	Remove  string   `json:"remove,omitempty"`
	Share   *Share   `json:"share,omitempty"`
	Unshare *Unshare `json:"unshare,omitempty"`
	Bar     *Bar     `json:"bar,omitempty"`
	Unbar   *Bar     `json:"unbar,omitempty"`
	// AddToGroup makes the group if need be. RemoveFromGroup without members removes the group.
	AddToGroup      *Group `json:"add_to_group,omitempty"`
	RemoveFromGroup *Group `json:"remove_from_group,omitempty"`
	// Steps are changes that are made in order and as one: all hold, or none does. Each has one of
	// the fields from Add to RemoveFromGroup, and nothing else.
	Steps []PolicyEdit `json:"steps,omitempty"`
	// Version, if set, refuses the edit unless the policy is still the one whose outline had this version.
	Version string `json:"version,omitempty"`
	// DryRun reports what the change would do, and changes nothing.
	DryRun bool `json:"dry_run,omitempty"`
	// NoImpact saves the search for who gains and who loses access.
	NoImpact bool `json:"no_impact,omitempty"`
}

// PolicyChange is what an edit did, or would do.
type PolicyChange struct {
	// Source is the policy after the edit.
	Source   string    `json:"source"`
	Rules    int       `json:"rules"`
	Warnings []Problem `json:"warnings"`
	Gains    []Access  `json:"gains"`
	Losses   []Access  `json:"losses"`
	// ObligationChanges is the access that stays, but on other obligations, or with another quota or review.
	ObligationChanges []Access `json:"obligation_changes,omitempty"`
	// Complete is false if more people may be affected than this node can see.
	Complete bool `json:"complete"`

	// ID is that of the rule which the edit added or changed, or which said the same already.
	ID string `json:"id,omitempty"`
	// Added, Changed and Removed are the rules that differ. They are left out when the whole policy is set.
	Added   []Rule `json:"added,omitempty"`
	Changed []Rule `json:"changed,omitempty"`
	Removed []Rule `json:"removed,omitempty"`
	// Notes are sentences on what else the edit means.
	Notes []string `json:"notes,omitempty"`
	// For a share, Overlapping is the allow rules above and below its name that applied
	// before it, and SamePeople those on its name for the same people.
	Overlapping []Rule `json:"overlapping,omitempty"`
	SamePeople  []Rule `json:"same_people,omitempty"`
	// Keeps is what the people whom an unshare names still get of that data, through other rules.
	Keeps []Access `json:"keeps,omitempty"`
}

// Access is one person's access to a piece of data or a folder.
type Access struct {
	// Person is "anyone" for strangers, who have no ID.
	Person   Name      `json:"person"`
	ID       PeerID    `json:"id,omitempty"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
	// Claim describes a Person who has no nickname, in the report on a change of the policy or a move, and among readers.
	Claim *Claim `json:"claim,omitempty"`
	// Action is empty for read.
	Action Action `json:"action,omitempty"`
	// Intake is set for a gain of add, and in a list of obligation changes if it has changed.
	Intake Intake `json:"intake,omitzero"`
	// From is set if it starts later, and Until if it ends, because a rule does.
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// Dropped and Added are set in a list of obligation changes.
	Dropped []Obligation `json:"dropped,omitempty"`
	Added   []Obligation `json:"added,omitempty"`
}
