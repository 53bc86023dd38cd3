package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// networking is the part of a Service that makes invitations and tac:// links.
type networking interface {
	Invite(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error)
	CancelInvitations(ctx context.Context) (int, error)
	Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error)
	Link(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Link, error)
}

// Joining is an invitation's code, and perhaps a nickname for the inviter.
type Joining struct {
	Code string       `json:"code"`
	Name tacnode.Name `json:"name,omitempty"`
}

// Cancelled counts the invitations that were ended.
type Cancelled struct {
	Count int `json:"cancelled"`
}

// LinkText is a link, and the text to pass on.
type LinkText struct {
	Text string `json:"link"`
	tacnode.Link
}

// The routes for invitations and tac:// links.
var (
	Invite            = call("/v1/invitations/make", "Make a one-use code that adds a contact", Service.Invite)
	CancelInvitations = call("/v1/invitations/cancel", "End every open invitation",
		func(s Service, ctx context.Context, _ None) (Cancelled, error) {
			count, err := s.CancelInvitations(ctx)
			return Cancelled{count}, err
		})
	Join = call("/v1/invitations/join", "Use someone's invitation",
		func(s Service, ctx context.Context, in Joining) (tacnode.Contact, error) {
			return s.Join(ctx, in.Code, in.Name)
		})
	Link = call("/v1/link", "A tac:// link to this node's data",
		func(s Service, ctx context.Context, in Use) (LinkText, error) {
			link, err := s.Link(ctx, in.Data, in.Purposes...)
			return LinkText{link.String(), link}, err
		})
)
