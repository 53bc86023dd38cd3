package client

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// Invite returns a code with which one other node becomes a contact, by Join.
func (c *Client) Invite(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error) {
	return api.Invite.Do(ctx, c.conn, options)
}

// CancelInvitations ends every invitation that is still open, and counts them.
func (c *Client) CancelInvitations(ctx context.Context) (int, error) {
	cancelled, err := api.CancelInvitations.Do(ctx, c.conn, api.None{})
	return cancelled.Count, err
}

// Join uses an invitation, after which each of the two nodes is the other's
// contact. If name is empty, the inviter's nickname is what they call themselves.
func (c *Client) Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error) {
	return api.Join.Do(ctx, c.conn, api.Joining{Code: code, Name: name})
}

// Link returns a link to a resource or a folder, or to all that the node offers
// if data is empty. The link grants nothing.
func (c *Client) Link(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Link, error) {
	link, err := api.Link.Do(ctx, c.conn, api.Use{Data: data, Purposes: purposes})
	return link.Link, err
}

// RotateKey replaces the node's key. The daemon then starts again with the new key, and is away for a moment.
func (c *Client) RotateKey(ctx context.Context) (tacnode.KeyChange, error) {
	return api.RotateKey.Do(ctx, c.conn, api.None{})
}

// RetireKey declares the node's key dead, for good.
func (c *Client) RetireKey(ctx context.Context) error {
	_, err := api.RetireKey.Do(ctx, c.conn, api.None{})
	return err
}

// KeyChanges lists the changes of others' keys that wait for ConfirmKey.
func (c *Client) KeyChanges(ctx context.Context) ([]tacnode.KeyChange, error) {
	return api.KeyChanges.Do(ctx, c.conn)
}

// ConfirmKey moves someone's nickname, edges and places in the policy to their new key.
func (c *Client) ConfirmKey(ctx context.Context, name tacnode.Name, successor tacnode.PeerID) (tacnode.KeyChange, error) {
	return api.ConfirmKey.Do(ctx, c.conn, api.NewKey{Name: name, New: successor})
}
