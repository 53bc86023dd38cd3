package node

import (
	"context"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

// review is what the user of a restored node has seen of its edges. A contact can
// bring a list that is newer than the backup and yet older than a revocation.
type review struct {
	mu   sync.Mutex
	seen map[proofs.Claim]bool
}

// showIssued returns this node's edges, and takes it that the user sees them.
func (n *Node) showIssued() []proofs.Link {
	n.review.mu.Lock()
	defer n.review.mu.Unlock()
	links := n.graph.Issued()
	if n.graph.Restored() {
		n.review.seen = map[proofs.Claim]bool{}
		for _, link := range links {
			n.review.seen[link.Claim] = true
		}
	}
	return links
}

// ConfirmRestore ends the review that follows a restore: the node issues the edges
// that [Node.Edges] shows again, in a new epoch, and begins to grant by its policy.
// It fails if a contact has brought an edge that Edges has not shown yet.
func (n *Node) ConfirmRestore(ctx context.Context) error {
	if !n.graph.Restored() {
		return tacnode.Errorf(tacnode.ErrInvalid, "this node is not waiting for a restore to be confirmed")
	}
	// One last chance for a contact to bring a revocation that the backup lacks.
	n.askEach(ctx, n.circleMembers(), func(ctx context.Context, id peer.ID) { _ = n.pull(ctx, id, true) })
	if err := n.beginEpoch(ctx); err != nil {
		return err
	}
	n.graphChanged()
	n.tend(ctx, true)
	return n.premises.confirmRestored()
}

func (n *Node) beginEpoch(ctx context.Context) error {
	n.review.mu.Lock()
	defer n.review.mu.Unlock()
	var unseen []tacnode.Name
	for _, link := range n.graph.Issued() {
		if !n.review.seen[link.Claim] {
			unseen = append(unseen, n.name(link.Subject))
		}
	}
	if len(unseen) > 0 {
		return tacnode.Errorf(tacnode.ErrTryLater, "your contacts know of edges that you issued after the backup, to %s, and "+
			"you may have revoked them since: review `tacnode edges`, then run `tacnode restore --confirm` again", some(unseen))
	}
	return n.graph.BeginEpoch(ctx)
}
