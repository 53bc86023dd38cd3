package edgesync

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// NoticeSleep puts everyone out of step if the clock has jumped: after a sleep,
// connections look open that the other ends gave up long ago. A decision calls it
// too, since a request can come before the first tick.
func (s *Syncer) NoticeSleep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Now()
	if now.Sub(s.awake).Abs() > limits.Recheck/2 {
		for _, p := range s.states {
			p.synced, p.retryAt = false, now
		}
	}
	s.awake = now
}

// Upkeep does all that is due. With retryNow it dials every peer that is out of step, even those tried
// a moment ago.
func (s *Syncer) Upkeep(ctx context.Context, retryNow bool) {
	s.mu.Lock()
	s.awake = s.Now()
	s.mu.Unlock()
	if err := s.renewEdges(ctx); err != nil && ctx.Err() == nil {
		s.Log.Warn("upkeep of the edges failed", "error", err)
	}
	s.GraphChanged()
	s.syncDue(ctx, retryNow)
	s.attempts.prune(s.Now())
}

func (s *Syncer) renewEdges(ctx context.Context) error {
	now := s.Now()
	var revokeErr error
	if !s.Graph.Restored() && !s.Graph.Status(s.ID).Retired {
		_, revokeErr = s.Graph.Revoke(ctx, func(c *proofs.Certificate) bool { return c.Expired(now) })
	}
	_, discardErr := s.Graph.Discard(ctx, func(l proofs.Link) bool { return l.Expired(now) })
	heartbeat := max(min(limits.Heartbeat, s.Settings.Fresh/4), time.Second)
	return errors.Join(revokeErr, discardErr, s.Graph.Renew(ctx, now.Add(-heartbeat)), s.Graph.Trim(ctx))
}

func (s *Syncer) syncDue(ctx context.Context, retryNow bool) {
	now := s.Now()
	ids := append(s.peers(), s.findBehind()...)
	slices.Sort(ids)
	ids = slices.Compact(ids)
	for _, id := range ids {
		owed := s.Graph.Owes(id) && !s.Graph.Restored()
		linked, announces := s.Graph.IsLinked(id), s.gossip.Hears(id)
		var due bool
		p := s.with(id, func(p *peerState) {
			// Where announcements cannot be counted on, only a pull shows that nothing has changed.
			if linked && (!announces || p.upTo == nil) && now.Sub(p.pulledAt).Abs() >= limits.Poll {
				p.synced = false
			}
			due = (!p.synced || owed || p.behind) && (retryNow || p.retryAt.Sub(now).Abs() > limits.Recheck || !now.Before(p.retryAt))
		})
		if due && (retryNow || p.syncing.asked.Load() == 0) {
			s.SyncSoon(id)
		}
	}
	for _, id := range s.dropAllBut(ids) {
		s.net.Keep(id, false)
		if len(s.Graph.ReceivedFrom(id)) == 0 {
			_ = s.KeepAddress(ctx, id, nil) // a leftover does no harm
		}
	}
}

// findBehind marks and returns the connected peers that wrongly take themselves to be in step: the two
// are no longer linked, or GossipSub, which confirms nothing, lost an announcement.
func (s *Syncer) findBehind() (behind []peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, p := range s.states {
		switch {
		case !s.net.Connected(id):
			p.served, p.behind = nil, false // it pulls on the next connection
		case p.behind, p.served != nil && (p.served.Compare(s.overdue) < 0 || !s.Graph.IsLinked(id)):
			p.behind, behind = true, append(behind, id)
		}
	}
	s.overdue = s.Graph.Status(s.ID)
	return behind
}

// dropAllBut forgets the idle peers that are not in the sorted list, and returns them.
func (s *Syncer) dropAllBut(ids []peer.ID) (dropped []peer.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, p := range s.states {
		if _, stays := slices.BinarySearch(ids, id); !stays && p.syncing.asked.Load() == 0 && p.pulling.TryAcquire(1) {
			p.pulling.Release(1)
			delete(s.states, id)
			dropped = append(dropped, id)
		}
	}
	return dropped
}
