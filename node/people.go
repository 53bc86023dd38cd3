package node

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// AddContact gives someone a nickname, and accepts their edges from now on. The
// address is a multiaddr that ends in their peer id, or the peer id alone. Adding
// someone again adds an address, or changes the nickname.
func (n *Node) AddContact(ctx context.Context, name tacnode.Name, address string) (tacnode.Contact, error) {
	return n.people.AddContact(ctx, name, address)
}

// Contacts returns the contacts, by name.
func (n *Node) Contacts(context.Context) ([]tacnode.Contact, error) { return n.people.Contacts(), nil }

// RemoveContact forgets a nickname. It revokes this node's edges to that person, which it returns, and
// makes theirs pending again, so that they are no longer shown this node's edges. That can let people
// in: [Node.EditEdges] says whom.
func (n *Node) RemoveContact(ctx context.Context, name tacnode.Name) ([]tacnode.Edge, error) {
	change, err := n.people.Edit(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeRemoveContact, Name: name}, nil)
	return change.Edges, err
}

// Invite returns a code with which one other node becomes a contact, by [Node.Join].
func (n *Node) Invite(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error) {
	if err := n.ready(); err != nil {
		return tacnode.Invitation{}, err
	}
	invitation, err := n.people.Invite(ctx, options, api.CallingDevice(ctx))
	if err == nil {
		invitation.Warning = n.presence.FarWarning()
	}
	return invitation, err
}

// CancelInvitations ends every invitation that is still open, and counts them.
func (n *Node) CancelInvitations(ctx context.Context) (int, error) {
	return n.account.CancelInvitations(ctx)
}

// Join uses an invitation, after which each of the two nodes is the other's
// contact. If name is empty, the inviter's nickname is what they call themselves.
func (n *Node) Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error) {
	return n.people.Join(ctx, code, name)
}

// EditEdges vouches, revokes, accepts, removes a contact or confirms a key, and says who
// gains and who loses access by that. Taking an edge away can let someone in: a longer
// path may be stronger, and an edge may be what bars them.
func (n *Node) EditEdges(ctx context.Context, edit tacnode.EdgeEdit) (tacnode.EdgeChange, error) {
	return n.people.Edit(ctx, edit, n.impact)
}

// Vouch issues an edge, in place of an earlier one of that type to that person.
// It returns once the edge is stored and, if they are online, delivered.
func (n *Node) Vouch(ctx context.Context, vouch tacnode.Vouch) (tacnode.Delivery, error) {
	return edgeDelivery(n.people.Edit(ctx, tacnode.EdgeEdit{
		Action: tacnode.EdgeVouch, Name: vouch.Subject, Type: vouch.Type, Trust: vouch.Trust, Expires: vouch.Expires,
	}, nil))
}

// Revoke withdraws an edge. It returns once that is stored and, if the person is
// online, delivered. That can let people in: [Node.EditEdges] says whom.
func (n *Node) Revoke(ctx context.Context, subject tacnode.Name, edgeType tacnode.EdgeType) (tacnode.Delivery, error) {
	return edgeDelivery(n.people.Edit(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: subject, Type: edgeType}, nil))
}

func edgeDelivery(change tacnode.EdgeChange, err error) (tacnode.Delivery, error) {
	if err != nil {
		return tacnode.Delivery{}, err
	}
	return tacnode.Delivery{Edge: change.Edges[0], Delivered: change.Delivered}, nil
}

// Accept countersigns someone's pending edges of one type, or of all types if that
// is empty. It links the two nodes: from then on each sees the other's edges.
func (n *Node) Accept(ctx context.Context, issuer tacnode.Name, edgeType tacnode.EdgeType) ([]tacnode.Edge, error) {
	change, err := n.people.Edit(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeAccept, Name: issuer, Type: edgeType}, nil)
	return change.Edges, err
}

// Decline drops someone's pending edges, or everyone's if the name is empty. Their
// issuers can hand them over again.
func (n *Node) Decline(ctx context.Context, issuer tacnode.Name) ([]tacnode.Edge, error) {
	defer n.sync.GraphChanged()
	return n.account.Decline(ctx, issuer)
}

// Edges returns the edges that this node has issued, then those that it has accepted.
func (n *Node) Edges(context.Context) ([]tacnode.Edge, error) { return n.account.Edges(), nil }

// Pending returns the edges to this node that wait for [Node.Accept].
func (n *Node) Pending(context.Context) ([]tacnode.Edge, error) { return n.account.Pending(), nil }

// Network returns every edge in the lists that this node has: its own, those of
// linked nodes, and those that it fetched for a decision.
func (n *Node) Network(context.Context) ([]tacnode.Edge, error) { return n.account.Network(), nil }
