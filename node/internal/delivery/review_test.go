package delivery

import (
	"errors"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/inplace"
)

func TestADeliveryLeavesAServedFolderWithinItsLimit(t *testing.T) {
	l := &list{files: []tacnode.Resource{{Name: "a"}, {Name: "day/b"}, {Name: "day/c"}}}
	for free, want := range map[int]error{5: tacnode.ErrTryLater, 6: nil} {
		if err := checkFits(inplace.Location{Path: "guests/new", Free: free}, l); !errors.Is(err, want) {
			t.Errorf("with room for %d: got %v, want %v", free, err, want)
		}
	}
}
