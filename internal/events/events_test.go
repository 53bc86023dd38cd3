package events

import (
	"testing"

	"github.com/tacnode/tacnode"
)

func TestASlowWatcherIsToldWhatItMissed(t *testing.T) {
	var hub Hub
	events, stop := hub.Watch()
	for range 3 * backlog {
		hub.Publish(tacnode.Event{Kind: tacnode.EventEdges})
	}
	stop()
	hub.Publish(tacnode.Event{Kind: tacnode.EventPolicy})
	var kinds []tacnode.EventKind
	for event := range events {
		kinds = append(kinds, event.Kind)
	}
	if len(kinds) != backlog+1 || kinds[backlog-1] != tacnode.EventEdges || kinds[backlog] != tacnode.EventMissed {
		t.Errorf("got %v", kinds)
	}
}
