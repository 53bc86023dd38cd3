package tacnode

import "time"

// Identity is who a node is, and where it listens.
type Identity struct {
	ID   PeerID `json:"id"`
	Name Name   `json:"name"`
	// Addrs are multiaddrs that end in the peer id.
	Addrs []string `json:"addrs,omitempty"`
	// HTTP and Token say how to reach a daemon's HTTP listener.
	HTTP  string `json:"http,omitempty"`
	Token string `json:"token,omitempty"`
}

// Contact is someone for whom a node has a nickname.
type Contact struct {
	Name  Name     `json:"name"`
	ID    PeerID   `json:"id"`
	Addrs []string `json:"addrs,omitempty"`
	// FirstID is set if they have changed keys. It is the id that this node first knew them by.
	FirstID PeerID `json:"first_id,omitempty"`
	// Linked is set while an accepted edge joins the two nodes. Linked nodes sync each other's edges.
	Linked bool `json:"linked"`
	Online bool `json:"online"`
	// Relayed is set while the only connection to them is through a relay.
	Relayed bool `json:"relayed,omitempty"`
}

// Edge is one person's signed statement of trust in another.
type Edge struct {
	Issuer  PeerID   `json:"issuer"`
	Subject PeerID   `json:"subject"`
	Type    EdgeType `json:"type"`
	Trust   Trust    `json:"trust"`
	// IssuerName and SubjectName are nicknames, where the node has them.
	IssuerName  Name `json:"issuer_name,omitempty"`
	SubjectName Name `json:"subject_name,omitempty"`
	// Accepted is set once the subject has countersigned. Until then the edge
	// counts only as the last of a path.
	Accepted bool      `json:"accepted"`
	Expires  time.Time `json:"expires,omitzero"`
}

// Vouch is an edge to issue.
type Vouch struct {
	Subject Name     `json:"subject"`
	Type    EdgeType `json:"type"`
	Trust   Trust    `json:"trust"`
	// Expires is how long the edge lasts; zero is until it is revoked.
	Expires Duration `json:"expires,omitzero"`
}

// Delivery is an edge that was issued or revoked, and durably stored.
type Delivery struct {
	Edge
	// Delivered is false if the subject is away, and will be told later.
	Delivered bool `json:"delivered"`
}

// Status is a node's health.
type Status struct {
	Identity
	Contacts  int `json:"contacts"`
	Linked    int `json:"linked"`
	Online    int `json:"online"`
	Issued    int `json:"issued"`
	Held      int `json:"held"`
	Pending   int `json:"pending"`
	Resources int `json:"resources"`
	Rules     int `json:"rules"`
	// Decisions counts, by reason, those on requests to this node since it started.
	Decisions map[Reason]uint64 `json:"decisions,omitempty"`
	// Network says whether others can reach the node.
	Network Reachability `json:"network"`
	// Missing names the lists that recent decisions lacked.
	Missing []Gap `json:"missing,omitempty"`
	// Warnings are sentences that say what needs attention, and what to do.
	Warnings []string `json:"warnings"`
}
