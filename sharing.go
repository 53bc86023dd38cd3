package tacnode

import "time"

// Share is the short way to an allow rule. Set one of Type and With. Sharing the
// same data again widens it.
type Share struct {
	Data DataName `json:"data"`
	Type EdgeType `json:"type,omitempty"`
	// Depth is the most steps from the owner; zero means 1.
	Depth int   `json:"depth,omitempty"`
	Trust Trust `json:"trust"`
	// With names contacts, peer ids or groups.
	With []Name `json:"with,omitempty"`
	// Purposes left empty means every purpose.
	Purposes []Purpose `json:"purposes,omitempty"`
	// NotFor keeps purposes out of this share, with all above and below them.
	NotFor      []Purpose    `json:"not_for,omitempty"`
	Obligations []Obligation `json:"obligations,omitempty"`
	// Action left empty means read. A share bears only on the rules for its own action.
	Action Action `json:"action,omitempty"`
	// Quota is required for add, and NoReview lets what is sent in without the owner's yes.
	Quota    Quota `json:"quota,omitempty"`
	NoReview bool  `json:"no_review,omitempty"`
	// From and Until are the share's [Period].
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Mode  ShareMode `json:"mode,omitempty"`
	// ID names a rule on the same data, whose place this share takes.
	ID string `json:"id,omitempty"`
	// Declare adds the type, the action and the purposes to the policy, if it lacks them.
	Declare bool `json:"declare,omitempty"`
	// AskFirst refuses the share, as an [ErrInvalid], if other rules leave open what it means: it has no ID, and
	// either there is a share for the same people and Mode is not only, or rules overlap and it has no Mode.
	AskFirst bool `json:"ask_first,omitempty"`
}

// ShareMode says what a share means where rules above or below its name apply too.
// Without one, a request must meet those rules as well.
type ShareMode string

// The modes of a share.
const (
	// ShareAlso lets these people in as well, and takes nothing from anyone.
	ShareAlso ShareMode = "also"
	// ShareOnly leaves the name to these people alone, whatever is shared above it.
	ShareOnly ShareMode = "only"
)

// Unshare takes access to some data away, and never gives any. Set at most one of With,
// Type and ID; with none, it takes the data from everyone.
type Unshare struct {
	Data DataName `json:"data"`
	With []Name   `json:"with,omitempty"`
	Type EdgeType `json:"type,omitempty"`
	ID   string   `json:"id,omitempty"`
	// Action, if set, is the one action to take away. Otherwise it takes them all.
	Action Action `json:"action,omitempty"`
}

// Bar names a person or a group, and the data that they must not get, add to or do anything with. Without Data, it
// is all data, now and later.
type Bar struct {
	Name Name     `json:"name"`
	Data DataName `json:"data,omitempty"`
}

// Group is a name that rules can use for several people.
type Group struct {
	Name    Name   `json:"name"`
	Members []Name `json:"members"`
}

// Rule is a rule of a policy, in words.
type Rule struct {
	// ID is empty for a data entry that keeps purposes out.
	ID   string   `json:"id"`
	Data DataName `json:"data"`
	Deny bool     `json:"deny"`
	// Actions is empty for an allow rule for read alone, and for a deny rule that bars every action.
	Actions []Action `json:"actions,omitempty"`
	// Intake is set for a rule that allows add.
	Intake Intake `json:"intake,omitzero"`
	// Text is a sentence for people.
	Text  string    `json:"text"`
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Ended bool      `json:"ended"`
}

// Move gives a piece of data, or a folder, another name. The rules on it follow.
type Move struct {
	From DataName `json:"from"`
	To   DataName `json:"to"`
	// DryRun reports what the move would do, and changes nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// Moved is what a move did, or would do. Gains and losses have the new names.
type Moved struct {
	Files int `json:"files"`
	// ComesUnder is the allow rules that reach the new name and did not reach the old. LeavesBehind is the deny
	// rules that no longer apply. Both may let someone in later, though nobody gains today.
	ComesUnder   []Rule `json:"comes_under"`
	LeavesBehind []Rule `json:"leaves_behind"`
	PolicyChange
}
