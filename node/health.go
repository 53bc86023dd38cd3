package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
)

// Health returns nil if the node is able to grant, and otherwise why it is not. It
// asks no other node, and is cheap enough to poll.
func (n *Node) Health(ctx context.Context) error {
	if n.graph.Restored() {
		return localgraph.ErrRestored
	}
	if n.graph.Status(n.id).Retired {
		return errors.New("this node's key is retired")
	}
	if _, err := n.store.Has(ctx, datastore.RawKey(policyKey)); err != nil {
		return fmt.Errorf("the store cannot be read: %w", err)
	}
	n.records.mu.Lock()
	defer n.records.mu.Unlock()
	if err := n.records.logFailure; err != nil {
		return fmt.Errorf("the log cannot be written: %w", err)
	}
	return nil
}

// count includes the refusals that come too fast to be logged.
func (r *records) count(reason tacnode.Reason) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.decided == nil {
		r.decided = map[tacnode.Reason]uint64{}
	}
	r.decided[reason]++
}

// counts has every reason, so that a rate can be taken from the start.
func (r *records) counts() map[tacnode.Reason]uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	counts := map[tacnode.Reason]uint64{}
	for _, reason := range loggedReasons {
		counts[tacnode.Reason(reason)] = r.decided[tacnode.Reason(reason)]
	}
	return counts
}
