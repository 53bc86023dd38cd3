package node

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// circle is the peers that a node keeps in touch with: contacts, linked nodes,
// and those to whom it owes news. It decides when to sync, and sync.go how.
type circle struct {
	mu      sync.Mutex
	members map[peer.ID]*member
	// announced and shown are the own status and the edges that were last made known.
	announced *proofs.Status
	shown     uint64
	// overdue is the own status at the last tick, which every follower should have pulled by the next.
	overdue *proofs.Status

	announcing chore
	slots      *semaphore.Weighted
	// chores counts the background work that is queued or under way.
	chores atomic.Int32
	opened time.Time
	// awake is when the node last looked at the clock. It is guarded by mu.
	awake time.Time
}

type member struct {
	syncing chore
	// pulling keeps an older answer from being applied after a newer one.
	pulling *semaphore.Weighted

	// The rest is guarded by circle.mu.
	synced bool
	// upTo is the peer's status at the last pull, if it counts this node as linked.
	upTo     *proofs.Status
	pulledAt time.Time
	// served is the own status that the peer last pulled as a linked node. While it
	// is set, the peer relies on hearing of every change.
	served *proofs.Status
	// behind is set while the peer has missed an announcement, or the end of the link.
	behind   bool
	failures int
	retryAt  time.Time
}

// chore is background work that runs again if it is asked for while it runs.
type chore struct{ asked atomic.Int32 }

func (n *Node) soon(c *chore, work func(context.Context)) {
	if c.asked.Add(1) > 1 {
		return
	}
	n.circle.chores.Add(1)
	n.spawn(func(ctx context.Context) {
		defer n.circle.chores.Add(-1)
		for served := int32(1); served > 0 && ctx.Err() == nil; served = c.asked.Add(-served) {
			served = c.asked.Load()
			work(ctx)
		}
	})
}

func (n *Node) busy() bool { return n.circle.chores.Load() > 0 }

func (n *Node) openCircle() {
	c := &n.circle
	c.members, c.slots, c.opened = map[peer.ID]*member{}, semaphore.NewWeighted(2*limits.SearchParallel), time.Now()
	c.announced, c.shown, c.awake = n.graph.Status(n.id), n.graph.Version().Edges, n.now()
}

// with runs edit on the peer's state, under the lock.
func (c *circle) with(id peer.ID, edit func(*member)) *member {
	c.mu.Lock()
	defer c.mu.Unlock()
	m := c.members[id]
	if m == nil {
		m = &member{pulling: semaphore.NewWeighted(1)}
		c.members[id] = m
	}
	edit(m)
	return m
}

func (c *circle) member(id peer.ID) *member { return c.with(id, func(*member) {}) }

// inCircle leaves out a stranger whose edge is pending: calling on it would tell
// it where this node is, and when.
func (n *Node) inCircle(id peer.ID) bool {
	return n.knows(id) || n.graph.Owes(id) || len(n.graph.IssuedTo(id)) > 0
}

func (n *Node) circleMembers() []peer.ID {
	ids := slices.Concat(n.graph.Linked(), n.graph.Owed())
	for id := range n.contacts.all() {
		ids = append(ids, id)
	}
	for _, link := range n.graph.Issued() {
		ids = append(ids, link.Subject)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (n *Node) syncSoon(id peer.ID) {
	n.soon(&n.circle.member(id).syncing, func(ctx context.Context) {
		if n.circle.slots.Acquire(ctx, 1) != nil {
			return
		}
		defer n.circle.slots.Release(1)
		if err := n.sync(ctx, id, false); err != nil {
			n.log.Debug("could not sync", "peer", id, "error", err)
		}
	})
}

// deliver makes a change to an edge known, and reports whether the peer has it.
func (n *Node) deliver(ctx context.Context, id peer.ID) bool {
	n.announceSoon()
	err := n.sync(ctx, id, true)
	n.graphChanged()
	return err == nil || !n.graph.Owes(id)
}

func (n *Node) connected(id peer.ID) {
	if n.inCircle(id) {
		n.net.Keep(id, true)
		n.syncSoon(id)
		n.publish(tacnode.Event{Kind: tacnode.EventContacts})
	}
}

func (n *Node) disconnected(id peer.ID) {
	if !n.inCircle(id) {
		return
	}
	n.circle.with(id, func(m *member) { m.synced = false })
	if n.net.Connected(id) {
		n.syncSoon(id) // announcements may have been on the connection that ended
	}
	n.publish(tacnode.Event{Kind: tacnode.EventContacts})
}

// gossipEnded puts a peer out of step: it may have parted without a word.
func (n *Node) gossipEnded(id peer.ID) {
	if n.inStep(id) {
		n.circle.with(id, func(m *member) { m.synced = false })
		n.memory.forgetAttempt(id)
	}
	if n.graph.IsLinked(id) && n.net.Connected(id) {
		n.syncSoon(id)
	}
}

// inStep reports whether this node has all that a linked peer has announced, and
// will hear of the next change.
func (n *Node) inStep(id peer.ID) bool { return n.inStepUpTo(id, n.graph.Status(id)) }

func (n *Node) inStepUpTo(id peer.ID, status *proofs.Status) bool {
	n.circle.mu.Lock()
	defer n.circle.mu.Unlock()
	m := n.circle.members[id]
	return m != nil && m.synced && m.upTo != nil && m.upTo.Compare(status) >= 0 && n.graph.IsLinked(id)
}

// heard takes a linked node's announcement. It revokes at once; what it adds is pulled.
func (n *Node) heard(ctx context.Context, status *proofs.Status) bool {
	if n.graph.IsNews(status) {
		if n.inStep(status.Issuer) {
			n.memory.forgetAttempt(status.Issuer) // a decision should wait for the pull
		}
		if err := n.graph.Learn(ctx, []*proofs.Status{status}, nil); err != nil {
			n.log.Warn("could not store a status", "peer", status.Issuer, "error", err)
		}
		n.graphChanged()
	}
	if !n.inStepUpTo(status.Issuer, status) {
		n.syncSoon(status.Issuer)
	}
	return status.Compare(n.graph.Status(status.Issuer)) == 0
}

// graphChanged passes on whatever has changed in the graph since it was last called.
func (n *Node) graphChanged() {
	n.announceSoon()
	edges := n.graph.Version().Edges
	n.circle.mu.Lock()
	changed := n.circle.shown != edges
	n.circle.shown = edges
	n.circle.mu.Unlock()
	if changed {
		n.gossip.Prune()
		n.publish(tacnode.Event{Kind: tacnode.EventEdges})
	}
}

func (n *Node) announceSoon() {
	status := n.graph.Status(n.id)
	n.circle.mu.Lock()
	news := status.Compare(n.circle.announced) > 0 && !n.graph.Restored()
	if news {
		n.circle.announced = status
	}
	n.circle.mu.Unlock()
	if news {
		n.soon(&n.circle.announcing, n.announce)
	}
}

// announce publishes the newest status. A linked node that GossipSub does not
// reach, such as one behind a relay or just linked, is told directly.
func (n *Node) announce(ctx context.Context) {
	followers, err := n.gossip.Announce(ctx, n.graph.Status(n.id))
	if err != nil {
		followers = nil
	}
	slices.Sort(followers)
	for _, id := range n.graph.Linked() {
		if _, follows := slices.BinarySearch(followers, id); !follows && n.net.Connected(id) {
			n.circle.with(id, func(m *member) { m.behind = true })
			n.syncSoon(id)
		}
	}
}

// catchUp gives a node that has only just started a moment to hear what it missed.
func (n *Node) catchUp(ctx context.Context) {
	const moment = time.Second
	if time.Since(n.circle.opened) > moment {
		return
	}
	ctx, cancel := context.WithDeadline(ctx, n.circle.opened.Add(moment))
	defer cancel()
	behind := slices.DeleteFunc(n.circleMembers(), func(id peer.ID) bool { return n.circle.member(id).syncing.asked.Load() == 0 })
	n.askEach(ctx, behind, func(ctx context.Context, id peer.ID) { _ = n.pull(ctx, id, false) })
}
