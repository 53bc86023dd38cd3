package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

const (
	headerTimeout = 10 * time.Second
	// stopGrace is how long interrupted calls get to send their error.
	stopGrace = time.Second
)

// servers are the HTTP servers of one daemon.
type servers struct {
	log     *slog.Logger
	running []*http.Server
	failed  chan error
	// calls is the parent of every request's context.
	calls     context.Context
	interrupt context.CancelFunc
	// busy counts the loops that accept, the connections that are open and the handlers that run.
	busy sync.WaitGroup
}

func newServers(log *slog.Logger) *servers {
	calls, interrupt := context.WithCancel(context.Background())
	return &servers{log: log, failed: make(chan error, 1), calls: calls, interrupt: interrupt}
}

func (s *servers) serve(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		// The server stops counting a connection that a handler takes over.
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			s.busy.Add(1)
			defer s.busy.Done()
			handler.ServeHTTP(w, r)
		}),
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       limits.KeepAlive,
		MaxHeaderBytes:    limits.RequestHead,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		BaseContext:       func(net.Listener) context.Context { return s.calls },
		ConnState: func(_ net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				s.busy.Add(1)
			case http.StateClosed, http.StateHijacked:
				s.busy.Done()
			}
		},
	}
	s.running = append(s.running, server)
	s.busy.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			select {
			case s.failed <- fmt.Errorf("the listener on %s failed: %w", listener.Addr(), err):
			default:
			}
		}
	})
}

// stop returns once no handler runs.
func (s *servers) stop() {
	s.interrupt()
	grace, cancel := context.WithTimeout(context.Background(), stopGrace)
	defer cancel()
	for _, server := range s.running {
		if server.Shutdown(grace) != nil {
			_ = server.Close() // it fails only for the listener, which Shutdown has closed
		}
	}
	s.busy.Wait()
}

// listenHTTP takes a missing host for loopback, the safe reading of ":8080".
func listenHTTP(address string) (listener net.Listener, host string, err error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, "", tacnode.Errorf(tacnode.ErrInvalid, "%.80q is not an HTTP address: write HOST:PORT, such as 127.0.0.1:8080, or off", address)
	}
	host = cmp.Or(host, "127.0.0.1")
	listener, err = net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, "", tacnode.Errorf(tacnode.ErrInvalid, "cannot serve HTTP (%v): name another address with --http; port 0 picks a free one", err)
	}
	return listener, host, nil
}

func urlOf(host string, bound *net.TCPAddr) string {
	if bound.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))
}
