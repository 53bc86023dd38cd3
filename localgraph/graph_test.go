package localgraph

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

func TestNumbersAreNeverUsedTwice(t *testing.T) {
	w := newWorld(t, "o -> a 1", "o -> b 1")
	last, status := w.link("o", "b").Serial, w.list("o").Status
	w.revoke("o", "b")
	w.reopen("o")
	w.vouch("o -> c 1")
	if w.link("o", "c").Serial <= last || w.list("o").Status.Compare(status) <= 0 {
		t.Error("a serial or a sequence number came up again after a restart")
	}
}

func TestVouchingAgainKeepsTheAcceptance(t *testing.T) {
	w := newWorld(t, "a -> r 1", "o -> a 1")
	w.ok(w.graph("o").Vouch(t.Context(), w.id("a"), "friend", 3000, time.Time{}))
	w.expect("holds o a r 0.3", w.bar(2, 0))
}

func TestNoWithdrawalComesBetweenDecidingToAcceptAndAccepting(t *testing.T) {
	w := newWorld(t, "a ~> o 1")
	g := w.graph("o")
	w.ok(g.ReceiveIf(t.Context(), w.id("a"), []proofs.Link{w.link("a", "o")}, func() bool {
		if g.writing.TryLock() {
			g.writing.Unlock()
			t.Error("the graph can be changed meanwhile")
		}
		return true
	}))
	if !g.IsLinked(w.id("a")) {
		t.Error("the edge was not accepted")
	}
}

type fullDisk struct{ datastore.Batching }

func (fullDisk) Batch(context.Context) (datastore.Batch, error) {
	return nil, errors.New("no space left")
}

func TestWhatCannotBeStoredDoesNotHappen(t *testing.T) {
	w := newWorld(t)
	g, before := w.graph("o"), w.list("o")
	g.config.Store = fullDisk{g.config.Store}
	if err := g.Vouch(t.Context(), w.id("r"), "friend", 1, time.Time{}); err == nil || w.list("o") != before {
		t.Errorf("a vouch on a full disk: error %v, list changed %v", err, w.list("o") != before)
	}
}

func TestAStoreThatCannotBeReadIsRefused(t *testing.T) {
	for want, value := range map[string][]byte{
		"upgrade": must(proto.Marshal(&pb.StoredStatus{Version: storeVersion + 1})),
		"damaged": []byte("not a status"),
	} {
		w := newWorld(t, "o -> a 1")
		config := w.graph("o").config
		w.ok(config.Store.Put(t.Context(), statusTable.key(w.id("a")), value))
		if _, err := Open(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
}

func TestEachLinkOfAChainIsSignedByItsNearerEnd(t *testing.T) {
	w := newWorld(t, "o -> a 1", "b -> a 1", "b ~> c 1", "c -> d 1", "x ~> a 1", "y ~> o 1")
	toB := []proofs.Link{w.link("o", "a"), w.link("b", "a")}
	for _, c := range []struct {
		asker string
		chain []proofs.Link
		want  int
	}{
		{"a", nil, 1},
		{"b", toB, 2},
		{"c", append(toB[:2:2], w.link("b", "c")), 3},
		{"d", append(toB[:2:2], w.link("b", "c"), w.link("c", "d")), 0}, // beyond reach
		{"c", toB, 0}, // someone else's chain
		{"x", []proofs.Link{w.link("o", "a"), w.link("x", "a")}, 0}, // by its own status
		{"y", []proofs.Link{w.link("y", "o")}, 0},
		{"c", []proofs.Link{w.link("o", "a"), w.link("b", "c")}, 0}, // with a gap
	} {
		got, near := w.graph("o").Distance(w.id(c.asker), c.chain, fresh)
		if near != (c.want > 0) || (near && got != c.want) {
			t.Errorf("%s with %d links: distance %d, within reach %v; want %d", c.asker, len(c.chain), got, near, c.want)
		}
	}
}

func TestARestoredGraphSignsNothingUntilANewEpoch(t *testing.T) {
	w := newWorld(t, "o -> a 1", "o -> b 1", "o -> r 1")
	backup := w.graph("o").config
	backup.Store, backup.Restored = datastore.NewMapDatastore(), true
	backup.Seed = &Snapshot{Lists: []*proofs.List{w.list("o")}}
	w.revoke("o", "r")
	newest := w.list("o").Status

	w.graphs["o"] = must(Open(t.Context(), backup))
	if err := w.graph("o").Vouch(t.Context(), w.id("x"), "friend", 1, time.Time{}); !errors.Is(err, ErrRestored) {
		t.Errorf("a vouch before the confirmation: %v", err)
	}
	w.ok(w.graph("o").Recall(t.Context(), newest, nil))
	w.revoke("o", "b")
	w.reopen("o")
	w.ok(w.graph("o").BeginEpoch(t.Context()))
	if list := w.list("o"); list.Status.Epoch <= newest.Epoch || len(list.Links) != 1 || list.Links[0].Subject != w.id("a") {
		t.Errorf("the new epoch is %d after %d, with %d edges; want a later one with only a's", list.Status.Epoch, newest.Epoch, len(list.Links))
	}
}
