package env

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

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
