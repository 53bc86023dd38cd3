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

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/daemon"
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

// cast is the nodes that one request touches, each on its own TCP port. The two
// ends are daemons with stores on disk, and are called through their sockets.
type cast struct {
	request
	dir      string
	rigs     map[peer.ID]*rig.Rig
	inTouch  map[[2]peer.ID]bool
	ready    atomic.Bool
	closers  []io.Closer
	asked    sync.Map
	owners   *client.Client
	requests *client.Client
}

func assemble(ctx context.Context, r request) (_ *cast, err error) {
	c := &cast{request: r, rigs: map[peer.ID]*rig.Rig{}, inTouch: map[[2]peer.ID]bool{}}
	if c.dir, err = os.MkdirTemp("", "tacnode-bench-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.close())
		}
	}()
	for _, link := range r.links {
		from, to := link[0].signer.ID(), link[1].signer.ID()
		c.inTouch[[2]peer.ID{from, to}] = !c.inTouch[[2]peer.ID{to, from}]
		if err := errors.Join(c.start(ctx, link[0]), c.start(ctx, link[1])); err != nil {
			return nil, err
		}
	}
	c.owners, c.requests = client.New(c.home(r.owner)), client.New(c.home(r.requester))
	c.closers = append(c.closers, c.owners, c.requests)
	if _, err := c.owners.Put(ctx, dataName, strings.NewReader(strings.Repeat("x", dataBytes))); err != nil {
		return nil, err
	}
	share := &tacnode.Share{Data: dataName, Type: "friend", Depth: r.depth, Trust: threshold}
	if _, err := c.owners.EditPolicy(ctx, tacnode.PolicyEdit{Share: share, NoImpact: true}); err != nil {
		return nil, err
	}
	// Like SpiceDB's client, the requester's has its connection open.
	if _, err := c.requests.Identity(ctx); err != nil {
		return nil, err
	}
	return c, c.link(ctx)
}

func (c *cast) home(p *person) string { return filepath.Join(c.dir, string(p.name)) }

func (c *cast) start(ctx context.Context, p *person) (err error) {
	id := p.signer.ID()
	if c.rigs[id] != nil {
		return nil
	}
	r := &rig.Rig{
		Store: dssync.MutexWrap(datastore.NewMapDatastore()), Dir: filepath.Join(c.home(p), "files"),
		Settings: settings.Default(), Now: time.Now, Seed: p.seed(),
		Asked: func(asked peer.ID) { c.asked.Store(asked, true) },
		Dial:  func(_ context.Context, to peer.ID, needed bool) error { return c.dial(id, to, needed) },
	}
	if r.Host, err = p2p.NewHost(p2p.HostConfig{Key: p.key, Listen: []string{"/ip4/127.0.0.1/tcp/0"}}); err != nil {
		return err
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

var errNotInCast = errors.New("that node is not running")

func (c *cast) dial(from, to peer.ID, needed bool) error {
	if !c.ready.Load() || c.rigs[to] == nil || (!needed && !c.inTouch[[2]peer.ID{from, to}]) {
		return errNotInCast
	}
	c.rigs[from].Host.Peerstore().AddAddrs(to, c.rigs[to].Host.Addrs(), peerstore.PermanentAddrTTL)
	return nil
}

// link lets the nodes connect and sync, and waits until they have.
func (c *cast) link(ctx context.Context) error {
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

func (c *cast) quiet() bool {
	for _, r := range c.rigs {
		if r.Handle.Busy() {
			return false
		}
	}
	for _, link := range c.links {
		if !c.rigs[link[0].signer.ID()].Handle.InStep(link[1].signer.ID(), link[1].list.Status) {
			return false
		}
	}
	return true
}

func (c *cast) get(ctx context.Context) error {
	download, err := c.requests.Get(ctx, tacnode.Request{
		Owner: tacnode.Name(c.owner.signer.ID().String()), Data: dataName, Purposes: []tacnode.Purpose{"general"},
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

func (c *cast) checker() func(context.Context) error {
	who := tacnode.Name(c.requester.signer.ID().String())
	return func(ctx context.Context) error {
		decision, err := c.owners.Check(ctx, who, dataName, "general")
		if err == nil && (!decision.Granted || decision.Depth != c.depth) {
			err = fmt.Errorf("a wrong decision at depth %d: %s", c.depth, decision.Explanation)
		}
		return err
	}
}

func (c *cast) peersAsked() (count int) {
	for range c.asked.Range {
		count++
	}
	return count
}

func (c *cast) close() (err error) {
	c.ready.Store(false)
	for i := len(c.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, c.closers[i].Close())
	}
	return errors.Join(err, os.RemoveAll(c.dir))
}
