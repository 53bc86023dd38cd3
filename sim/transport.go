package sim

import (
	"sync"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/host"
	libp2pnet "github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peerstore"
	mocknet "github.com/libp2p/go-libp2p/p2p/net/mock"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
)

// transport gives nodes their hosts, and connects them.
type transport interface {
	// open keeps the address that the member had before.
	open(m *member) (host.Host, error)
	// prepare lets one host dial another.
	prepare(from, to host.Host) error
	// forget is called before a host closes.
	forget(h host.Host)
}

// memory joins hosts by in-memory pipes. It joins a pair only when one dials the other.
type memory struct {
	mu    sync.Mutex
	net   mocknet.Mocknet
	links map[host.Host]map[host.Host]mocknet.Link
}

func newMemory() *memory {
	return &memory{net: mocknet.New(), links: map[host.Host]map[host.Host]mocknet.Link{}}
}

// Nothing listens on this address, and no socket is opened for it.
var memoryAddress = multiaddr.StringCast("/ip4/127.0.0.1/tcp/1")

func (t *memory) open(m *member) (host.Host, error) {
	h, err := t.net.AddPeer(m.key, memoryAddress)
	if err != nil {
		return nil, err
	}
	m.address = memoryAddress
	t.mu.Lock()
	defer t.mu.Unlock()
	t.links[h] = map[host.Host]mocknet.Link{}
	return h, nil
}

func (t *memory) prepare(from, to host.Host) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.links[from] == nil || t.links[to] == nil:
		return errAway
	case t.links[from][to] != nil:
		return nil
	}
	link, err := t.net.LinkNets(from.Network(), to.Network())
	if err != nil {
		return err
	}
	t.links[from][to], t.links[to][from] = link, link
	from.Peerstore().AddAddr(to.ID(), memoryAddress, peerstore.PermanentAddrTTL)
	return nil
}

// forget removes the host's pipes, since even a closed host answers over one that is left.
func (t *memory) forget(h host.Host) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for other, link := range t.links[h] {
		_ = t.net.Unlink(link) // fails only for a link that is not mocknet's
		delete(t.links[other], h)
	}
	delete(t.links, h)
}

// loopback joins hosts by TCP, with none of a daemon's limits on connections.
type loopback struct{}

func (loopback) open(m *member) (host.Host, error) {
	h, err := libp2p.New(
		libp2p.Identity(m.key),
		libp2p.NoListenAddrs,
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Security(noise.ID, noise.New),
		libp2p.ResourceManager(&libp2pnet.NullResourceManager{}),
		libp2p.ConnectionManager(connmgr.NullConnMgr{}),
		libp2p.DisableRelay(),
		libp2p.DisableMetrics(),
		libp2p.Ping(false),
	)
	if err != nil {
		return nil, err
	}
	// Something else may have taken the old port while the node was stopped.
	if m.address == nil || h.Network().Listen(m.address) != nil {
		if err := h.Network().Listen(multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")); err != nil {
			_ = h.Close() // the first error says more
			return nil, err
		}
	}
	m.address = h.Network().ListenAddresses()[0]
	return h, nil
}

func (loopback) prepare(from, to host.Host) error {
	from.Peerstore().AddAddrs(to.ID(), to.Network().ListenAddresses(), peerstore.PermanentAddrTTL)
	return nil
}

func (loopback) forget(host.Host) {}
