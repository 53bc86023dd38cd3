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
	return delivery(n.editUnassessed(ctx, tacnode.EdgeEdit{
		Action: tacnode.EdgeVouch, Name: vouch.Subject, Type: vouch.Type, Trust: vouch.Trust, Expires: vouch.Expires,
	}))
}

func delivery(change tacnode.EdgeChange, err error) (tacnode.Delivery, error) {
	if err != nil {
		return tacnode.Delivery{}, err
	}
	return tacnode.Delivery{Edge: change.Edges[0], Delivered: change.Delivered}, nil
}

func (n *Node) vouch(ctx context.Context, e *edgeEdit) (err error) {
	switch {
	case n.graph.Retired(e.person):
		return tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for %s: %s", e.Name, n.retirement(e.person))
	case e.Trust > tacnode.FullTrust || e.Expires < 0:
		return tacnode.Errorf(tacnode.ErrInvalid, "trust must be from 0 to 1, and an expiry in the future")
	}
	claim := proofs.Claim{Edge: proofs.Edge{Issuer: n.id, Subject: e.person, Type: e.Type}, Trust: e.Trust}
	if e.Expires > 0 {
		// Certificates count whole seconds, and an edge must last as long as was asked.
		claim.Expires = n.now().Add(time.Duration(e.Expires) + time.Second - 1).Truncate(time.Second).UTC()
	}
	if err := e.after.graph.Vouch(ctx, e.person, e.Type, e.Trust, claim.Expires); err != nil {
		return err
	}
	stored, _ := e.after.graph.List(n.id).Find(claim.Edge)
	e.change.Edges = append(e.change.Edges, n.describeEdge(claim, stored.Acceptance != nil))
	if e.DryRun {
		e.after.graph, err = e.after.graph.PresumeAccepted(ctx, e.person)
	}
	return err
}

// Revoke withdraws an edge. It returns once that is stored and, if the person is
// online, delivered. That can let people in: [Node.EditEdges] says whom.
func (n *Node) Revoke(ctx context.Context, subject tacnode.Name, edgeType tacnode.EdgeType) (tacnode.Delivery, error) {
	return delivery(n.editUnassessed(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: subject, Type: edgeType}))
}

func (n *Node) revoke(ctx context.Context, e *edgeEdit) error {
	var others []string
	for _, link := range e.before.graph.IssuedTo(e.person) {
		if link.Type != e.Type {
			others = append(others, string(link.Type))
			continue
		}
		err := n.revokeAndBar(ctx, e)
		if err == nil && len(e.change.Edges) == 0 { // it had expired
			e.change.Edges = append(e.change.Edges, n.describeEdge(link.Claim, link.Acceptance != nil))
		}
		return err
	}
	if len(others) > 0 {
		return tacnode.Errorf(tacnode.ErrNotFound, "you do not vouch for %s as %s, only as %s", e.Name, e.Type, strings.Join(others, ", "))
	}
	return tacnode.Errorf(tacnode.ErrNotFound, "you do not vouch for %s: `tacnode edges` shows for whom you do", e.Name)
}

// Accept countersigns someone's pending edges of one type, or of all types if that
// is empty. It links the two nodes: from then on each sees the other's edges.
func (n *Node) Accept(ctx context.Context, issuer tacnode.Name, edgeType tacnode.EdgeType) ([]tacnode.Edge, error) {
	change, err := n.editUnassessed(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeAccept, Name: issuer, Type: edgeType})
	return change.Edges, err
}

func (n *Node) accept(ctx context.Context, e *edgeEdit) error {
	accepted, err := e.after.graph.Accept(ctx, e.person, e.Type)
	if err == nil && len(accepted) == 0 {
		return nothingPending(e.Name)
	}
	e.change.Edges = n.describeEdges(accepted)
	return err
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
