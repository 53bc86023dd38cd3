package p2p

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	ratelimit "github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// HostConfig is what a real host is made of.
type HostConfig struct {
	Key crypto.PrivKey
	// Listen holds multiaddrs. Port 0 is any free port.
	Listen []string
	// Ports maps entries of Listen to the addresses that they got last time, which
	// are tried first, so that those who know the node still find it. NewHost
	// updates it.
	Ports map[string]string
	// Announce is addresses that identify and AutoNAT use beside those that the host finds itself.
	Announce []multiaddr.Multiaddr
	// Server assumes that others can reach the host, without asking AutoNAT. NoPortMapping asks the router for
	// no port.
	Server, NoPortMapping bool
	// Known reports the peers that are exempt from the limits on strangers. It may be nil, and must not block.
	Known func(peer.ID) bool
}

// NewHost starts a libp2p host on TCP and QUIC.
func NewHost(config HostConfig) (host.Host, error) {
	listen := make([]multiaddr.Multiaddr, len(config.Listen))
	for i, text := range config.Listen {
		var err error
		if listen[i], err = multiaddr.NewMultiaddr(text); err != nil {
			return nil, tacnode.Errorf(tacnode.ErrInvalid,
				"cannot listen on %q: write a multiaddr such as /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1", text)
		}
	}
	options, err := hostOptions(config, onlyLoopback(listen))
	if err != nil {
		return nil, err
	}
	h, err := libp2p.New(options...)
	if err != nil {
		return nil, fmt.Errorf("starting libp2p: %w", err)
	}
	if err := listenOnAll(h.Network(), listen, config.Ports); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// hostOptions returns libp2p's options. A host that is localOnly sends nothing beyond loopback.
func hostOptions(config HostConfig, localOnly bool) ([]libp2p.Option, error) {
	resources, err := newResourceManager()
	if err != nil {
		return nil, err
	}
	connections, err := connmgr.NewConnManager(limits.SpareConnections*3/4, limits.SpareConnections, connmgr.WithGracePeriod(limits.Exchange))
	if err != nil {
		return nil, errors.Join(err, resources.Close())
	}
	known := config.Known
	if known == nil {
		known = func(peer.ID) bool { return false }
	}
	resources = strangerLimiter{resources, known, semaphore.NewWeighted(limits.AllStrangersStreams)}
	options := []libp2p.Option{
		libp2p.Identity(config.Key), libp2p.UserAgent("tacnode"), libp2p.NoListenAddrs,
		libp2p.Transport(newTCPTransport), libp2p.Transport(quic.NewTransport),
		// Noise must come first: see newTCPTransport.
		libp2p.Security(noise.ID, noise.New), libp2p.Security(libp2ptls.ID, libp2ptls.New),
		libp2p.Muxer(yamux.ID, newPacedYamux(known)),
		libp2p.ResourceManager(resources), libp2p.ConnectionManager(connections),
		libp2p.EnableRelay(), libp2p.DisableMetrics(),
		// libp2p gives up on UDP or IPv6 when most dials over it fail. Here most dials are
		// to contacts who are away, which says nothing about the network.
		libp2p.UDPBlackHoleSuccessCounter(nil), libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.AddrsFactory(func(found []multiaddr.Multiaddr) []multiaddr.Multiaddr {
			return distinct(slices.Concat(config.Announce, found))
		}),
	}
	if localOnly {
		options = append(options, libp2p.ConnectionGater(loopbackOnly{}), libp2p.MultiaddrResolver(loopbackOnly{}))
	} else {
		options = append(options, libp2p.EnableNATService())
		if config.Server {
			options = append(options, libp2p.ForceReachabilityPublic())
		}
		if !config.NoPortMapping {
			options = append(options, libp2p.NATManager(newPortMapper))
		}
	}
	return options, nil
}

// newResourceManager lifts the defaults that would turn away a well-linked
// person's contacts, or an office behind one address.
func newResourceManager() (network.ResourceManager, error) {
	scaling := rcmgr.DefaultLimits
	libp2p.SetDefaultServiceLimits(&scaling)
	const all, streams = limits.Connections, 4 * limits.Connections
	wide := rcmgr.ResourceLimits{
		Conns: all, ConnsInbound: all, ConnsOutbound: all, FD: all,
		Streams: 2 * streams, StreamsInbound: streams, StreamsOutbound: streams,
		Memory: rcmgr.LimitVal64(streams << 18), // what yamux reserves, not what it takes
	}
	handshakes := rcmgr.ResourceLimits{Conns: all / 8, ConnsInbound: all / 16, ConnsOutbound: all / 8, FD: all / 8}
	handshakes.Streams, handshakes.StreamsInbound, handshakes.StreamsOutbound = wide.Streams, streams, streams
	perPeer := rcmgr.ResourceLimits{StreamsInbound: 4 * limits.StreamsPerPeer}
	partial := rcmgr.PartialLimitConfig{System: wide, ProtocolDefault: wide, Transient: handshakes, PeerDefault: perPeer}
	// A relay's share must have room for its buffers, for every connection that it may carry.
	carried := func(count int) rcmgr.ResourceLimits {
		return rcmgr.ResourceLimits{
			Streams: rcmgr.LimitVal(2 * count), StreamsInbound: rcmgr.LimitVal(count), StreamsOutbound: rcmgr.LimitVal(count),
			Memory: rcmgr.LimitVal64(count * 4 * relayBuffer),
		}
	}
	partial.Service = map[string]rcmgr.ResourceLimits{relay.ServiceName: carried(all / 4)}
	partial.ServicePeer = map[string]rcmgr.ResourceLimits{relay.ServiceName: carried(limits.RelayedConnections)}
	partial.ProtocolPeer = map[protocol.ID]rcmgr.ResourceLimits{protocol.ID(Device): {
		Streams: limits.DeviceStreams, StreamsInbound: limits.DeviceStreams, StreamsOutbound: limits.DeviceStreams,
	}}
	perSecond := ratelimit.Limit{RPS: limits.ConnectionsPerIP / 8, Burst: limits.ConnectionsPerIP}
	const ipv4Host, ipv6Site = 32, 56
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(partial.Build(scaling.AutoScale())),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv4Host, ConnCount: limits.ConnectionsPerIP}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ipv6Site, ConnCount: limits.ConnectionsPerIP}}),
		rcmgr.WithConnRateLimiters(&ratelimit.Limiter{
			NetworkPrefixLimits: []ratelimit.PrefixLimit{
				{Prefix: netip.MustParsePrefix("127.0.0.0/8")}, {Prefix: netip.MustParsePrefix("::1/128")},
			},
			SubnetRateLimiter: ratelimit.SubnetLimiter{
				IPv4SubnetLimits: []ratelimit.SubnetLimit{{PrefixLength: ipv4Host, Limit: perSecond}},
				IPv6SubnetLimits: []ratelimit.SubnetLimit{{PrefixLength: ipv6Site, Limit: perSecond}},
				GracePeriod:      time.Minute,
			},
		}))
}

func listenOnAll(nw network.Network, listen []multiaddr.Multiaddr, ports map[string]string) error {
	var lastErr error
	for _, addr := range listen {
		before := nw.ListenAddresses()
		last, err := multiaddr.NewMultiaddr(ports[addr.String()])
		if err != nil || listenOn(nw, last) != nil {
			if err = listenOn(nw, addr); err != nil {
				lastErr = tacnode.Errorf(tacnode.ErrInvalid, "cannot listen on %s: %v", addr, err)
				// Many machines have no IPv6, and the defaults must work on them.
				if ip, _ := manet.ToIP(addr); !ip.Equal(net.IPv6unspecified) {
					return lastErr
				}
			}
		}
		for _, bound := range nw.ListenAddresses() {
			if ports != nil && !multiaddr.Contains(before, bound) {
				ports[addr.String()] = bound.String()
			}
		}
	}
	if len(listening(nw)) == 0 {
		return lastErr
	}
	return nil
}

// listenOn first binds a TCP port the plain way. libp2p shares ports, so it would
// not notice another node on this one, and each would get half of the callers.
func listenOn(nw network.Network, addr multiaddr.Multiaddr) error {
	if _, err := addr.ValueForProtocol(multiaddr.P_TCP); err == nil {
		probe, err := manet.Listen(addr)
		if err != nil {
			return err
		}
		if err := probe.Close(); err != nil {
			return err
		}
	}
	return nw.Listen(addr)
}
