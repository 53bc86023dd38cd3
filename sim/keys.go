package sim

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
)

// keyring stands in for the key files of a member's home. Its keys are derived from the name, so a name
// has the same peer ids in every run.
type keyring struct {
	name tacnode.Name
	// changes counts the keys that came before the one in use.
	changes int
	waiting bool
}

func (k *keyring) derive(changes int) (ed25519.PrivateKey, crypto.PrivKey, peer.ID, error) {
	text := "tacnode/sim/" + k.name.Key()
	if changes > 0 {
		text += fmt.Sprint("\n", changes) // no name has a line break
	}
	seed := sha256.Sum256([]byte(text))
	raw := ed25519.NewKeyFromSeed(seed[:])
	key, err := crypto.UnmarshalEd25519PrivateKey(raw)
	if err != nil {
		return nil, nil, "", err
	}
	id, err := peer.IDFromPrivateKey(key)
	return raw, key, id, err
}

func (k *keyring) MakeNextKey() (tacnode.PeerID, error) {
	k.waiting = true
	_, id, err := k.NextKey()
	return id, err
}

func (k *keyring) NextKey() (ed25519.PrivateKey, tacnode.PeerID, error) {
	if !k.waiting {
		return nil, "", nil
	}
	raw, _, id, err := k.derive(k.changes + 1)
	return raw, peerid.Text(id), err
}

func (k *keyring) AdoptNextKey() error {
	k.changes, k.waiting = k.changes+1, false
	return nil
}

func (k *keyring) DropNextKey() error {
	k.waiting = false
	return nil
}

// takeKey gives a member that is not running the key that its keyring has in use.
func (n *network) takeKey(m *member) (err error) {
	if _, m.key, m.id, err = m.keys.derive(m.keys.changes); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.byID[m.id] = m
	return nil
}

// holder returns the member who has or had a key, or nil.
func (n *network) holder(id peer.ID) *member {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.byID[id]
}

// rotateKey restarts the node with a new key, as the daemon does.
func (n *network) rotateKey(ctx context.Context, name tacnode.Name) error {
	m := n.byName[name]
	return n.change(ctx, nil, func() error {
		running, err := n.actor(m)
		if err != nil {
			return err
		}
		if _, err := running.RotateKey(ctx); err != nil {
			return err
		}
		n.truth.Pending = n.pending
		m.stopped.Store(true)
		if err := errors.Join(n.shut(map[*member]*instance{m: running}), n.takeKey(m)); err != nil {
			return err
		}
		return n.resume(ctx, m)
	})
}

func (n *network) confirmKey(ctx context.Context, name, whose tacnode.Name) error {
	m, other := n.byName[name], n.byName[whose]
	return n.change(ctx, nil, func() error {
		running, err := n.actor(m)
		if err != nil {
			return err
		}
		changes, err := running.KeyChanges(ctx)
		if err != nil {
			return err
		}
		for _, change := range changes {
			if change.New != tacnode.PeerID(other.peerID()) {
				continue
			}
			if _, err := running.ConfirmKey(ctx, tacnode.Name(change.Old), change.New); err != nil {
				return err
			}
			if m.contacts[other] != "" {
				m.contacts[other] = other.id
			}
			return nil
		}
		return tacnode.Errorf(tacnode.ErrNotFound,
			"%s has heard of no new key of %s's: that takes `rotate: %[2]s`, and then a time when both run or a request", name, whose)
	})
}
