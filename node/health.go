package node

import (
	"context"
	"errors"
	"fmt"
	"slices"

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

// partingWarnings names those who once accepted an edge of this node's, and do so no more.
func (n *Node) partingWarnings() []string {
	var names []tacnode.Name
	for _, link := range n.graph.Issued() {
		// Without a list, the subject is a new key that has yet to get its edge.
		if link.Carried && link.Acceptance == nil && n.graph.List(link.Subject) != nil && !n.graph.Retired(link.Subject) {
			names = append(names, n.name(link.Subject))
		}
	}
	if len(names) == 0 {
		return nil
	}
	slices.Sort(names)
	why := "they may have removed you as a contact"
	if len(n.lineage.statuses) > 0 {
		why += ", or have yet to confirm your new key"
	}
	return []string{fmt.Sprintf("Your edge to %s is no longer accepted: %s. Nobody gets access through them, "+
		"and deny rules go by their last known edges. Ask them to accept it again, or end it with `tacnode revoke`.", some(slices.Compact(names)), why)}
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
