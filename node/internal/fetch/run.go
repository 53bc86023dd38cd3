package fetch

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// run does the lookups for a decision, and notes that they were tried.
func (s *Search) run(ctx context.Context, lookups []*lookup) error {
	// A recheck is dated from when it was asked, since the answer may be that old.
	dated := s.Now()
	answered, err := s.lookUp(ctx, lookups)
	if err == nil && !s.spent {
		for _, l := range lookups {
			s.sync.Attempts().Note(l.issuer, dated, l.list, answered[l.issuer])
		}
	}
	return err
}

// lookUp asks more sources at once in each round. It fails only if the node cannot store an answer,
// or ctx has ended.
func (s *Search) lookUp(parent context.Context, lookups []*lookup) (answered map[peer.ID]bool, _ error) {
	started := time.Now()
	ctx, cancel := context.WithTimeout(parent, s.Patience)
	defer cancel()
	for _, l := range lookups {
		s.tried[l.issuer] = s.tried[l.issuer] || l.list
		s.rechecked[l.issuer] = s.rechecked[l.issuer] || l.onPath
		if s.Graph.IsLinked(l.issuer) {
			// A linked node is pulled from. If it is away, a neighbour may know more.
			s.tried[l.issuer], s.rechecked[l.issuer], l.list = true, true, true
			l.sources = slices.DeleteFunc(l.sources, func(from source) bool { return from.id == l.issuer || from.id == s.ID })
			if s.isAway(l) {
				s.addNeighbours(l)
			} else {
				l.sources = slices.Insert(l.sources, 0, source{id: l.issuer})
			}
		}
	}
	answered = map[peer.ID]bool{}
	for open := lookups; len(open) > 0 && !s.spent; {
		calls, going, later := s.planCalls(open)
		if s.spent = len(s.sources) > limits.SearchPeers; s.spent {
			break
		}
		got := s.makeCalls(ctx, calls)
		if err := s.keep(parent, got); err != nil {
			return nil, err
		}
		s.spent, open = ctx.Err() != nil, later
		for _, l := range going {
			answered[l.issuer] = answered[l.issuer] || got.found[l.issuer]
			if !s.finished(l, got) {
				s.addNeighbours(l)
				open = append(open, l)
			}
		}
	}
	s.Patience -= time.Since(started)
	return answered, parent.Err()
}

// isAway reports whether a linked issuer failed to answer so recently that it need not be tried again.
func (s *Search) isAway(l *lookup) bool {
	if l.onPath && (s.Settings.Live || !s.Graph.Status(l.issuer).Fresh(s.Now(), s.Settings.Fresh)) {
		return false
	}
	return s.Graph.List(l.issuer) != nil && s.missedLately(l.issuer)
}

// missedLately is true only of linked nodes, which connect by themselves when they are back.
func (s *Search) missedLately(id peer.ID) bool {
	return !s.net.Connected(id) && s.Now().Sub(s.lastAttempt(id).Missed).Abs() < s.recheckAfter()
}

// call is a lookup as it is put to one source.
type call struct {
	*lookup
	source
}

// planCalls takes each lookup's next sources that have not failed to answer, and groups the lookups by them.
func (s *Search) planCalls(lookups []*lookup) (calls map[peer.ID][]call, going, later []*lookup) {
	// unplaced holds the issuers whose address the next answer may bring. A requester
	// must not escape a recheck by withholding it.
	unplaced := map[peer.ID]bool{}
	for _, l := range lookups {
		unusable := func(from source) bool {
			answers, asked := s.sources[from.id]
			spared := from.id != l.issuer && !l.onPath && s.Graph.List(l.issuer) != nil && s.missedLately(from.id)
			return from.id == s.ID || (asked && !answers) || spared
		}
		if l.sources = slices.DeleteFunc(l.sources, unusable); len(l.sources) == 0 {
			s.addNeighbours(l)
			l.sources = slices.DeleteFunc(l.sources, unusable)
		}
		if len(l.sources) > 0 && l.sources[0].id != l.issuer {
			unplaced[l.issuer] = !s.net.Connected(l.issuer) && !s.addresses.Contains(l.issuer)
		}
	}
	calls = map[peer.ID][]call{}
	for range 2 {
		later = nil
		for _, l := range lookups {
			width, next := 1+3*len(l.asked), 0
			for ; next < min(width, len(l.sources)) && !unplaced[l.sources[next].id]; next++ {
				from := l.sources[next]
				calls[from.id], l.asked = append(calls[from.id], call{l, from}), append(l.asked, from.id)
			}
			if l.sources = l.sources[next:]; next > 0 {
				going = append(going, l)
			} else if len(l.sources) > 0 {
				later = append(later, l)
			}
		}
		if len(calls) > 0 {
			break
		}
		clear(unplaced) // they wait for each other
	}
	for id := range calls {
		s.sources[id] = true
	}
	return calls, going, later
}

// replies is what one round of calls brought back.
type replies struct {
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

func (s *Search) makeCalls(ctx context.Context, calls map[peer.ID][]call) *replies {
	r := &replies{found: map[peer.ID]bool{}, current: map[peer.ID]*proofs.Status{}, own: map[peer.ID]*proofs.Status{}}
	dial := func(ctx context.Context, id peer.ID) error {
		if id != s.Requester {
			s.asking(id)
		}
		return s.net.Connect(ctx, s.peer(id), p2p.Fetch, limits.Dial)
	}
	env.DialEach(ctx, slices.Collect(maps.Keys(calls)), dial, func(ctx context.Context, id peer.ID, err error) {
		if err == nil {
			err = s.ask(ctx, id, calls[id], r)
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		if s.sources[id] = err == nil; errors.Is(err, localgraph.ErrNotStored) {
			r.lost = err
		}
	})
	return r
}

// peer adds the address that came with a list, or else the one that the requester has shown.
func (s *Search) peer(id peer.ID) p2p.Peer {
	address, fetched := s.addresses.Get(id)
	if !fetched {
		address = s.Addresses[id]
	}
	return p2p.Peer{ID: id, Address: address, Needed: true}
}

func (s *Search) ask(ctx context.Context, to peer.ID, lookups []call, r *replies) error {
	if at := slices.IndexFunc(lookups, func(c call) bool { return c.way == nil }); at >= 0 {
		// Pulls from one peer are serialised, and a silent peer must not cost a timeout for each one in the queue.
		inLine, cancel := context.WithTimeout(ctx, 2*limits.Call)
		defer cancel()
		if err := s.sync.Pull(inLine, to, true); err != nil {
			return err
		}
		if status := s.Graph.Status(to); s.sync.InStepUpTo(to, status) {
			r.mu.Lock()
			r.note(to, status, true)
			r.mu.Unlock()
		}
		lookups = slices.Delete(slices.Clone(lookups), at, at+1)
	}
	for batch := range slices.Chunk(lookups, limits.WantedPerFetch) {
		if err := s.askForCopies(ctx, to, batch, r); err != nil {
			return err
		}
	}
	return nil
}

func (s *Search) askForCopies(ctx context.Context, from peer.ID, lookups []call, r *replies) error {
	question := &pb.Fetch{SignedAfter: s.sync.SignedAfter()}
	wanted := make(map[peer.ID]bool, len(lookups))
	for _, l := range lookups {
		wanted[l.issuer] = true
		one := &pb.Wanted{Issuer: []byte(l.issuer), List: l.list}
		if l.witness != nil {
			one.Witness = l.witness.Wire()
		}
		if l.list {
			one.ListDigest = edgesync.ListDigest(s.Graph.List(l.issuer))
		}
		if l.list && question.Chain == nil && !s.Graph.IsLinked(from) {
			question.Chain = proofs.WireLinks(s.Graph.ChainFrom(l.way()))
		}
		question.Wanted = append(question.Wanted, one)
	}
	var answer pb.Fetched
	if err := s.net.Call(ctx, s.peer(from), p2p.Fetch, question, &answer, limits.AnswerBytes); err != nil {
		return err
	}
	for _, one := range answer.GetCopies() {
		if status, err := proofs.ParseStatus(one.GetStatus()); err == nil && wanted[status.Issuer] {
			delete(wanted, status.Issuer)
			s.addCopy(r, from, status, one)
		}
	}
	return nil
}

func (s *Search) addCopy(r *replies, from peer.ID, status *proofs.Status, one *pb.Copy) {
	if known := s.Graph.Status(status.Issuer); status.Compare(known) == 0 && !status.Forks(known) {
		status = known // the same bytes, whose signature has been checked
	} else if status.Verify() != nil {
		return
	}
	if address := one.GetAddress(); len(address) > 0 && len(address) <= limits.AddressBytes {
		s.addresses.Add(status.Issuer, address)
	}
	var lists []*proofs.List
	if one.GetList() != nil {
		// A source that leaves a certificate out has not brought the list.
		lists, _ = edgesync.ParseListOf(status.Issuer, one.GetList())
		for _, list := range lists {
			list.Status.VerifiedAs(status)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.statuses, r.lists = append(r.statuses, status), append(r.lists, lists...)
	r.note(from, status, one.GetCurrent())
	if sides := one.GetFork(); len(sides) == 2 {
		a, errA := proofs.ParseStatus(sides[0])
		b, errB := proofs.ParseStatus(sides[1])
		if errA == nil && errB == nil && a.Issuer == status.Issuer {
			r.forks = append(r.forks, [2]*proofs.Status{a, b})
		}
	}
}

func (r *replies) note(from peer.ID, status *proofs.Status, current bool) {
	id := status.Issuer
	if r.found[id] = true; current && status.Compare(r.current[id]) > 0 {
		r.current[id] = status
	}
	if current && from == id {
		r.own[id] = status
	}
}

func (s *Search) keep(ctx context.Context, r *replies) error {
	for _, fork := range r.forks {
		if err := s.Graph.LearnFork(ctx, fork[0], fork[1]); err != nil {
			return err
		}
	}
	return errors.Join(r.lost, s.sync.Learn(ctx, r.statuses, r.lists))
}

// finished reports whether a lookup has the issuer's current status. A replica that may be out of date
// is accepted only when no source is left.
func (s *Search) finished(l *lookup, r *replies) bool {
	status, list := s.Graph.Status(l.issuer), s.Graph.List(l.issuer)
	newest := func(word *proofs.Status) bool { return word != nil && word.Compare(status) >= 0 }
	if newest(r.own[l.issuer]) {
		s.confirmed[l.issuer] = true
	}
	switch {
	case status == nil || !newest(r.current[l.issuer]):
		return false
	case l.list && (list == nil || list.Status.Compare(status) < 0):
		return false
	}
	return status.Fresh(s.Now(), s.Settings.Fresh)
}
