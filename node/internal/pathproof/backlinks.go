package pathproof

import (
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/proofs"
)

// backlinks is the edges of one type that a requester has found on paths toward itself.
type backlinks struct {
	self peer.ID
	into map[peer.ID][]proofs.Link
	// asked is the last level that was asked, and covered how many hops are marked.
	asked, covered int
	// met holds the nodes that the owner has proved to know an edge into.
	met map[peer.ID]bool

	// The rest follows from into, and is nil when that has changed.
	levels [][]peer.ID
	hops   map[peer.ID]int
	// onward holds each node's edges toward the requester, a shortest one first.
	onward map[peer.ID][]proofs.Link
}

func newBacklinks(self peer.ID) *backlinks {
	return &backlinks{self: self, into: map[peer.ID][]proofs.Link{}, met: map[peer.ID]bool{}}
}

func (t *backlinks) setInto(id peer.ID, links []proofs.Link) { t.into[id], t.levels = links, nil }

func (t *backlinks) survey() {
	if t.levels != nil {
		return
	}
	t.hops, t.onward = map[peer.ID]int{t.self: 0}, map[peer.ID][]proofs.Link{}
	for level := []peer.ID{t.self}; len(level) > 0; {
		t.levels = append(t.levels, level)
		var next []peer.ID
		for _, id := range level {
			for _, link := range t.into[id] {
				if _, seen := t.hops[link.Issuer]; !seen {
					t.hops[link.Issuer], next = len(t.levels), append(next, link.Issuer)
				}
				t.onward[link.Issuer] = append(t.onward[link.Issuer], link)
			}
		}
		level = next
	}
}

// level returns the nodes that are the given number of hops behind the requester.
func (t *backlinks) level(hops int) []peer.ID {
	if t.survey(); hops < len(t.levels) {
		return t.levels[hops]
	}
	return nil
}

// chain returns a shortest path from a node to the requester, which is also what that node asks to see
// before it answers. Nothing in a backlinks has been verified, so this passes over a forged edge if
// there is a real one.
func (t *backlinks) chain(from peer.ID) (chain []proofs.Link) {
	t.survey()
	for from != t.self {
		ways := t.onward[from]
		link := ways[0]
		for _, way := range ways[1:] {
			if t.hops[way.Subject] < t.hops[from] && link.Verify() != nil {
				link = way
			}
		}
		chain, from = append(chain, link), link.Subject
	}
	return chain
}

// branch returns the voucher through whom a node was found. All pending edges are
// one branch, "", since anybody can make any number of them.
func (t *backlinks) branch(id peer.ID) peer.ID {
	t.survey()
	link := t.onward[id][0]
	for link.Subject != t.self {
		link = t.onward[link.Subject][0]
	}
	if link.Acceptance == nil {
		return ""
	}
	return link.Issuer
}

// inTurns orders a level so that no branch has to wait for the whole of another.
func (t *backlinks) inTurns(level []peer.ID) []peer.ID {
	turn, counts := map[peer.ID]int{}, map[peer.ID]int{}
	for _, id := range level {
		branch := t.branch(id)
		turn[id], counts[branch] = counts[branch], counts[branch]+1
	}
	slices.SortStableFunc(level, func(a, b peer.ID) int { return turn[a] - turn[b] })
	return level
}

// paths returns the edges from where the two ends have met to the requester. It takes every way that
// is short enough for this round, not just the best, since only the owner knows which is strongest and
// which still stands.
func (t *backlinks) paths() (links []proofs.Link) {
	t = t.inner()
	t.survey()
	room := map[peer.ID]int{}
	var follow func(from peer.ID, left int)
	follow = func(from peer.ID, left int) {
		before := room[from]
		if from == t.self || left <= before {
			return
		}
		room[from] = left
		for _, link := range t.onward[from] {
			if rest := t.hops[link.Subject]; rest < left {
				if rest >= before {
					links = append(links, link)
				}
				follow(link.Subject, left-1)
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(t.met)) {
		follow(id, t.asked+1)
	}
	return links
}

// inner drops the outermost edges, which are most of them, except where the owner's half was met.
func (t *backlinks) inner() *backlinks {
	inner := &backlinks{self: t.self, into: make(map[peer.ID][]proofs.Link, len(t.into)), asked: t.asked, met: t.met}
	for id, links := range t.into {
		for _, link := range links {
			if t.into[link.Issuer] != nil || t.met[link.Issuer] {
				inner.into[id] = append(inner.into[id], link)
			}
		}
	}
	return inner
}
