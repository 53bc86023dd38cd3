package device

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/singleflight"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
)

// Dialer opens streams to the API of a device's node, all over one connection, which it keeps.
// It is safe for concurrent use, and outlasts restarts, moves and new keys of the node.
type Dialer struct {
	dir string
	// ctx ends with Close.
	ctx    context.Context
	cancel context.CancelFunc
	// search is shared by all who wait for the node, so that each hears soon that it is away.
	search singleflight.Group
	// node is the peer that is taken for the node.
	node atomic.Pointer[peer.ID]
	// proven is nil until the node has proved itself.
	proven   atomic.Pointer[proof]
	watching sync.WaitGroup

	// mu is held while the node is sought or greeted.
	mu      sync.Mutex
	network *p2p.Network
	self    peer.ID
}

// proof is a connection on which the node has shown its pairing key. It says nothing of other
// connections with that peer id, which a thief of the identity key could open.
type proof struct {
	network *p2p.Network
	node    peer.ID
	connID  string
}

// open returns nil unless the new stream is on the proven connection. It sends nothing.
func (p *proof) open(ctx context.Context) net.Conn {
	if p == nil || !p.network.Connected(p.node) {
		return nil
	}
	stream, err := p.network.Open(ctx, p2p.Peer{ID: p.node}, p2p.Device, limits.Dial)
	if err != nil {
		return nil
	}
	if stream.ConnID() != p.connID {
		stream.Reset()
		return nil
	}
	return nodeConn{stream.Conn()}
}

// NewDialer returns the Dialer of a device's home, for [client.NewOver]. It starts nothing until it is used.
func NewDialer(dir string) *Dialer {
	if resolved, err := home.Resolve(dir); err == nil { // else Dial says why not
		dir = resolved
	}
	d := &Dialer{dir: dir}
	d.ctx, d.cancel = context.WithCancel(context.Background())
	d.node.Store(new(peer.ID))
	return d
}

var (
	errAway = tacnode.Errorf(tacnode.ErrUnreachable, "your node is away, and this device does all its work there: "+
		"see that it runs and is online, and try again")
	errLost    = tacnode.Errorf(tacnode.ErrUnreachable, "the connection to your node broke before it had finished: try again")
	errRemoved = tacnode.Errorf(tacnode.ErrRefused, "your node no longer knows this device: it was removed, or the node was restored from a backup. "+
		"To pair it again, run `tacnode device invite` on the node")
	errUnproven = tacnode.Errorf(tacnode.ErrCorrupt, "what answers with your node's key lacks its pairing key, so nothing was sent to it. "+
		"If the node's home has been rebuilt, pair this device again. If not, the key may be stolen: run `tacnode key rotate` on the node")
)

// Dial returns a connection that speaks HTTP/1.1. While the node is away that is a
// [tacnode.ErrUnreachable], and once it has removed the device a [tacnode.ErrRefused].
func (d *Dialer) Dial(ctx context.Context) (net.Conn, error) {
	const searches = 3 // a direct connection may take the place of a relayed one meanwhile
	for search := 0; ; search++ {
		if conn := d.proven.Load().open(d.ctx); conn != nil {
			return conn, nil
		} else if search == searches {
			return nil, errLost
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case result := <-d.search.DoChan("", func() (any, error) { return nil, d.connect() }):
			if result.Err != nil {
				return nil, result.Err
			}
		}
	}
}

func (d *Dialer) connect() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.ctx.Err() != nil {
		return tacnode.Errorf(tacnode.ErrInvalid, "the device's client is closed")
	}
	device, err := home.ReadDevice(d.dir) // another process may have found the node since
	if err != nil {
		return err
	}
	way := wayOf(device)
	d.node.Store(&way.Node.ID)
	if d.network == nil {
		if err := d.start(device, way); err != nil {
			return err
		}
	}
	failure := errAway
	d.network.FindNode(d.ctx, way, func(ctx context.Context, id peer.ID) bool {
		err := d.check(ctx, device, id)
		if err == nil || id == way.Node.ID {
			failure = err
		}
		return failure == nil || errors.Is(failure, errRemoved)
	})
	return failure
}

func (d *Dialer) start(device home.Device, way p2p.Way) (err error) {
	isNode := func(id peer.ID) bool { return id == *d.node.Load() }
	if d.network, d.self, err = start(d.dir, device.Key, way, isNode); err != nil {
		return err
	}
	network := d.network
	d.watching.Go(func() { d.watch(network) })
	return nil
}

// check greets a peer, and takes it for the node if it proves to be. A new key needs both
// the former key's signature and the pairing key's, and there is no way back to a former one.
func (d *Dialer) check(ctx context.Context, device home.Device, id peer.ID) error {
	welcome, connID, err := greet(ctx, d.network, id, &pb.Hello{})
	switch {
	case err != nil:
		return errAway
	case welcome.GetDevice() == "":
		err = errRemoved
	case !vouchesFor(device, d.self, id, welcome) || !succeeds(id, wayOf(device).Node.ID, welcome):
		err = errUnproven
	}
	if err != nil {
		d.network.Disconnect(id)
		return err
	}
	d.proven.Store(&proof{d.network, id, connID})
	d.node.Store(&id)
	d.network.Keep(id, true)
	learnt := device
	if learn(&learnt, id, welcome); !reflect.DeepEqual(learnt, device) {
		// A full disk stops no command: the node is then sought in the old way again.
		_ = home.UpdateDevice(d.dir, func(stored *home.Device) {
			if stored.ID == device.ID && stored.Node == device.Node {
				*stored = learnt
			}
		})
	}
	return nil
}

// watch ends a connection that has died, so that no call waits on it, and keeps up with where the node can be found.
func (d *Dialer) watch(network *p2p.Network) {
	const probe, refresh = 2 * time.Second, time.Minute
	probing, refreshing := time.NewTicker(probe), time.NewTicker(refresh)
	defer probing.Stop()
	defer refreshing.Stop()
	for {
		select {
		case <-d.ctx.Done():
			return
		case <-probing.C:
			network.DropIfDead(d.ctx, *d.node.Load())
		case <-refreshing.C:
			d.refresh()
		}
	}
}

func (d *Dialer) refresh() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if device, err := home.ReadDevice(d.dir); err == nil && d.network != nil && d.network.Connected(*d.node.Load()) {
		_ = d.check(d.ctx, device, *d.node.Load()) // the next call shows what is wrong
	}
}

// Close ends the connection, and all that is under way on it.
func (d *Dialer) Close() (err error) {
	d.cancel()
	d.mu.Lock()
	d.proven.Store(nil)
	if d.network != nil {
		err, d.network = d.network.Close(), nil
	}
	d.mu.Unlock()
	d.watching.Wait()
	return err
}

// nodeConn says in the user's words that a stream broke.
type nodeConn struct{ net.Conn }

func (c nodeConn) Read(data []byte) (int, error) {
	count, err := c.Conn.Read(data)
	return count, explain(err)
}

func (c nodeConn) Write(data []byte) (int, error) {
	count, err := c.Conn.Write(data)
	return count, explain(err)
}

func explain(err error) error {
	if err == nil || errors.Is(err, io.EOF) || os.IsTimeout(err) {
		return err
	}
	return errLost
}
