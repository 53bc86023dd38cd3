package tacnode

// Limits of the access model. Those on what peers can make a node do are in internal/limits.
const (
	// MaxDepth is the longest relationship that a rule can ask for.
	MaxDepth = 16

	maxWordBytes     = 128
	maxDataNameBytes = 1024
)
