package api

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

// proxied returns a connection to a proxy whose node is the handler, and counts the streams that the proxy opens.
func proxied(t *testing.T, node http.HandlerFunc) (*Conn, *atomic.Int32) {
	dials := new(atomic.Int32)
	dialer := func(handler http.Handler) func(context.Context) (net.Conn, error) {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return func(ctx context.Context) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", server.Listener.Addr().String())
		}
	}
	toNode := dialer(node)
	proxy := NewProxy(nil, func(ctx context.Context) (net.Conn, error) { dials.Add(1); return toNode(ctx) })
	conn := NewConn(dialer(proxy))
	t.Cleanup(func() { conn.Close(); proxy.Close() })
	return conn, dials
}

func TestTheProxyKeepsItsStreamAndItsSecrets(t *testing.T) {
	secrets := []string{"Authorization", "Cookie", PageKeyHeader}
	var calls atomic.Int32
	conn, dials := proxied(t, func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		for _, name := range secrets {
			if r.Header.Get(name) != "" {
				t.Errorf("the node got %s", name)
			}
		}
		_ = answer(w, []tacnode.Contact{}, nil)
	})
	for _, name := range secrets {
		request, err := Contacts.route.request(t.Context(), nil)
		testkit.Check(t, err)
		request.Header.Set(name, "secret")
		response, err := conn.send(request)
		testkit.Check(t, err)
		_, err = readBody(response)
		testkit.Check(t, err)
	}
	if calls.Load() != 3 || dials.Load() != 1 {
		t.Errorf("3 calls became %d, on %d streams", calls.Load(), dials.Load())
	}
}

func TestTheProxyStreamsAndSaysWhenTheNodeIsLost(t *testing.T) {
	arrived := make(chan struct{})
	conn, _ := proxied(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == WaitFolder.archive.route.Path {
			_, _ = io.WriteString(&streamWriter{response: w}, lineUnchanged)
			<-arrived
		}
		panic(http.ErrAbortHandler)
	})
	_, midway := WaitFolder.Do(t.Context(), conn, Viewed{}, func() { close(arrived) })
	_, before := Contacts.Do(t.Context(), conn)
	for _, err := range []error{midway, before} {
		if !errors.Is(err, tacnode.ErrUnreachable) || !strings.Contains(err.Error(), "your node") {
			t.Errorf("got %v", err)
		}
	}
}
