package sim

import (
	"context"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
)

// quietTimeout is how long the network may take to fall quiet, on a slow machine.
const quietTimeout = 3 * time.Minute

func (n *network) tick(ctx context.Context) {
	for _, running := range n.running() {
		running.rig.Handle.Tick(ctx)
	}
}

// quiet waits until no node has work, and linked nodes have each other's newest status.
func (n *network) quiet(ctx context.Context) error {
	const retry = 250 * time.Millisecond
	ticked := time.Now()
	return n.await(ctx, func() string {
		if busy := n.busy(); busy != "" || !n.syncing.Load() {
			return busy
		}
		lagging := n.lagging()
		// A daemon's own timer would try again after a call that failed.
		if lagging != "" && time.Since(ticked) > retry {
			// On a busy machine, too many handshakes at once all time out.
			const fewerDials = 200
			n.dialBudget.Store(fewerDials)
			n.tick(ctx)
			ticked = time.Now()
		}
		return lagging
	})
}

// idle waits until no node has work, which is enough after a step that changes no edge.
func (n *network) idle(ctx context.Context) error { return n.await(ctx, n.busy) }

// await polls until pending returns "" twice in a row. Once is not enough: during one pass over the nodes,
// work can move to a node that was already checked.
func (n *network) await(ctx context.Context, pending func() string) error {
	const shortest, longest = 200 * time.Microsecond, 20 * time.Millisecond
	deadline := time.Now().Add(quietTimeout)
	for pause := shortest; ; pause = min(2*pause, longest) {
		why := pending()
		if why == "" {
			if why = pending(); why == "" {
				return nil
			}
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("the network did not fall quiet within %v: %s", quietTimeout, why)
		}
		n.progress("waiting for the network to fall quiet: %s", why)
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w while %s", ctx.Err(), why)
		case <-time.After(pause):
		}
	}
}

func (n *network) busy() string {
	for m, running := range n.running() {
		if running.rig.Handle.Busy() {
			return fmt.Sprintf("%s is still syncing", m.name)
		}
	}
	return ""
}

func (n *network) lagging() string {
	nodes := n.running()
	// present returns the member who runs with that key, or nil.
	present := func(id peer.ID) *member {
		if m := n.holder(id); nodes[m] != nil && nodes[m].id == id {
			return m
		}
		return nil
	}
	for m, running := range nodes {
		// Until a new edge is accepted, its ends need not be linked.
		for _, link := range running.list().Links {
			if subject := present(link.Subject); subject != nil && link.Acceptance == nil && subject.contacts[m] == running.id {
				return fmt.Sprintf("%s has not accepted the edge from %s", subject.name, m.name)
			}
		}
		for _, id := range running.rig.Handle.Graph.Owed() {
			if subject := present(id); subject != nil {
				return fmt.Sprintf("%s has news for %s", m.name, subject.name)
			}
		}
		for _, id := range running.rig.Handle.Graph.Linked() {
			if other := present(id); other != nil && !running.rig.Handle.InStep(id, nodes[other].list().Status) {
				return fmt.Sprintf("%s is not in step with %s", m.name, other.name)
			}
		}
	}
	return ""
}
