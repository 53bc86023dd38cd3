package p2p

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
)

// Stream is one conversation: messages, each after its length as a varint, and
// then perhaps raw data. Every read and write has a deadline.
type Stream struct {
	raw       network.Stream
	writer    io.Writer
	reader    *bufio.Reader
	traffic   func(bytes int)
	permit    *permit
	connState *connState // nil unless the node roams
	// watchdog stands in for deadlines, which not every transport has.
	watchdog *time.Timer
	release  func() bool
}

func (n *Network) newStream(ctx context.Context, p Protocol, raw network.Stream, framed io.ReadWriter) *Stream {
	reset := func() { _ = raw.Reset() }
	s := &Stream{
		raw: raw, writer: framed, reader: bufio.NewReader(framed), traffic: func(int) {},
		watchdog: time.AfterFunc(limits.Exchange, reset), release: context.AfterFunc(ctx, reset),
	}
	if n.roamer != nil {
		s.connState = n.roamer.tracker.of(raw.Conn())
	}
	if n.config.Traffic != nil && !p.isSync() {
		s.traffic = n.config.Traffic
	}
	return s
}

// Peer is the other end, as the connection's handshake proved it.
func (s *Stream) Peer() peer.ID { return s.raw.Conn().RemotePeer() }

// Send writes one message.
func (s *Stream) Send(message proto.Message) error {
	size := proto.Size(message)
	frame := binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen32+size), uint64(size))
	frame, err := proto.MarshalOptions{UseCachedSize: true}.MarshalAppend(frame, message)
	if err != nil {
		return fmt.Errorf("encoding a message: %w", err)
	}
	_, err = s.write(frame, limits.Idle)
	return err
}

// Receive reads one message. It refuses one of more than limit bytes before
// reading it, and takes memory only as the bytes arrive.
func (s *Stream) Receive(message proto.Message, limit int, timeout time.Duration) error {
	s.watchdog.Reset(timeout)
	defer s.watchdog.Stop()
	size, err := binary.ReadUvarint(s.reader)
	if err != nil {
		return err
	}
	s.connState.touch()
	if size > uint64(limit) {
		return fmt.Errorf("a message of %d bytes is over the limit of %d", size, limit)
	}
	// Answers to this node's own questions have the high limits, and are few at a time.
	length, upFront := int64(size), int64(max(32<<10, limit/16))
	body := bytes.NewBuffer(make([]byte, 0, min(length, upFront)+bytes.MinRead))
	if _, err := io.CopyN(body, s.reader, length); err != nil {
		return fmt.Errorf("reading a message: %w", err)
	}
	return unmarshal(body.Bytes(), message)
}

// Write sends raw data.
func (s *Stream) Write(data []byte) (int, error) {
	count, err := s.write(data, limits.Stall)
	if err == nil {
		s.connState.touch() // a write completes only while the other end is reading
	}
	return count, err
}

func (s *Stream) write(data []byte, timeout time.Duration) (int, error) {
	s.watchdog.Reset(timeout)
	defer s.watchdog.Stop()
	s.traffic(len(data))
	return s.writer.Write(data)
}

// Read receives raw data.
func (s *Stream) Read(data []byte) (int, error) {
	s.watchdog.Reset(limits.SearchTime)
	defer s.watchdog.Stop()
	count, err := s.reader.Read(data)
	if count > 0 {
		s.connState.touch()
	}
	return count, err
}

// Welcome moves a stranger's stream out of the limits on strangers. Call it once the peer has been granted
// something.
func (s *Stream) Welcome() { s.permit.welcome() }

// Park is for a handler that is about to wait for long, under a limit of its own. The stream
// gives up its place among the strangers'. The channel closes once the peer sends anything or hangs up.
func (s *Stream) Park() <-chan struct{} {
	s.permit.park()
	return s.gone()
}

func (s *Stream) gone() <-chan struct{} {
	gone := make(chan struct{})
	go func() {
		_, _ = s.reader.ReadByte() // it ends with the stream
		close(gone)
	}()
	return gone
}

// CloseWrite says that there is no more to send.
func (s *Stream) CloseWrite() error { return s.raw.CloseWrite() }

// Finish says that there is no more to send, and waits until the peer is done too.
func (s *Stream) Finish() {
	if s.raw.CloseWrite() == nil {
		_, _ = s.Read(make([]byte, 1))
	}
	s.Close()
}

// Close ends the conversation in good order.
func (s *Stream) Close() {
	s.watchdog.Reset(limits.Idle)
	_ = s.raw.Close()
	s.watchdog.Stop()
	s.release()
}

// Reset breaks the conversation off.
func (s *Stream) Reset() {
	_ = s.raw.Reset()
	s.watchdog.Stop()
	s.release()
}
