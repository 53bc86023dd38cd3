// Package daemon runs a node, and serves its API on the socket in its home and
// on the HTTP listener.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/daemon/metrics"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/web"
	"github.com/tacnode/tacnode/node"
)

// Off is the HTTP address that turns the listener off.
const Off = "off"

// Config overrides what the settings in the home say.
type Config struct {
	Home   string
	Name   tacnode.Name
	Listen []string
	Relay  bool
	// HTTP is HOST:PORT, or Off.
	HTTP   string
	Logger *slog.Logger
	// Version is the program's, for the metrics.
	Version string
	// Rig is for the benchmark. With it, Home holds only the socket.
	Rig *rig.Rig
}

// Daemon is a running node, or a device, with its listeners.
type Daemon struct {
	servers  *servers
	listener listener
	identity func(context.Context) (tacnode.Identity, error)
	close    func() error

	// These are zero on a device.
	service service
	metrics *metrics.Metrics
}

// Start returns once the daemon answers. It runs until Close, whatever becomes of ctx.
func Start(ctx context.Context, config Config) (*Daemon, error) {
	dir, err := home.Resolve(config.Home)
	if err != nil {
		return nil, err
	}
	logger := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	if home.IsDevice(dir) {
		return startDevice(ctx, dir, config, logger)
	}
	// The node locks the home, so it comes first: a second daemon must not take the first one's socket.
	opened, err := node.Open(context.WithoutCancel(ctx), node.Config{Home: dir, Name: config.Name, Listen: config.Listen, Relay: config.Relay, Logger: logger, Rig: config.Rig})
	if err != nil {
		return nil, err
	}
	d := &Daemon{servers: newServers(logger), metrics: metrics.New(opened, config.Version, logger), close: opened.Close}
	d.service = service{Node: opened, listener: &d.listener, rotated: make(chan struct{})}
	d.identity = d.service.Identity
	stored, err := settings.Load(dir)
	if err == nil {
		identity, _ := opened.Identity(ctx) // it does not fail
		err = d.listen(dir, config.HTTP, identity.ID, d.handler(stored.AuthZEN), func(next http.Handler) http.Handler { return d.public(stored.Site, next) })
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// listen serves handler on the socket, and with the page behind the guard on the HTTP listener. Both go through public first.
func (d *Daemon) listen(dir, address string, self tacnode.PeerID, handler http.Handler, public func(next http.Handler) http.Handler) error {
	stored, err := settings.Load(dir)
	if err != nil {
		return err
	}
	if address = cmp.Or(address, stored.HTTP); address != Off {
		if d.listener.token, err = loadToken(dir); err != nil {
			return err
		}
		listener, host, err := listenAsBefore(dir, address)
		if err != nil {
			return err
		}
		bound := listener.Addr().(*net.TCPAddr)
		if !bound.IP.IsLoopback() {
			d.servers.log.Warn("the HTTP listener is open to the network, and its token travels unencrypted", "address", bound)
		}
		d.listener.url = urlOf(host, bound)
		sessions := web.NewSessions(self, d.listener.token)
		d.servers.serve(listener, public(guard{token: d.listener.token, host: host, sessions: sessions, next: web.Handler(handler)}))
	}
	// The socket comes last, since callers take it as the sign that all is up.
	socket, err := home.Listen(dir)
	if err != nil {
		return err
	}
	d.servers.serve(socket, api.SwitchToLines(public(handler)))
	return nil
}

// Identity returns who the daemon is, and where it listens.
func (d *Daemon) Identity(ctx context.Context) (tacnode.Identity, error) { return d.identity(ctx) }

// ErrRotated means that the home has a new key, and the daemon should start again.
var ErrRotated = errors.New("the key was replaced")

// Wait returns nil when ctx ends, or before that [ErrRotated] or a listener's failure.
func (d *Daemon) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case <-d.service.rotated:
		return ErrRotated
	case err := <-d.servers.failed:
		return err
	}
}

// Close ends the calls under way, and then closes the node.
func (d *Daemon) Close() error {
	d.servers.stop()
	return d.close()
}

// service adds to a node's answers what only the daemon knows.
type service struct {
	*node.Node
	*listener
	rotated chan struct{}
}

// RotateKey can succeed only once in a run, since the old key is then retired.
func (s service) RotateKey(ctx context.Context) (tacnode.KeyChange, error) {
	change, err := s.Node.RotateKey(ctx)
	if change.New != "" {
		close(s.rotated)
	}
	return change, err
}

func (s service) Identity(ctx context.Context) (tacnode.Identity, error) {
	return s.identify(s.Node.Identity(ctx))
}

func (s service) Status(ctx context.Context) (tacnode.Status, error) {
	return s.locate(s.Node.Status(ctx))
}

// listener is the HTTP listener's address and token, if it is on.
type listener struct{ url, token string }

func (l *listener) identify(identity tacnode.Identity, err error) (tacnode.Identity, error) {
	identity.HTTP, identity.Token = l.url, l.token
	return identity, err
}

// locate leaves the token out, since people paste a status when they ask for help.
func (l *listener) locate(status tacnode.Status, err error) (tacnode.Status, error) {
	status.HTTP = l.url
	return status, err
}
