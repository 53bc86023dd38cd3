package env

import (
	"context"
	"sync"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// watchers is those who get a node's events.
type watchers struct {
	mu       sync.Mutex
	channels map[chan tacnode.Event]struct{}
}

// Watch returns the events from now on. The channel closes when ctx ends or the tasks stop.
func (e *Env) Watch(ctx context.Context) <-chan tacnode.Event {
	w, events := &e.watchers, make(chan tacnode.Event, limits.EventBacklog+1) // the last place is for EventMissed
	w.mu.Lock()
	if w.channels == nil {
		w.channels = map[chan tacnode.Event]struct{}{}
	}
	w.channels[events] = struct{}{}
	w.mu.Unlock()
	e.Tasks.Go(func(running context.Context) {
		select {
		case <-ctx.Done():
		case <-running.Done():
		}
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.channels, events)
		close(events)
	})
	return events
}

// Publish gives an event to each watcher, or tells it that it has missed some. It never waits.
func (e *Env) Publish(event tacnode.Event) {
	event.Time = e.Now().UTC()
	switch event.Kind {
	case tacnode.EventResources, tacnode.EventPolicy, tacnode.EventEdges:
		e.Changes.Add()
	case tacnode.EventInbox:
		if event.Notice == nil { // an answer
			e.Changes.Add()
		}
	default:
	}
	e.watchers.mu.Lock()
	defer e.watchers.mu.Unlock()
	for events := range e.watchers.channels {
		if waiting := len(events); waiting < limits.EventBacklog {
			events <- event
		} else if waiting == limits.EventBacklog {
			events <- tacnode.Event{Kind: tacnode.EventMissed, Time: event.Time, Text: "Events came faster than they were read, and some were dropped."}
		}
	}
}
