package tacnode

import "time"

// Share is the short way to an allow rule. Sharing the same data again widens it.
type Share struct {
	Data DataName `json:"data"`
	Type EdgeType `json:"type"`
	// Depth is the most steps from the owner; zero means 1.
	Depth int   `json:"depth,omitempty"`
	Trust Trust `json:"trust"`
	// Purposes left empty means every purpose.
	Purposes []Purpose `json:"purposes,omitempty"`
}

// PolicyEdit is one change to a node's policy. Set one of Set, Add, Remove and Share.
type PolicyEdit struct {
	// Set replaces the policy with this file's content; File names it in messages.
	Set  []byte `json:"set,omitempty"`
	File string `json:"file,omitempty"`
	// Add is a rule, as a tuple or in YAML.
	Add string `json:"add,omitempty"`
	// Remove is the id of a rule.
	Remove string `json:"remove,omitempty"`
	Share  *Share `json:"share,omitempty"`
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
	// Complete is false if more people may be affected than this node can see.
	Complete bool `json:"complete"`
}

// Access is one person's access to a piece of data or a folder.
type Access struct {
	// Person is "anyone" for strangers, who have no ID.
	Person   Name      `json:"person"`
	ID       PeerID    `json:"id,omitempty"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
	// From is set if it starts later, and Until if it ends, because a rule does.
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
}
