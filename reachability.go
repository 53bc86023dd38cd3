package tacnode

// Reachability says whether others can connect to a node.
type Reachability struct {
	State Reach `json:"state"`
	// Relays is the contacts who relay for the node.
	Relays []Name `json:"relays,omitempty"`
	// Text says the same in plain words, and what to do about it.
	Text string `json:"text"`
}

// Reach is how others get to a node.
type Reach string

// The states of a [Reachability].
const (
	// ReachDirect: from anywhere, unaided.
	ReachDirect Reach = "direct"
	// ReachRelayed: from anywhere, through a contact.
	ReachRelayed Reach = "relayed"
	// ReachLocal: only from the same network.
	ReachLocal Reach = "local"
	// ReachUnknown: nobody outside has been able to try yet.
	ReachUnknown Reach = "unknown"
	// ReachLoopback: only from the same machine.
	ReachLoopback Reach = "loopback"
)
