package node

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

// Vouch issues an edge, in place of an earlier one of that type to that person.
// It returns once the edge is stored and, if they are online, delivered.
func (n *Node) Vouch(ctx context.Context, vouch tacnode.Vouch) (tacnode.Delivery, error) {
	edge, err := n.ownEdge(vouch.Subject, vouch.Type)
	switch {
	case err != nil:
		return tacnode.Delivery{}, err
	case n.graph.Retired(edge.Subject):
		return tacnode.Delivery{}, tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for %s: %s", vouch.Subject, n.retirement(edge.Subject))
	case vouch.Trust > tacnode.FullTrust || vouch.Expires < 0:
		return tacnode.Delivery{}, tacnode.Errorf(tacnode.ErrInvalid, "trust must be from 0 to 1, and an expiry in the future")
	}
	var expires time.Time
	if vouch.Expires > 0 {
		// Certificates count whole seconds, and an edge must last as long as was asked.
		expires = n.now().Add(time.Duration(vouch.Expires) + time.Second - 1).Truncate(time.Second).UTC()
	}
	if err := n.graph.Vouch(ctx, edge.Subject, edge.Type, vouch.Trust, expires); err != nil {
		return tacnode.Delivery{}, err
	}
	delivered := n.deliver(ctx, edge.Subject)
	stored, _ := n.graph.List(n.id).Find(edge)
	claim := proofs.Claim{Edge: edge, Trust: vouch.Trust, Expires: expires}
	return tacnode.Delivery{Edge: n.describeEdge(claim, stored.Acceptance != nil), Delivered: delivered}, nil
}

// Revoke withdraws an edge. It returns once that is stored and, if the person is
// online, delivered.
func (n *Node) Revoke(ctx context.Context, subject tacnode.Name, edgeType tacnode.EdgeType) (tacnode.Delivery, error) {
	edge, err := n.ownEdge(subject, edgeType)
	if err != nil {
		return tacnode.Delivery{}, err
	}
	revoked, err := n.graph.Revoke(ctx, func(c *proofs.Certificate) bool { return c.Edge == edge })
	if err != nil {
		return tacnode.Delivery{}, err
	}
	if len(revoked) == 0 {
		var others []string
		for _, link := range n.graph.IssuedTo(edge.Subject) {
			others = append(others, string(link.Type))
		}
		if len(others) > 0 {
			return tacnode.Delivery{}, tacnode.Errorf(tacnode.ErrNotFound,
				"you do not vouch for %s as %s, only as %s", subject, edge.Type, strings.Join(others, ", "))
		}
		return tacnode.Delivery{}, tacnode.Errorf(tacnode.ErrNotFound, "you do not vouch for %s: `tacnode edges` shows for whom you do", subject)
	}
	described := n.describeEdge(revoked[0].Claim, revoked[0].Acceptance != nil)
	return tacnode.Delivery{Edge: described, Delivered: n.deliver(ctx, edge.Subject)}, nil
}

func (n *Node) ownEdge(subject tacnode.Name, edgeType tacnode.EdgeType) (edge proofs.Edge, err error) {
	edge.Issuer = n.id
	if edge.Subject, err = n.lookUp(subject); err != nil {
		return edge, err
	}
	if edge.Subject == n.id {
		return edge, tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for yourself: an edge joins two people")
	}
	edge.Type, err = tacnode.ParseEdgeType(string(edgeType))
	return edge, err
}

// Accept countersigns someone's pending edges of one type, or of all types if that
// is empty. It links the two nodes: from then on each sees the other's edges.
func (n *Node) Accept(ctx context.Context, issuer tacnode.Name, edgeType tacnode.EdgeType) ([]tacnode.Edge, error) {
	id, err := n.lookUp(issuer)
	if err != nil {
		return nil, err
	}
	if edgeType, err = parseIfSet(edgeType, tacnode.ParseEdgeType); err != nil {
		return nil, err
	}
	accepted, err := n.graph.Accept(ctx, id, edgeType)
	if err != nil {
		return nil, err
	}
	if len(accepted) == 0 {
		return nil, nothingPending(issuer)
	}
	n.deliver(ctx, id)
	return n.describeEdges(accepted), nil
}

// Decline drops someone's pending edges, or everyone's if the name is empty. Their
// issuers can hand them over again.
func (n *Node) Decline(ctx context.Context, issuer tacnode.Name) ([]tacnode.Edge, error) {
	var id peer.ID
	if issuer != "" {
		var err error
		if id, err = n.lookUp(issuer); err != nil {
			return nil, err
		}
	}
	dropped, err := n.graph.Discard(ctx, func(l proofs.Link) bool { return l.Acceptance == nil && (id == "" || l.Issuer == id) })
	if err != nil {
		return nil, err
	}
	if len(dropped) == 0 && id != "" {
		return nil, nothingPending(issuer)
	}
	n.graphChanged()
	return n.describeEdges(dropped), nil
}

func nothingPending(issuer tacnode.Name) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "no such edge from %s is pending: `tacnode pending` lists those that are", issuer)
}

// Edges returns the edges that this node has issued, then those that it has accepted.
func (n *Node) Edges(context.Context) ([]tacnode.Edge, error) {
	return append(n.describeEdges(n.showIssued()), n.describeEdges(n.graph.Held(n.id).Links)...), nil
}

// Pending returns the edges to this node that wait for [Node.Accept].
func (n *Node) Pending(context.Context) ([]tacnode.Edge, error) {
	return n.describeEdges(slices.DeleteFunc(n.graph.Received(), func(l proofs.Link) bool { return l.Acceptance != nil })), nil
}

// Network returns every edge in the lists that this node has: its own, those of
// linked nodes, and those that it fetched for a decision.
func (n *Node) Network(context.Context) ([]tacnode.Edge, error) {
	links := n.graph.Issued()
	for _, list := range n.graph.Lists() {
		if newest := n.graph.Status(list.Status.Issuer); newest != nil && newest.Issuer != n.id {
			for _, link := range list.Links {
				if newest.Lists(link.Certificate) {
					links = append(links, link)
				}
			}
		}
	}
	return n.describeEdges(links), nil
}

// describeEdges leaves out what has expired, and sorts the rest.
func (n *Node) describeEdges(links []proofs.Link) []tacnode.Edge {
	now := n.now()
	edges := make([]tacnode.Edge, 0, len(links))
	for _, link := range links {
		if !link.Expired(now) {
			edges = append(edges, n.describeEdge(link.Claim, link.Acceptance != nil))
		}
	}
	slices.SortFunc(edges, func(a, b tacnode.Edge) int {
		return cmp.Or(cmp.Compare(a.IssuerName, b.IssuerName), cmp.Compare(a.Issuer, b.Issuer),
			cmp.Compare(a.SubjectName, b.SubjectName), cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Type, b.Type))
	})
	return edges
}

func (n *Node) describeEdge(claim proofs.Claim, accepted bool) tacnode.Edge {
	return tacnode.Edge{
		Issuer: textID(claim.Issuer), IssuerName: n.nickname(claim.Issuer),
		Subject: textID(claim.Subject), SubjectName: n.nickname(claim.Subject),
		Type: claim.Type, Trust: claim.Trust, Accepted: accepted, Expires: claim.Expires,
	}
}
