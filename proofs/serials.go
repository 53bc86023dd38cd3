package proofs

import (
	"math"
	"slices"

	"github.com/tacnode/tacnode/internal/limits"
)

// serials is a set of serial numbers, as ascending runs.
type serials []run

// run is the serials from first up to, not including, end.
type run struct{ first, end uint64 }

// add takes serials in ascending order.
func (s serials) add(serial uint64) serials {
	if last := len(s) - 1; last >= 0 && s[last].end == serial {
		s[last].end++
		return s
	}
	return append(s, run{serial, serial + 1})
}

func (s serials) has(serial uint64) bool {
	_, found := slices.BinarySearchFunc(s, serial, func(r run, serial uint64) int {
		switch {
		case r.end <= serial:
			return -1
		case r.first > serial:
			return 1
		}
		return 0
	})
	return found
}

func (s serials) count() (total uint64) {
	for _, r := range s {
		total += r.end - r.first
	}
	return total
}

func (s serials) encode() []uint64 {
	pairs := make([]uint64, 0, 2*len(s))
	var end uint64
	for _, r := range s {
		pairs = append(pairs, r.first-end, r.end-r.first)
		end = r.end
	}
	return pairs
}

func decodeSerials(pairs []uint64) (serials, bool) {
	if len(pairs)%2 != 0 || len(pairs) > 2*limits.Edges {
		return nil, false
	}
	set := make(serials, 0, len(pairs)/2)
	var end uint64
	for pair := range slices.Chunk(pairs, 2) {
		gap, length := pair[0], pair[1]
		if gap == 0 || length == 0 || length > limits.Edges || gap > math.MaxInt64 || end+gap > math.MaxInt64 {
			return nil, false
		}
		set = append(set, run{end + gap, end + gap + length})
		end += gap + length
	}
	return set, set.count() <= limits.Edges
}
