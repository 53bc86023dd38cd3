//go:build race

package sim

// The race detector makes a node about ten times slower.
func init() { slow = true }
