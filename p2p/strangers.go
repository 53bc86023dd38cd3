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

// pacedYamux limits the rate at which all strangers together open streams. Yamux buffers a window of data
// for each stream before the gate can refuse it, so many strangers could otherwise fill the memory.
type pacedYamux struct {
	known func(peer.ID) bool
	pace  *rate.Limiter
}

func newPacedYamux(known func(peer.ID) bool) pacedYamux {
	return pacedYamux{known, rate.NewLimiter(limits.AllStrangersRate, limits.WaitingStrangers)}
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

// BeginSpan delays a stranger's new stream. The connection's read loop calls it, so later data waits in
// the kernel, and each connection has only one stream in the queue.
func (s pacedScope) BeginSpan() (network.ResourceScopeSpan, error) {
	if !s.muxer.known(s.Peer()) {
		time.Sleep(s.muxer.pace.Reserve().Delay())
	}
	return s.PeerScope.BeginSpan()
}

// strangerLimiter bounds the streams from strangers that have not named a protocol yet, and so have not
// reached the gate. libp2p's own limit would shut out contacts too.
type strangerLimiter struct {
	network.ResourceManager
	known  func(peer.ID) bool
	places *semaphore.Weighted
}

func (m strangerLimiter) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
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
	return strangerScope{scope, release}, nil
}

type strangerScope struct {
	network.StreamManagementScope
	release func()
}

func (s strangerScope) SetProtocol(id protocol.ID) error {
	s.release()
	return s.StreamManagementScope.SetProtocol(id)
}

func (s strangerScope) Done() {
	s.StreamManagementScope.Done()
	s.release()
}
