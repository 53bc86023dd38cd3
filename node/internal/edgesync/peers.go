package edgesync

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/proofs"
)

// stateOf is how syncing with one peer stands.
type peerState struct {
	syncing job
	// pulling keeps an older answer from being applied after a newer one.
	pulling *semaphore.Weighted

	// The rest is guarded by Syncer.mu.
	synced bool
	// upTo is the peer's status at the last pull, if it counts this node as linked.
	upTo     *proofs.Status
	pulledAt time.Time
	// served is this node's status as the linked peer last pulled it. While it is set, the peer relies on
	// being told of every change.
	served *proofs.Status
	// behind is set while the peer has missed an announcement, or that the two are no longer linked.
	behind   bool
	failures int
	retryAt  time.Time
}

// job is background work that runs again if it is asked for while it runs.
type job struct{ asked atomic.Int32 }

func (s *Syncer) soon(j *job, work func(context.Context)) {
	if j.asked.Add(1) > 1 {
		return
	}
	s.jobs.Add(1)
	s.Tasks.Go(func(ctx context.Context) {
		defer s.jobs.Add(-1)
		for served := int32(1); served > 0 && ctx.Err() == nil; served = j.asked.Add(-served) {
			served = j.asked.Load()
			work(ctx)
		}
	})
}

// Busy reports whether syncing or announcing is queued or under way.
func (s *Syncer) Busy() bool { return s.jobs.Load() > 0 }

// with runs edit on the peer's state, under the lock.
func (s *Syncer) with(id peer.ID, edit func(*peerState)) *peerState {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.states[id]
	if p == nil {
		p = &peerState{pulling: semaphore.NewWeighted(1)}
		s.states[id] = p
	}
	edit(p)
	return p
}

func (s *Syncer) stateOf(id peer.ID) *peerState { return s.with(id, func(*peerState) {}) }

// KeepsInTouch reports whether the node syncs with a peer: a contact, a linked node, or one to whom it
// has or had an edge. Dialling a stranger whose edge is pending would tell it where this node is, and
// when.
func (s *Syncer) KeepsInTouch(id peer.ID) bool {
	return s.account.Knows(id) || s.Graph.Owes(id) || len(s.Graph.IssuedTo(id)) > 0
}

// peers returns all with whom the node keeps in touch, sorted.
func (s *Syncer) peers() []peer.ID {
	ids := slices.Concat(s.Graph.Linked(), s.Graph.Owed())
	ids = append(ids, s.account.Contacts()...)
	for _, link := range s.Graph.Issued() {
		ids = append(ids, link.Subject)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// SyncSoon syncs with a peer in the background.
func (s *Syncer) SyncSoon(id peer.ID) {
	s.soon(&s.stateOf(id).syncing, func(ctx context.Context) {
		if s.slots.Acquire(ctx, 1) != nil {
			return
		}
		defer s.slots.Release(1)
		if err := s.sync(ctx, id, false); err != nil {
			s.Log.Debug("could not sync", "peer", id, "error", err)
		}
	})
}

// Deliver makes a change to an edge known, and reports whether the peer has it.
func (s *Syncer) Deliver(ctx context.Context, id peer.ID) bool {
	s.announceSoon()
	if !s.Graph.IsLinked(id) {
		// No announcement reaches the peer, and a pull of theirs that is under way may have missed the change.
		s.with(id, func(p *peerState) { p.behind = true })
	}
	err := s.sync(ctx, id, true)
	s.GraphChanged()
	return err == nil || !s.Graph.Owes(id)
}

// Connected is told of each new connection.
func (s *Syncer) Connected(id peer.ID) {
	if s.KeepsInTouch(id) {
		s.net.Keep(id, true)
		s.SyncSoon(id)
		s.Publish(tacnode.Event{Kind: tacnode.EventContacts})
	}
}

// Disconnected is told of each connection that ends.
func (s *Syncer) Disconnected(id peer.ID) {
	if !s.KeepsInTouch(id) {
		return
	}
	s.with(id, func(p *peerState) { p.synced = false })
	if s.net.Connected(id) {
		s.SyncSoon(id) // announcements may have been on the connection that ended
	}
	s.Publish(tacnode.Event{Kind: tacnode.EventContacts})
}

// GossipEnded marks a peer as out of step, since it may have unlinked without saying so.
func (s *Syncer) GossipEnded(id peer.ID) {
	if s.InStep(id) {
		s.with(id, func(p *peerState) { p.synced = false })
		s.attempts.forget(id)
	}
	if s.Graph.IsLinked(id) && s.net.Connected(id) {
		s.SyncSoon(id)
	}
}

// InStep reports whether this node has all that a linked peer has announced, and will be told of the next change.
func (s *Syncer) InStep(id peer.ID) bool { return s.InStepUpTo(id, s.Graph.Status(id)) }

// InStepUpTo is InStep as far as the given status.
func (s *Syncer) InStepUpTo(id peer.ID, status *proofs.Status) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.states[id]
	return p != nil && p.synced && p.upTo != nil && p.upTo.Compare(status) >= 0 && s.Graph.IsLinked(id)
}

// Heard applies a linked node's announced status. Revocations count at once, and new edges are pulled.
func (s *Syncer) Heard(ctx context.Context, status *proofs.Status) bool {
	if s.Graph.IsNews(status) {
		if s.InStep(status.Issuer) {
			s.attempts.forget(status.Issuer) // a decision should wait for the pull
		}
		if err := s.Graph.Learn(ctx, []*proofs.Status{status}, nil); err != nil {
			s.Log.Warn("could not store a status", "peer", status.Issuer, "error", err)
		}
		s.GraphChanged()
	}
	if !s.InStepUpTo(status.Issuer, status) {
		s.SyncSoon(status.Issuer)
	}
	return status.Compare(s.Graph.Status(status.Issuer)) == 0
}

// GraphChanged passes on whatever has changed in the graph since it was last called.
func (s *Syncer) GraphChanged() {
	s.announceSoon()
	edges := s.Graph.Version().Edges
	s.mu.Lock()
	changed := s.shown != edges
	s.shown = edges
	s.mu.Unlock()
	if changed {
		s.gossip.Prune()
		s.Publish(tacnode.Event{Kind: tacnode.EventEdges})
	}
}

// CatchUp waits briefly for a node that has just started to sync.
func (s *Syncer) CatchUp(ctx context.Context) {
	const moment = time.Second
	if time.Since(s.opened) > moment {
		return
	}
	ctx, cancel := context.WithDeadline(ctx, s.opened.Add(moment))
	defer cancel()
	behind := slices.DeleteFunc(s.peers(), func(id peer.ID) bool { return s.stateOf(id).syncing.asked.Load() == 0 })
	env.AskEach(ctx, behind, func(ctx context.Context, id peer.ID) { _ = s.Pull(ctx, id, false) })
}

// Greet gets in touch with a contact that is new, or has a new key or address.
func (s *Syncer) Greet(id peer.ID) {
	s.net.SetTypedAddrs(id, text.ParseMultiaddrs(s.account.Addrs(id)))
	s.net.Keep(id, true)
}

// PullAll pulls from all with whom the node keeps in touch.
func (s *Syncer) PullAll(ctx context.Context) {
	env.AskEach(ctx, s.peers(), func(ctx context.Context, id peer.ID) { _ = s.Pull(ctx, id, true) })
}

// TellAll asks every peer with whom the node syncs to pull. Those who are offline pull when they return.
func (s *Syncer) TellAll(ctx context.Context) {
	s.GraphChanged()
	env.AskEach(ctx, s.peers(), func(ctx context.Context, id peer.ID) {
		s.with(id, func(p *peerState) { p.behind = true })
		_ = s.sync(ctx, id, false)
	})
}
