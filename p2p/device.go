package p2p

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Way is how a device gets to its node.
type Way struct {
	// Node is where it was last.
	Node peer.AddrInfo
	// Guides is contacts of the node's that anybody can dial. They are its relays, and lead into the DHT.
	Guides []peer.AddrInfo
}

// Guides returns those of the peers that a device could dial from anywhere, each address with its
// peer id. The node's relays come first.
func (n *Network) Guides(contacts []peer.ID) (addrs []string) {
	standing, wanted := n.Standing(), public
	if standing.Loopback {
		wanted = loopback
	}
	others := slices.DeleteFunc(slices.Sorted(slices.Values(contacts)), func(id peer.ID) bool { return slices.Contains(standing.Relays, id) })
	count := 0
	for _, id := range slices.Concat(standing.Relays, others) {
		places := within(openRecord(id, n.Address(id)), wanted)
		for _, place := range places[:min(len(places), 2*addrsPerRelay)] {
			addrs = append(addrs, place.String()+"/p2p/"+id.String())
		}
		if count += min(len(places), 1); count == limits.DeviceGuides {
			break
		}
	}
	return addrs
}

// DeviceConfig is what a device's network is made of.
type DeviceConfig struct {
	Key crypto.PrivKey
	// Way decides where the device listens: nowhere if the node is only on loopback, and
	// else on Listen, for hole punching and mDNS.
	Way           Way
	Listen        []string
	NoDHT, NoMDNS bool
	// IsNode must not block.
	IsNode func(peer.ID) bool
}

// NewDevice starts the network of a device, which answers none of tacnode's protocols.
func NewDevice(config DeviceConfig) (*Network, error) {
	if onlyLoopback(config.Way.Node.Addrs) {
		config.Listen = nil
	}
	h, err := NewHost(HostConfig{Key: config.Key, Listen: config.Listen, NoPortMapping: true, Known: config.IsNode})
	if err != nil {
		return nil, err
	}
	n := New(Config{Host: h, Log: slog.New(slog.DiscardHandler), Known: config.IsNode, Roaming: &Roaming{
		Device: true, NoDHT: config.NoDHT, NoMDNS: config.NoMDNS,
		Contact: func(peer.ID) bool { return false }, Guides: func(peer.ID) []peer.ID { return nil },
		Moved: func() {}, Sighted: func(peer.ID) {},
	}})
	if err := n.Roam(); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// DropIfDead closes the connections to a peer that have been silent for a while, and do not answer.
func (n *Network) DropIfDead(ctx context.Context, id peer.ID) {
	n.roamer.tracker.dropDead(ctx, n.host.Network().ConnsToPeer(id), limits.Idle)
}

// Disconnect closes every connection to a peer.
func (n *Network) Disconnect(id peer.ID) { _ = n.host.Network().ClosePeer(id) }

// FindNode connects a device to its node, and to any peer that seems to have taken the node's
// place, since the node may have a new key. It offers each to accept until that returns true, and reports whether it has.
func (n *Network) FindNode(ctx context.Context, way Way, accept func(context.Context, peer.ID) bool) bool {
	s := &nodeSearch{n: n, way: way, accept: accept}
	s.ctx, s.stop = context.WithTimeout(network.WithAllowLimitedConn(ctx, "device"), limits.DeviceDial)
	defer s.stop()
	n.SetTypedAddrs(way.Node.ID, way.Node.Addrs)
	// Usually the node is where it was, and then nobody else hears of the search.
	first, tried := context.WithTimeout(s.ctx, time.Second)
	s.work.Go(func() { defer tried(); s.try(way.Node.ID) })
	if <-first.Done(); s.ctx.Err() == nil {
		s.lookFurther()
	}
	s.work.Wait()
	return s.found
}

type nodeSearch struct {
	n      *Network
	way    Way
	accept func(context.Context, peer.ID) bool
	ctx    context.Context
	stop   context.CancelFunc
	work   sync.WaitGroup

	// mu is held during an offer.
	mu    sync.Mutex
	found bool
}

// try dials a peer, with further addresses if any are given.
func (s *nodeSearch) try(id peer.ID, addrs ...multiaddr.Multiaddr) {
	s.n.Hint(id, addrs)
	if s.n.dial(s.ctx, Peer{ID: id}) != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.found && s.accept(s.ctx, id) {
		s.found = true
		s.stop()
	}
}

func (s *nodeSearch) lookFurther() {
	for _, addr := range within(s.way.Node.Addrs, public, private, loopback) {
		s.work.Go(func() { s.tryOccupant(addr) })
	}
	for _, guide := range s.way.Guides {
		s.work.Go(func() { s.askGuide(guide) })
	}
	if r := s.n.roamer; !r.localOnly && !r.NoMDNS {
		const rounds, pause = 8, 250 * time.Millisecond
		for range rounds { // mDNS leaves what it finds as hints
			select {
			case <-s.ctx.Done():
				return
			case <-time.After(pause):
				s.work.Go(func() { s.try(s.way.Node.ID) })
			}
		}
	}
}

// tryOccupant tries whoever now listens where the node did. It dials past the
// swarm, which tells nothing of one address until all have failed.
func (s *nodeSearch) tryOccupant(addr multiaddr.Multiaddr) {
	dialler, ok := s.n.host.Network().(*swarm.Swarm)
	if !ok {
		return
	}
	for _, place := range s.resolve(addr) {
		transport := dialler.TransportForDialing(place)
		if transport == nil || (s.n.roamer.localOnly && scopeOf(place) != loopback) {
			continue
		}
		conn, err := transport.Dial(s.ctx, place, s.way.Node.ID)
		if err == nil {
			_ = conn.Close()
		} else if other, is := errors.AsType[sec.ErrPeerIDMismatch](err); is {
			s.try(other.Actual, place)
		}
	}
}

func (s *nodeSearch) resolve(addr multiaddr.Multiaddr) []multiaddr.Multiaddr {
	if s.n.roamer.localOnly {
		return []multiaddr.Multiaddr{addr}
	}
	places, _ := swarm.ResolverFromMaDNS{Resolver: madns.DefaultResolver}.ResolveDNSComponent(s.ctx, addr, limits.Addresses)
	return places
}

// askGuide tries the guide as a relay, for the node's key and for a new one, and then as a way into the DHT.
func (s *nodeSearch) askGuide(guide peer.AddrInfo) {
	s.n.SetTypedAddrs(guide.ID, guide.Addrs)
	through, err := multiaddr.NewMultiaddr("/p2p/" + guide.ID.String() + "/p2p-circuit")
	if err != nil || len(guide.Addrs) == 0 || s.n.dial(s.ctx, Peer{ID: guide.ID}) != nil {
		return
	}
	node, circuit := s.way.Node.ID, guide.Addrs[0].Encapsulate(through)
	s.work.Go(func() { s.try(node, circuit) })
	var answer pb.There
	if s.n.Call(s.ctx, Peer{ID: guide.ID}, Where, &pb.Where{Peer: []byte(node)}, &answer, 2*limits.AddressBytes) == nil {
		if successor, err := peer.IDFromBytes(answer.GetSuccessor()); err == nil {
			s.work.Go(func() { s.try(successor, circuit) })
		}
	}
	s.n.roamer.directory.searchFrom(s.ctx, guide.ID, node, func(signed []byte) {
		s.work.Go(func() { s.try(node, openRecord(node, signed)...) })
	})
}
