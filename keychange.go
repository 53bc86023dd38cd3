package tacnode

// KeyChange is a key's signed statement that another replaces it. Whoever steals the old key can sign one
// too, so it needs confirming.
type KeyChange struct {
	// Name is the nickname that goes with the key, if there is one.
	Name Name   `json:"name,omitempty"`
	Old  PeerID `json:"old"`
	New  PeerID `json:"new"`
}
