package fetch

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/proofs"
)

// lookup is an issuer whose status, and perhaps list, is to be got.
type lookup struct {
	issuer peer.ID
	list   bool
	// onPath is set if the issuer signed an edge of a path that decides.
	onPath bool
	// sources are those not asked yet. They are asked in order, until one is in step with the issuer.
	sources []source
	// asked holds the others.
	asked []peer.ID
}

// addSource puts a source last, unless it is there already or has been asked.
func (l *lookup) addSource(from source) {
	if !slices.Contains(l.asked, from.id) && !slices.ContainsFunc(l.sources, func(other source) bool { return other.id == from.id }) {
		l.sources = append(l.sources, from)
	}
}

// source is a peer that can answer for an issuer: the issuer, or a node that keeps a replica of its list.
type source struct {
	id peer.ID
	// way is the path from an anchor to the source.
	way func() (anchor peer.ID, links []proofs.Link)
	// witness is a certificate that the source issued. Showing it gets a status even from beyond the source's reach.
	witness *proofs.Certificate
}

// plan returns what the needs rest on that is due to be asked for, and the
// statuses on its paths that the graph lacks.
func (s *Search) plan(needs []Need) (lookups []*lookup, statuses []*proofs.Status) {
	now := s.Now()
	planned := map[peer.ID]*lookup{}
	add := func(l *lookup) {
		if earlier := planned[l.issuer]; earlier != nil {
			earlier.list = earlier.list || l.list
			for _, from := range l.sources {
				earlier.addSource(from)
			}
			return
		}
		planned[l.issuer], lookups = l, append(lookups, l)
	}
	for _, need := range needs {
		for _, path := range need.Paths {
			for i, link := range path {
				if s.Graph.IsNews(link.Status) {
					statuses = append(statuses, link.Status)
				}
				if s.statusDue(link, need.Doubted, now) {
					add(s.pathLookup(path, i))
				}
			}
		}
	}
	type visit struct {
		ground  localgraph.Ground
		doubted bool
	}
	visited := map[visit]bool{}
	for _, need := range needs {
		if !need.Lists || visited[visit{need.Ground, need.Doubted}] {
			continue
		}
		visited[visit{need.Ground, need.Doubted}] = true
		for _, l := range s.nearestLookups(need.Ground, func(id peer.ID) bool { return s.listDue(id, need.Doubted, now) }) {
			add(l)
		}
	}
	return lookups, statuses
}

// nearestLookups returns lookups for the lists that are due, at the least distance that has any. Those say which are next.
func (s *Search) nearestLookups(ground localgraph.Ground, due func(peer.ID) bool) (lookups []*lookup) {
	nearest := -1
	for stop := range ground.Stops() {
		if nearest >= 0 && stop.Depth() > nearest {
			break
		}
		if due(stop.ID()) {
			nearest, lookups = stop.Depth(), append(lookups, s.listLookup(stop))
		}
	}
	return lookups
}

// recheckAfter is shorter than the promised interval, by as long as a decision may be cached.
func (s *Search) recheckAfter() time.Duration {
	return min(limits.Recheck-limits.CheckMemory, s.Settings.Fresh/2)
}

func (s *Search) statusDue(link proofs.Link, doubted bool, now time.Time) bool {
	id := link.Issuer
	if s.rechecked[id] || id == s.ID {
		return false
	}
	fresh := link.Status.Fresh(now, s.Settings.Fresh)
	if s.Settings.Live || !fresh {
		return true
	}
	if _, tried := s.tried[id]; tried {
		return false
	}
	last := s.lastAttempt(id)
	return !s.sync.InStep(id) && (now.Sub(last.Status).Abs() >= s.recheckAfter() || (doubted && last.Answered))
}

func (s *Search) listDue(id peer.ID, doubted bool, now time.Time) bool {
	if s.tried[id] || s.sync.InStep(id) {
		return false
	}
	last := s.lastAttempt(id)
	return now.Sub(last.List).Abs() >= s.recheckAfter() || (doubted && (last.Answered || s.Graph.List(id) == nil))
}

// pathLookup rechecks the issuer of path[i], first with the node before it, who
// could have vouched directly anyway and is often connected already.
func (s *Search) pathLookup(path []proofs.Link, i int) *lookup {
	sourceAt := func(i int) source {
		way := func() (peer.ID, []proofs.Link) { return path[0].Issuer, path[:i] }
		return source{id: path[i].Issuer, way: way, witness: path[i].Certificate}
	}
	l := &lookup{issuer: path[i].Issuer, onPath: true, sources: []source{sourceAt(i)}}
	// Refetch a stored list with its status, or a revoked edge in it would go on barring.
	l.list = s.Graph.List(l.issuer) != nil
	if i > 0 && !s.Settings.Live {
		l.sources = slices.Insert(l.sources, 0, sourceAt(i-1))
	}
	return l
}

// listLookup asks the nodes before the issuer, and the issuer. Those that cost no dial come first.
func (s *Search) listLookup(stop localgraph.Stop) *lookup {
	var connected, others []source
	add := func(from source) {
		if s.net.Connected(from.id) {
			connected = append(connected, from)
		} else {
			others = append(others, from)
		}
	}
	for way := range stop.Ways() {
		before, _ := stop.Before(way)
		add(source{id: before.ID(), way: before.Path})
	}
	add(source{id: stop.ID(), way: stop.Path})
	return &lookup{issuer: stop.ID(), list: true, sources: append(connected, others...)}
}

// addNeighbours adds as sources the connected linked nodes that keep a replica of
// the issuer's list, by an edge of any type or direction.
func (s *Search) addNeighbours(l *lookup) {
	if s.neighbours == nil {
		s.neighbours = s.Graph.Neighbours()
	}
	for _, id := range s.neighbours[l.issuer] {
		if s.net.Connected(id) {
			l.addSource(source{id: id, way: func() (peer.ID, []proofs.Link) { return id, nil }})
		}
	}
}

// lastAttempt is when the issuer was last asked for an earlier decision.
func (s *Search) lastAttempt(id peer.ID) edgesync.Attempt {
	if s.NoCaches {
		return edgesync.Attempt{}
	}
	return s.sync.Attempts().Last(id)
}
