package tables

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"
)

const numbers Table[int] = "/numbers"

type watched struct {
	datastore.Batching
	commits int
	failure error
}

func (w *watched) Batch(ctx context.Context) (datastore.Batch, error) {
	if w.commits++; w.failure != nil {
		return nil, w.failure
	}
	return w.Batching.Batch(ctx)
}

func increment(tx *Tx) error {
	n, _, err := numbers.Get(tx, "n")
	return errors.Join(err, numbers.Put(tx, "n", n+1))
}

func TestWaitingUpdatesShareACommit(t *testing.T) {
	store := &watched{Batching: dssync.MutexWrap(datastore.NewMapDatastore())}
	db, refusal := New(store), errors.New("no")
	db.committing.Lock()
	var group sync.WaitGroup
	for i := range 50 {
		group.Go(func() {
			want := []error{nil, refusal}[i%2]
			if err := db.Update(t.Context(), func(tx *Tx) error { return errors.Join(increment(tx), want) }); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
	for waiting := 0; waiting < 50; runtime.Gosched() {
		db.mu.Lock()
		waiting = len(db.waiting)
		db.mu.Unlock()
	}
	db.committing.Unlock()
	group.Wait()
	if n, _, err := numbers.Get(db.View(t.Context()), "n"); n != 25 || store.commits != 1 || err != nil {
		t.Errorf("counted to %d in %d commits (%v), want 25 in 1", n, store.commits, err)
	}
	store.failure = errors.New("full")
	if err := db.Update(t.Context(), increment); !errors.Is(err, store.failure) {
		t.Errorf("a failed commit gave %v", err)
	}
}

func TestATransactionSeesItsOwnWrites(t *testing.T) {
	db := New(datastore.NewMapDatastore())
	first := db.Update(t.Context(), func(tx *Tx) error {
		return errors.Join(numbers.Put(tx, "a", 1), numbers.Put(tx, "c", 3), Table[int]("/numbers2").Put(tx, "a", 9))
	})
	second := db.Update(t.Context(), func(tx *Tx) error {
		numbers.Delete(tx, "a")
		err := numbers.Put(tx, "b", 2)
		if all, err := numbers.All(tx); !slices.Equal(all, []int{2, 3}) {
			t.Errorf("got %v, %v", all, err)
		}
		if _, found, _ := numbers.Get(tx, "a"); found {
			t.Error("found a deleted row")
		}
		return err
	})
	if err := errors.Join(first, second); err != nil {
		t.Fatal(err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "\x017", "\x027", "\x01{", "\x007"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		_, err := decode[int]("/key", raw)
		if err == nil && raw[0] != version {
			t.Errorf("read format %d", raw[0])
		}
		if len(raw) > 0 && raw[0] > version && !strings.Contains(err.Error(), "newer tacnode") {
			t.Errorf("a newer format gave %v", err)
		}
	})
}
