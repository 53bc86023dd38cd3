// Package client talks to a running tacnode daemon, over the socket in its home.
//
// A [Client] has the methods of an embedded node (package node), and imports no libp2p host into your
// program. Wherever a person is named, a nickname or a peer id will do. Test errors with errors.Is
// against the kinds in package tacnode; every method fails with [tacnode.ErrNoDaemon] while no daemon
// runs.
package client

import (
	"context"
	"errors"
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
	// local reaches only a daemon on this machine, for the calls that name a folder of it.
	local *api.Conn
	way   Dialer
	home  string
}

var _ api.Service = (*Client)(nil)

// New returns a client of the daemon whose home is dir. An empty dir is
// $TACNODE_HOME, or else the default home. It connects when first used.
//
// In a device's home it reaches the node through the device's daemon. Package
// device has a client that needs none.
func New(dir string) *Client {
	dir, err := home.Resolve(dir)
	return NewOver(dir, socket{dir, err})
}

// Dialer is a way to a node's API.
type Dialer interface {
	Dial(ctx context.Context) (net.Conn, error)
	io.Closer
}

// NewOver is New with another way to the node than the home's socket. Closing the client closes that.
func NewOver(dir string, way Dialer) *Client {
	dir, _ = home.Resolve(dir) // without a home, nothing is remembered of what was saved
	c := &Client{home: dir, way: way, conn: api.NewConn(way.Dial)}
	if c.local = c.conn; home.IsDevice(dir) {
		c.local = api.NewConn(func(ctx context.Context) (net.Conn, error) {
			conn, err := home.Dial(ctx, dir)
			if errors.Is(err, tacnode.ErrNoDaemon) {
				err = tacnode.Errorf(tacnode.ErrNoDaemon, "the folders on a device are kept up by its own daemon, and none is running on %s: "+
					"start one with `tacnode daemon`, or for good with `tacnode service install`", dir)
			}
			return conn, err
		})
	}
	return c
}

// socket dials the daemon of a home, unless err says why there is no such home.
type socket struct {
	dir string
	err error
}

func (s socket) Dial(ctx context.Context) (net.Conn, error) {
	if s.err != nil {
		return nil, s.err
	}
	conn, err := home.Dial(ctx, s.dir)
	if errors.Is(err, tacnode.ErrNoDaemon) && home.IsDevice(s.dir) {
		err = tacnode.Errorf(tacnode.ErrNoDaemon, "%s is the home of a device, and no daemon is running on it: "+
			"start one with tacnode daemon, or have this program use device.Client, which calls the node itself", s.dir)
	}
	return conn, err
}

func (socket) Close() error { return nil }

// Close drops the client's idle connections. The daemon keeps running.
func (c *Client) Close() error {
	c.conn.Close()
	c.local.Close()
	return c.way.Close()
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
