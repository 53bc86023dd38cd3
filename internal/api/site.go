package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// TicketRef is the secret in a ticket's link.
type TicketRef struct {
	Ticket tacnode.Secret `json:"ticket"`
}

// The routes for web sites: the visitor's, and the owner's two.
var (
	Ticket = call("/v1/ticket", "Ask an owner for a link into their site", Service.Ticket)
	Redeem = call("/v1/site/redeem", "Use up a ticket to this node's site, for a pass",
		func(s Service, ctx context.Context, in TicketRef) (tacnode.Pass, error) {
			return s.Redeem(ctx, in.Ticket)
		})
	Admit = call("/v1/site/admit", "Decide on a request to this node's site", Service.Admit)
)
