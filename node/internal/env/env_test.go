package env

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

func TestASlowWatcherIsToldWhatItMissed(t *testing.T) {
	e := &Env{Now: time.Now, Tasks: NewTasks()}
	events := e.Watch(t.Context())
	for range 3 * limits.EventBacklog {
		e.Publish(tacnode.Event{Kind: tacnode.EventEdges})
	}
	e.Tasks.Stop()
	e.Tasks.Wait()
	e.Publish(tacnode.Event{Kind: tacnode.EventPolicy})
	var kinds []tacnode.EventKind
	for event := range events {
		kinds = append(kinds, event.Kind)
	}
	want := append(slices.Repeat([]tacnode.EventKind{tacnode.EventEdges}, limits.EventBacklog), tacnode.EventMissed)
	if !slices.Equal(kinds, want) {
		t.Errorf("got %v", kinds)
	}
}

func TestCachesCanBeTurnedOff(t *testing.T) {
	for _, off := range []bool{false, true} {
		cache := NewCache[string, int](&Env{NoCaches: off})
		cache.Add("key", 1)
		if _, found := cache.Get("key"); found == off {
			t.Errorf("with NoCaches %t, found is %t", off, found)
		}
	}
}

func TestWorkAfterStopSeesThatItHasEnded(t *testing.T) {
	tasks := NewTasks()
	tasks.Stop()
	var err error
	tasks.Go(func(ctx context.Context) { err = ctx.Err() })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAbsentPeersAreWaitedForTogether(t *testing.T) {
	var waiting sync.WaitGroup
	waiting.Add(limits.SearchDials)
	var failed atomic.Int32
	DialEach(t.Context(), make([]peer.ID, limits.SearchDials), func(context.Context, peer.ID) error {
		waiting.Done()
		waiting.Wait()
		return errors.New("away")
	}, func(_ context.Context, _ peer.ID, err error) {
		if err != nil {
			failed.Add(1)
		}
	})
	const absent = 500
	if spent := absent / limits.SearchDials * limits.Dial; failed.Load() != limits.SearchDials || spent > limits.SearchTime/2 {
		t.Errorf("%d dials failed, and %d would take %v", failed.Load(), absent, spent)
	}
}
