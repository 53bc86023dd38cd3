package p2p

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	circuit "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

const (
	// relayBuffer is what a relay copies at once. libp2p's 2 KiB suits only small messages.
	relayBuffer = 32 << 10
	// A node keeps a reservation at wantedRelays contacts, and gives out addrsPerRelay addresses of each.
	wantedRelays, addrsPerRelay = 2, 2
)

// relays is both sides of Circuit Relay v2: the service for this node's contacts, and its own reservations
// with them. libp2p's AutoRelay is not used, since it would reveal those contacts in the addresses that
// every stranger is told.
type relays struct {
	// service belongs to the roamer's loop.
	service *relay.Relay
	// reserving is held while reservations are being made.
	reserving sync.Mutex

	mu   sync.Mutex
	held map[peer.ID]reservation
	// guests is the contacts who have asked this node to relay for them.
	guests sync.Map
}

// reservation is a slot at a relay. Without addresses, it records a refusal.
type reservation struct {
	addrs    []multiaddr.Multiaddr
	renew    time.Time
	refusals int
}

// contactsOnly lets anybody through to a contact, who decides for itself whom it answers.
type contactsOnly struct{ r *roamer }

func (c contactsOnly) AllowReserve(id peer.ID, _ multiaddr.Multiaddr) bool {
	allowed := c.r.Contact(id)
	if allowed {
		c.r.relays.guests.Store(id, true)
	}
	return allowed
}

func (c contactsOnly) AllowConnect(_ peer.ID, _ multiaddr.Multiaddr, to peer.ID) bool {
	return c.r.Contact(to)
}

// RelaysFor reports whether anybody could dial the peer through this node now.
func (n *Network) RelaysFor(id peer.ID) bool {
	if n.roamer == nil {
		return false
	}
	_, asked := n.roamer.relays.guests.Load(id)
	return asked && n.roamer.Contact(id) && n.Connected(id)
}

// serve starts or stops relaying. Only a node that can be reached offers to.
func (s *relays) serve(r *roamer, on bool) (err error) {
	switch {
	case on && s.service == nil:
		resources := relay.DefaultResources()
		resources.Limit = &relay.RelayLimit{Duration: limits.RelayedTime, Data: limits.RelayedBytes}
		resources.BufferSize, resources.MaxCircuits = relayBuffer, limits.RelayedConnections
		resources.MaxReservations = limits.RelayedContacts
		resources.MaxReservationsPerIP, resources.MaxReservationsPerASN = limits.RelayedContacts, limits.RelayedContacts
		s.service, err = relay.New(uniformRefusals{r.n.host}, relay.WithResources(resources), relay.WithACL(contactsOnly{r}))
	case !on && s.service != nil:
		err = s.service.Close()
		s.service = nil
		s.guests.Clear()
	}
	return err
}

// update renews the node's reservations, unless that is under way.
func (s *relays) update(ctx context.Context, r *roamer) {
	if s.reserving.TryLock() {
		defer s.reserving.Unlock()
		s.reserve(ctx, r)
	}
}

// updateAndWait returns once the node has the reservations that it can get now.
func (s *relays) updateAndWait(ctx context.Context, r *roamer) {
	s.reserving.Lock()
	defer s.reserving.Unlock()
	s.reserve(ctx, r)
}

// reserve always prefers the same contacts, so that the addresses in tac:// links survive a restart.
func (s *relays) reserve(ctx context.Context, r *roamer) {
	var candidates []peer.ID
	if r.needsRelays() {
		candidates = r.relayCandidates()
	}
	var kept []peer.ID
	for places := 0; len(candidates) > 0 && places < wantedRelays; candidates = candidates[1:] {
		id := candidates[0]
		s.mu.Lock()
		place := s.held[id]
		s.mu.Unlock()
		if !time.Now().Before(place.renew) {
			place = r.askRelay(ctx, id, place.refusals)
			s.mu.Lock()
			s.held[id] = place
			s.mu.Unlock()
			if place.addrs != nil {
				r.poke()
			}
		}
		if kept = append(kept, id); place.addrs != nil {
			places++
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.held, func(id peer.ID, _ reservation) bool { return !slices.Contains(kept, id) })
}

func (r *roamer) relayCandidates() []peer.ID {
	h := r.n.host
	candidates := slices.DeleteFunc(h.Network().Peers(), func(id peer.ID) bool {
		offered, _ := h.Peerstore().FirstSupportedProtocol(id, circuit.ProtoIDv2Hop)
		return offered == "" || !r.Contact(id) || r.n.Relayed(id)
	})
	slices.Sort(candidates)
	return candidates
}

func (r *roamer) askRelay(ctx context.Context, id peer.ID, refusals int) reservation {
	const renewal = 15 * time.Minute
	ctx, cancel := context.WithTimeout(network.WithNoDial(ctx, "connected"), limits.Call)
	defer cancel()
	granted, err := client.Reserve(ctx, r.n.host, peer.AddrInfo{ID: id})
	if err == nil {
		// Round(0) drops the monotonic clock, which stops while a laptop sleeps.
		if addrs := r.addrsThrough(id, granted.Addrs); len(addrs) > 0 {
			return reservation{addrs: addrs, renew: time.Now().Round(0).Add(renewal)}
		}
	}
	r.n.config.Log.Debug("a contact does not relay for this node", "peer", id, "error", err)
	return reservation{renew: time.Now().Add(time.Second << min(refusals, 8)), refusals: refusals + 1}
}

// addrsThrough returns this node's addresses at a relay, one for each transport. Those on which it has
// dialled the relay itself come first.
func (r *roamer) addrsThrough(id peer.ID, claimed []multiaddr.Multiaddr) (addrs []multiaddr.Multiaddr) {
	var dialled []multiaddr.Multiaddr
	for _, conn := range r.n.host.Network().ConnsToPeer(id) {
		if conn.Stat().Direction == network.DirOutbound && isDirect(conn) {
			dialled = append(dialled, conn.RemoteMultiaddr())
		}
	}
	recorded := openRecord(id, r.n.Address(id))
	places := within(slices.Concat(dialled, claimed, recorded), public)
	if len(places) == 0 {
		places = slices.Concat(dialled, within(recorded, private))
	}
	through, err := multiaddr.NewMultiaddr("/p2p/" + id.String() + "/p2p-circuit")
	for _, place := range places {
		place, _ = peer.SplitAddr(place)
		addr := place.Encapsulate(through)
		if err == nil && len(addrs) < addrsPerRelay && !slices.ContainsFunc(addrs, func(a multiaddr.Multiaddr) bool { return sameTransport(a, addr) }) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// lost marks a relay's reservation for renewal, since it may have ended with the connection. It reports
// whether there was one.
func (s *relays) lost(id peer.ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	place, held := s.held[id]
	if held {
		s.held[id] = reservation{addrs: place.addrs}
	}
	return held
}

func (s *relays) peers() []peer.ID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(s.held)), func(id peer.ID) bool { return s.held[id].addrs == nil })
}

func (s *relays) addrs() (addrs []multiaddr.Multiaddr) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(s.held)) {
		addrs = append(addrs, s.held[id].addrs...)
	}
	return addrs
}
