package p2p

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	basichost "github.com/libp2p/go-libp2p/p2p/host/basic"
	"github.com/multiformats/go-multiaddr"
)

// fakeLAN is the network that a laptop is on, and what its NAT managers have done.
type fakeLAN struct {
	mu  sync.Mutex
	via route
	// outside is the address that the router gives, or nil if it gives none.
	outside          multiaddr.Multiaddr
	searches, closed int
}

// fakeManager keeps what it found as it started, as libp2p's does.
type fakeManager struct {
	lan     *fakeLAN
	outside multiaddr.Multiaddr
}

func (m fakeManager) GetMapping(multiaddr.Multiaddr) multiaddr.Multiaddr { return m.outside }
func (m fakeManager) HasDiscoveredNAT() bool                             { return m.outside != nil }

func (m fakeManager) Close() error {
	m.lan.mu.Lock()
	defer m.lan.mu.Unlock()
	m.lan.closed++
	return nil
}

func (l *fakeLAN) newManager() basichost.NATManager {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.searches++
	return fakeManager{l, l.outside}
}

func (l *fakeLAN) route() route {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.via
}

// stay puts the laptop on a network for some simulated time, and counts the searches in it.
func (l *fakeLAN) stay(via route, outside multiaddr.Multiaddr, span time.Duration) int {
	l.mu.Lock()
	l.via, l.outside = via, outside
	before := l.searches
	l.mu.Unlock()
	<-time.After(span)
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.searches - before
}

func TestARouterThatComesLaterIsAskedForAPort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listen := multiaddr.StringCast("/ip4/0.0.0.0/tcp/4001")
		atHome, atWork := multiaddr.StringCast("/ip4/192.0.2.1/tcp/1"), multiaddr.StringCast("/ip4/192.0.2.2/tcp/2")
		home, work, cafe := route{"192.168.1.1", "192.168.1.7"}, route{"10.0.0.1", "10.0.0.7"}, route{"10.0.0.1", "10.0.0.8"}
		lan := &fakeLAN{}
		m := &portMapper{newManager: lan.newManager, route: lan.route, listening: func() []multiaddr.Multiaddr { return []multiaddr.Multiaddr{listen} }}
		m.start()
		for _, step := range []struct {
			what     string
			via      route
			outside  multiaddr.Multiaddr
			span     time.Duration
			searches int
		}{
			{"the network comes up", home, atHome, routeCheck, 1},
			{"the link drops", route{}, atHome, time.Minute, 0},
			{"it comes back", home, atHome, time.Hour, 0},
			{"the laptop moves", work, atWork, routeCheck, 1},
			{"a router gives no ports", cafe, nil, time.Hour, 15},
			{"its UPnP is turned on", cafe, atHome, lastRouterSearch, 1},
		} {
			if searches := lan.stay(step.via, step.outside, step.span); searches != step.searches || !m.GetMapping(listen).Equal(step.outside) {
				t.Errorf("%s: %v after %d searches, want %v after %d", step.what, m.GetMapping(listen), searches, step.outside, step.searches)
			}
		}
		if err := m.Close(); err != nil || lan.closed != lan.searches {
			t.Errorf("closed %d of %d managers: %v", lan.closed, lan.searches, err)
		}
	})
}
