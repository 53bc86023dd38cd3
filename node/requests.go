package node

import (
	"context"

	"github.com/tacnode/tacnode"
)

// Get asks an owner for data. The caller must close the download; it also ends
// with ctx. Without a grant the error is [tacnode.ErrRefused], a
// [*tacnode.ObligationsError], [tacnode.ErrAwaitingConsent], [tacnode.ErrTryLater]
// or [tacnode.ErrUnreachable].
func (n *Node) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	if err := n.ready(); err != nil {
		return nil, err
	}
	return n.requester.Get(ctx, request)
}

// GetFolder asks an owner for all that lies below a name, in one request. The caller must
// close the download; it also ends with ctx. What waits for an agreement, for consent or for
// later is in its LeftOut. If nothing is offered at all, the errors are those of [Node.Get].
// An owner whose tacnode gives files only one by one is an [errors.ErrUnsupported].
func (n *Node) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	if err := n.ready(); err != nil {
		return nil, err
	}
	return n.requester.GetFolder(ctx, request)
}

// List asks an owner what this node may get from it, at or below a name (all, if
// that is empty). Without purposes, each item names the most general that would do.
// It gathers pages until they fill 48 MB; [Node.ListPage] goes on from the listing's Next.
func (n *Node) List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error) {
	if err := n.ready(); err != nil {
		return tacnode.Listing{}, err
	}
	return n.requester.List(ctx, tacnode.ListRequest{Owner: owner, Under: under, Purposes: purposes})
}

// ListPage asks an owner for one page of a listing.
func (n *Node) ListPage(ctx context.Context, request tacnode.ListRequest) (tacnode.Listing, error) {
	if err := n.ready(); err != nil {
		return tacnode.Listing{}, err
	}
	return n.requester.ListPage(ctx, request)
}

// Shared asks the contacts, and those up to two steps behind this node, what they offer it.
// That tells each of them who is asking. It takes 30 seconds at most. An item's Owner
// then does for [Node.Get] and the like, with no contact added.
func (n *Node) Shared(ctx context.Context, purposes ...tacnode.Purpose) (tacnode.Shared, error) {
	if err := n.ready(); err != nil {
		return tacnode.Shared{}, err
	}
	return n.nearby.Shared(ctx, purposes)
}

// Ticket asks an owner for a link into their web site. The owner decides as for
// [Node.Get], and the errors are the same, but need hold no data of that name.
func (n *Node) Ticket(ctx context.Context, request tacnode.Request) (tacnode.Ticket, error) {
	if err := n.ready(); err != nil {
		return tacnode.Ticket{}, err
	}
	return n.tickets.Ask(ctx, request)
}

// Redeem uses up a ticket that this node gave out, and returns the pass for the
// visitor's cookie. One that has been used or has expired is a [tacnode.ErrNotFound].
func (n *Node) Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error) {
	return n.tickets.Redeem(ctx, ticket)
}

// Admit decides on one request to the owner's site. A refusal is a decision. The
// lack of a valid pass is a [tacnode.ErrNotFound], and a path that could mean
// several things a [tacnode.ErrInvalid].
func (n *Node) Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error) {
	if err := n.ready(); err != nil {
		return tacnode.Decision{}, err
	}
	return n.tickets.Admit(ctx, visit)
}
