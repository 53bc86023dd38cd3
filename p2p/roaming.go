package p2p

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// Roaming configures how a node on a real network stays reachable and finds others: relays, hole punching,
// the DHT and mDNS. Its functions must not block.
type Roaming struct {
	// Server says that others can reach the node, whatever AutoNAT makes of it.
	Server bool
	// Announce is addresses to give out beside those that the node finds itself.
	Announce               []multiaddr.Multiaddr
	NoRelay, NoDHT, NoMDNS bool
	// Device is set for a host that only calls its own node. It serves nobody, and is listed nowhere.
	Device bool

	// Contact reports whom the node relays for, and whom it asks to relay.
	Contact func(peer.ID) bool
	// Guides returns the linked nodes that may be asked where a peer is.
	Guides func(peer.ID) []peer.ID
	// Moved is called when the node's own addresses have changed.
	Moved func()
	// Sighted is called when a known peer shows up on the local network.
	Sighted func(peer.ID)
}

// roamer runs what Roaming configures. One loop reads the current state and updates each part to match, so
// that no part depends on the order of events.
type roamer struct {
	Roaming
	n *Network
	// localOnly is set if the node listens only on loopback.
	localOnly bool
	wake      chan struct{}

	tracker   connTracker
	relays    relays
	directory *directory
	puncher   *puncher
	lan       lan
	finder    finder

	mu sync.Mutex
	// verdict is AutoNAT's. dialledIn is set once a peer has connected directly from a public address.
	verdict   network.Reachability
	dialledIn bool
}

func newRoamer(n *Network, config Roaming) *roamer {
	r := &roamer{Roaming: config, n: n, wake: make(chan struct{}, 1), localOnly: onlyLoopback(listening(n.host.Network()))}
	r.tracker.open = map[network.Conn]*connState{}
	r.relays.held = map[peer.ID]reservation{}
	r.finder.init()
	return r
}

// Roam starts what Config.Roaming asks for, if anything. Call it before Handle.
func (n *Network) Roam() error {
	r := n.roamer
	if r == nil {
		return nil
	}
	events, err := n.host.EventBus().Subscribe([]any{
		new(event.EvtLocalReachabilityChanged), new(event.EvtLocalAddressesUpdated),
		new(event.EvtPeerIdentificationCompleted), new(event.EvtPeerProtocolsUpdated),
	})
	if err != nil {
		return err
	}
	// The bus blocks on its subscribers, so this one only records events and wakes the loop.
	n.spawn(func() {
		defer func() { _ = events.Close() }()
		for {
			select {
			case <-n.ctx.Done():
				return
			case happened := <-events.Out():
				r.note(happened)
			}
		}
	})
	if !r.NoDHT {
		if r.directory, err = newDirectory(r); err != nil {
			return err
		}
	}
	if !r.localOnly {
		if r.puncher, err = newPuncher(r); err != nil {
			return errors.Join(err, r.directory.close())
		}
	}
	n.host.Network().Notify(&network.NotifyBundle{ConnectedF: r.connected, DisconnectedF: r.disconnected})
	n.spawn(func() { r.run(n.ctx) })
	return nil
}

func (r *roamer) note(happened any) {
	switch e := happened.(type) {
	case event.EvtLocalReachabilityChanged:
		r.mu.Lock()
		r.verdict = e.Reachability
		r.mu.Unlock()
	case event.EvtPeerIdentificationCompleted:
		r.tracker.observe(e.Conn, e.ObservedAddr)
	}
	r.poke()
}

func (r *roamer) poke() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *roamer) connected(nw network.Network, conn network.Conn) {
	others := slices.DeleteFunc(nw.ConnsToPeer(conn.RemotePeer()), func(c network.Conn) bool { return c == conn })
	if len(others) == 0 && conn.Stat().Direction == network.DirInbound && scopeOf(conn.RemoteMultiaddr()) == public {
		r.mu.Lock()
		r.dialledIn = true
		r.mu.Unlock()
	}
	// Whoever connects again may have moved, and left a dead connection behind.
	if len(others) > 0 && r.n.config.Known(conn.RemotePeer()) {
		r.n.spawn(func() { r.tracker.dropDead(r.n.ctx, others, time.Second) })
	}
}

func (r *roamer) disconnected(_ network.Network, conn network.Conn) {
	r.tracker.forget(conn)
	if r.relays.lost(conn.RemotePeer()) {
		r.poke()
	}
}

func (r *roamer) run(ctx context.Context) {
	const every, debounce = 2 * time.Second, 50 * time.Millisecond
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	defer func() {
		_ = errors.Join(r.relays.serve(r, false), r.directory.close(), r.puncher.close(), r.lan.close())
	}()
	var told, local []multiaddr.Multiaddr
	for {
		if now := r.localAddrs(); !sameAddrs(now, local) {
			local = now
			r.changedNetwork(ctx)
		}
		open := r.open() && !r.Device
		if err := r.relays.serve(r, open && !r.NoRelay); err != nil {
			r.n.config.Log.Warn("cannot relay for contacts", "error", err)
		}
		r.n.spawn(func() { r.relays.update(ctx, r) })
		r.directory.update(ctx, open || (r.localOnly && !r.Device))
		r.puncher.update()
		if now := r.n.Addrs(); !sameAddrs(now, told) {
			told = now
			r.Moved()
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-r.wake:
			time.Sleep(debounce) // events come in bursts
		}
	}
}

// localAddrs returns the addresses of this machine on which the node listens.
func (r *roamer) localAddrs() []multiaddr.Multiaddr {
	if r.localOnly {
		return nil
	}
	addrs, _ := r.n.host.Network().InterfaceListenAddresses() // an error leaves none, which counts as a change
	return addrs
}

func (r *roamer) changedNetwork(ctx context.Context) {
	r.mu.Lock()
	r.dialledIn = false
	r.mu.Unlock()
	r.n.spawn(func() { r.tracker.dropDead(ctx, r.n.host.Network().Conns(), 0) })
	if !r.NoMDNS {
		if err := r.lan.restart(r); err != nil {
			r.n.config.Log.Debug("mDNS is not available", "error", err)
		}
	}
}

func (r *roamer) reachability() network.Reachability {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Server || (r.verdict == network.ReachabilityUnknown && r.dialledIn) {
		return network.ReachabilityPublic
	}
	return r.verdict
}

// open reports whether others can probably connect to the node unaided.
func (r *roamer) open() bool {
	state := r.reachability()
	return state == network.ReachabilityPublic ||
		(state == network.ReachabilityUnknown && len(within(r.ownAddrs(), public)) > 0)
}

// needsRelays is true unless the node is known to be publicly reachable.
func (r *roamer) needsRelays() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.Server && r.verdict != network.ReachabilityPublic
}

func (r *roamer) ownAddrs() []multiaddr.Multiaddr { return slices.Concat(r.Announce, r.n.host.Addrs()) }

// addrs returns all the node's addresses, those that reach furthest first. The
// host never learns the relayed ones: it would tell them, and so name a contact,
// to every stranger that it meets.
func (r *roamer) addrs() []multiaddr.Multiaddr {
	addrs := r.ownAddrs()
	if r.reachability() == network.ReachabilityPublic {
		// libp2p believes an outside address only once four peers have seen it.
		for _, seen := range r.tracker.observed(r.n.config.Known) {
			if !slices.ContainsFunc(within(addrs, public), func(a multiaddr.Multiaddr) bool { return sameTransport(a, seen) }) {
				addrs = append(addrs, seen)
			}
		}
	}
	addrs = distinct(append(addrs, r.relays.addrs()...))
	slices.SortStableFunc(addrs, func(a, b multiaddr.Multiaddr) int { return int(scopeOf(a) - scopeOf(b)) })
	return addrs
}

// Standing is how others can reach this node.
type Standing struct {
	// Loopback is set if the node listens nowhere else.
	Loopback bool
	// Reachability says whether those far away can connect unaided.
	Reachability network.Reachability
	// Public is set if the node knows an address of its own that works from afar.
	Public bool
	// Relays is the contacts who relay for it.
	Relays []peer.ID
}

// Standing returns how others can reach this node.
func (n *Network) Standing() Standing {
	r := n.roamer
	if r == nil {
		return Standing{Loopback: true}
	}
	return Standing{Loopback: r.localOnly, Reachability: r.reachability(), Public: len(within(n.Addrs(), public)) > 0, Relays: r.relays.peers()}
}

// Relayed reports whether the peer is connected, but only through a relay.
func (n *Network) Relayed(id peer.ID) bool {
	conns := n.host.Network().ConnsToPeer(id)
	return len(conns) > 0 && !slices.ContainsFunc(conns, isDirect)
}

func isDirect(conn network.Conn) bool { return scopeOf(conn.RemoteMultiaddr()) != relayed }

// listening leaves out the address by which a host takes relayed connections.
func listening(nw network.Network) []multiaddr.Multiaddr {
	return slices.DeleteFunc(nw.ListenAddresses(), func(a multiaddr.Multiaddr) bool { return scopeOf(a) == relayed })
}

func onlyLoopback(addrs []multiaddr.Multiaddr) bool {
	return !slices.ContainsFunc(addrs, func(a multiaddr.Multiaddr) bool { return !manet.IsIPLoopback(a) })
}
