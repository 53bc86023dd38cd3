package devices

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/p2p"
)

// Serve has the node answer devices, each with the handler that api returns for it. Every node
// does, so that the protocols that it speaks do not tell whether it has any.
func (d *Devices) Serve(network *p2p.Network, api func(Log) http.Handler) {
	d.net = network
	network.Watch(func(peer.ID) {}, d.see)
	network.Handle(p2p.Pair, p2p.Answer(d.serveHello))
	network.Handle(p2p.Device, func(ctx context.Context, stream *p2p.Stream) error {
		one := d.enter(stream.Peer())
		if one == nil {
			return errNoDevice
		}
		defer one.streams.Done()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(one.ctx, func() { stream.Reset(); cancel() })()
		handler := api(Log{d.db, d.Now, one.Name, one.ID})
		d.serveHTTP(ctx, stream.Conn(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if one.ctx.Err() != nil { // a call that had been read before the removal
				panic(http.ErrAbortHandler)
			}
			if network.Superseded(stream) { // or the device would go on using the stream
				w.Header().Set("Connection", "close")
			}
			handler.ServeHTTP(w, r)
		}))
		return nil
	})
}

var errNoDevice = errors.New("the peer is no device of this node's")

// enter counts a stream that Remove waits for, or returns nil if the peer is no device.
func (d *Devices) enter(id peer.ID) *device {
	d.mu.Lock()
	defer d.mu.Unlock()
	one := d.paired[id]
	if one == nil || one.ctx.Err() != nil {
		return nil
	}
	one.streams.Add(1)
	return one
}

// serveHTTP returns once the connection is closed and no handler runs on it.
func (d *Devices) serveHTTP(ctx context.Context, conn net.Conn, handler http.Handler) {
	const maxHeaderBytes = 64 << 10
	closed := make(chan struct{})
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: limits.Idle, IdleTimeout: limits.KeepAlive, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:    slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
		BaseContext: func(net.Listener) context.Context { return ctx },
		ConnState: func(_ net.Conn, state http.ConnState) {
			if state == http.StateClosed || state == http.StateHijacked {
				close(closed)
			}
		},
	}
	_ = server.Serve(&oneConn{conn: conn}) // it returns at the second Accept
	<-closed
}

// oneConn is a listener that has one connection to give.
type oneConn struct {
	conn  net.Conn
	given bool
}

func (l *oneConn) Accept() (net.Conn, error) {
	if l.given {
		return nil, net.ErrClosed
	}
	l.given = true
	return l.conn, nil
}

func (l *oneConn) Close() error   { return nil }
func (l *oneConn) Addr() net.Addr { return l.conn.LocalAddr() }
