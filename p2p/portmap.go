package p2p

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	basichost "github.com/libp2p/go-libp2p/p2p/host/basic"
	"github.com/libp2p/go-netroute"
	"github.com/multiformats/go-multiaddr"
)

const (
	routeCheck = 5 * time.Second
	// While no port is mapped, the pause between searches for a router doubles from
	// firstRouterSearch to lastRouterSearch.
	firstRouterSearch, lastRouterSearch = 30 * time.Second, 5 * time.Minute
)

// portMapper asks routers for ports. libp2p's NAT manager looks for a router only as it
// starts, which at login is often before the network is up. So this replaces the manager
// when the default route changes, and now and then while it has no port.
type portMapper struct {
	newManager func() basichost.NATManager
	listening  func() []multiaddr.Multiaddr
	route      func() route

	current atomic.Pointer[basichost.NATManager]
	stop    context.CancelFunc
	running sync.WaitGroup
}

// route is the way to the internet. It is zero while there is none.
type route struct{ router, source string }

func defaultRoute() route {
	table, err := netroute.New()
	if err != nil {
		return route{}
	}
	// Any far address will do, and nothing is sent to it. This one is set aside for examples.
	_, router, source, err := table.Route(net.ParseIP("203.0.113.1"))
	if err != nil {
		return route{}
	}
	return route{router.String(), source.String()}
}

func newPortMapper(nw network.Network) basichost.NATManager {
	m := &portMapper{
		newManager: func() basichost.NATManager { return newNATManager(nw) },
		listening:  nw.ListenAddresses, route: defaultRoute,
	}
	m.start()
	return m
}

func (m *portMapper) start() {
	var ctx context.Context
	ctx, m.stop = context.WithCancel(context.Background())
	via := m.route()
	m.search()
	m.running.Go(func() { m.run(ctx, via) })
}

func (m *portMapper) run(ctx context.Context, via route) {
	ticker := time.NewTicker(routeCheck)
	defer ticker.Stop()
	pause, since := firstRouterSearch, time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		switch now := m.route(); {
		case now != via && now != route{}: // a network that drops and comes back keeps its ports
			via, pause, since = now, firstRouterSearch, time.Now()
			m.search()
		case m.mapped():
			pause, since = firstRouterSearch, time.Now()
		case time.Since(since) >= pause:
			pause, since = min(2*pause, lastRouterSearch), time.Now()
			m.search()
		}
	}
}

// search starts a new manager. It closes the old one in the background, since that may hang on a router
// that is gone.
func (m *portMapper) search() {
	if old := m.current.Swap(new(m.newManager())); old != nil {
		m.running.Go(func() { _ = (*old).Close() })
	}
}

func (m *portMapper) mapped() bool {
	return slices.ContainsFunc(m.listening(), func(a multiaddr.Multiaddr) bool { return m.GetMapping(a) != nil })
}

func (m *portMapper) GetMapping(addr multiaddr.Multiaddr) multiaddr.Multiaddr {
	return (*m.current.Load()).GetMapping(addr)
}

func (m *portMapper) HasDiscoveredNAT() bool { return (*m.current.Load()).HasDiscoveredNAT() }

func (m *portMapper) Close() error {
	m.stop()
	m.running.Wait()
	return (*m.current.Load()).Close()
}
