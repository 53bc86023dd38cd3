package sim

import (
	"context"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
)

// introduce makes other a contact of m's, now or when m starts.
func (n *network) introduce(ctx context.Context, m, other *member) error {
	if m == other || m.contacts[other] != "" {
		return nil
	}
	if m.stopped.Load() {
		m.missedContacts = append(m.missedContacts, other)
		return nil
	}
	running, err := n.open(m)
	if err != nil {
		return err
	}
	return n.addTo(ctx, m, running, other)
}

func (n *network) addTo(ctx context.Context, m *member, running *instance, other *member) error {
	if m.contacts[other] != "" {
		return nil
	}
	address := other.id.String()
	if !n.scenario.seeded {
		address = other.address.String() + "/p2p/" + address
	}
	if _, err := running.AddContact(ctx, other.name, address); err != nil {
		return fmt.Errorf("making %s a contact of %s's: %w", other.name, m.name, err)
	}
	m.contacts[other] = other.id
	n.snapshots.setRemoved(m, other, false)
	return nil
}

func (n *network) addContact(ctx context.Context, name, contact tacnode.Name) error {
	m, other := n.byName[name], n.byName[contact]
	return n.change(ctx, []*member{m, other}, func() error {
		if _, err := n.actor(m); err != nil {
			return err
		}
		return n.introduce(ctx, m, other)
	})
}

func (n *network) removeContact(ctx context.Context, name, contact tacnode.Name) error {
	m, other := n.byName[name], n.byName[contact]
	return n.change(ctx, []*member{m, other}, func() error {
		running, err := n.actor(m)
		if err != nil {
			return err
		}
		if m.contacts[other] == "" {
			return tacnode.Errorf(tacnode.ErrNotFound, "%s is not a contact of %s's, so there is nobody to remove", contact, name)
		}
		revoked, err := running.RemoveContact(ctx, contact)
		if err != nil {
			return err
		}
		for _, edge := range revoked {
			n.truth.Revoke(name, edge.Type, contact)
		}
		delete(m.contacts, other)
		n.truth.Pending = n.pending
		n.snapshots.setRemoved(m, other, true)
		return nil
	})
}

// pending reports whether an edge between the two would wait to be accepted. It is
// accepted once each has the other's present key as a contact.
func (n *network) pending(issuer, subject tacnode.Name) bool {
	knows := func(m, other *member) bool {
		return m.contacts[other] == other.id || slices.Contains(m.missedContacts, other)
	}
	return !knows(n.byName[issuer], n.byName[subject]) || !knows(n.byName[subject], n.byName[issuer])
}
