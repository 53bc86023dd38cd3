package node

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
)

// errand is an issuer whose status, and perhaps list, is to be got.
type errand struct {
	issuer peer.ID
	list   bool
	// onPath is set if the issuer signed an edge of a path that decides.
	onPath bool
	// sources are those not asked yet. They are asked in order, until one is in step with the issuer.
	sources []source
	// asked holds the others.
	asked []peer.ID
}

// source is a peer that can answer for an issuer: the issuer, or a node before it.
type source struct {
	id peer.ID
	// way leads to the source from an anchor.
	way func() (anchor peer.ID, links []proofs.Link)
	// witness is a certificate of the source's, which gets a status beyond its reach.
	witness *proofs.Certificate
}

// errands returns what the weighing rests on that is due to be asked for, and the
// statuses on its paths that the graph lacks. Of the lists it takes only the
// nearest, since those say which are next.
func (w *weighing) errands() (errands []*errand, statuses []*proofs.Status) {
	q, now := w.q, w.q.n.now()
	planned := map[peer.ID]*errand{}
	plan := func(e *errand) {
		if earlier := planned[e.issuer]; earlier != nil {
			earlier.list = earlier.list || e.list
			for _, s := range e.sources {
				if !slices.ContainsFunc(earlier.sources, func(other source) bool { return other.id == s.id }) {
					earlier.sources = append(earlier.sources, s)
				}
			}
			return
		}
		planned[e.issuer], errands = e, append(errands, e)
	}
	for _, r := range w.reliances {
		for _, path := range r.Paths {
			for i, link := range path {
				if q.n.graph.IsNews(link.Status) {
					statuses = append(statuses, link.Status)
				}
				if q.statusDue(link, r.doubted, now) {
					plan(q.pathErrand(path, i))
				}
			}
		}
	}
	type visit struct {
		ground  localgraph.Ground
		doubted bool
	}
	visited := map[visit]bool{}
	for _, r := range w.reliances {
		if !r.lists || visited[visit{r.Ground, r.doubted}] {
			continue
		}
		visited[visit{r.Ground, r.doubted}] = true
		nearest := -1
		for stop := range r.Stops() {
			if nearest >= 0 && stop.Depth() > nearest {
				break
			}
			if q.listDue(stop.ID(), r.doubted, now) {
				nearest = stop.Depth()
				plan(q.listErrand(stop))
			}
		}
	}
	return errands, statuses
}

// recheckAfter leaves a second for a decision that Check remembers.
func (n *Node) recheckAfter() time.Duration {
	return min(limits.Recheck-checkMemory, n.settings.Fresh/2)
}

func (q *inquiry) statusDue(link proofs.Link, doubted bool, now time.Time) bool {
	n, id := q.n, link.Issuer
	if q.rechecked[id] || id == n.id {
		return false
	}
	fresh := link.Status.Fresh(now, n.settings.Fresh)
	if n.settings.Live || !fresh {
		return true
	}
	if _, tried := q.tried[id]; tried {
		return false
	}
	last := n.memory.attempt(id)
	return !n.inStep(id) && (now.Sub(last.status).Abs() >= n.recheckAfter() || (doubted && last.answered))
}

func (q *inquiry) listDue(id peer.ID, doubted bool, now time.Time) bool {
	n := q.n
	if q.tried[id] || n.inStep(id) {
		return false
	}
	last := n.memory.attempt(id)
	return now.Sub(last.list).Abs() >= n.recheckAfter() || (doubted && (last.answered || n.graph.List(id) == nil))
}

// pathErrand rechecks the issuer of path[i], first with the node before it, who
// could have vouched directly anyway and is often connected already.
func (q *inquiry) pathErrand(path []proofs.Link, i int) *errand {
	sourceAt := func(i int) source {
		way := func() (peer.ID, []proofs.Link) { return path[0].Issuer, path[:i] }
		return source{id: path[i].Issuer, way: way, witness: path[i].Certificate}
	}
	e := &errand{issuer: path[i].Issuer, onPath: true, sources: []source{sourceAt(i)}}
	// A list that is kept must follow its status, or what it has lost would go on barring.
	e.list = q.n.graph.List(e.issuer) != nil
	if i > 0 && !q.n.settings.Live {
		e.sources = slices.Insert(e.sources, 0, sourceAt(i-1))
	}
	return e
}

// listErrand asks the nodes before the issuer, and the issuer. Those that cost no dial come first.
func (q *inquiry) listErrand(stop localgraph.Stop) *errand {
	var connected, others []source
	add := func(s source) {
		if q.n.net.Connected(s.id) {
			connected = append(connected, s)
		} else {
			others = append(others, s)
		}
	}
	for way := range stop.Ways() {
		before, _ := stop.Before(way)
		add(source{id: before.ID(), way: before.Path})
	}
	add(source{id: stop.ID(), way: stop.Path})
	return &errand{issuer: stop.ID(), list: true, sources: append(connected, others...)}
}

// addNeighbours adds as sources the connected linked nodes that keep a replica of
// the issuer's list, by an edge of any type or direction.
func (q *inquiry) addNeighbours(e *errand) {
	if q.neighbours == nil {
		q.neighbours = q.n.graph.Neighbours()
	}
	for _, id := range q.neighbours[e.issuer] {
		listed := slices.Contains(e.asked, id) || slices.ContainsFunc(e.sources, func(s source) bool { return s.id == id })
		if !listed && q.n.net.Connected(id) {
			e.sources = append(e.sources, source{id: id, way: func() (peer.ID, []proofs.Link) { return id, nil }})
		}
	}
}
