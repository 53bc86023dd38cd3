package p2p

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/test"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

func TestASearchDialsNoMoreThanLibp2pDoesAtOnce(t *testing.T) {
	id, cast := test.RandPeerIDFatal(t), multiaddr.StringCast
	n := newDialler(t, id, cast("/ip4/127.0.0.1/tcp/1"), cast("/ip4/127.0.0.1/tcp/2"), cast("/ip4/127.0.0.1/udp/1/quic-v1"))
	free := func() (count int64) {
		for n.sockets.TryAcquire(1) {
			count++
		}
		n.sockets.Release(count)
		return count
	}
	for p, want := range map[Protocol]int64{Fetch: 2, Behind: 2, Request: 0} {
		held := int64(-1)
		n.config.BeforeDial = func(context.Context, peer.ID, bool) error {
			held = limits.SearchSockets - free()
			return errors.ErrUnsupported // so nothing is dialled
		}
		if err := n.Connect(t.Context(), Peer{ID: id}, p, time.Minute); held != want || free() != limits.SearchSockets {
			t.Errorf("%s held %d sockets, and left %d free (%v)", p, held, free(), err)
		}
	}
	if limits.SearchSockets >= swarm.ConcurrentFdDials {
		t.Errorf("libp2p dials only %d at once", swarm.ConcurrentFdDials)
	}
}
