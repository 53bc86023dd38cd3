package p2p

import (
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"golang.org/x/sync/semaphore"
)

type scopedStream struct {
	network.Stream
	scope network.StreamScope
}

func (s scopedStream) Scope() network.StreamScope { return s.scope }

func TestAStrangersStreamIsCountedUntilAnotherLimitTakesOver(t *testing.T) {
	for id, gated := range map[protocol.ID]bool{protocol.ID(Request): true, identify.ID: false, dhtPrefix + "/kad/1.0.0": false} {
		limiter := strangerLimiter{&network.NullResourceManager{}, func(peer.ID) bool { return false }, semaphore.NewWeighted(1)}
		full := func() bool {
			another, err := limiter.OpenStream("mallory", network.DirInbound)
			if err == nil {
				another.Done()
			}
			return err != nil
		}
		scope, err := limiter.OpenStream("eve", network.DirInbound)
		if err == nil {
			err = scope.SetProtocol(id)
		}
		if err != nil {
			t.Fatal(err)
		}
		if got := full(); got != gated {
			t.Errorf("%s: counted once it has named its protocol: %v, want %v", id, got, gated)
		}
		if passedGate(scopedStream{scope: scope}); full() {
			t.Errorf("%s: still counted behind the gate", id)
		}
	}
}
