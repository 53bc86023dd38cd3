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
