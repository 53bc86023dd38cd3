package localgraph

import (
	"iter"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

type treeKey struct {
	anchor   peer.ID
	edgeType tacnode.EdgeType
	least    grade
}

// tree is all the shortest paths from an anchor, grown a level at a time.
type tree struct {
	treeKey
	view *View
	// A pending edge ends a path, so a node may be reached sooner than it can be
	// passed. ends holds those that are first reached by such an edge.
	through, ends map[peer.ID]*vertex
	// levels[k] is the nodes that a path can pass at k edges from the anchor.
	levels [][]*vertex
	// sought is the first target asked for, and found caches the scan for it at each depth.
	sought peer.ID
	found  []*vertex
}

// vertex is a node at one depth, with the last edge of each path that gets there.
type vertex struct {
	id       peer.ID
	depth    int
	arrivals []arrival
	best     map[tacnode.TrustMode]path
}

type arrival struct {
	from *vertex
	edge edge
}

// path is the edges from an anchor to someone, and their trust.
type path struct {
	edges []edge
	trust tacnode.PathTrust
}

func (v *View) tree(key treeKey) *tree {
	if t := v.trees[key]; t != nil {
		return t
	}
	root := &vertex{id: key.anchor}
	t := &tree{
		treeKey: key, view: v,
		through: map[peer.ID]*vertex{key.anchor: root}, ends: map[peer.ID]*vertex{},
		levels: [][]*vertex{{root}},
	}
	v.trees[key] = t
	return t
}

// grow follows the edges out of the last level, and reports whether it had any nodes.
func (t *tree) grow() bool {
	depth := len(t.levels)
	var next []*vertex
	for _, from := range t.levels[depth-1] {
		for e := range t.view.edges(from.id, t.edgeType, t.least) {
			passed := t.through[e.to]
			if passed != nil && passed.depth < depth {
				continue
			}
			home := t.through
			if !e.passable {
				home = t.ends
			}
			to := home[e.to]
			if to == nil {
				to = &vertex{id: e.to, depth: depth}
				home[e.to] = to
				if e.passable {
					next = append(next, to)
				}
			}
			if to.depth == depth {
				to.arrivals = append(to.arrivals, arrival{from, e})
			}
		}
	}
	t.levels = append(t.levels, next)
	return len(t.levels[depth-1]) > 0
}

// level returns the nodes that a path can pass at the given depth.
func (t *tree) level(depth int) []*vertex {
	for len(t.levels) <= depth {
		if !t.grow() {
			return nil
		}
	}
	return t.levels[depth]
}

// shortest returns the strongest of the shortest paths to the target, if they are
// at most maxDepth long. An anchor has none to itself.
func (t *tree) shortest(target peer.ID, maxDepth int, mode tacnode.TrustMode) (path, bool) {
	if t.found == nil {
		t.sought, t.found = target, []*vertex{nil}
	}
	for depth := 1; depth <= maxDepth && target != t.anchor && len(t.level(max(depth-2, 0))) > 0; depth++ {
		if end := t.arrive(target, depth); len(end.arrivals) > 0 {
			return end.strongest(mode), true
		}
	}
	return path{}, false
}

// arrive collects the edges that reach the target at the given depth, which must
// be the first at which any does.
func (t *tree) arrive(target peer.ID, depth int) *vertex {
	// The last two levels are by far the widest, and most trees have one target. For
	// that one, a scan is cheaper than growing them.
	if target == t.sought {
		if depth == len(t.found) {
			t.found = append(t.found, t.scan(target, depth))
		}
		return t.found[depth]
	}
	t.level(depth)
	end := &vertex{id: target, depth: depth}
	for _, known := range []*vertex{t.through[target], t.ends[target]} {
		if known != nil && known.depth == depth {
			end.arrivals = append(end.arrivals, known.arrivals...)
		}
	}
	return end
}

func (t *tree) scan(id peer.ID, depth int) *vertex {
	end, target := &vertex{id: id, depth: depth}, only(id)
	for _, from := range t.leadingTo(target, depth-1) {
		for e := range t.view.edgesTo(from.id, t.edgeType, t.least, target) {
			end.arrivals = append(end.arrivals, arrival{from, e})
		}
	}
	return end
}

// leadingTo returns the nodes at a depth that may have an edge to the target. It does not grow the tree to
// that depth.
func (t *tree) leadingTo(target wanted, depth int) (level []*vertex) {
	v := t.view
	if depth < len(t.levels) || depth == 1 {
		return slices.DeleteFunc(slices.Clone(t.level(depth)), func(x *vertex) bool { return !v.mentions(x.id, target) })
	}
	candidates := map[peer.ID]*vertex{}
	near := wanted{new(proofs.Sieve), func(id peer.ID) bool { return candidates[id] != nil }}
	for _, issuers := range []iter.Seq[peer.ID]{maps.Keys(v.issuers), maps.Keys(v.shown)} {
		for id := range issuers {
			if t.through[id] == nil && v.mentions(id, target) {
				candidates[id] = &vertex{id: id, depth: depth}
				near.filter.Add(id)
			}
		}
	}
	for _, from := range t.levels[depth-1] {
		if !v.mentions(from.id, near) {
			continue
		}
		for e := range v.edgesTo(from.id, t.edgeType, t.least, near) {
			if to := candidates[e.to]; e.passable {
				if to.arrivals = append(to.arrivals, arrival{from, e}); len(to.arrivals) == 1 {
					level = append(level, to)
				}
			}
		}
	}
	return level
}

func (x *vertex) strongest(mode tacnode.TrustMode) path {
	best, known := x.best[mode]
	if known || x.depth == 0 {
		return best
	}
	for i, a := range x.arrivals {
		candidate := path{edges: append(slices.Clip(a.from.strongest(mode).edges), a.edge)}
		candidate.trust = mode.Along(candidate.steps()...)
		if i == 0 || candidate.trust.Compare(best.trust) > 0 {
			best = candidate
		}
	}
	if x.best == nil {
		x.best = map[tacnode.TrustMode]path{}
	}
	x.best[mode] = best
	return best
}

func (p path) steps() []tacnode.Trust {
	steps := make([]tacnode.Trust, len(p.edges))
	for i, e := range p.edges {
		steps[i] = e.Trust
	}
	return steps
}

func (p path) links() []proofs.Link {
	links := make([]proofs.Link, len(p.edges))
	for i, e := range p.edges {
		links[i] = e.Link
	}
	return links
}

// grade is that of the path's least sure edge.
func (p path) grade() grade {
	least := supporting
	for _, e := range p.edges {
		least = min(least, e.grade)
	}
	return least
}

// Stop is a node on the way from an anchor, whose list a finding relies on.
type Stop struct{ vertex *vertex }

// ID is the node's.
func (s Stop) ID() peer.ID { return s.vertex.id }

// Depth is how many edges from the anchor the node is.
func (s Stop) Depth() int { return s.vertex.depth }

// Ways returns how many nodes one step nearer the anchor have an edge to this one.
func (s Stop) Ways() int { return len(s.vertex.arrivals) }

// Before returns one of those nodes, and its edge.
func (s Stop) Before(way int) (Stop, proofs.Link) {
	a := s.vertex.arrivals[way]
	return Stop{a.from}, a.edge.Link
}

// Path returns an anchor, and a shortest path from it to the node.
func (s Stop) Path() (anchor peer.ID, links []proofs.Link) {
	for s.Depth() > 0 {
		var link proofs.Link
		s, link = s.Before(0)
		links = append(links, link)
	}
	slices.Reverse(links)
	return s.ID(), links
}
