package account

import (
	"context"
	"sync"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/proofs"
)

// review is the edges that the user of a restored node has been shown. They need review because a
// contact can return a list that is newer than the backup, but older than a revocation.
type review struct {
	mu   sync.Mutex
	seen map[proofs.Claim]bool
}

// showIssued returns this node's edges, and records them as reviewed.
func (a *Account) showIssued() []proofs.Link {
	a.review.mu.Lock()
	defer a.review.mu.Unlock()
	links := a.Graph.Issued()
	if a.Graph.Restored() {
		a.review.seen = map[proofs.Claim]bool{}
		for _, link := range links {
			a.review.seen[link.Claim] = true
		}
	}
	return links
}

// Recall applies what a peer remembers of a restored node's own edges. Either may be nil.
func (a *Account) Recall(ctx context.Context, status *proofs.Status, list *proofs.List) error {
	a.review.mu.Lock()
	defer a.review.mu.Unlock()
	return a.Graph.Recall(ctx, status, list)
}

// ConfirmRestore issues the edges again in a new epoch, if the user has seen them all.
func (a *Account) ConfirmRestore(ctx context.Context) error {
	a.review.mu.Lock()
	defer a.review.mu.Unlock()
	var unseen []tacnode.Name
	for _, link := range a.Graph.Issued() {
		if !a.review.seen[link.Claim] {
			unseen = append(unseen, a.Name(link.Subject))
		}
	}
	if len(unseen) > 0 {
		return tacnode.Errorf(tacnode.ErrTryLater, "your contacts know of edges that you issued after the backup, to %s, and "+
			"you may have revoked them since: review `tacnode edges`, then run `tacnode restore --confirm` again", text.Some(unseen))
	}
	return a.Graph.BeginEpoch(ctx)
}
