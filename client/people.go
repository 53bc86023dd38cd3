package client

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// AddContact gives a nickname to a multiaddr that ends in a peer id, or to a bare peer id.
func (c *Client) AddContact(ctx context.Context, name tacnode.Name, address string) (tacnode.Contact, error) {
	return api.AddContact.Do(ctx, c.conn, api.NewContact{Name: name, Address: address})
}

// Contacts lists the contacts.
func (c *Client) Contacts(ctx context.Context) ([]tacnode.Contact, error) {
	return api.Contacts.Do(ctx, c.conn)
}

// RemoveContact removes a contact, and returns the edges that were revoked with it.
func (c *Client) RemoveContact(ctx context.Context, name tacnode.Name) ([]tacnode.Edge, error) {
	return api.RemoveContact.Do(ctx, c.conn, api.Person{Name: name})
}

// Vouch issues an edge, in place of any with that subject and type. It returns
// once the edge is stored for good and, if the subject is online, delivered.
func (c *Client) Vouch(ctx context.Context, vouch tacnode.Vouch) (tacnode.Delivery, error) {
	return api.Vouch.Do(ctx, c.conn, vouch)
}

// Revoke withdraws an edge. It returns as Vouch does.
func (c *Client) Revoke(ctx context.Context, subject tacnode.Name, typ tacnode.EdgeType) (tacnode.Delivery, error) {
	return api.Revoke.Do(ctx, c.conn, api.EdgeEnd{Name: subject, Type: typ})
}

// EditEdges vouches, revokes, accepts, removes a contact or confirms a key, and says
// who gains and who loses access by that. It can also bar the person, or change nothing.
func (c *Client) EditEdges(ctx context.Context, edit tacnode.EdgeEdit) (tacnode.EdgeChange, error) {
	return api.EditEdges.Do(ctx, c.conn, edit)
}

// Edges lists the edges that the node has issued, and those it holds.
func (c *Client) Edges(ctx context.Context) ([]tacnode.Edge, error) {
	return api.Edges.Do(ctx, c.conn)
}

// Pending lists the edges to this node that wait for Accept.
func (c *Client) Pending(ctx context.Context) ([]tacnode.Edge, error) {
	return api.Pending.Do(ctx, c.conn)
}

// Network lists every edge that the node knows.
func (c *Client) Network(ctx context.Context) ([]tacnode.Edge, error) {
	return api.Network.Do(ctx, c.conn)
}

// Accept countersigns an issuer's pending edge of one type, or of all if typ is empty.
func (c *Client) Accept(ctx context.Context, issuer tacnode.Name, typ tacnode.EdgeType) ([]tacnode.Edge, error) {
	return api.Accept.Do(ctx, c.conn, api.EdgeEnd{Name: issuer, Type: typ})
}

// Decline drops an issuer's pending edges, or all pending edges if issuer is empty.
func (c *Client) Decline(ctx context.Context, issuer tacnode.Name) ([]tacnode.Edge, error) {
	return api.Decline.Do(ctx, c.conn, api.Person{Name: issuer})
}
