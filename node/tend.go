package node

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// tendEvery is how often a node looks at the clock. It sets no other timers, so
// it is never wrong about the time for longer than this, even after a sleep.
const tendEvery = 2 * time.Second

func (n *Node) keepTending(ctx context.Context) {
	ticker := time.NewTicker(tendEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		n.noticeSleep()
		n.tend(ctx, false)
	}
}

// noticeSleep puts everyone out of step if the clock has jumped: after a sleep,
// connections look open that the other ends gave up long ago. A decision calls it
// too, since a request can come before the first tick.
func (n *Node) noticeSleep() {
	c := &n.circle
	c.mu.Lock()
	defer c.mu.Unlock()
	now := n.now()
	if now.Sub(c.awake).Abs() > limits.Recheck/2 {
		for _, m := range c.members {
			m.synced, m.retryAt = false, now
		}
	}
	c.awake = now
}

// tend does all that is due. With retryNow it calls on all who are out of step,
// however lately they were tried.
func (n *Node) tend(ctx context.Context, retryNow bool) {
	n.circle.mu.Lock()
	n.circle.awake = n.now()
	n.circle.mu.Unlock()
	if err := n.tendGraph(ctx); err != nil && ctx.Err() == nil {
		n.log.Warn("upkeep of the edges failed", "error", err)
	}
	n.graphChanged()
	n.tendCircle(ctx, retryNow)
	n.memory.prune(n.now())
	n.tendRecords(ctx)
}

func (n *Node) tendGraph(ctx context.Context) error {
	now := n.now()
	var revokeErr error
	if !n.graph.Restored() && !n.graph.Status(n.id).Retired {
		_, revokeErr = n.graph.Revoke(ctx, func(c *proofs.Certificate) bool { return c.Expired(now) })
	}
	_, discardErr := n.graph.Discard(ctx, func(l proofs.Link) bool { return l.Expired(now) })
	heartbeat := max(min(limits.Heartbeat, n.settings.Fresh/4), time.Second)
	return errors.Join(revokeErr, discardErr, n.graph.Renew(ctx, now.Add(-heartbeat)), n.graph.Trim(ctx))
}

func (n *Node) tendCircle(ctx context.Context, retryNow bool) {
	now := n.now()
	members := append(n.circleMembers(), n.findBehind()...)
	slices.Sort(members)
	members = slices.Compact(members)
	for _, id := range members {
		owed := n.graph.Owes(id) && !n.graph.Restored()
		linked, announces := n.graph.IsLinked(id), n.gossip.Hears(id)
		var due bool
		m := n.circle.with(id, func(m *member) {
			// Where announcements cannot be counted on, only a pull shows that nothing has changed.
			if linked && (!announces || m.upTo == nil) && now.Sub(m.pulledAt).Abs() >= limits.Poll {
				m.synced = false
			}
			due = (!m.synced || owed || m.behind) && (retryNow || m.retryAt.Sub(now).Abs() > limits.Recheck || !now.Before(m.retryAt))
		})
		if due && (retryNow || m.syncing.asked.Load() == 0) {
			n.syncSoon(id)
		}
	}
	for _, id := range n.circle.dropAllBut(members) {
		n.net.Keep(id, false)
		if len(n.graph.ReceivedFrom(id)) == 0 {
			_ = n.keepAddress(ctx, id, nil) // a leftover does no harm
		}
	}
}

// findBehind marks and returns the connected peers that wrongly take themselves to be
// in step: the link has ended, or GossipSub, which confirms nothing, lost an announcement.
func (n *Node) findBehind() (behind []peer.ID) {
	c := &n.circle
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, m := range c.members {
		switch {
		case !n.net.Connected(id):
			m.served, m.behind = nil, false // it pulls on the next connection
		case m.behind, m.served != nil && (m.served.Compare(c.overdue) < 0 || !n.graph.IsLinked(id)):
			m.behind, behind = true, append(behind, id)
		}
	}
	c.overdue = n.graph.Status(n.id)
	return behind
}

// dropAllBut forgets the idle members that are not in the sorted list, and returns them.
func (c *circle) dropAllBut(members []peer.ID) (dropped []peer.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, m := range c.members {
		if _, stays := slices.BinarySearch(members, id); !stays && m.syncing.asked.Load() == 0 && m.pulling.TryAcquire(1) {
			m.pulling.Release(1)
			delete(c.members, id)
			dropped = append(dropped, id)
		}
	}
	return dropped
}
