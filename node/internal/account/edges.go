package account

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/proofs"
)

// AcceptContact accepts the edges of a new contact, unless they have been removed again meanwhile.
func (a *Account) AcceptContact(ctx context.Context, id peer.ID) ([]proofs.Link, error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	if !a.IsContact(id) {
		return nil, nil
	}
	return a.Graph.Accept(ctx, id, "")
}

// Decline drops someone's pending edges, or everyone's if the name is empty. Their
// issuers can hand them over again.
func (a *Account) Decline(ctx context.Context, issuer tacnode.Name) ([]tacnode.Edge, error) {
	var id peer.ID
	if issuer != "" {
		var err error
		if id, err = a.LookUp(issuer); err != nil {
			return nil, err
		}
	}
	dropped, err := a.Graph.Discard(ctx, func(l proofs.Link) bool { return l.Acceptance == nil && (id == "" || l.Issuer == id) })
	if err != nil {
		return nil, err
	}
	if len(dropped) == 0 && id != "" {
		return nil, nothingPending(issuer)
	}
	return a.DescribeEdges(dropped), nil
}

func nothingPending(issuer tacnode.Name) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "no such edge from %s is pending: `tacnode pending` lists those that are", issuer)
}

// Edges returns the edges that this node has issued, then those that it has accepted.
func (a *Account) Edges() []tacnode.Edge {
	return append(a.DescribeEdges(a.showIssued()), a.DescribeEdges(a.Graph.Held(a.ID).Links)...)
}

// Pending returns the edges to this node that it has not accepted.
func (a *Account) Pending() []tacnode.Edge {
	return a.DescribeEdges(slices.DeleteFunc(a.Graph.Received(), func(l proofs.Link) bool { return l.Acceptance != nil }))
}

// CountPending counts the pending edges. Unlike Pending, it may include some that have just expired.
func (a *Account) CountPending() int {
	return max(len(a.Graph.Received())-len(a.Graph.Held(a.ID).Links), 0)
}

// PendingWarnings tells the user if no more edges can be pending.
func (a *Account) PendingWarnings() []string {
	if pending := a.CountPending(); pending >= limits.Pending {
		return []string{fmt.Sprintf("%d edges are pending, and no more can arrive from strangers: see `tacnode pending` and `tacnode decline`.", pending)}
	}
	return nil
}

// Network returns every edge in the lists that this node has: its own, those of
// linked nodes, and those that it fetched for a decision.
func (a *Account) Network() []tacnode.Edge {
	links := a.Graph.Issued()
	for _, list := range a.Graph.Lists() {
		if newest := a.Graph.Status(list.Status.Issuer); newest != nil && newest.Issuer != a.ID {
			for _, link := range list.Links {
				if newest.Lists(link.Certificate) {
					links = append(links, link)
				}
			}
		}
	}
	return a.DescribeEdges(links)
}

// DescribeEdges leaves out what has expired, and sorts the rest.
func (a *Account) DescribeEdges(links []proofs.Link) []tacnode.Edge {
	now := a.Now()
	edges := make([]tacnode.Edge, 0, len(links))
	for _, link := range links {
		if !link.Expired(now) {
			edges = append(edges, a.describeEdge(link.Claim, link.Acceptance != nil))
		}
	}
	slices.SortFunc(edges, func(a, b tacnode.Edge) int {
		return cmp.Or(cmp.Compare(a.IssuerName, b.IssuerName), cmp.Compare(a.Issuer, b.Issuer),
			cmp.Compare(a.SubjectName, b.SubjectName), cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Type, b.Type))
	})
	return edges
}

func (a *Account) describeEdge(claim proofs.Claim, accepted bool) tacnode.Edge {
	return tacnode.Edge{
		Issuer: peerid.Text(claim.Issuer), IssuerName: a.Nickname(claim.Issuer),
		Subject: peerid.Text(claim.Subject), SubjectName: a.Nickname(claim.Subject),
		Type: claim.Type, Trust: claim.Trust, Accepted: accepted, Expires: claim.Expires,
	}
}
