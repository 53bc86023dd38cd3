package client

import (
	"context"
	"io/fs"
	"log/slog"
	"net/http"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/site"
)

// Ticket asks an owner for a link into their web site. The owner decides as for
// [Client.Get], and the errors are the same.
func (c *Client) Ticket(ctx context.Context, request tacnode.Request) (tacnode.Ticket, error) {
	return api.Ticket.Do(ctx, c.conn, request)
}

// Redeem uses up a ticket that this node gave out. One that has been used or has
// expired is a [tacnode.ErrNotFound]. [Guard] calls it.
func (c *Client) Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error) {
	return api.Redeem.Do(ctx, c.conn, api.TicketRef{Ticket: ticket})
}

// Admit decides on a request to this node's site. A refusal is a decision; the lack
// of a valid pass is a [tacnode.ErrNotFound]. [Guard] calls it.
func (c *Client) Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error) {
	return api.Admit.Do(ctx, c.conn, visit)
}

// SiteOwner is the node whose rules guard a site: a [Client] or an embedded node.
type SiteOwner interface {
	Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error)
	Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error)
}

// Guard puts a handler behind the owner's rules, with the URL's path as the data
// name. It serves the tickets' links at /.tacnode/enter, and answers 401 or 403 for
// all that is not granted. What reaches next has the headers Tacnode-Peer,
// Tacnode-Name and Tacnode-Purposes. Put it outside anything that changes the path.
// Faults go to the default slog logger.
//
// An answer that lasts, such as a WebSocket or a download, is decided again every
// second. When it is no longer granted, the request's context ends and the connection
// is cut, even one that next has hijacked.
//
// Guard decides on the path, and cannot see what an answer shows. So serve files with
// [FileServer]: [http.FileServer] lists the names in a folder, barred ones too.
func Guard(owner SiteOwner, next http.Handler) http.Handler {
	return site.Guard{Owner: owner, Log: slog.Default()}.Wrap(next)
}

// FileServer is [http.FileServerFS] without its listings, for use behind [Guard].
// A folder that has no index.html is not found.
func FileServer(files fs.FS) http.Handler { return site.FileServer(files) }
