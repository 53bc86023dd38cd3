package p2p

import (
	"net"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/tacnode/tacnode/internal/limits"
)

// pacedYamux slows the streams that strangers open, all of them together. Yamux takes
// in a window of data for each before the gate can turn it away, so a crowd could
// otherwise fill the memory with streams that are never served.
type pacedYamux struct {
	known func(peer.ID) bool
	pace  *rate.Limiter
}

func newPacedYamux(known func(peer.ID) bool) pacedYamux {
	return pacedYamux{known, rate.NewLimiter(limits.CrowdRate, limits.WaitingStrangers)}
}

func (m pacedYamux) NewConn(conn net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	if isServer && scope != nil {
		scope = pacedScope{scope, m}
	}
	return yamux.DefaultTransport.NewConn(conn, isServer, scope)
}

type pacedScope struct {
	network.PeerScope
	muxer pacedYamux
}

// BeginSpan is called for each new stream by the loop that reads the connection, so
// what comes after waits in the kernel. A connection has one place in the queue.
func (s pacedScope) BeginSpan() (network.ResourceScopeSpan, error) {
	if !s.muxer.known(s.Peer()) {
		time.Sleep(s.muxer.pace.Reserve().Delay())
	}
	return s.PeerScope.BeginSpan()
}

// crowdShare bounds the strangers' streams that have yet to name a protocol, and so
// to meet the gate. libp2p's own bound knows no contacts, and would shut them out too.
type crowdShare struct {
	network.ResourceManager
	known  func(peer.ID) bool
	places *semaphore.Weighted
}

func (m crowdShare) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	if direction == network.DirOutbound || m.known(id) {
		return m.ResourceManager.OpenStream(id, direction)
	}
	if !m.places.TryAcquire(1) {
		return nil, network.ErrResourceLimitExceeded
	}
	release := sync.OnceFunc(func() { m.places.Release(1) })
	scope, err := m.ResourceManager.OpenStream(id, direction)
	if err != nil {
		release()
		return nil, err
	}
	return crowdScope{scope, release}, nil
}

type crowdScope struct {
	network.StreamManagementScope
	release func()
}

func (s crowdScope) SetProtocol(id protocol.ID) error {
	s.release()
	return s.StreamManagementScope.SetProtocol(id)
}

func (s crowdScope) Done() {
	s.StreamManagementScope.Done()
	s.release()
}
