package tacnode

import "time"

// Progress says who has got how much of a folder as it is now.
type Progress struct {
	Files  int64       `json:"files"`
	Size   int64       `json:"size"`
	People []Recipient `json:"people"`
}

// Recipient is someone who has a receipt for some of a folder. A receipt is signed
// before the files go, so a transfer that broke off counts in full.
type Recipient struct {
	Requester PeerID `json:"requester"`
	Name      Name   `json:"name"`
	Files     int64  `json:"files"`
	Size      int64  `json:"size"`
	// Last is the time of their newest receipt, and Looked is set if any is for a look.
	Last   time.Time `json:"last"`
	Looked bool      `json:"looked,omitempty"`
}

// Candidate is a file that may be uploaded.
type Candidate struct {
	Name   DataName `json:"name"`
	Size   int64    `json:"size"`
	SHA256 Hash     `json:"sha256,omitempty"`
}

// Presence says what a node has under a [Candidate]'s name.
type Presence struct {
	Name  DataName      `json:"name"`
	State PresenceState `json:"state"`
	// Nearest is the name if something has it, or else the deepest stored folder that it lies in, if any.
	Nearest DataName `json:"nearest,omitempty"`
	// Problem says why the name is bad.
	Problem string `json:"problem,omitempty"`
}

// PresenceState is how a candidate compares with what is stored.
type PresenceState string

// The states of a candidate.
const (
	PresenceAbsent    PresenceState = "absent"
	PresenceSame      PresenceState = "same"
	PresenceSameSize  PresenceState = "same-size" // only its hash would tell
	PresenceDifferent PresenceState = "different"
	PresenceBad       PresenceState = "bad" // nothing can be stored under that name
)

// Dirs is the folders in one folder of a node's machine, without the hidden ones.
type Dirs struct {
	Dir string `json:"dir"`
	// Parent is empty at the top.
	Parent string   `json:"parent,omitempty"`
	Dirs   []SubDir `json:"dirs"`
	// More is set if the list was cut at its limit.
	More bool `json:"more,omitempty"`
}

// SubDir is a folder with its whole path.
type SubDir struct {
	Name string `json:"name"`
	Dir  string `json:"dir"`
}
