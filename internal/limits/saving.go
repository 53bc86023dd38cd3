package limits

// Saving another's folder.
const (
	// SaveRequests is the most requests that one update of a saved folder makes.
	SaveRequests = 256
	// SkippedFiles ends an update: an owner who lists only what cannot be saved must not fill the memory.
	SkippedFiles = 100_000
	// SpareDiskBytes is left free, or a twentieth of the free room if that is less.
	SpareDiskBytes = 256 << 20
)
