// Package events hands a node's events to its watchers, without ever waiting for one.
package events

import (
	"sync"

	"github.com/tacnode/tacnode"
)

// backlog is how far a watcher may fall behind before it loses events.
const backlog = 256

// Hub is a set of watchers. Its zero value is ready.
type Hub struct {
	mu       sync.Mutex
	watchers map[chan tacnode.Event]struct{}
}

// Watch returns the events from now on. Stop closes the channel; call it once.
func (h *Hub) Watch() (events <-chan tacnode.Event, stop func()) {
	watcher := make(chan tacnode.Event, backlog+1) // The last place is for EventMissed.
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.watchers == nil {
		h.watchers = make(map[chan tacnode.Event]struct{})
	}
	h.watchers[watcher] = struct{}{}
	return watcher, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.watchers, watcher)
		close(watcher)
	}
}

// Publish gives an event to each watcher, or tells it that it has missed some.
func (h *Hub) Publish(event tacnode.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for watcher := range h.watchers {
		if waiting := len(watcher); waiting < backlog {
			watcher <- event
		} else if waiting == backlog {
			watcher <- tacnode.Event{Kind: tacnode.EventMissed, Time: event.Time, Text: "Events came faster than they were read, and some were dropped."}
		}
	}
}
