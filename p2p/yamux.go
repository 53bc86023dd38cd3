package p2p

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	"golang.org/x/time/rate"

	"github.com/tacnode/tacnode/internal/limits"
)

// framing is libp2p's yamux with frames that fit into one Noise message. The default is a few bytes
// larger, so that each full frame takes two messages and two writes.
var framing = func() *yamux.Transport {
	fitting := *yamux.DefaultTransport
	fitting.MaxMessageSize = noise.MaxPlaintextLength
	return &fitting
}()

// pacedYamux stops reading from a stranger who has opened a stream, until the host has admitted or refused it.
// Yamux by itself queues 256 streams on each connection, each with a window of data, where no limit counts them.
// It also limits the rate at which all strangers together open streams.
type pacedYamux struct {
	known func(peer.ID) bool
	pace  *rate.Limiter
}

func newPacedYamux(known func(peer.ID) bool) pacedYamux {
	return pacedYamux{known, rate.NewLimiter(limits.AllStrangersRate, limits.WaitingStrangers)}
}

func (m pacedYamux) NewConn(conn net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	transport := *framing
	if scope != nil && m.known(scope.Peer()) {
		transport.InitialStreamWindowSize = limits.KnownWindowBytes
	}
	// If both ends stopped reading, each could wait for the other.
	if !isServer || scope == nil {
		return transport.NewConn(conn, isServer, scope)
	}
	paced := &pacedConn{Conn: conn, muxer: m, peer: scope.Peer(), accepting: make(chan struct{}, 1), closed: make(chan struct{})}
	muxed, err := transport.NewConn(paced, isServer, scope)
	if err != nil {
		return nil, err
	}
	return pacedSession{muxed, paced}, nil
}

type pacedSession struct {
	network.MuxedConn
	conn *pacedConn
}

// AcceptStream is called by the host when it has admitted or refused the stream before.
func (s pacedSession) AcceptStream() (network.MuxedStream, error) {
	s.conn.accepts.Add(1)
	select {
	case s.conn.accepting <- struct{}{}:
	default:
	}
	return s.MuxedConn.AcceptStream()
}

// A yamux frame's header is a version, a type, two bytes of flags, a stream's id and a length.
const (
	frameHeaderBytes             = 12
	dataFrame, windowUpdateFrame = 0, 1
	opensStreamFlag              = 1
)

// pacedConn follows the frames that yamux reads. While it waits, a stranger's data stays in the kernel.
type pacedConn struct {
	net.Conn
	muxer pacedYamux
	peer  peer.ID

	// accepts counts the calls of AcceptStream, and accepting signals each.
	accepts   atomic.Int64
	accepting chan struct{}
	closed    chan struct{}
	closeOnce sync.Once

	// The rest is for yamux's read loop alone.
	header   []byte
	bodyLeft int64
	opened   int64
	mustWait bool
}

func (c *pacedConn) Read(data []byte) (int, error) {
	if c.mustWait {
		c.mustWait = false
		if err := c.awaitHost(); err != nil {
			return 0, err
		}
	}
	if c.bodyLeft > 0 {
		count, err := c.Conn.Read(data[:min(int64(len(data)), c.bodyLeft)])
		c.bodyLeft -= int64(count)
		return count, err
	}
	count, err := c.Conn.Read(data[:min(len(data), frameHeaderBytes-len(c.header))])
	if c.header = append(c.header, data[:count]...); len(c.header) == frameHeaderBytes {
		kind, flags := c.header[1], binary.BigEndian.Uint16(c.header[2:])
		if kind == dataFrame {
			c.bodyLeft = int64(binary.BigEndian.Uint32(c.header[8:]))
		}
		if (kind == dataFrame || kind == windowUpdateFrame) && flags&opensStreamFlag != 0 {
			c.opened++
			if c.mustWait = !c.muxer.known(c.peer); c.mustWait {
				time.Sleep(c.muxer.pace.Reserve().Delay())
			}
		}
		c.header = c.header[:0]
	}
	return count, err
}

func (c *pacedConn) awaitHost() error {
	for c.accepts.Load() <= c.opened {
		select {
		case <-c.accepting:
		case <-c.closed:
			return net.ErrClosed
		}
	}
	return nil
}

func (c *pacedConn) Close() error {
	c.closeOnce.Do(func() { close(c.closed) })
	return c.Conn.Close()
}
