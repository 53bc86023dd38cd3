// Package daemon runs a node, and serves its API on the socket in its home and
// on the HTTP listener.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"

	"github.com/tacnode/tacnode"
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

// Daemon is a running node with its listeners.
type Daemon struct {
	service service
	servers *servers
	metrics *metrics.Metrics
}

// Start returns once the daemon answers. It runs until Close, whatever becomes of ctx.
func Start(ctx context.Context, config Config) (*Daemon, error) {
	dir, err := home.Resolve(config.Home)
	if err != nil {
		return nil, err
	}
	logger := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	// The node locks the home, so it comes first: a second daemon must not take the first one's socket.
	opened, err := node.Open(context.WithoutCancel(ctx), node.Config{Home: dir, Name: config.Name, Listen: config.Listen, Relay: config.Relay, Logger: logger, Rig: config.Rig})
	if err != nil {
		return nil, err
	}
	d := &Daemon{service: service{Node: opened, rotated: make(chan struct{})}, servers: newServers(logger), metrics: metrics.New(opened, config.Version, logger)}
	if err := d.listen(dir, config.HTTP, logger); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Daemon) listen(dir, address string, logger *slog.Logger) error {
	stored, err := settings.Load(dir)
	if err != nil {
		return err
	}
	if address = cmp.Or(address, stored.HTTP); address != Off {
		if d.service.token, err = loadToken(dir); err != nil {
			return err
		}
		listener, host, err := listenAsBefore(dir, address)
		if err != nil {
			return err
		}
		bound := listener.Addr().(*net.TCPAddr)
		if !bound.IP.IsLoopback() {
			logger.Warn("the HTTP listener is open to the network, and its token travels unencrypted", "address", bound)
		}
		d.service.url = urlOf(host, bound)
		identity, err := home.ReadIdentity(dir)
		if err != nil {
			return err
		}
		sessions := web.NewSessions(identity.ID, d.service.token)
		d.servers.serve(listener, d.public(stored.Site, guard{token: d.service.token, host: host, sessions: sessions, next: web.Handler(d.handler(stored.AuthZEN))}))
	}
	// The socket comes last, since callers take it as the sign that all is up.
	socket, err := home.Listen(dir)
	if err != nil {
		return err
	}
	d.servers.serve(socket, d.public(stored.Site, d.handler(stored.AuthZEN)))
	return nil
}

// Identity returns who the daemon is, and where it listens.
func (d *Daemon) Identity(ctx context.Context) (tacnode.Identity, error) {
	return d.service.Identity(ctx)
}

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
	return d.service.Close()
}

// service adds to a node's answers what only the daemon knows.
type service struct {
	*node.Node
	url, token string
	rotated    chan struct{}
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
	identity, err := s.Node.Identity(ctx)
	identity.HTTP, identity.Token = s.url, s.token
	return identity, err
}

// Status leaves the token out, since people paste it when they ask for help.
func (s service) Status(ctx context.Context) (tacnode.Status, error) {
	status, err := s.Node.Status(ctx)
	status.HTTP = s.url
	return status, err
}
