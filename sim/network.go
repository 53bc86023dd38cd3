package sim

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

// startTime is when every scenario begins.
var startTime = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// network is the nodes of one run, and all that surrounds them.
type network struct {
	// ctx is the run's. A node that a dial wakes uses it, since it outlives that dial.
	ctx       context.Context
	scenario  *Scenario
	progress  func(format string, args ...any)
	dir       string
	transport transport

	members   []*member
	byName    map[tacnode.Name]*member
	truth     oracle.Graph
	snapshots *snapshots

	seconds, nanoseconds atomic.Int64 // since startTime; one Duration would end after 292 years
	// unplugged fails every dial. syncing lets background syncs dial too.
	unplugged, syncing atomic.Bool
	dials              atomic.Int64
	exchange           atomic.Pointer[exchange]

	// firstSync is set while the nodes first connect, and dialBudget is the dials left for this round.
	firstSync  atomic.Bool
	dialBudget atomic.Int64

	mu    sync.Mutex
	awake map[*member]*instance
	// byID has former keys too.
	byID map[peer.ID]*member
}

func newNetwork(ctx context.Context, s *Scenario, progress func(string, ...any)) (*network, error) {
	n := &network{
		ctx: ctx, scenario: s, progress: progress, transport: loopback{},
		byName: map[tacnode.Name]*member{}, byID: map[peer.ID]*member{}, awake: map[*member]*instance{},
	}
	if !s.tcp {
		n.transport = newMemory()
	}
	for i, name := range s.people {
		m := &member{index: i, name: name, keys: keyring{name: name}, contacts: map[*member]peer.ID{}}
		if err := n.takeKey(m); err != nil {
			return nil, err
		}
		n.members, n.byName[name] = append(n.members, m), m
	}
	for _, edge := range s.edges {
		n.truth.Vouch(edge.From, edge.Type, edge.To, edge.Trust)
	}
	n.snapshots = newSnapshots(n)
	var err error
	if n.dir, err = os.MkdirTemp("", "tacnode-sim-"); err != nil {
		return nil, fmt.Errorf("making a folder for the nodes' files: %w", err)
	}
	return n, nil
}

func (n *network) now() time.Time {
	return time.Unix(startTime.Unix()+n.seconds.Load(), n.nanoseconds.Load()).UTC()
}

// build sets the nodes up while they are unplugged, and then lets them sync once. Syncing after each edge
// would take time quadratic in a node's edges.
func (n *network) build(ctx context.Context) error {
	n.unplugged.Store(true)
	if err := n.issueEdges(ctx); err != nil {
		return err
	}
	for i, o := range n.scenario.owners {
		n.progress("setting up node %d of %d", i+1, len(n.scenario.owners))
		if err := n.setUp(ctx, o); err != nil {
			return n.scenario.atLine(o.line, string(o.name), err)
		}
		if err := n.thin(ctx); err != nil {
			return err
		}
	}
	n.unplugged.Store(false)
	n.syncing.Store(!n.scenario.seeded)
	n.firstSync.Store(true)
	defer n.firstSync.Store(false)
	n.dialBudget.Store(math.MaxInt64)
	n.tick(ctx)
	return n.quiet(ctx)
}

func (n *network) issueEdges(ctx context.Context) error {
	if n.scenario.seeded {
		n.snapshots.addEdges(n.scenario.edges)
		return n.snapshots.signAhead(ctx)
	}
	for _, m := range n.members {
		if _, err := n.open(m); err != nil {
			return err
		}
	}
	for i, edge := range n.scenario.edges {
		n.progress("issuing edge %d of %d", i+1, len(n.scenario.edges))
		if err := n.issue(ctx, edge); err != nil {
			return fmt.Errorf("%s: the edge %s %s %s: %w", n.scenario.file, edge.From, edge.Type, edge.To, err)
		}
	}
	return nil
}

func (n *network) setUp(ctx context.Context, o owner) error {
	for _, r := range o.resources {
		if err := n.put(ctx, n.byName[o.name], r); err != nil {
			return err
		}
	}
	if o.policy == nil {
		return nil
	}
	return n.setPolicy(ctx, o.policy)
}

func (n *network) put(ctx context.Context, m *member, r resource) error {
	running, err := n.actor(m)
	if err != nil {
		return err
	}
	if m.resources == nil {
		m.resources = map[string]string{}
	}
	m.resources[r.name.Key()] = r.content
	_, err = running.Put(ctx, r.name, strings.NewReader(r.content))
	return err
}

func (n *network) running() map[*member]*instance {
	n.mu.Lock()
	defer n.mu.Unlock()
	return maps.Clone(n.awake)
}

// shut closes nodes, and saves their last lists.
func (n *network) shut(nodes map[*member]*instance) error {
	const atOnce = 16
	var group errgroup.Group
	group.SetLimit(atOnce)
	for _, running := range nodes {
		n.transport.forget(running.rig.Host)
	}
	for _, running := range nodes {
		group.Go(running.Close)
	}
	err := group.Wait()
	for m, running := range nodes {
		err = errors.Join(err, n.snapshots.save(context.WithoutCancel(n.ctx), m, running))
		m.running.Store(nil)
		n.mu.Lock()
		delete(n.awake, m)
		n.mu.Unlock()
	}
	return err
}

// sleepAll makes every node of a seeded network dormant.
func (n *network) sleepAll() error {
	if !n.scenario.seeded {
		return nil
	}
	defer n.unplugged.Store(n.unplugged.Swap(true))
	n.dials.Store(0)
	return n.shut(n.running())
}

// thin makes all nodes dormant once too many are awake, to bound the memory that hosts and connections take.
func (n *network) thin(ctx context.Context) error {
	const mostAwake, mostDials = 2500, 5000
	if !n.scenario.seeded || (len(n.running()) <= mostAwake && n.dials.Load() <= mostDials) {
		return nil
	}
	return errors.Join(n.idle(ctx), n.sleepAll())
}

func (n *network) close() error {
	n.unplugged.Store(true)
	var err error
	for len(n.running()) > 0 { // a dial under way may have woken one more
		err = errors.Join(err, n.shut(n.running()))
	}
	return errors.Join(err, os.RemoveAll(n.dir))
}
