package node

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// askEach runs ask for each peer, a limited number at once, until ctx ends.
func (n *Node) askEach(ctx context.Context, peers []peer.ID, ask func(context.Context, peer.ID)) {
	if len(peers) == 1 {
		ask(ctx, peers[0])
		return
	}
	var group errgroup.Group
	group.SetLimit(limits.SearchParallel)
	for _, id := range peers {
		if ctx.Err() == nil {
			group.Go(func() error { ask(ctx, id); return nil })
		}
	}
	_ = group.Wait()
}

func (n *Node) noteAsked(id peer.ID) {
	if n.rig.Asked != nil {
		n.rig.Asked(id)
	}
}

// run does the errands. One that its first source does not finish goes to ever more
// at once. It fails only if the node cannot store what it hears, or the caller has gone.
func (q *inquiry) run(parent context.Context, errands []*errand) error {
	// An answer may be as old as its question, so that is when a recheck is dated.
	started, dated := time.Now(), q.n.now()
	ctx, cancel := context.WithTimeout(parent, q.patience)
	defer cancel()
	for _, e := range errands {
		q.tried[e.issuer] = q.tried[e.issuer] || e.list
		q.rechecked[e.issuer] = q.rechecked[e.issuer] || e.onPath
		if q.n.graph.IsLinked(e.issuer) {
			// A linked node is pulled from. If it is away, a neighbour may know more.
			q.tried[e.issuer], q.rechecked[e.issuer], e.list = true, true, true
			e.sources = slices.DeleteFunc(e.sources, func(s source) bool { return s.id == e.issuer || s.id == q.n.id })
			if q.isAway(e) {
				q.addNeighbours(e)
			} else {
				e.sources = slices.Insert(e.sources, 0, source{id: e.issuer})
			}
		}
	}
	answered := map[peer.ID]bool{}
	for open := errands; len(open) > 0 && !q.spent; {
		trips, going, later := q.planTrips(open)
		if q.spent = len(q.sources) > limits.SearchPeers; q.spent {
			break
		}
		haul := q.makeTrips(ctx, trips)
		if err := haul.store(parent, q.n); err != nil {
			return err
		}
		q.spent, open = ctx.Err() != nil, later
		for _, e := range going {
			answered[e.issuer] = answered[e.issuer] || haul.found[e.issuer]
			if !q.finished(e, haul) {
				q.addNeighbours(e)
				open = append(open, e)
			}
		}
	}
	if q.patience -= time.Since(started); !q.spent {
		for _, e := range errands {
			q.n.memory.noteAttempt(e.issuer, dated, e.list, answered[e.issuer])
		}
	}
	return parent.Err()
}

// isAway reports whether a linked issuer failed to answer so lately that it need not be tried again.
func (q *inquiry) isAway(e *errand) bool {
	n := q.n
	if e.onPath && (n.settings.Live || !n.graph.Status(e.issuer).Fresh(n.now(), n.settings.Fresh)) {
		return false
	}
	return n.graph.List(e.issuer) != nil && !n.net.Connected(e.issuer) && n.now().Sub(n.memory.attempt(e.issuer).missed).Abs() < n.recheckAfter()
}

// call is an errand as it is put to one source.
type call struct {
	*errand
	source
}

// planTrips takes each errand's next sources that have not failed to answer, and groups the errands by them.
func (q *inquiry) planTrips(errands []*errand) (trips map[peer.ID][]call, going, later []*errand) {
	// unplaced holds the issuers whose address the next answer may bring. A requester
	// must not escape a recheck by withholding it.
	unplaced := map[peer.ID]bool{}
	for _, e := range errands {
		unusable := func(s source) bool {
			answers, asked := q.sources[s.id]
			return s.id == q.n.id || (asked && !answers)
		}
		if e.sources = slices.DeleteFunc(e.sources, unusable); len(e.sources) == 0 {
			q.addNeighbours(e)
			e.sources = slices.DeleteFunc(e.sources, unusable)
		}
		if len(e.sources) > 0 && e.sources[0].id != e.issuer {
			unplaced[e.issuer] = !q.n.net.Connected(e.issuer) && !q.n.memory.addresses.Contains(e.issuer)
		}
	}
	trips = map[peer.ID][]call{}
	for range 2 {
		later = nil
		for _, e := range errands {
			width, next := 1+3*len(e.asked), 0
			for ; next < min(width, len(e.sources)) && !unplaced[e.sources[next].id]; next++ {
				s := e.sources[next]
				trips[s.id], e.asked = append(trips[s.id], call{e, s}), append(e.asked, s.id)
			}
			if e.sources = e.sources[next:]; next > 0 {
				going = append(going, e)
			} else if len(e.sources) > 0 {
				later = append(later, e)
			}
		}
		if len(trips) > 0 {
			break
		}
		clear(unplaced) // they wait for each other
	}
	for id := range trips {
		q.sources[id] = true
	}
	return trips, going, later
}

// haul is what one round of trips brought back.
type haul struct {
	mu       sync.Mutex
	statuses []*proofs.Status
	lists    []*proofs.List
	forks    [][2]*proofs.Status
	// found holds the issuers that a status came for. current holds the newest from
	// a source that is in step with the issuer, and own that from the issuer itself.
	found        map[peer.ID]bool
	current, own map[peer.ID]*proofs.Status
	// lost is set if a linked node's answer could not be stored.
	lost error
}

func (q *inquiry) makeTrips(ctx context.Context, trips map[peer.ID][]call) *haul {
	h := &haul{found: map[peer.ID]bool{}, current: map[peer.ID]*proofs.Status{}, own: map[peer.ID]*proofs.Status{}}
	q.n.askEach(ctx, slices.Collect(maps.Keys(trips)), func(ctx context.Context, id peer.ID) {
		if id != q.requester {
			q.n.noteAsked(id)
		}
		err := q.trip(ctx, id, trips[id], h)
		h.mu.Lock()
		defer h.mu.Unlock()
		if q.sources[id] = err == nil; errors.Is(err, localgraph.ErrNotStored) {
			h.lost = err
		}
	})
	return h
}

func (q *inquiry) trip(ctx context.Context, to peer.ID, errands []call, h *haul) error {
	if at := slices.IndexFunc(errands, func(c call) bool { return c.way == nil }); at >= 0 {
		// Pulls take turns, and a silent peer must not cost one wait for each in line.
		inLine, cancel := context.WithTimeout(ctx, 2*limits.Call)
		defer cancel()
		if err := q.n.pull(inLine, to, true); err != nil {
			return err
		}
		if status := q.n.graph.Status(to); q.n.inStepUpTo(to, status) {
			h.mu.Lock()
			h.note(to, status, true)
			h.mu.Unlock()
		}
		errands = slices.Delete(slices.Clone(errands), at, at+1)
	}
	for batch := range slices.Chunk(errands, limits.WantedPerFetch) {
		if err := q.fetch(ctx, to, batch, h); err != nil {
			return err
		}
	}
	return nil
}

func (q *inquiry) fetch(ctx context.Context, from peer.ID, errands []call, h *haul) error {
	n := q.n
	question := &pb.Fetch{SignedAfter: n.signedAfter()}
	wanted := make(map[peer.ID]bool, len(errands))
	for _, e := range errands {
		wanted[e.issuer] = true
		one, s := &pb.Wanted{Issuer: []byte(e.issuer), List: e.list}, e.source
		if s.witness != nil {
			one.Witness = s.witness.Wire()
		}
		if e.list {
			one.ListDigest = listDigest(n.graph.List(e.issuer))
		}
		if e.list && question.Chain == nil && !n.graph.IsLinked(from) {
			question.Chain = proofs.WireLinks(n.graph.ChainFrom(s.way()))
		}
		question.Wanted = append(question.Wanted, one)
	}
	to := p2p.Peer{ID: from, Needed: true}
	var fetched bool
	if to.Address, fetched = n.memory.addresses.Get(from); !fetched {
		to.Address = q.addresses[from]
	}
	var answer pb.Fetched
	if err := n.net.Call(ctx, to, p2p.Fetch, question, &answer, limits.AnswerBytes); err != nil {
		return err
	}
	for _, one := range answer.GetCopies() {
		if status, err := proofs.ParseStatus(one.GetStatus()); err == nil && wanted[status.Issuer] {
			delete(wanted, status.Issuer)
			h.add(n, from, status, one)
		}
	}
	return nil
}

func (h *haul) add(n *Node, from peer.ID, status *proofs.Status, one *pb.Copy) {
	if known := n.graph.Status(status.Issuer); status.Compare(known) == 0 && !status.Forks(known) {
		status = known // the same words, whose signature has been checked
	} else if status.Verify() != nil {
		return
	}
	if address := one.GetAddress(); len(address) > 0 && len(address) <= limits.AddressBytes {
		n.memory.addresses.Add(status.Issuer, address)
	}
	var lists []*proofs.List
	if one.GetList() != nil {
		// A source that leaves a certificate out has not brought the list.
		lists, _ = parseListOf(status.Issuer, one.GetList())
		for _, list := range lists {
			list.Status.VerifiedAs(status)
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.statuses, h.lists = append(h.statuses, status), append(h.lists, lists...)
	h.note(from, status, one.GetCurrent())
	if sides := one.GetFork(); len(sides) == 2 {
		a, errA := proofs.ParseStatus(sides[0])
		b, errB := proofs.ParseStatus(sides[1])
		if errA == nil && errB == nil && a.Issuer == status.Issuer {
			h.forks = append(h.forks, [2]*proofs.Status{a, b})
		}
	}
}

func (h *haul) note(from peer.ID, status *proofs.Status, current bool) {
	id := status.Issuer
	if h.found[id] = true; current && status.Compare(h.current[id]) > 0 {
		h.current[id] = status
	}
	if current && from == id {
		h.own[id] = status
	}
}

func (h *haul) store(ctx context.Context, n *Node) error {
	for _, fork := range h.forks {
		if err := n.graph.LearnFork(ctx, fork[0], fork[1]); err != nil {
			return err
		}
	}
	return errors.Join(h.lost, n.learn(ctx, h.statuses, h.lists))
}

// finished reports whether an errand has brought the issuer's present word. A replica
// that may be out of date stands, however fresh it is, only once no source is left.
func (q *inquiry) finished(e *errand, h *haul) bool {
	status, list := q.n.graph.Status(e.issuer), q.n.graph.List(e.issuer)
	newest := func(word *proofs.Status) bool { return word != nil && word.Compare(status) >= 0 }
	if newest(h.own[e.issuer]) {
		q.confirmed[e.issuer] = true
	}
	switch {
	case status == nil || !newest(h.current[e.issuer]):
		return false
	case e.list && (list == nil || list.Status.Compare(status) < 0):
		return false
	}
	return status.Fresh(q.n.now(), q.n.settings.Fresh)
}
