package p2p

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	natpmp "github.com/jackpal/go-nat-pmp"
	"github.com/libp2p/go-libp2p/core/network"
	basichost "github.com/libp2p/go-libp2p/p2p/host/basic"
	"github.com/libp2p/go-libp2p/p2p/net/nat"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// portLease is short, so that a port closes soon after the node stops.
const portLease, routerTimeout = 2 * time.Minute, 2 * time.Second

// pmpFallback speaks NAT-PMP if libp2p's manager finds no router. On Linux that one tries
// only UPnP: it seeks the gateway by the route to 0.0.0.0, which go-netroute refuses to give.
type pmpFallback struct {
	basichost.NATManager
	// outside maps each listening address to its address on the router.
	outside atomic.Pointer[map[string]multiaddr.Multiaddr]
	stop    context.CancelFunc
	running sync.WaitGroup
}

func newNATManager(nw network.Network) basichost.NATManager {
	ctx, stop := context.WithCancel(context.Background())
	m := &pmpFallback{NATManager: basichost.NewNATManager(nw), stop: stop}
	m.running.Go(func() { m.run(ctx, nw) })
	return m
}

// run ends once the router gives no port. The portMapper decides when to search again.
func (m *pmpFallback) run(ctx context.Context, nw network.Network) {
	for pause := nat.DiscoveryTimeout + time.Second; ; pause = portLease / 3 {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		router := net.ParseIP(defaultRoute().router)
		if router == nil || m.HasDiscoveredNAT() {
			m.outside.Store(nil)
			return
		}
		outside := leasePorts(natpmp.NewClientWithTimeout(router, routerTimeout), listening(nw))
		if m.outside.Store(&outside); len(outside) == 0 {
			return
		}
	}
}

// leasePorts takes or renews a lease for each IPv4 address that is not loopback.
func leasePorts(router *natpmp.Client, listen []multiaddr.Multiaddr) map[string]multiaddr.Multiaddr {
	answer, err := router.GetExternalAddress()
	if err != nil {
		return nil
	}
	ip, err := manet.FromIP(netip.AddrFrom4(answer.ExternalIPAddress).AsSlice())
	if err != nil || manet.IsIPUnspecified(ip) {
		return nil
	}
	outside := map[string]multiaddr.Multiaddr{}
	for _, addr := range listen {
		if len(addr) < 2 || addr[0].Code() != multiaddr.P_IP4 || manet.IsIPLoopback(addr) {
			continue
		}
		transport := addr[1].Protocol().Name
		port, _ := strconv.Atoi(addr[1].Value()) // the host listens on it
		lease, err := router.AddPortMappingWithDuration(transport, port, port, portLease)
		if err != nil || lease.MappedExternalPort == 0 {
			continue
		}
		if given, err := multiaddr.NewComponent(transport, strconv.Itoa(int(lease.MappedExternalPort))); err == nil {
			outside[addr.String()] = slices.Concat(ip, given.Multiaddr(), addr[2:])
		}
	}
	return outside
}

func (m *pmpFallback) GetMapping(addr multiaddr.Multiaddr) multiaddr.Multiaddr {
	if outside := m.outside.Load(); outside != nil {
		return (*outside)[addr.String()]
	}
	return m.NATManager.GetMapping(addr)
}

func (m *pmpFallback) Close() error {
	m.stop()
	m.running.Wait()
	return m.NATManager.Close()
}
