// Package client talks to a running tacnode daemon, over the socket in its home.
//
// A [Client] has the methods of an embedded node (package node), and imports no libp2p host into your
// program. Wherever a person is named, a nickname or a peer id will do. Test errors with errors.Is
// against the kinds in package tacnode; every method fails with [tacnode.ErrNoDaemon] while no daemon
// runs.
package client

import (
	"context"
	"io"
	"net"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/home"
)

// Client calls the daemon of one home. It is safe for concurrent use, and
// outlasts restarts of the daemon.
type Client struct {
	conn *api.Conn
	home string
}

var _ api.Service = (*Client)(nil)

// New returns a client of the daemon whose home is dir. An empty dir is
// $TACNODE_HOME, or else the default home. It connects when first used.
func New(dir string) *Client {
	dir, err := home.Resolve(dir)
	return &Client{home: dir, conn: api.NewConn(func(ctx context.Context) (net.Conn, error) {
		if err != nil {
			return nil, err
		}
		return home.Dial(ctx, dir)
	})}
}

// Close drops the client's idle connections. The daemon keeps running.
func (c *Client) Close() error {
	c.conn.Close()
	return nil
}

// Identity returns who the node is, and where it listens.
func (c *Client) Identity(ctx context.Context) (tacnode.Identity, error) {
	return api.Identity.Do(ctx, c.conn)
}

// Status returns the node's health.
func (c *Client) Status(ctx context.Context) (tacnode.Status, error) {
	return api.Status.Do(ctx, c.conn)
}

// Health returns nil if the node is able to grant, and otherwise why it is not.
func (c *Client) Health(ctx context.Context) error {
	_, err := api.Health.Do(ctx, c.conn)
	return err
}

// Watch reports what happens in the node from now on. The channel closes when
// ctx ends or the daemon stops.
func (c *Client) Watch(ctx context.Context) (<-chan tacnode.Event, error) {
	return api.Watch.Do(ctx, c.conn)
}

// Backup writes an encrypted backup to w. After an error, what w got is of no use.
func (c *Client) Backup(ctx context.Context, w io.Writer, passphrase string) error {
	if !utf8.ValidString(passphrase) { // JSON would change it, and the backup would not open
		return tacnode.Errorf(tacnode.ErrInvalid, "the passphrase is not UTF-8 text: set the terminal to UTF-8, or use plain letters")
	}
	return api.Backup.Do(ctx, c.conn, api.Passphrase{Passphrase: passphrase}, w)
}

// ConfirmRestore lets a restored node sign and grant again. Review its edges and
// its policy first: the backup may be older than a revocation.
func (c *Client) ConfirmRestore(ctx context.Context) error {
	_, err := api.ConfirmRestore.Do(ctx, c.conn, api.None{})
	return err
}
