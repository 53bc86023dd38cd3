package tacnode

import (
	"time"
)

// Device is another computer of the owner's, which does their daily work on the node.
// It is no contact, and has no edges.
type Device struct {
	Name   Name      `json:"name"`
	ID     PeerID    `json:"id"`
	Paired time.Time `json:"paired"`
	// LastSeen is when it was last connected. After a crash of the node it may be a minute behind.
	LastSeen time.Time `json:"last_seen"`
	Online   bool      `json:"online"`
}

// Pairing is what a device knows of itself and its node.
type Pairing struct {
	// Name and ID are the device's.
	Name Name   `json:"name"`
	ID   PeerID `json:"id"`
	// Owner is what the node calls itself, and Node its peer id.
	Owner Name   `json:"owner"`
	Node  PeerID `json:"node"`
}

// DeviceChange is a call by which a device changed something, or tried to.
type DeviceChange struct {
	// Seq counts from 1 for each device.
	Seq      uint64    `json:"seq"`
	Time     time.Time `json:"time"`
	Device   Name      `json:"device"`
	DeviceID PeerID    `json:"device_id"`
	// Call is the route of the API, such as "edges/vouch".
	Call string `json:"call"`
	// Stored and Removed name the files of an upload. A large one has several entries, and More counts
	// the files for which no further entry could be written.
	Stored  []DataName    `json:"stored,omitempty"`
	Removed []DataName    `json:"removed,omitempty"`
	More    int           `json:"more,omitempty"`
	Outcome ChangeOutcome `json:"outcome"`
	// Text has the call, what the device sent with it, and any error. It leaves out secrets and content, and cuts long texts.
	Text string `json:"text"`
}

// ChangeOutcome says how a device's call ended.
type ChangeOutcome string

// The outcomes of a call.
const (
	// ChangeBegun: the call is under way, or the node stopped in the middle of it.
	ChangeBegun ChangeOutcome = "begun"
	ChangeDone  ChangeOutcome = "done"
	// ChangeFailed: an upload or a download may have failed only in part.
	ChangeFailed ChangeOutcome = "failed"
)

// DeviceLogFilter picks the changes of the devices that have or had a name.
type DeviceLogFilter struct {
	// Device is a name or a peer id.
	Device Name `json:"device"`
	// Since, Until and Limit are those of a [LogFilter].
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Limit int       `json:"limit,omitempty"`
}
