package sim

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// member is one person in a scenario. Their node is running, stopped, or dormant:
// in a seeded network, not started because nobody needs it.
type member struct {
	index int
	name  tacnode.Name
	keys  keyring
	key   crypto.PrivKey
	id    peer.ID

	// contacts are those whom the node has, or is to have when it starts, as contacts,
	// each with the key by which it knows them.
	contacts map[*member]peer.ID
	// missedContacts are those that a stopped node has yet to add.
	missedContacts []*member
	resources      map[string]string // by key
	policy         *policyText

	// opening is held while the node opens, and guards store and address.
	opening sync.Mutex
	store   datastore.Batching
	address multiaddr.Multiaddr
	running atomic.Pointer[instance]
	stopped atomic.Bool

	asked, sent atomic.Int64
}

// instance is a node from its opening to its closing.
type instance struct {
	*node.Node
	id  peer.ID
	rig *rig.Rig
}

var errAway = errors.New("the node is not running")

// peerID names the member to a node that may have no nickname for it.
func (m *member) peerID() tacnode.Name { return tacnode.Name(m.id.String()) }

// actor returns the node that is to do something, and wakes it if it is dormant.
func (n *network) actor(m *member) (*instance, error) {
	if m.stopped.Load() {
		return nil, invalidf("%s is stopped and can do nothing: put `start: %[1]s` before this", m.name)
	}
	return n.open(m)
}

func (n *network) open(m *member) (*instance, error) {
	m.opening.Lock()
	defer m.opening.Unlock()
	if running := m.running.Load(); running != nil {
		return running, nil
	}
	if m.store == nil {
		m.store = dssync.MutexWrap(datastore.NewMapDatastore())
	}
	r := &rig.Rig{
		Store:    m.store,
		Keys:     &m.keys,
		Dir:      filepath.Join(n.dir, strconv.Itoa(m.index)),
		Settings: n.scenario.settings,
		Now:      n.now,
		NoCaches: n.scenario.noCaches,
	}
	r.Settings.Name = m.name
	n.watch(m, r)
	var err error
	if n.scenario.seeded {
		if r.Seed, err = n.snapshots.seed(m); err != nil {
			return nil, err
		}
	}
	if r.Host, err = n.transport.open(m); err != nil {
		return nil, fmt.Errorf("starting %s's host: %w", m.name, err)
	}
	r.Dial = func(_ context.Context, to peer.ID, needed bool) error { return n.dial(m, r.Host, to, needed) }
	opened, err := node.Open(n.ctx, node.Config{Name: m.name, Logger: slog.New(slog.DiscardHandler), Rig: r})
	if err != nil {
		n.transport.forget(r.Host)
		return nil, errors.Join(fmt.Errorf("starting %s: %w", m.name, err), r.Host.Close())
	}
	running := &instance{opened, m.id, r}
	m.running.Store(running)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.awake[m] = running
	return running, nil
}

// dial lets one node dial another, and wakes that one if it is dormant. It fails if either is stopped.
func (n *network) dial(from *member, h host.Host, to peer.ID, needed bool) error {
	other := n.holder(to)
	if other == nil || other.stopped.Load() || from.stopped.Load() || n.unplugged.Load() || from.running.Load() == nil {
		return errAway
	}
	running := other.running.Load()
	switch {
	case running != nil && running.id != to: // a former key
		return errAway
	case !n.scenario.seeded && len(h.Peerstore().Addrs(to)) == 0:
		return p2p.ErrNoAddress
	case !needed && (running == nil || !n.syncing.Load()):
		return errAway
	case running == nil:
		var err error
		if running, err = n.open(other); err != nil {
			return err
		}
	}
	// During the first sync only one end of each pair dials.
	if n.firstSync.Load() && (from.index > other.index || n.dialBudget.Add(-1) < 0) {
		return errAway
	}
	n.dials.Add(1)
	return n.transport.prepare(h, running.rig.Host)
}

// list returns the node's own edges, under its newest status.
func (i *instance) list() *proofs.List { return i.rig.Handle.Graph.List(i.id) }
