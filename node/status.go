package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
)

// Identity returns who the node is, and where it listens.
func (n *Node) Identity(context.Context) (tacnode.Identity, error) {
	return tacnode.Identity{ID: n.env.Self, Name: n.account.MyName(), Addrs: n.presence.Addrs()}, nil
}

// Status returns the node's health.
func (n *Node) Status(ctx context.Context) (status tacnode.Status, err error) {
	if status.Identity, err = n.Identity(ctx); err != nil {
		return status, err
	}
	data, err := n.library.List(ctx, "")
	if err != nil {
		return status, err
	}
	n.people.Count(&status)
	status.Resources, status.Rules = len(data), n.account.Rules().Rules()
	status.Decisions, status.Network, status.Warnings = n.journal.Counts(), n.presence.Reachability(), []string{}
	if err := n.ready(); err != nil {
		status.Warnings = append(status.Warnings, fmt.Sprintf("Note that %v.", err))
	}
	var undecided []string
	status.Missing, undecided = n.decider.Gaps()
	status.Warnings = append(status.Warnings, slices.Concat(
		undecided, n.sync.Warnings(), n.account.PendingWarnings(), n.account.KeyWarnings(), n.account.PolicyWarnings(data), n.journal.Warnings(ctx),
		n.folders.Warnings(), n.follows.Warnings(), n.deliveries.Warnings(ctx))...)
	return status, nil
}

// Health returns nil if the node is able to grant, and otherwise why it is not. It
// asks no other node, and is cheap enough to poll.
func (n *Node) Health(ctx context.Context) error {
	return cmp.Or(n.ready(), n.account.Health(ctx), n.journal.Health())
}

// Watch returns the node's events from now on. The channel closes when ctx ends
// or the node closes. A watcher that falls behind gets [tacnode.EventMissed].
func (n *Node) Watch(ctx context.Context) (<-chan tacnode.Event, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return n.env.Watch(ctx), nil
}
