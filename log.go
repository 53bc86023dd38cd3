package tacnode

import "time"

// LogEntry is one decision in an owner's audit log.
type LogEntry struct {
	// Seq counts from 1. Gaps are old refusals of strangers, which are not kept.
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"`
	Decision
	// Receipt names the receipt of a grant that moved data.
	Receipt ReceiptID `json:"receipt,omitempty"`
	// Files and Size say how much the grant of a folder covered. Empty folders do not count.
	Files int   `json:"files,omitempty"`
	Size  int64 `json:"size,omitempty"`
	// Omitted, if set, makes the entry a count of the refusals in a flood, which
	// were not logged one by one. Such an entry has no requester and no reason.
	Omitted uint64 `json:"omitted,omitempty"`
	// Hash covers this entry and all before it in its chain.
	Hash Hash `json:"hash,omitempty"`
}

// LogFilter picks entries of the log. Its zero value picks all.
type LogFilter struct {
	// Peer is the requester.
	Peer Name `json:"peer,omitempty"`
	// Data is a piece of data or a folder. The grant of a folder above it passes if it covered any of it.
	Data    DataName `json:"data,omitempty"`
	Purpose Purpose  `json:"purpose,omitempty"`
	// Action, if set, keeps only the requests for it. Read must be spelled out.
	Action Action `json:"action,omitempty"`
	Reason Reason `json:"reason,omitempty"`
	// Granted keeps only grants, and Refused only the rest.
	Granted bool `json:"granted,omitempty"`
	Refused bool `json:"refused,omitempty"`
	// Since is inclusive and Until exclusive.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	// Limit keeps only that many of the newest matches. They come oldest first.
	Limit int `json:"limit,omitempty"`
}

// LogCheck is the result of following the log's chain of hashes.
type LogCheck struct {
	Intact bool `json:"intact"`
	// Entries is how many entries verified.
	Entries uint64 `json:"entries"`
	// Head is the hash of the newest entry that is kept for good. A copy kept
	// elsewhere shows later whether the whole log was rewritten.
	Head Hash `json:"head,omitempty"`
	// Problem says where the chain breaks.
	Problem string `json:"problem,omitempty"`
}

// Record is what an owner's own log says about one person. It never leaves the node.
type Record struct {
	Person   Name     `json:"person"`
	ID       PeerID   `json:"id"`
	Grants   int      `json:"grants"`
	Refusals int      `json:"refusals"`
	Breaches []Breach `json:"breaches"`
	// GrantDays and RefusalDays count the days that had at least one.
	GrantDays   int `json:"grant_days"`
	RefusalDays int `json:"refusal_days"`
	// Last is the time of the latest grant or refusal.
	Last time.Time `json:"last,omitzero"`
	// Suggested is the trust that the record supports. No edge follows it by itself.
	Suggested Trust `json:"suggested_trust"`
}

// Breach is an owner's note that a requester broke what a receipt says.
type Breach struct {
	Receipt ReceiptID `json:"receipt"`
	Data    DataName  `json:"data"`
	Time    time.Time `json:"time"`
	Note    string    `json:"note,omitempty"`
}
