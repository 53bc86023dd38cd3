package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/daemon"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/p2p"
)

const (
	dataName  = "note"
	dataBytes = 1024
	// threshold is below any path of four Advogato edges, so that every request is
	// granted, and every grant has to rule out a shorter path.
	threshold tacnode.Trust = 1000
)

// cluster is the nodes that one request touches, each on its own port. The owner and the requester are
// daemons with stores on disk, and are called through their sockets.
type cluster struct {
	request
	line
	// proxies has one before each node, if the line has a delay.
	proxies         map[peer.ID]multiaddr.Multiaddr
	dir             string
	rigs            map[peer.ID]*rig.Rig
	dials           map[[2]peer.ID]bool
	ahead           atomic.Int64
	ready           atomic.Bool
	closers         []io.Closer
	asked           sync.Map
	ownerClient     *client.Client
	requesterClient *client.Client
}

func startCluster(ctx context.Context, r request, l line) (_ *cluster, err error) {
	c := &cluster{request: r, line: l, proxies: map[peer.ID]multiaddr.Multiaddr{}, rigs: map[peer.ID]*rig.Rig{}, dials: map[[2]peer.ID]bool{}}
	if c.dir, err = os.MkdirTemp("", "tacnode-bench-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.close())
		}
	}()
	for _, edge := range r.edges {
		from, to := edge[0].signer.ID(), edge[1].signer.ID()
		c.dials[[2]peer.ID{from, to}] = !c.dials[[2]peer.ID{to, from}]
		if err := errors.Join(c.start(ctx, edge[0]), c.start(ctx, edge[1])); err != nil {
			return nil, err
		}
	}
	c.ownerClient, c.requesterClient = client.New(c.home(r.owner)), client.New(c.home(r.requester))
	c.closers = append(c.closers, c.ownerClient, c.requesterClient)
	if _, err := c.ownerClient.Put(ctx, dataName, strings.NewReader(strings.Repeat("x", dataBytes))); err != nil {
		return nil, err
	}
	share := &tacnode.Share{Data: dataName, Type: "friend", Depth: r.depth, Trust: threshold}
	if _, err := c.ownerClient.EditPolicy(ctx, tacnode.PolicyEdit{Share: share, NoImpact: true}); err != nil {
		return nil, err
	}
	// Open the requester's client connection beforehand, as SpiceDB's client does.
	if _, err := c.requesterClient.Identity(ctx); err != nil {
		return nil, err
	}
	return c, c.connect(ctx)
}

func (c *cluster) now() time.Time { return time.Now().Add(time.Duration(c.ahead.Load())) }

// age moves all clocks on, so that the owner collects the lists that its rule needs.
func (c *cluster) age(ctx context.Context) error {
	c.ahead.Add(int64(limits.Heartbeat * 9 / 10))
	defer c.asked.Clear()
	return c.connect(ctx)
}

func (c *cluster) home(p *person) string { return filepath.Join(c.dir, string(p.name)) }

func (c *cluster) start(ctx context.Context, p *person) (err error) {
	id := p.signer.ID()
	if c.rigs[id] != nil {
		return nil
	}
	r := &rig.Rig{
		Store: dssync.MutexWrap(datastore.NewMapDatastore()), Dir: filepath.Join(c.home(p), "files"),
		Settings: settings.Default(), Now: c.now, Seed: p.seed(),
		Asked: func(asked peer.ID) { c.asked.Store(asked, true) },
		Dial:  func(_ context.Context, to peer.ID, needed bool) error { return c.dial(id, to, needed) },
	}
	if r.Host, err = p2p.NewHost(p2p.HostConfig{Key: p.key, Listen: []string{c.listen}}); err != nil {
		return err
	}
	if c.delay > 0 {
		var proxy io.Closer
		if c.proxies[id], proxy, err = c.before(r.Host.Addrs()[0]); err != nil {
			return err
		}
		c.closers = append(c.closers, proxy)
	}
	c.rigs[id] = r
	if p != c.owner && p != c.requester {
		running, err := node.Open(ctx, node.Config{Rig: r})
		if err == nil {
			c.closers = append(c.closers, running)
		}
		return err
	}
	if err := os.Mkdir(c.home(p), 0o700); err != nil {
		return err
	}
	disk, err := store.Open(filepath.Join(c.home(p), "store"))
	if err != nil {
		return err
	}
	r.Store, c.closers = disk, append(c.closers, disk)
	running, err := daemon.Start(ctx, daemon.Config{Home: c.home(p), HTTP: daemon.Off, Rig: r})
	if err == nil {
		c.closers = append(c.closers, running)
	}
	return err
}

var errNotRunning = errors.New("that node is not running")

func (c *cluster) dial(from, to peer.ID, needed bool) error {
	if !c.ready.Load() || c.rigs[to] == nil || (!needed && !c.dials[[2]peer.ID{from, to}]) {
		return errNotRunning
	}
	book, addrs := c.rigs[from].Host.Peerstore(), c.rigs[to].Host.Addrs()
	if c.delay > 0 {
		book.ClearAddrs(to)
		addrs = []multiaddr.Multiaddr{c.proxies[to]}
	}
	book.AddAddrs(to, addrs, peerstore.PermanentAddrTTL)
	return nil
}

// connect lets the nodes connect and sync, and waits until they have.
func (c *cluster) connect(ctx context.Context) error {
	c.ready.Store(true)
	for _, r := range c.rigs {
		r.Handle.Tick(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for poll := time.Tick(20 * time.Millisecond); ; {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %d nodes to sync: %w", len(c.rigs), ctx.Err())
		case <-poll:
		}
		if c.quiet() {
			return nil
		}
	}
}

func (c *cluster) quiet() bool {
	for _, r := range c.rigs {
		if r.Handle.Busy() {
			return false
		}
	}
	for _, edge := range c.edges {
		if !c.rigs[edge[0].signer.ID()].Handle.InStep(edge[1].signer.ID(), edge[1].list.Status) {
			return false
		}
	}
	return true
}

func (c *cluster) get(ctx context.Context) error {
	download, err := c.requesterClient.Get(ctx, tacnode.Request{
		Owner: tacnode.Name(c.owner.signer.ID().String()), Data: dataName, Purposes: []tacnode.Purpose{"general"}, Agree: true,
	})
	if err != nil {
		return err
	}
	size, err := io.Copy(io.Discard, download)
	if err == nil && size != dataBytes {
		err = fmt.Errorf("got %d bytes", size)
	}
	return errors.Join(err, download.Close())
}

func (c *cluster) checker() func(context.Context) error {
	who := tacnode.Name(c.requester.signer.ID().String())
	return func(ctx context.Context) error {
		decision, err := c.ownerClient.Check(ctx, who, dataName, "general")
		if err == nil && (!decision.Granted || decision.Depth != c.depth) {
			err = fmt.Errorf("a wrong decision at depth %d: %s", c.depth, decision.Explanation)
		}
		return err
	}
}

func (c *cluster) peersAsked() (count int) {
	for range c.asked.Range {
		count++
	}
	return count
}

func (c *cluster) close() (err error) {
	c.ready.Store(false)
	for i := len(c.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, c.closers[i].Close())
	}
	return errors.Join(err, os.RemoveAll(c.dir))
}
