package tacnode

import "time"

// LogEntry is one decision in an owner's audit log.
type LogEntry struct {
	// Seq counts from 1. Gaps are old refusals of strangers, which are not kept, and entries that were pruned.
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"`
	Decision
	// Receipt names the receipt of a grant that moved data.
	Receipt ReceiptID `json:"receipt,omitempty"`
	// Files and Size say how much the grant of a folder covered. Empty folders do not count.
	Files int   `json:"files,omitempty"`
	Size  int64 `json:"size,omitempty"`
	// Look is set for the grant of a look through Data. Which of its files were seen is not known.
	Look bool `json:"look,omitempty"`
	// Omitted, if set, makes the entry a count of the refusals in a flood, which
	// were not logged one by one. Such an entry has no requester and no reason.
	Omitted uint64 `json:"omitted,omitempty"`
	// Pruned, if set, makes the entry the record of a pruning. It too has no requester and no reason.
	Pruned *Pruned `json:"pruned,omitempty"`
	// Hash covers this entry and all before it in its chain.
	Hash Hash `json:"hash,omitempty"`
}

// LogFilter picks entries of the log. Its zero value picks all.
type LogFilter struct {
	// Peer is the requester.
	Peer Name `json:"peer,omitempty"`
	// Data is a piece of data or a folder. The grant of a folder above it passes if it covered any of it, and so does any look above it.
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
	// Head is the hash of the newest entry that stays until it is pruned. A copy kept
	// elsewhere shows later whether the whole log was rewritten.
	Head Hash `json:"head,omitempty"`
	// Pruned is how many entries before those have been pruned.
	Pruned uint64 `json:"pruned,omitempty"`
	// Problem says where the chain breaks.
	Problem string `json:"problem,omitempty"`
}

// LogExport picks the entries and receipts of an export. Its zero value picks all.
type LogExport struct {
	// Before is exclusive, and counts in whole seconds.
	Before time.Time `json:"before,omitzero"`
	// Device leaves out the changes of all other devices. A device's own export always does.
	Device PeerID `json:"device,omitempty"`
}

// ExportCheck is the result of checking an export of the log.
type ExportCheck struct {
	// Intact is set if the file is whole: its entries form a chain, and its receipts match their signatures.
	Intact bool `json:"intact"`
	// Joins is set if that chain is a part of this node's own.
	Joins bool `json:"joins"`
	// Entries and Receipts are how many verified.
	Entries  uint64 `json:"entries"`
	Receipts uint64 `json:"receipts"`
	// Changes is how many changes by devices it has. They are counted, and no hash covers them.
	Changes uint64 `json:"changes,omitempty"`
	// After is the hash that the first entry follows, if any, and Head that of the last entry.
	After Hash `json:"after,omitempty"`
	Head  Hash `json:"head,omitempty"`
	// Problem says where the file is damaged.
	Problem string `json:"problem,omitempty"`
}

// LogPrune deletes old entries of the log, and old receipts.
type LogPrune struct {
	// Before is exclusive, and counts in whole seconds. It must have passed.
	Before time.Time `json:"before"`
	DryRun bool      `json:"dry_run,omitempty"`
}

// Pruned is what a pruning deletes.
type Pruned struct {
	Before   time.Time `json:"before"`
	Entries  uint64    `json:"entries"`
	Receipts uint64    `json:"receipts"`
	// Changes is how many changes by devices go.
	Changes uint64 `json:"changes,omitempty"`
	// Kept is how many older receipts stay: under no-reshare, under a retain that has not ended, or with a breach.
	Kept uint64 `json:"kept"`
	// Head is the hash of the last pruned entry, from which the log goes on.
	Head Hash `json:"head,omitempty"`
}

// ReceiptFilter picks receipts. Its zero value picks all.
type ReceiptFilter struct {
	// ID picks the one whose id is, or alone starts with, this. If there is none, that is an [ErrNotFound].
	ID ReceiptID `json:"id,omitempty"`
	// Limit keeps only that many of the newest. They come oldest first.
	Limit int `json:"limit,omitempty"`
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
