package p2p

import (
	"testing"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// handlerHost hands over the stream handler that it is given.
type handlerHost struct {
	host.Host
	handler *network.StreamHandler
}

func (h handlerHost) SetStreamHandler(_ protocol.ID, handler network.StreamHandler) {
	*h.handler = handler
}

type watchedStream struct {
	network.Stream
	reset bool
}

func (s *watchedStream) Reset() error {
	s.reset = true
	return s.Stream.Reset()
}

// GossipSub's handler returns without ending a stream that replaces another while it shuts down.
func TestAStreamThatGossipSubAbandonsIsReset(t *testing.T) {
	near, far := joinedPair(t)
	raw, err := near.host.Network().NewStream(t.Context(), far.host.ID())
	if err != nil {
		t.Fatal(err)
	}
	var serve network.StreamHandler
	ignore := func(peer.ID) {}
	linked := &linkedHost{
		Host: handlerHost{handler: &serve}, linked: func(peer.ID) bool { return true },
		inbound: map[peer.ID]int{}, opened: ignore, ended: ignore,
	}
	linked.SetStreamHandler("", func(network.Stream) {})
	stream := &watchedStream{Stream: raw}
	if serve(stream); !stream.reset {
		t.Error("the stream was left open")
	}
}
