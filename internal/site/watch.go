package site

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/felixge/httpsnoop"

	"github.com/tacnode/tacnode/internal/limits"
)

var errEnded = errors.New("the owner's node no longer grants this visit")

// watch ends an answer that outlasts its grant: a WebSocket, a stream of events, a
// long download.
type watch struct {
	ended atomic.Bool
	// cancel ends the request's context.
	cancel context.CancelCauseFunc
	// stop ends the rechecks.
	stop context.CancelFunc

	mu sync.Mutex
	// writer is nil once the handler has returned, and conn until it takes the connection over.
	writer http.ResponseWriter
	conn   net.Conn
}

// serveWhile runs next, and cuts its answer off once granted says no.
func serveWhile(granted func(context.Context) bool, next http.Handler, w http.ResponseWriter, r *http.Request) {
	// A hijacked connection may outlive the handler, and with it the request's context.
	rechecks, stop := context.WithCancel(context.WithoutCancel(r.Context()))
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	v := &watch{cancel: cancel, stop: stop, writer: w}
	go v.recheck(rechecks, granted)
	defer v.release()
	next.ServeHTTP(v.wrap(w), r.WithContext(ctx))
	if v.release() {
		panic(http.ErrAbortHandler) // or half an answer would look whole
	}
}

func (v *watch) recheck(ctx context.Context, granted func(context.Context) bool) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(limits.VisitRecheck):
		}
		attempt, cancel := context.WithTimeout(ctx, limits.VisitRecheckTimeout)
		still := granted(attempt)
		cancel()
		if !still {
			v.end()
			return
		}
	}
}

func (v *watch) end() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.ended.Store(true)
	v.cancel(errEnded)
	if v.conn != nil {
		_ = v.conn.Close() // the handler may have closed it
	} else if v.writer != nil {
		// This frees a write that is under way. Where it is not supported, the next one fails.
		_ = http.NewResponseController(v.writer).SetWriteDeadline(time.Unix(1, 0))
	}
}

// release gives the writer back to the server, and reports whether its answer was cut off.
func (v *watch) release() (cut bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.writer = nil
	if v.conn != nil {
		return false
	}
	v.stop()
	return v.ended.Load()
}

// wrap keeps the optional interfaces of w, which handlers test for.
func (v *watch) wrap(w http.ResponseWriter) http.ResponseWriter {
	write := writerFunc(func(p []byte) (int, error) {
		if v.ended.Load() {
			return 0, errEnded
		}
		return w.Write(p)
	})
	// An outer middleware may hide Hijack behind Unwrap, where no hook would see the call.
	inner := w
	if _, hides := w.(interface{ Unwrap() http.ResponseWriter }); hides {
		if _, hijacks := w.(http.Hijacker); !hijacks {
			inner = unwrapping{w}
		}
	}
	return httpsnoop.Wrap(inner, httpsnoop.Hooks{
		Write: func(httpsnoop.WriteFunc) httpsnoop.WriteFunc { return write.Write },
		ReadFrom: func(httpsnoop.ReadFromFunc) httpsnoop.ReadFromFunc {
			return func(from io.Reader) (int64, error) { return io.Copy(write, from) }
		},
		Hijack: func(hijack httpsnoop.HijackFunc) httpsnoop.HijackFunc {
			return func() (net.Conn, *bufio.ReadWriter, error) { return v.hijack(hijack) }
		},
	})
}

func (v *watch) hijack(hijack httpsnoop.HijackFunc) (net.Conn, *bufio.ReadWriter, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.ended.Load() {
		return nil, nil, errEnded
	}
	conn, buffered, err := hijack()
	if err != nil {
		return nil, nil, err
	}
	v.conn = conn
	return watchedConn{conn, v.stop}, buffered, nil
}

// unwrapping offers what a writer has only by way of Unwrap.
type unwrapping struct{ http.ResponseWriter }

func (u unwrapping) Unwrap() http.ResponseWriter { return u.ResponseWriter }

func (u unwrapping) Flush() { _ = http.NewResponseController(u.ResponseWriter).Flush() }

func (u unwrapping) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return http.NewResponseController(u.ResponseWriter).Hijack()
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// watchedConn stops the rechecks when it is closed.
type watchedConn struct {
	net.Conn
	stop context.CancelFunc
}

func (c watchedConn) Close() error {
	c.stop()
	return c.Conn.Close()
}
