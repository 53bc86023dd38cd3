// Package node is one tacnode node, for embedding in a Go program: it holds a
// person's data, policy and edges, and it answers and makes requests. To use a
// daemon that is already running, see package client, which has the same methods.
//
// A request reads from top to bottom in ask (the requester's side) and in answer
// (the owner's).
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Config says where a node lives. The zero value is the user's default home.
type Config struct {
	// Home is the node's folder. It is made, with an identity, if need be.
	Home string
	// Name and Listen (multiaddrs) override the home's settings.
	Name   tacnode.Name
	Listen []string
	// Relay says that others can reach the node, so that it relays for its contacts from the start.
	Relay bool
	// Logger may be nil, for silence.
	Logger *slog.Logger
	// Rig is for this module's simulator and tests. Leave it nil.
	Rig *rig.Rig
}

// Node is a running node. It is safe for concurrent use.
type Node struct {
	id       peer.ID
	self     tacnode.PeerID
	signer   *proofs.Signer
	premises *premises
	store    datastore.Batching
	settings settings.Settings
	now      func() time.Time
	log      *slog.Logger
	// rig is never nil: a real node has one whose hooks are.
	rig *rig.Rig

	graph    *localgraph.Graph
	net      *p2p.Network
	gossip   *p2p.Gossip
	contacts contactBook
	circle   circle
	review   review
	memory   *memory
	records  *records

	lineage    lineage
	successors successors

	// editing serialises changes to the policy and to the names that it may use.
	editing sync.Mutex
	policy  atomic.Pointer[adoptedPolicy]

	ctx  context.Context
	stop context.CancelFunc
	// spawning orders the start of a goroutine before Close.
	spawning  sync.RWMutex
	running   sync.WaitGroup
	closeOnce func() error
}

// Open starts a node. The context bounds only the start; Close ends the node.
func Open(ctx context.Context, config Config) (*Node, error) {
	place, err := openPremises(config)
	if err != nil {
		return nil, err
	}
	if config.Relay {
		place.settings.Network.Server, place.settings.Network.NoRelay = true, false
	}
	n := &Node{
		premises: place, store: place.store, settings: place.settings,
		log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		rig: cmp.Or(config.Rig, &rig.Rig{}), memory: newMemory(),
		// Without its monotonic reading a time includes what a laptop slept through.
		now: func() time.Time { return time.Now().Round(0) },
	}
	if n.rig.Now != nil {
		n.now = n.rig.Now
	}
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.closeOnce = sync.OnceValue(n.close)
	if err = n.load(ctx); err == nil {
		err = n.goOnline(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Node) load(ctx context.Context) (err error) {
	if n.signer, err = proofs.NewSigner(n.premises.key); err != nil {
		return err
	}
	n.id, n.self = n.signer.ID(), textID(n.signer.ID())
	if err := errors.Join(n.loadLineage(ctx), n.loadSuccessors(ctx)); err != nil {
		return err
	}
	config := localgraph.Config{
		Signer: n.signer, Store: n.store, Now: n.now, Reach: n.settings.Reach, Restored: n.premises.restored,
		Predecessor: n.lineage.predecessor(), Formerly: n.successors.formerly,
	}
	if n.rig.Seed != nil {
		config.Seed = &n.rig.Seed.Graph
	}
	if n.graph, err = localgraph.Open(ctx, config); err != nil {
		return err
	}
	if next, err := n.finishRotation(ctx); err != nil {
		return err
	} else if next != nil {
		n.premises.key = next
		return n.load(ctx)
	}
	n.showIssued() // a restored node's user knows what the backup holds
	if err := n.loadContacts(ctx); err != nil {
		return err
	}
	if err := n.loadPolicy(ctx); err != nil {
		return err
	}
	if n.premises.restored {
		// A backup may hold invitations that have been used since.
		if _, err := n.CancelInvitations(ctx); err != nil {
			return err
		}
	}
	return n.openRecords(ctx, n.premises.dir)
}

func (n *Node) goOnline(ctx context.Context) (err error) {
	host := n.rig.Host
	if host == nil {
		if host, err = n.newHost(ctx); err != nil {
			return err
		}
	}
	n.net = p2p.New(p2p.Config{Host: host, Log: n.log, Known: n.knows, Roaming: n.roaming(), BeforeDial: n.rig.Dial, Traffic: n.rig.Traffic})
	if err := n.loadAddresses(ctx); err != nil {
		return err
	}
	if n.gossip, err = n.net.StartGossip(n.graph.IsLinked, n.heard); err != nil {
		return err
	}
	n.openCircle()
	if err := n.net.Roam(); err != nil {
		return err
	}
	n.net.Handle(p2p.Pull, p2p.Answer(n.servePull))
	n.net.Handle(p2p.Nudge, p2p.Answer(n.serveNudge))
	n.net.Handle(p2p.Fetch, p2p.Answer(n.serveFetch))
	n.net.Handle(p2p.Behind, p2p.Answer(n.serveBehind))
	n.net.Handle(p2p.Request, n.answer)
	n.net.Handle(p2p.Join, p2p.Answer(n.serveJoin))
	n.net.Handle(p2p.Where, p2p.Answer(n.serveWhere))
	n.net.Handle(p2p.Handover, p2p.Answer(n.serveHandover))
	n.net.Watch(n.connected, n.disconnected)
	n.gossip.Watch(n.syncSoon, n.gossipEnded) // what was announced before a stream opened may be lost

	n.tend(ctx, true)
	if n.rig.Now == nil {
		n.spawn(n.keepTending)
	}
	n.rig.Handle = rig.Handle{
		Graph: n.graph, Busy: n.busy, InStep: n.inStepUpTo,
		Tick: func(ctx context.Context) { n.tend(ctx, true) },
	}
	return nil
}

// Close stops the node, and waits for all that it has started.
func (n *Node) Close() error { return n.closeOnce() }

func (n *Node) close() (err error) {
	n.spawning.Lock()
	n.stop()
	n.spawning.Unlock()
	if n.net != nil {
		err = n.net.Close()
	}
	n.running.Wait()
	return errors.Join(err, n.premises.close())
}

// spawn runs work in a goroutine that Close waits for. Once the node is closing,
// the work runs at once, with a context that has ended.
func (n *Node) spawn(work func(context.Context)) {
	n.spawning.RLock()
	closing := n.ctx.Err() != nil
	if !closing {
		n.running.Go(func() { work(n.ctx) })
	}
	n.spawning.RUnlock()
	if closing {
		work(n.ctx)
	}
}

func textID(id peer.ID) tacnode.PeerID { return tacnode.PeerID(id.String()) }

// binaryID returns "" for what is no peer id, which matches nobody.
func binaryID(id tacnode.PeerID) peer.ID {
	decoded, _ := peer.Decode(string(id))
	return decoded
}
