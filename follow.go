package tacnode

import (
	"time"
)

// NewFollow asks a node to keep a folder of this machine up to date with an owner's.
type NewFollow struct {
	// Owner may be a link.
	Owner    Name      `json:"owner"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
	// Dir is the folder's path. The HTTP API takes only an absolute one.
	Dir string `json:"dir"`
	// Agree agrees to the obligations in the owner's first answer. Any others wait in the inbox.
	Agree bool `json:"agree,omitempty"`
	// Delete deletes the unedited copies of files that the owner no longer offers.
	Delete bool `json:"delete,omitempty"`
}

// Follow is a folder that a node keeps up to date.
type Follow struct {
	Owner PeerID `json:"owner"`
	// Name is the owner as this node knows them.
	Name Name `json:"name"`
	// Claim describes an owner who has no nickname.
	Claim    *Claim    `json:"claim,omitempty"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
	Dir      string    `json:"dir"`
	Delete   bool      `json:"delete"`
	// Agreed holds the obligations that have been agreed to.
	Agreed []Obligation `json:"agreed"`

	State FollowState `json:"state"`
	// Problem says in words why the folder is not up to date, and what to do.
	Problem string `json:"problem,omitempty"`
	// Terms holds the entries of the inbox that wait for an agreement.
	Terms []NoticeID `json:"terms,omitempty"`
	// Files and Size count the owner's files that the folder has, as of the last update.
	Files int   `json:"files"`
	Size  int64 `json:"size"`
	// Changed is when a file last came or went.
	Changed time.Time `json:"changed,omitzero"`
	// ServedAs is set if the folder overlaps one that this node serves, so that others may get its files.
	ServedAs DataName `json:"served_as,omitempty"`
}

// FollowState says how a followed folder stands.
type FollowState string

// The states of a followed folder.
const (
	FollowUpToDate FollowState = "up-to-date"
	FollowUpdating FollowState = "updating"
	FollowAway     FollowState = "owner-away"
	// FollowNodeAway: the folder is on a device, which cannot reach its own node.
	FollowNodeAway FollowState = "node-away"
	FollowRefused  FollowState = "refused"
	FollowConsent  FollowState = "awaiting-consent"
	FollowTerms    FollowState = "new-terms"
	FollowDiskFull FollowState = "disk-full"
	// FollowTryLater: the owner cannot give some of it now.
	FollowTryLater FollowState = "try-later"
	// FollowFailed: some of it cannot be saved here.
	FollowFailed FollowState = "failed"
)

// FollowedOwner is an owner as a node knows them. A device that follows a folder asks its node for this.
type FollowedOwner struct {
	// FirstID is their first key that the node knew, and ID their present one.
	FirstID PeerID `json:"first_id"`
	ID      PeerID `json:"id"`
	Name    Name   `json:"name"`
	Claim   *Claim `json:"claim,omitempty"`
	// Text names them in a sentence.
	Text string `json:"text"`
	// Addrs is where they were last seen.
	Addrs     []string `json:"addrs"`
	Connected bool     `json:"connected"`
	// NewKey is set while they have one that waits to be confirmed.
	NewKey bool `json:"new_key,omitempty"`
}
