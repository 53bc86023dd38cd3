package request

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
)

func TestTheSummaryOfALargeFolderIsSmall(t *testing.T) {
	sums := totals{most: 1}
	for i := range 100_000 {
		sums.add(tacnode.SharedItem{Data: tacnode.DataName(fmt.Sprint("photos/", i)), Files: 1, Size: 3e6, Modified: time.Unix(int64(i), 0), Purposes: []tacnode.Purpose{"general"}})
	}
	items := sums.wire()
	if size := proto.Size(&pb.Outcome{Items: items}); size > 50 || items[0].GetFiles() != 100_000 || items[0].GetSize() != 3e11 || items[0].GetModifiedSeconds() != 99_999 {
		t.Errorf("%v takes %d bytes", items, size)
	}
}

func TestWhatAnOwnerSendsIsAddedUpWithinBounds(t *testing.T) {
	for want, items := range map[string][]*pb.Item{
		"a false 1 1; a true 2 5; h/x false 0 0; false": { // a plain listing
			{Name: "a", Size: 1}, {Name: "a/b", Size: 2}, {Name: "A/c/d", Size: 3}, {Name: "h/x", Size: 9, AwaitsConsent: true},
		},
		"a true 9223372036854775807 9223372036854775807; false": {
			{Name: "a", Files: math.MaxInt64, Size: math.MaxInt64, ModifiedSeconds: math.MaxInt64}, {Name: "a/b", Files: -4, Size: 1},
		},
		"true": {{Name: "../a"}, {Name: "a\x1b"}, {Name: "a", Obligations: []string{"unheard-of"}}},
		"a false 1 0; b false 1 0; c false 1 0; true": {{Name: "a"}, {Name: "b"}, {Name: "c"}, {Name: "d"}},
	} {
		sums, got := totals{most: 3}, ""
		for _, item := range items {
			sums.addItem(item)
		}
		for _, sum := range sums.sorted() {
			got += fmt.Sprintf("%s %t %d %d; ", sum.Data, sum.Folder, sum.Files, sum.Size)
		}
		if _, err := json.Marshal(sums.sorted()); err != nil || got+fmt.Sprint(sums.cut) != want {
			t.Errorf("got %s%t (%v), want %s", got, sums.cut, err, want)
		}
	}
}
