package p2p

import (
	"net"
	"time"
)

// Conn turns the stream into a connection that may stay open and silent for long. It leaves the
// gate, so call it only for a peer whom the node trusts. Closing the connection closes the stream.
func (s *Stream) Conn() net.Conn {
	s.watchdog.Stop()
	if s.permit != nil {
		s.permit.leave()
	}
	return streamConn{s}
}

// ConnID names the connection that the stream is on, among all that its host has had.
func (s *Stream) ConnID() string { return s.raw.Conn().ID() }

// Superseded reports whether a stream goes through a relay, though there is now a direct connection to its peer.
func (n *Network) Superseded(s *Stream) bool { return !isDirect(s.raw.Conn()) && !n.Relayed(s.Peer()) }

// streamConn reads and writes through the Stream, and not its raw form, so that the
// first bytes go out with the choice of protocol and cost no round trip.
type streamConn struct{ s *Stream }

func (c streamConn) Read(data []byte) (int, error) {
	count, err := c.s.reader.Read(data)
	if count > 0 {
		c.s.connState.touch()
	}
	return count, err
}

func (c streamConn) Write(data []byte) (int, error) {
	count, err := c.s.writer.Write(data)
	if err == nil && count >= bulkBytes {
		c.s.connState.touch()
	}
	return count, err
}

// bulkBytes is the size of a write that is part of a transfer. Those go on only while the other end reads.
const bulkBytes = 16 << 10

func (c streamConn) Close() error {
	c.s.release()
	return c.s.raw.Close()
}

func (c streamConn) SetDeadline(t time.Time) error      { return c.s.raw.SetDeadline(t) }
func (c streamConn) SetReadDeadline(t time.Time) error  { return c.s.raw.SetReadDeadline(t) }
func (c streamConn) SetWriteDeadline(t time.Time) error { return c.s.raw.SetWriteDeadline(t) }
func (c streamConn) LocalAddr() net.Addr                { return peerAddr(c.s.raw.Conn().LocalPeer().String()) }
func (c streamConn) RemoteAddr() net.Addr               { return peerAddr(c.s.Peer().String()) }

type peerAddr string

func (peerAddr) Network() string  { return "libp2p" }
func (a peerAddr) String() string { return string(a) }
