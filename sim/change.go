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

// takingHold is how long a change far away may go unnoticed by an owner.
const takingHold = limits.Recheck + time.Second

func (n *network) vouch(ctx context.Context, edge graphfile.Edge) error {
	return n.change(ctx, []*member{n.byName[edge.From], n.byName[edge.To]}, func() error {
		if err := n.issue(ctx, edge); err != nil {
			return err
		}
		n.truth.Vouch(edge.From, edge.Type, edge.To, edge.Trust)
		n.ledger.join(n.byName[edge.From], n.byName[edge.To])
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
		if err := errors.Join(n.rest(), n.ledger.freeze(m)); err != nil {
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
	return n.change(ctx, n.ledger.waitingOn(m), func() error { return n.resume(ctx, m) })
}

// resume adds the contacts that the node has missed before anyone can reach it.
func (n *network) resume(ctx context.Context, m *member) error {
	n.ledger.thaw(m)
	running, err := n.open(m)
	if err != nil {
		return err
	}
	for _, other := range m.strangers {
		err = errors.Join(err, n.addTo(ctx, m, running, other))
	}
	m.strangers = nil
	m.stopped.Store(false)
	n.tick(ctx)
	return err
}

// change does something that others must hear of, and lets it take hold. In a
// seeded network only those concerned are awake for it: the others find it in
// their seeds.
func (n *network) change(ctx context.Context, concerned []*member, do func() error) error {
	if n.scenario.seeded {
		if err := n.rest(); err != nil {
			return err
		}
		for _, m := range concerned {
			if !m.stopped.Load() {
				if _, err := n.open(m); err != nil {
					return err
				}
			}
		}
		n.inTouch.Store(true)
		n.tick(ctx)
	}
	err := do()
	err = errors.Join(err, n.quiet(ctx), n.rest())
	n.inTouch.Store(!n.scenario.seeded)
	if err != nil {
		return err
	}
	return n.advance(ctx, takingHold)
}

func (n *network) advance(ctx context.Context, period time.Duration) error {
	if err := n.rest(); err != nil {
		return err
	}
	n.seconds.Add(int64(period / time.Second))
	n.nanoseconds.Add(int64(period % time.Second))
	n.ledger.age()
	// First everyone renews their status. Then they pass on those of their neighbours.
	for range 2 {
		n.tick(ctx)
		if err := n.quiet(ctx); err != nil {
			return err
		}
	}
	return nil
}
