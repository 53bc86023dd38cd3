package sim

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/limits"
)

// propagationTime is how long a distant change may go unnoticed by an owner.
const propagationTime = limits.Recheck + time.Second

func (n *network) vouch(ctx context.Context, edge graphfile.Edge) error {
	return n.change(ctx, []*member{n.byName[edge.From], n.byName[edge.To]}, func() error {
		if err := n.issue(ctx, edge); err != nil {
			return err
		}
		n.truth.Vouch(edge.From, edge.Type, edge.To, edge.Trust)
		n.snapshots.addIssuer(n.byName[edge.From], n.byName[edge.To])
		return nil
	})
}

func (n *network) issue(ctx context.Context, edge graphfile.Edge) error {
	issuer, subject := n.byName[edge.From], n.byName[edge.To]
	running, err := n.actor(issuer)
	if err != nil {
		return err
	}
	if err := errors.Join(n.introduce(ctx, issuer, subject), n.introduce(ctx, subject, issuer)); err != nil {
		return err
	}
	_, err = running.Vouch(ctx, tacnode.Vouch{Subject: subject.name, Type: edge.Type, Trust: edge.Trust})
	return err
}

func (n *network) revoke(ctx context.Context, edge graphfile.Edge) error {
	issuer, subject := n.byName[edge.From], n.byName[edge.To]
	return n.change(ctx, []*member{issuer, subject}, func() error {
		running, err := n.actor(issuer)
		if err != nil {
			return err
		}
		key := cmp.Or(issuer.contacts[subject], subject.id)
		if _, err := running.Revoke(ctx, tacnode.Name(key.String()), edge.Type); errors.Is(err, tacnode.ErrNotFound) {
			return tacnode.Errorf(tacnode.ErrNotFound, "%s does not vouch for %s as %s, so there is no edge to revoke", edge.From, edge.To, edge.Type)
		} else if err != nil {
			return err
		}
		n.truth.Revoke(edge.From, edge.Type, edge.To)
		return nil
	})
}

func (n *network) stop(ctx context.Context, name tacnode.Name) error {
	m := n.byName[name]
	if m.stopped.Load() {
		return nil
	}
	if n.scenario.seeded {
		if err := errors.Join(n.sleepAll(), n.snapshots.freeze(m)); err != nil {
			return err
		}
	}
	m.stopped.Store(true)
	if running := m.running.Load(); running != nil {
		if err := n.shut(map[*member]*instance{m: running}); err != nil {
			return err
		}
	}
	return n.quiet(ctx)
}

func (n *network) start(ctx context.Context, name tacnode.Name) error {
	m := n.byName[name]
	if !m.stopped.Load() {
		return nil
	}
	return n.change(ctx, n.snapshots.waitingOn(m), func() error { return n.resume(ctx, m) })
}

// resume restarts a node, and adds the contacts that it missed before anyone can reach it.
func (n *network) resume(ctx context.Context, m *member) error {
	n.snapshots.thaw(m)
	running, err := n.open(m)
	if err != nil {
		return err
	}
	for _, other := range m.missedContacts {
		err = errors.Join(err, n.addTo(ctx, m, running, other))
	}
	m.missedContacts = nil
	m.stopped.Store(false)
	n.tick(ctx)
	return err
}

// change runs do, and waits until the whole network knows of its effect. In a seeded network only the
// nodes concerned run meanwhile: the others find the change in their next seed.
func (n *network) change(ctx context.Context, concerned []*member, do func() error) error {
	if n.scenario.seeded {
		if err := n.sleepAll(); err != nil {
			return err
		}
		for _, m := range concerned {
			if !m.stopped.Load() {
				if _, err := n.open(m); err != nil {
					return err
				}
			}
		}
		n.syncing.Store(true)
		n.tick(ctx)
	}
	err := do()
	err = errors.Join(err, n.quiet(ctx), n.sleepAll())
	n.syncing.Store(!n.scenario.seeded)
	if err != nil {
		return err
	}
	return n.advance(ctx, propagationTime)
}

func (n *network) advance(ctx context.Context, period time.Duration) error {
	if err := n.sleepAll(); err != nil {
		return err
	}
	// Owners live through a longer time awake, since they may collect lists in it.
	for _, m := range n.members {
		if m.policy != nil && !m.stopped.Load() && period >= limits.CollectRound {
			if _, err := n.open(m); err != nil {
				return err
			}
		}
	}
	return n.live(ctx, period)
}

// live moves the clock, and lets the nodes that run do all that is due.
func (n *network) live(ctx context.Context, period time.Duration) error {
	n.seconds.Add(int64(period / time.Second))
	n.nanoseconds.Add(int64(period % time.Second))
	n.snapshots.renew()
	// First everyone renews their status. Then they pass on those of their neighbours.
	for range 2 {
		n.tick(ctx)
		if err := n.quiet(ctx); err != nil {
			return err
		}
	}
	return nil
}
