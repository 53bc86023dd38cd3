package p2p

import (
	"net"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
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
	if s.muxer.known == nil || !s.muxer.known(s.Peer()) {
		time.Sleep(s.muxer.pace.Reserve().Delay())
	}
	return s.PeerScope.BeginSpan()
}
