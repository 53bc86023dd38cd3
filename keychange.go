package tacnode

// KeyChange is a key's word that another replaces it. A thief can give that word too.
type KeyChange struct {
	// Name is the nickname that goes with the key, if there is one.
	Name Name   `json:"name,omitempty"`
	Old  PeerID `json:"old"`
	New  PeerID `json:"new"`
}
