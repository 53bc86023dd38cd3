// Package oracle is the access model by brute force, on a graph that it sees
// whole. It shares no logic with the node, so that each checks the other, and
// is written to be plainly right, not fast.
package oracle

import (
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// Graph is the true graph. The zero value is empty.
type Graph struct {
	// Pending, if set, says whose edges to whom are not accepted. Those only end a path.
	Pending func(issuer, subject tacnode.Name) bool

	out, in map[end]map[tacnode.Name]tacnode.Trust
}

type end struct {
	person tacnode.Name
	kind   tacnode.EdgeType
}

// Vouch adds an edge, or replaces it.
func (g *Graph) Vouch(issuer tacnode.Name, kind tacnode.EdgeType, subject tacnode.Name, trust tacnode.Trust) {
	if g.out == nil {
		g.out, g.in = map[end]map[tacnode.Name]tacnode.Trust{}, map[end]map[tacnode.Name]tacnode.Trust{}
	}
	put := func(side map[end]map[tacnode.Name]tacnode.Trust, here, there tacnode.Name) {
		if side[end{here, kind}] == nil {
			side[end{here, kind}] = map[tacnode.Name]tacnode.Trust{}
		}
		side[end{here, kind}][there] = trust
	}
	put(g.out, issuer, subject)
	put(g.in, subject, issuer)
}

// Revoke removes an edge.
func (g *Graph) Revoke(issuer tacnode.Name, kind tacnode.EdgeType, subject tacnode.Name) {
	delete(g.out[end{issuer, kind}], subject)
	delete(g.in[end{subject, kind}], issuer)
}

// Edge returns the trust of an edge, if there is one.
func (g *Graph) Edge(issuer tacnode.Name, kind tacnode.EdgeType, subject tacnode.Name) (tacnode.Trust, bool) {
	trust, ok := g.out[end{issuer, kind}][subject]
	return trust, ok
}

func (g *Graph) accepted(issuer, subject tacnode.Name) bool {
	return g.Pending == nil || !g.Pending(issuer, subject)
}

// Path is a chain of edges of one type.
type Path struct {
	// People runs from the anchor to the requester.
	People []tacnode.Name
	Trust  *big.Rat
}

// Depth is the number of edges.
func (p Path) Depth() int { return len(p.People) - 1 }

// Meets reports whether the path's trust is at least the threshold.
func (p Path) Meets(threshold tacnode.Trust) bool { return p.Trust.Cmp(fraction(threshold)) >= 0 }

// Decimal writes the path's trust in full.
func (p Path) Decimal() string {
	return strings.TrimSuffix(strings.TrimRight(p.Trust.FloatString(4*tacnode.MaxDepth), "0"), ".")
}

func fraction(trust tacnode.Trust) *big.Rat {
	return big.NewRat(int64(trust), int64(tacnode.FullTrust))
}

// Question asks for the paths of a type from an anchor to a requester.
type Question struct {
	Anchor, Requester tacnode.Name
	Type              tacnode.EdgeType
	// Depth is the longest path of interest.
	Depth int
	// Weakest makes a path's trust that of its weakest edge, not the product.
	Weakest bool
}

// Distances returns the depth of everyone within the given depth of the anchor,
// who is at 0, along accepted edges.
func (g *Graph) Distances(anchor tacnode.Name, kind tacnode.EdgeType, depth int) map[tacnode.Name]int {
	distances := map[tacnode.Name]int{anchor: 0}
	for queue := []tacnode.Name{anchor}; len(queue) > 0 && distances[queue[0]] < depth; queue = queue[1:] {
		for next := range g.out[end{queue[0], kind}] {
			if _, seen := distances[next]; !seen && g.accepted(queue[0], next) {
				distances[next] = distances[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return distances
}

// Relationship returns the best of the shortest paths, if they are short enough.
func (g *Graph) Relationship(q Question) (Path, bool) {
	distances := g.Distances(q.Anchor, q.Type, q.Depth)
	shortest := g.shortest(q, distances)
	return g.strongest(q, distances, shortest, min(shortest, q.Depth))
}

// shortest returns the length of the shortest path, or more than the depth of interest.
func (g *Graph) shortest(q Question, distances map[tacnode.Name]int) int {
	length := q.Depth + 1
	for issuer := range g.in[end{q.Requester, q.Type}] {
		if distance, ok := distances[issuer]; ok {
			length = min(length, distance+1)
		}
	}
	return length
}

// Detour returns the strongest path that is longer than the shortest and short
// enough: the one that a cheat would show.
func (g *Graph) Detour(q Question) (Path, bool) {
	distances := g.Distances(q.Anchor, q.Type, q.Depth)
	return g.strongest(q, distances, g.shortest(q, distances)+1, q.Depth)
}

// strongest tries every path with a length from least to most, backward from the requester.
func (g *Graph) strongest(q Question, distances map[tacnode.Name]int, least, most int) (best Path, found bool) {
	if q.Requester == q.Anchor || least > most {
		return Path{}, false
	}
	var walk func(people []tacnode.Name, trust *big.Rat)
	walk = func(people []tacnode.Name, trust *big.Rat) {
		if found && trust.Cmp(best.Trust) <= 0 { // trust never grows along a path
			return
		}
		if people[0] == q.Anchor {
			if len(people)-1 >= least {
				best, found = Path{people, trust}, true
			}
			return
		}
		issuers := g.in[end{people[0], q.Type}]
		for _, issuer := range slices.Sorted(maps.Keys(issuers)) {
			usable := len(people) == 1 || g.accepted(issuer, people[0])
			if distance, ok := distances[issuer]; ok && usable && distance+len(people) <= most && !slices.Contains(people, issuer) {
				walk(append([]tacnode.Name{issuer}, people...), q.extend(trust, issuers[issuer]))
			}
		}
	}
	walk([]tacnode.Name{q.Requester}, big.NewRat(1, 1))
	return best, found
}

func (q Question) extend(trust *big.Rat, edge tacnode.Trust) *big.Rat {
	next := fraction(edge)
	switch {
	case !q.Weakest:
		return next.Mul(next, trust)
	case trust.Cmp(next) < 0:
		return trust
	}
	return next
}

// Types returns the types that have edges, sorted.
func (g *Graph) Types() []tacnode.EdgeType {
	types := map[tacnode.EdgeType]bool{}
	for issuer, subjects := range g.out {
		if len(subjects) > 0 {
			types[issuer.kind] = true
		}
	}
	return slices.Sorted(maps.Keys(types))
}
