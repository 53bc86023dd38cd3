package node

import (
	"context"

	"github.com/tacnode/tacnode"
)

// Watch returns the node's events from now on. The channel closes when ctx ends
// or the node closes. A watcher that falls behind gets [tacnode.EventMissed].
func (n *Node) Watch(ctx context.Context) (<-chan tacnode.Event, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	events, stop := n.records.watchers.Watch()
	n.spawn(func(running context.Context) {
		defer stop()
		select {
		case <-ctx.Done():
		case <-running.Done():
		}
	})
	return events, nil
}

// publish tells the watchers, and never waits for one.
func (n *Node) publish(event tacnode.Event) {
	event.Time = n.now().UTC()
	n.records.watchers.Publish(event)
}
