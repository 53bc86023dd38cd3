// Package node is one tacnode node, for embedding in a Go program: it holds a
// person's data, policy and edges, and it answers and makes requests. To use a
// daemon that is already running, see package client, which has the same methods.
//
// The work is done by the parts under internal/, which this package opens and wires.
// A request reads from top to bottom in internal/request.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/delivery"
	"github.com/tacnode/tacnode/node/internal/devices"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/node/internal/follow"
	"github.com/tacnode/tacnode/node/internal/impact"
	"github.com/tacnode/tacnode/node/internal/inplace"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/look"
	"github.com/tacnode/tacnode/node/internal/nearby"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/node/internal/people"
	"github.com/tacnode/tacnode/node/internal/presence"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/node/internal/ticket"
	"github.com/tacnode/tacnode/p2p"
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
	env     *env.Env
	storage *storage
	net     *p2p.Network

	account   *account.Account
	library   *resources.Library
	folders   *inplace.Folders
	journal   *journal.Journal
	sync      *edgesync.Syncer
	presence  *presence.Presence
	collector *fetch.Collector
	decider   *decide.Decider
	checker   decide.Checker
	impact    *impact.Assessor
	people    *people.People
	requester *request.Requester
	nearby    *nearby.Nearby
	tickets   *ticket.Tickets
	follows   *follow.Follows
	devices   *devices.Devices
	// looks are the user's, and othersLooks those at this node's data.
	looks       *look.Looks
	othersLooks *request.Looks

	deliveries *delivery.Deliveries

	closeOnce func() error
}

// Open starts a node. The context bounds only the start; Close ends the node.
func Open(ctx context.Context, config Config) (*Node, error) {
	storage, err := openStorage(config)
	if err != nil {
		return nil, err
	}
	hooks := cmp.Or(config.Rig, &rig.Rig{})
	n := &Node{storage: storage, env: &env.Env{
		Store: storage.store, Settings: storage.settings, Now: hooks.Now, Tasks: env.NewTasks(), NoCaches: hooks.NoCaches,
		Log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
	}}
	if hooks.Now == nil {
		// Drop the monotonic reading, which does not count the time that a laptop slept.
		n.env.Now = func() time.Time { return time.Now().Round(0) }
	}
	n.closeOnce = sync.OnceValue(n.close)
	if err = n.load(ctx, hooks); err == nil {
		err = n.goOnline(ctx, hooks)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// load opens the parts that need no network.
func (n *Node) load(ctx context.Context, hooks *rig.Rig) (err error) {
	s := n.storage
	if s.home != nil {
		if err := arrive(ctx, s.db, s.home); err != nil {
			return err
		}
	}
	if n.account, err = account.Open(ctx, n.env, account.Config{Key: s.key, Keys: s.keys, Restored: s.restored, Seed: hooks.Seed}); err != nil {
		return err
	}
	if n.devices, err = devices.Open(ctx, n.env, n.account, s.db, s.pairingKey); err != nil {
		return err
	}
	if n.library, err = resources.Open(ctx, s.db, s.folder(home.SharedDir)); err != nil {
		return err
	}
	opened, err := journal.Open(ctx, n.env, n.account, s.db, s.folder(home.CopiesDir), hooks.NoteDecided)
	if err != nil {
		return err
	}
	n.journal = opened
	n.folders, err = inplace.Open(ctx, n.env, inplace.Config{
		FS: filesystem.Disk{}, DB: s.db, Library: n.library, Rules: n.account.Rules, Publishable: n.journal.Publishable, Watched: true,
		Copies: s.folder(home.FedDir), Device: n.devices.Name,
	})
	return err
}

// goOnline opens the other parts, and has them answer their protocols.
func (n *Node) goOnline(ctx context.Context, hooks *rig.Rig) (err error) {
	e := n.env
	n.sync = edgesync.New(e, n.account)
	if n.presence, err = presence.Open(ctx, e, n.account, n.sync, n.devices.Has, hooks); err != nil {
		return err
	}
	n.net = n.presence.Net
	gossip, err := n.net.StartGossip(e.Graph.IsLinked, n.sync.Heard)
	if err != nil {
		return err
	}
	if err := n.sync.Start(ctx, n.net, gossip); err != nil {
		return err
	}
	if err := n.net.Roam(); err != nil {
		return err
	}

	fetcher := fetch.New(e, n.net, n.sync, hooks.NoteAsked)
	n.collector = fetcher.NewCollector(n.account.Rules)
	prover := pathproof.New(e, pathproof.Config{Net: n.net, Reach: fetcher, Asking: hooks.NoteAsked, Source: hooks.PathSource})
	n.decider = decide.New(e, n.account, func(o fetch.Options) decide.Search { return fetcher.Begin(o) })
	n.checker = n.decider.Cached()
	n.impact = impact.New(e, n.account, n.decider)
	n.people = people.New(e, n.account, n.net, n.sync)
	owner := request.NewOwner(e, n.account, n.decider, prover, n.journal, n.library)
	n.requester = request.NewRequester(owner, n.net, n.sync)
	n.tickets = ticket.New(n.requester, n.account, n.decider, n.journal, n.storage.db)
	if n.nearby, err = nearby.Open(ctx, e, n.account, n.requester, n.net); err != nil {
		return err
	}
	if n.deliveries, err = delivery.Open(ctx, e, delivery.Config{
		Account: n.account, Requester: n.requester, Journal: n.journal, Library: n.library, Folders: n.folders, DB: n.storage.db, Dir: n.storage.folder(home.IncomingDir),
	}); err != nil {
		return err
	}

	n.wireLooks(owner)
	n.net.Handle(p2p.Send, n.whenReady(owner.Answer, request.TryLater))
	n.net.Handle(p2p.Request, n.whenReady(owner.Answer, request.TryLater))
	n.net.Handle(p2p.Folder, n.whenReady(owner.Answer, request.TryLater))
	n.net.Handle(p2p.Pull, n.whenReady(p2p.Answer(n.sync.ServePull), hangUp))
	n.net.Handle(p2p.Fetch, n.whenReady(p2p.Answer(fetcher.ServeFetch), hangUp))
	n.net.Handle(p2p.Behind, n.whenReady(p2p.Answer(prover.ServeBehind), hangUp))
	n.net.Handle(p2p.Nudge, p2p.Answer(n.sync.ServeNudge))
	n.net.Handle(p2p.Where, p2p.Answer(n.sync.ServeWhere))
	n.net.Handle(p2p.Handover, p2p.Answer(n.sync.ServeHandover))
	n.net.Handle(p2p.Join, p2p.Answer(n.people.ServeJoin))
	n.net.Watch(n.sync.Connected, n.sync.Disconnected)
	gossip.Watch(n.sync.SyncSoon, n.sync.GossipEnded) // what was announced before a stream opened may be lost

	if n.follows, err = follow.Open(ctx, e, follow.Config{
		Owners: follow.Direct{Account: n.account, Requester: n.requester, Net: n.net}, DB: n.storage.db, Home: n.storage.homeDir(), Ready: n.ready, Served: n.folders.List,
	}); err != nil {
		return err
	}
	n.devices.Serve(n.net, n.apiFor)
	n.upkeep(ctx, true)
	if hooks.Now == nil {
		e.Tasks.Go(n.keepUp)
	}
	busy := func() bool { return n.sync.Busy() || n.collector.Busy() }
	hooks.Handle = rig.Handle{Graph: e.Graph, Busy: busy, InStep: n.sync.InStepUpTo, Tick: func(ctx context.Context) { n.upkeep(ctx, true) }}
	return nil
}

// ready is the gate of a restored node. Until its user has confirmed the restore it may
// hold edges and rules that were taken back, so it decides, asks and shows nothing.
func (n *Node) ready() error {
	if n.env.Graph.Restored() {
		return localgraph.ErrRestored
	}
	return nil
}

type handler = func(context.Context, *p2p.Stream) error

func (n *Node) whenReady(answer, otherwise handler) handler {
	return func(ctx context.Context, stream *p2p.Stream) error {
		if n.ready() != nil {
			return otherwise(ctx, stream)
		}
		return answer(ctx, stream)
	}
}

func hangUp(context.Context, *p2p.Stream) error { return localgraph.ErrRestored }

// upkeepEvery is how often a node looks at the clock. It sets no other timers, so
// it is never wrong about the time for longer than this, even after a sleep.
const upkeepEvery = 2 * time.Second

func (n *Node) keepUp(ctx context.Context) {
	ticker := time.NewTicker(upkeepEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		n.sync.NoticeSleep()
		n.upkeep(ctx, false)
	}
}

// upkeep does all that is due. With retryNow it also dials the peers that were tried a moment ago.
func (n *Node) upkeep(ctx context.Context, retryNow bool) {
	n.sync.Upkeep(ctx, retryNow)
	if n.ready() == nil {
		n.collector.Upkeep()
	}
	n.journal.Upkeep(ctx)
	n.follows.Upkeep(retryNow)
	n.looks.Upkeep()
	n.othersLooks.Upkeep()
	n.deliveries.Upkeep(ctx)
	n.env.Changes.Wake()
}

// Close stops the node, and waits for all that it has started.
func (n *Node) Close() error { return n.closeOnce() }

func (n *Node) close() (err error) {
	n.env.Tasks.Stop()
	if n.net != nil {
		err = n.net.Close()
	}
	n.env.Tasks.Wait()
	if n.journal != nil {
		n.journal.Flush(context.Background())
	}
	return errors.Join(err, n.storage.close())
}
