package tacnode

import "time"

// EventKind says what changed in a node.
type EventKind string

// The kinds of event.
const (
	EventEdges     EventKind = "edges"
	EventContacts  EventKind = "contacts"
	EventPolicy    EventKind = "policy"
	EventResources EventKind = "resources"
	EventDecision  EventKind = "decision"
	EventInbox     EventKind = "inbox"
	EventReceipts  EventKind = "receipts"
	// EventFollow: a followed folder has changed its state or its files.
	EventFollow EventKind = "follow"
	// EventMissed tells a watcher that it read too slowly, and lost events.
	EventMissed EventKind = "missed"
)

// Event is something that happened in a node.
type Event struct {
	Kind EventKind `json:"kind"`
	Time time.Time `json:"time"`
	// Text says what happened in a sentence, where there is more to say than Kind.
	Text string `json:"text,omitempty"`
	// Decision is set for an EventDecision, and Notice for a new entry of the inbox.
	Decision *Decision `json:"decision,omitempty"`
	Notice   *Notice   `json:"notice,omitempty"`
	// Follow is set for an EventFollow, unless the folder is no longer followed.
	Follow *Follow `json:"follow,omitempty"`
}
