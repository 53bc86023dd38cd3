package localgraph

import (
	"iter"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Finding is the answer to a policy's query, with what it rests on.
type Finding struct {
	policy.Finding
	// Links is the signed edges of the finding's path.
	Links []proofs.Link
	// Claimed is set if an allow condition appears to be met: a path with enough trust is known, though it may
	// be stale, and a shorter one may exist.
	Claimed bool
	// ViaOwner is set if the target has a path from the owner, and the lists in Ground may hold one from the
	// anchor to the owner.
	ViaOwner bool
	// Paths is the paths whose issuers' statuses the finding relies on.
	Paths [][]proofs.Link
	// Missing is the nodes whose list or fresh status would settle an Unknown outcome.
	Missing []Absent
	Ground
}

// Ground is the set of lists that a finding relies on: those of everyone within some distance of the
// anchor. It is comparable, since many findings share one.
type Ground struct {
	tree *tree
	// within is how far from the anchor the lists are.
	within int
}

// Absent is a node whose list or fresh status is lacking.
type Absent struct {
	ID peer.ID
	// Behind is the first node on the way there that is not the owner.
	Behind peer.ID
}

// Stops yields the nodes whose lists are in the set, the nearest first.
func (f Ground) Stops() iter.Seq[Stop] {
	return func(yield func(Stop) bool) {
		for depth := 0; f.tree != nil && depth <= f.within; depth++ {
			for _, x := range f.tree.level(depth) {
				if x.id != f.tree.view.g.self && !yield(Stop{x}) {
					return
				}
			}
		}
	}
}

// Relate answers a query about the target.
func (v *View) Relate(query policy.Query, target peer.ID) Finding {
	return v.relate(query, target, v.standard.Forward)
}

// RelateForward is Relate as if [Standard.Forward] were set. Use it for a path that a requester would gain
// by hiding.
func (v *View) RelateForward(query policy.Query, target peer.ID) Finding {
	return v.relate(query, target, true)
}

func (v *View) relate(query policy.Query, target peer.ID, forward bool) Finding {
	if query.Anchor == policy.Anybody {
		return v.vouchedByAnybody(query, target, forward)
	}
	anchor := peerid.Parse(query.Anchor)
	switch {
	case anchor == "":
		return Finding{}
	case anchor == target:
		return Finding{Finding: policy.Finding{Outcome: policy.NoPath}}
	case anchor != v.g.self && !v.g.IsLinked(anchor):
		// Only a linked anchor's list is replicated here, or can be asked for.
		if !v.standard.IgnoreUnknown {
			return Finding{Missing: []Absent{{ID: anchor, Behind: anchor}}}
		}
		// A deny rule still uses the list from when the anchor was linked.
		if !query.Barring || v.issuer(anchor).neverListed() {
			return Finding{Finding: policy.Finding{Outcome: policy.NoPath}}
		}
	}
	r := pathQuery{view: v, query: query, anchor: anchor, target: target, forward: forward}
	if query.Barring {
		return r.barring()
	}
	return r.allowing()
}

type pathQuery struct {
	view           *View
	query          policy.Query
	anchor, target peer.ID
	forward        bool
}

func (r pathQuery) tree(least grade) *tree {
	return r.view.tree(treeKey{r.anchor, r.query.Type, least})
}

func (r pathQuery) shortest(least grade) (path, bool) {
	return r.tree(least).shortest(r.target, r.query.Depth, r.query.Mode)
}

// atGrade returns p if all its edges have at least the given grade, and else the shortest path whose edges do.
func (r pathQuery) atGrade(p path, found bool, least grade) (path, bool) {
	if !found || p.grade() >= least {
		return p, found
	}
	return r.shortest(least)
}

// allowing answers an allow rule's query. Doubt counts against a grant: only fresh edges make a path, but
// any edge at all can make a shorter one that overrides it.
func (r pathQuery) allowing() Finding {
	threshold := r.query.Threshold
	nearest, anyPath := r.shortest(possible)
	live, isLive := r.atGrade(nearest, anyPath, claimed)
	fresh, isFresh := r.atGrade(live, isLive, supporting)

	var f Finding
	switch {
	case !isLive:
		f = r.finding(policy.NoPath, path{}, r.unsearched(r.query.Depth))
		if anyPath {
			f.Paths = append(f.Paths, nearest.links())
		}
	case isFresh && threshold == 0:
		f = r.finding(policy.Holds, fresh, -1)
	case isFresh && len(fresh.edges) == len(nearest.edges) && fresh.trust.Meets(threshold):
		f = r.finding(policy.Holds, fresh, len(fresh.edges)-2)
	case !nearest.trust.Meets(threshold):
		f = r.finding(policy.LowTrust, nearest, r.unsearched(len(nearest.edges)))
	case nearest.grade() == possible && threshold != 0:
		f = r.unconfirmed(nearest, r.unsearched(len(live.edges)))
	default:
		f = r.unconfirmed(live, r.unsearched(len(live.edges)))
	}
	f.Claimed = isLive && live.trust.Meets(threshold) && (threshold == 0 || nearest.trust.Meets(threshold))
	f.ViaOwner = !r.forward && !f.Claimed && f.within >= 0
	if f.Claimed && r.forward {
		// These lists cannot change the outcome, only name a better path.
		f.within = max(f.within, len(f.Links)-1)
	}
	return f
}

// unsearched returns up to what distance from the anchor the lists must be known, to rule out a path of
// the given depth, or -1 if none need be. In a forward search that is all the lists on the way. Otherwise
// it is the requester's job to show a path, except for the part from the anchor to the owner, which the
// requester cannot see.
func (r pathQuery) unsearched(depth int) int {
	self := r.view.g.self
	if r.forward {
		return depth - 1
	}
	if r.anchor == self || !slices.ContainsFunc(r.view.g.Held(self).Links, func(l proofs.Link) bool { return l.Type == r.query.Type }) {
		return -1
	}
	// The lists of the anchor and of whoever vouches for the owner are at hand, so two steps need no search.
	rest, found := r.view.tree(treeKey{self, r.query.Type, claimed}).shortest(r.target, depth-3, r.query.Mode)
	if !found {
		return -1
	}
	return depth - len(rest.edges) - 2
}

// barring answers a deny rule's query. Doubt counts against a grant here too: any edge can make a barring
// path, and only fresh ones can make a shorter path that is too weak to bar.
func (r pathQuery) barring() Finding {
	nearest, anyPath := r.shortest(possible)
	switch {
	case !anyPath:
		return r.finding(policy.NoPath, path{}, r.query.Depth-1)
	case nearest.trust.Meets(r.query.Threshold):
		f := r.finding(policy.Holds, nearest, -1)
		if r.query.Threshold > 0 {
			// A shorter, weaker path would lift the bar, so these lists are worth fetching. Until one shows such a
			// path, the bar holds.
			f.within = len(nearest.edges) - 2
		}
		return f
	}
	if fresh, isFresh := r.atGrade(nearest, true, supporting); isFresh && len(fresh.edges) == len(nearest.edges) {
		f := r.finding(policy.LowTrust, nearest, len(nearest.edges)-1)
		f.Paths = append(f.Paths, fresh.links())
		return f
	}
	return r.unconfirmed(nearest, len(nearest.edges)-1)
}

// finding returns the given outcome if all lists within that distance of the anchor are known, and else Unknown.
func (r pathQuery) finding(outcome policy.Outcome, p path, within int) Finding {
	f := describe(outcome, p)
	f.tree, f.within = r.tree(possible), within
	if f.Missing = r.view.missing(f.Ground); len(f.Missing) > 0 {
		f.Outcome = policy.Unknown
	}
	return f
}

func (v *View) missing(ground Ground) []Absent {
	absent, known := v.absentFrom[ground]
	if !known {
		for stop := range ground.Stops() {
			known := v.issuer(stop.ID())
			if waived := v.standard.IgnoreUnknown && known.neverListed(); known.list == nil && !waived {
				anchor, links := stop.Path()
				absent = append(absent, v.absent(stop.ID(), anchor, links))
			}
		}
		v.absentFrom[ground] = absent
	}
	return slices.Clip(absent)
}

// unconfirmed is the Unknown finding for a path that would decide if its issuers gave fresh statuses.
func (r pathQuery) unconfirmed(p path, within int) Finding {
	f := r.finding(policy.Unknown, p, within)
	for i, e := range p.edges {
		if e.grade < supporting {
			f.Missing = append(f.Missing, r.view.absent(e.Issuer, r.anchor, f.Links[:i]))
		}
	}
	// If an issuer on the best path did not answer, also offer another path that would do.
	if other, found := r.atGrade(p, true, unchecked); found && p.grade() < unchecked {
		asShort := len(other.edges) == len(p.edges)
		if r.query.Threshold == 0 || (asShort && (r.query.Barring || other.trust.Meets(r.query.Threshold))) {
			f.Paths = append(f.Paths, other.links())
		}
	}
	return f
}

func (v *View) absent(id, anchor peer.ID, way []proofs.Link) Absent {
	if anchor == v.g.self && len(way) > 0 {
		return Absent{ID: id, Behind: way[0].Subject}
	}
	return Absent{ID: id, Behind: anchor}
}

func describe(outcome policy.Outcome, p path) Finding {
	f := Finding{Finding: policy.Finding{Outcome: outcome}}
	if len(p.edges) == 0 {
		return f
	}
	f.Links, f.Steps, f.Trust = p.links(), p.steps(), p.trust
	f.Paths = [][]proofs.Link{f.Links}
	f.Path = []tacnode.PeerID{peerid.Text(p.edges[0].Issuer)}
	for _, e := range p.edges {
		f.Path = append(f.Path, peerid.Text(e.to))
	}
	return f
}

// vouchedByAnybody answers a query whose anchor is "*". One edge into the target is enough, since no path
// is stronger than its last edge. It is not rechecked, since any new key could issue one.
func (v *View) vouchedByAnybody(query policy.Query, target peer.ID, forward bool) Finding {
	issuers := slices.Collect(maps.Keys(v.shown))
	lenient := *v
	lenient.standard.Confirmed = nil
	held := v.g.Held(target)
	if forward {
		lenient.shown = Shown{}
		for _, list := range v.g.Lists() {
			issuers = append(issuers, list.Status.Issuer)
		}
		if held != nil {
			for _, link := range held.Links {
				lenient.shown.Add(link)
				issuers = append(issuers, link.Issuer)
			}
		}
	}
	var best path
	for _, id := range issuers {
		for e := range lenient.edges(id, query.Type, claimed) {
			if e.Subject == target && (best.edges == nil || e.Trust > best.edges[0].Trust) {
				best = path{edges: []edge{e}, trust: query.Mode.Along(e.Trust)}
			}
		}
	}
	v.changesAt(lenient.until)
	f := describe(policy.NoPath, best)
	f.Paths, f.Links = nil, nil
	switch {
	case best.edges != nil && best.trust.Meets(query.Threshold):
		f.Outcome, f.Claimed = policy.Holds, true
	case forward && held == nil:
		f.Outcome, f.Missing = policy.Unknown, []Absent{{ID: target, Behind: target}}
	case best.edges != nil:
		f.Outcome = policy.LowTrust
	}
	return f
}

// Reached returns everyone to whom a path within the query's depth is known, and
// a finding for someone who is not among them, which says what lists are missing.
func (v *View) Reached(query policy.Query) ([]peer.ID, Finding) {
	if query.Anchor == policy.Anybody {
		return nil, Finding{}
	}
	f := v.Relate(query, "")
	if f.tree == nil {
		return nil, f
	}
	f.tree.level(query.Depth)
	var reached []peer.ID
	for _, vertices := range []map[peer.ID]*vertex{f.tree.through, f.tree.ends} {
		for id, x := range vertices {
			if x.depth > 0 && x.depth <= query.Depth {
				reached = append(reached, id)
			}
		}
	}
	return reached, f
}

// Ahead yields the certificates of one type that start a path from an anchor, and that this node already
// holds: the anchor's own and, if the anchor is this node, those of its subjects. A requester's backward
// search meets the owner at one of them. For another anchor it yields this node's own too, since a path
// may pass through this node.
func (v *View) Ahead(anchor peer.ID, edgeType tacnode.EdgeType) iter.Seq[*proofs.Certificate] {
	return func(yield func(*proofs.Certificate) bool) {
		if anchor != v.g.self && !v.g.IsLinked(anchor) {
			return
		}
		if anchor != v.g.self {
			for own := range v.edges(v.g.self, edgeType, claimed) {
				if !yield(own.Certificate) {
					return
				}
			}
		}
		for first := range v.edges(anchor, edgeType, claimed) {
			if !yield(first.Certificate) {
				return
			}
			if anchor != v.g.self || !first.passable {
				continue
			}
			for second := range v.edges(first.Subject, edgeType, claimed) {
				if !yield(second.Certificate) {
					return
				}
			}
		}
	}
}
