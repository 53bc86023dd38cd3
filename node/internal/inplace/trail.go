package inplace

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// A device has no rules, and its node may be away while files move. So the device notes each
// file's last moves, and the node judges those that it has not heard of.

// trail is a file's moves, the newest first. It is not changed once an entry has it.
type trail struct{ Moves []tacnode.FedMove }

func (t *trail) moves() []tacnode.FedMove {
	if t == nil {
		return nil
	}
	return t.Moves
}

// leaving returns the trail with one more move. The last that fits stands for all before it, and so has no name.
func (t *trail) leaving(from tacnode.DataName) *trail {
	moves := append([]tacnode.FedMove{{Number: rand.Uint32() | 1, From: from}}, t.moves()...)
	if len(moves) >= limits.FedMoves {
		moves = moves[:limits.FedMoves]
		moves[len(moves)-1].From = ""
	}
	return &trail{moves}
}

// noteMoves is a device's part.
func noteMoves(next *index, changes []change, known []*index) {
	j := newJudge(next, changes, known, nil)
	for _, c := range changes {
		e, was := c.now, c.was
		isNew := was == nil || was.ID != e.ID || was.Excluded
		var seen []sighting
		if isNew {
			seen = j.byID[e.ID]
		}
		if !e.Pending && (isNew || was.Hash != e.Hash) {
			// A file that was given the content of another comes from that, wherever it has been itself.
			if len(seen) > 0 && seen[0].Hash != e.Hash {
				seen = slices.Concat(j.byHash[e.Hash], seen)
			} else {
				seen = slices.Concat(seen, j.byHash[e.Hash])
			}
		}
		at := slices.IndexFunc(seen, func(s sighting) bool {
			return (s.name() != e.Name || s.Trail != nil && s.Trail != e.Trail) && (s.entry != was || was.Excluded) && !j.isItself(s, e)
		})
		// As a hold does, a trail stays with the name when an editor saves by way of a file beside it.
		if at >= 0 {
			e.Trail = cmp.Or(seen[at].Trail, e.Trail).leaving(seen[at].name())
		}
	}
}

// unheardOf returns the names that a file has had since the node last heard of it, the oldest first.
func (j *judge) unheardOf(c change) (names []tacnode.DataName) {
	moves := c.moves
	if at := slices.IndexFunc(moves, func(m tacnode.FedMove) bool { return j.heard[m.Number] }); at >= 0 {
		moves = moves[:at]
	}
	if last := len(moves) - 1; last >= 0 && len(moves) < limits.FedMoves && j.traces(c, moves[last]) {
		moves = moves[:last]
	}
	for _, m := range slices.Backward(moves) {
		if s := j.byName[m.From.Key()]; s.entry != nil && s.name() != m.From { // it was held back there
			names = append(names, j.nameOf(s))
		}
		names = append(names, m.From)
	}
	return names
}

// traces reports whether the node can judge a move by itself, since it knows the content from elsewhere, or the file at that name.
func (j *judge) traces(c change, m tacnode.FedMove) bool {
	e := c.now
	isNew := c.was == nil || c.was.ID != e.ID
	elsewhere := slices.ContainsFunc(j.byHash[e.Hash], func(s sighting) bool { return !j.isItself(s, e) })
	return !e.Pending && elsewhere || isNew && slices.ContainsFunc(j.byID[e.ID], func(s sighting) bool { return s.key == m.From.Key() })
}
