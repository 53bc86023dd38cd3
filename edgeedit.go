package tacnode

// EdgeAction is a way to change a node's edges.
type EdgeAction string

// The actions, each of which does what the node's method of that name does.
const (
	EdgeVouch         EdgeAction = "vouch"
	EdgeRevoke        EdgeAction = "revoke"
	EdgeAccept        EdgeAction = "accept"
	EdgeRemoveContact EdgeAction = "remove-contact"
	EdgeConfirmKey    EdgeAction = "confirm-key"
)

// EdgeEdit is one change to the edges between a node and one person.
type EdgeEdit struct {
	Action EdgeAction `json:"action"`
	Name   Name       `json:"name"`
	// Type is needed to vouch and to revoke. Left empty, accepting takes every type.
	Type EdgeType `json:"type,omitempty"`
	// Trust and Expires are those of a [Vouch].
	Trust   Trust    `json:"trust,omitzero"`
	Expires Duration `json:"expires,omitzero"`
	// Key is the new key to confirm.
	Key PeerID `json:"key,omitempty"`
	// Bar, when revoking or removing, bars the person from all data, now and later, in the same write.
	Bar bool `json:"bar,omitempty"`
	// DryRun reports what the change would do, and changes nothing.
	DryRun bool `json:"dry_run,omitempty"`
}

// EdgeChange is what an [EdgeEdit] did, or would do.
type EdgeChange struct {
	// ID is the person's, before any change of key. Name is their nickname, if they had one.
	ID   PeerID `json:"id"`
	Name Name   `json:"name,omitempty"`
	// Edges are those that were issued, revoked or accepted.
	Edges []Edge `json:"edges"`
	// Delivered is false if the person has not been told yet.
	Delivered bool `json:"delivered"`
	Impact
}

// Impact says whose access a change of edges alters.
type Impact struct {
	Gains  []Access `json:"gains"`
	Losses []Access `json:"losses"`
	// ObligationChanges is the access that stays, but on other obligations.
	ObligationChanges []Access `json:"obligation_changes,omitempty"`
	// MayGain and Keeps are about the person in a revocation or removal: what they were refused
	// and may get once missing evidence arrives, and what they still get.
	MayGain []Access `json:"may_gain"`
	Keeps   []Access `json:"keeps"`
	// Complete is false if more may change than the node could work out.
	Complete bool `json:"complete"`
	// Warnings are sentences that say what needs attention, and what to do.
	Warnings []string `json:"warnings"`
	// BarRule is the id of the rule that bars the person, if that was asked for.
	BarRule string `json:"bar_rule,omitempty"`
}
