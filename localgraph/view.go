package localgraph

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// Standard is the owner's requirements on evidence: how fresh and how complete it must be.
type Standard struct {
	// Fresh is how old a status may be and still support a grant.
	Fresh time.Duration
	// Confirmed, if set, must also be true of an issuer for its edges to support a grant.
	Confirmed func(peer.ID) bool
	// Asked, if set, reports whether the owner has tried to fetch the issuer's status.
	Asked func(peer.ID) bool
	// IgnoreUnknown takes a list that was never seen for an empty one.
	IgnoreUnknown bool
	// Forward is set when the owner searches alone, as for `check`. "No path" is then certain only once all
	// the lists on the way are known.
	Forward bool
}

// Shown is the signed edges that a requester has presented, by issuer. They count for its own request
// only, and are verified when a path reaches their issuer.
type Shown map[peer.ID][]proofs.Link

// Add records an edge. If it is there already, the newer status is kept.
func (s Shown) Add(link proofs.Link) {
	links := s[link.Issuer]
	at := slices.IndexFunc(links, func(l proofs.Link) bool { return l.Same(link.Certificate) })
	switch {
	case at < 0:
		s[link.Issuer] = append(links, link)
	case link.Status.Compare(links[at].Status) > 0 && link.Status.Verify() == nil:
		links[at].Status = link.Status
	}
}

// View is the graph at one moment, with what one requester has shown. It keeps
// what it has worked out, and is not safe for concurrent use.
type View struct {
	g        *Graph
	standard Standard
	shown    Shown
	now      time.Time
	until    time.Time
	trees    map[treeKey]*tree
	// issuers is a snapshot from when the view began. Otherwise a list that arrives meanwhile would count as
	// known, though it was never searched.
	issuers map[peer.ID]*issuer
	// absentFrom caches the missing lists of each Ground.
	absentFrom map[Ground][]Absent
}

// View starts a view. Shown may be nil.
func (g *Graph) View(standard Standard, shown Shown) *View {
	now := g.config.Now()
	g.mu.RLock()
	defer g.mu.RUnlock()
	g.shared.Store(true)
	return &View{
		g: g, standard: standard, shown: shown, now: now, until: now.Add(standard.Fresh),
		trees: map[treeKey]*tree{}, issuers: g.issuers, absentFrom: map[Ground][]Absent{},
	}
}

func (v *View) issuer(id peer.ID) *issuer { return cmp.Or(v.issuers[id], unknown) }

// wanted is the subjects that a search is after.
type wanted struct {
	// filter matches all of them and perhaps others, and has is exact.
	filter *proofs.Sieve
	has    func(peer.ID) bool
}

func only(subject peer.ID) wanted {
	w := wanted{new(proofs.Sieve), func(id peer.ID) bool { return id == subject }}
	w.filter.Add(subject)
	return w
}

// mentions reports whether the issuer may have an edge to someone wanted. It verifies nothing.
func (v *View) mentions(id peer.ID, subjects wanted) bool {
	leads := func(l proofs.Link) bool { return subjects.has(l.Subject) || l.Formerly != "" }
	for list := range v.issuer(id).lists {
		for link := range list.Sift(subjects.filter) {
			if leads(link) {
				return true
			}
		}
	}
	return slices.ContainsFunc(v.shown[id], leads)
}

// Until is the first moment at which time alone could change what the view has found.
func (v *View) Until() time.Time { return v.until }

func (v *View) changesAt(moment time.Time) {
	if moment.After(v.now) && moment.Before(v.until) {
		v.until = moment
	}
}

// grade is how sure an edge is. Each grade includes the ones after it.
type grade uint8

const (
	// possible edges are used only against a requester: all in the last complete lists, however old, those of
	// bad keys, and those to retired keys.
	possible grade = iota
	// claimed edges are live by the newest status of a good key.
	claimed
	// unchecked edges are claimed by an issuer whom the owner has not asked yet.
	unchecked
	// supporting edges are claimed by a fresh status, and can carry a grant.
	supporting
)

// edge is a signed edge with its grade. Its Status is the newest that lists it.
type edge struct {
	proofs.Link
	// to is the subject, or a key that the subject had before.
	to    peer.ID
	grade grade
	// passable is set if a path can go on through the subject.
	passable bool
}

// edges yields the issuer's edges of one type that have at least the given grade.
func (v *View) edges(id peer.ID, edgeType tacnode.EdgeType, least grade) iter.Seq[edge] {
	return v.edgesTo(id, edgeType, least, wanted{has: func(peer.ID) bool { return true }})
}

// edgesTo is edges, for the wanted subjects only.
func (v *View) edgesTo(id peer.ID, edgeType tacnode.EdgeType, least grade, subjects wanted) iter.Seq[edge] {
	known := v.issuer(id)
	newest, shown := v.withShown(id, known)
	best := v.gradeOf(id, known, newest)
	return func(yield func(edge) bool) {
		offer := func(links iter.Seq[proofs.Link]) bool {
			for link := range links {
				if link.Type != edgeType || link.Expired(v.now) {
					continue
				}
				v.changesAt(link.Expires)
				// An edge that has moved to a new key goes on counting against the old one.
				for _, former := range link.Formerly.IDs() {
					if least == possible && subjects.has(former) && !yield(edge{Link: link, to: former}) {
						return false
					}
				}
				if !subjects.has(link.Subject) {
					continue
				}
				e := edge{Link: link, to: link.Subject, passable: newest.Accepted(link.Certificate)}
				if least == possible && !e.passable && (link.Carried || link.Status.Accepted(link.Certificate)) {
					e.passable = true // only an older status says so, so the grade stays possible
				} else if newest.Lists(link.Certificate) && !link.SubjectRetired {
					e.Status, e.grade = newest, best
				}
				if e.grade >= least && !yield(e) {
					return false
				}
			}
			return true
		}
		for list := range known.lists {
			if !offer(list.Sift(subjects.filter)) {
				return
			}
		}
		offer(slices.Values(shown))
	}
}

// withShown returns the issuer's newest status, and the requester's edges from that issuer that are live
// by it. It returns no edges if the issuer's own list is current.
func (v *View) withShown(id peer.ID, known *issuer) (*proofs.Status, []proofs.Link) {
	newest := known.status
	if id == v.g.self || len(v.shown[id]) == 0 {
		return newest, nil
	}
	// Drop forgeries, so that each costs only one signature check.
	v.shown[id] = slices.DeleteFunc(v.shown[id], func(link proofs.Link) bool {
		if link.Status.Compare(newest) <= 0 {
			return false
		}
		forged := link.Status.Verify() != nil
		if !forged {
			newest = link.Status
		}
		return forged
	})
	if newest == nil || (newest == known.status && known.complete() && !known.bad()) {
		return newest, nil
	}
	var live []proofs.Link
	v.shown[id] = slices.DeleteFunc(v.shown[id], func(link proofs.Link) bool {
		if !newest.Lists(link.Certificate) {
			return false
		}
		forged := link.Certificate.Verify() != nil
		if !forged {
			link.Status = newest
			live = append(live, link)
		}
		return forged
	})
	return newest, live
}

// gradeOf returns the grade of the edges that the newest status lists.
func (v *View) gradeOf(id peer.ID, known *issuer, newest *proofs.Status) grade {
	switch {
	case newest == nil || known.bad() || newest.Retired:
		return possible
	case id == v.g.self:
		return supporting
	}
	v.changesAt(newest.Time.Add(v.standard.Fresh))
	v.changesAt(newest.Time.Add(-limits.Skew))
	if newest.Fresh(v.now, v.standard.Fresh) && (v.standard.Confirmed == nil || v.standard.Confirmed(id)) {
		return supporting
	}
	if v.standard.Asked != nil && !v.standard.Asked(id) {
		return unchecked
	}
	return claimed
}
