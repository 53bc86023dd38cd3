package p2p

import (
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode/internal/limits"
)

// Only some of the rounds collide, which is why there are many.
func TestTwoNodesCallEachOtherAtOnce(t *testing.T) {
	for range 40 {
		pair := [2]*Network{newRoaming(t, nobody), newRoaming(t, nobody)}
		pair[0].Hint(pair[1].host.ID(), pair[1].Addrs())
		pair[1].Hint(pair[0].host.ID(), pair[0].Addrs())
		var calls errgroup.Group
		for i, n := range pair {
			calls.Go(func() error { return n.Connect(t.Context(), Peer{ID: pair[1-i].host.ID()}, Where, limits.DialOwner) })
		}
		if err := calls.Wait(); err != nil {
			t.Fatal(err)
		}
	}
}
