package api

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/tacnode/tacnode/internal/limits"
)

// SwitchToLines serves the connections of [Repeated] calls. It gives each line to next as a request of its
// own, so that each is checked and counted like any other.
func SwitchToLines(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Upgrade") != callLines || r.URL.Path != Check.route.Path {
			next.ServeHTTP(w, r)
			return
		}
		first, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
		if err != nil {
			writeError(w, r, errTooLarge)
			return
		}
		w.Header().Set("Connection", "Upgrade")
		w.Header().Set("Upgrade", callLines)
		w.WriteHeader(http.StatusSwitchingProtocols)
		if conn, buffered, err := http.NewResponseController(w).Hijack(); err == nil {
			serveLines(conn, buffered.Reader, r, first, next)
		}
	})
}

func serveLines(conn net.Conn, input io.Reader, opening *http.Request, first []byte, next http.Handler) {
	ctx, hangUp := context.WithCancel(opening.Context())
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	bodies := make(chan []byte, 1)
	bodies <- first
	go func() { // It reads ahead, so that a call ends when its caller hangs up.
		defer hangUp()
		lines := bufio.NewScanner(input)
		lines.Buffer(nil, maxRequestBytes+1)
		for conn.SetReadDeadline(time.Now().Add(limits.KeepAlive)) == nil && lines.Scan() {
			select {
			case bodies <- bytes.Clone(lines.Bytes()):
			case <-ctx.Done():
			}
		}
	}()

	r, w := opening.Clone(ctx), &lineWriter{header: http.Header{}}
	r.Header.Del("Connection")
	r.Header.Del("Upgrade")
	for {
		select {
		case <-ctx.Done():
			return
		case body := <-bodies:
			r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		}
		next.ServeHTTP(w, r)
		if _, err := conn.Write(w.finish()); err != nil {
			return
		}
	}
}

// lineWriter makes a line of each answer.
type lineWriter struct {
	header http.Header
	line   []byte
}

func (w *lineWriter) Header() http.Header { return w.header }

func (w *lineWriter) WriteHeader(status int) {
	if len(w.line) == 0 {
		w.line = append(strconv.AppendInt(w.line, int64(status), 10), ' ')
	}
}

func (w *lineWriter) Write(data []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	for part := range bytes.SplitSeq(data, []byte("\n")) { // in JSON, a line break is only white space
		w.line = append(w.line, part...)
	}
	return len(data), nil
}

// finish returns the line, which is good until the next answer begins.
func (w *lineWriter) finish() []byte {
	w.WriteHeader(http.StatusOK)
	w.line = append(w.line, '\n')
	line := w.line
	w.line = line[:0]
	clear(w.header)
	return line
}
