package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/tacnode/tacnode"
)

var errDaemonStopped = tacnode.Errorf(tacnode.ErrNoDaemon,
	"the daemon stopped before it had finished: start it with `tacnode daemon`, and try again")

// Conn is a caller's way to a daemon. It is safe for concurrent use.
type Conn struct {
	transport *http.Transport
}

// NewConn returns a Conn that connects with dial whenever it needs to. An error
// from dial that is a [*tacnode.Error] reaches the caller as it is.
func NewConn(dial func(context.Context) (net.Conn, error)) *Conn {
	return &Conn{transport: &http.Transport{
		DialContext:           func(ctx context.Context, _, _ string) (net.Conn, error) { return dial(ctx) },
		MaxIdleConnsPerHost:   64,
		IdleConnTimeout:       time.Minute,
		ExpectContinueTimeout: 10 * time.Second,
		DisableCompression:    true,
	}}
}

// Close drops the connections that are not in use.
func (c *Conn) Close() { c.transport.CloseIdleConnections() }

func (route Route) request(ctx context.Context, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, route.Method, "http://localhost"+route.Path, body)
	if err != nil {
		return nil, err
	}
	if route.Request.Media != "" {
		request.Header.Set("Content-Type", route.Request.Media)
	}
	if route.Response.Media == mediaBytes {
		request.Header.Set("TE", "trailers")
	}
	return request, nil
}

// send returns the response if it is a success, and otherwise its error.
func (c *Conn) send(request *http.Request) (*http.Response, error) {
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return nil, lost(request.Context(), err)
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	failure, err := readJSON[Failure](response)
	if err != nil {
		return nil, fmt.Errorf("the daemon answered %s: %w", response.Status, err)
	}
	return nil, failure.err()
}

func sendJSON[In any](ctx context.Context, c *Conn, route Route, in In) (*http.Response, error) {
	var body io.Reader
	if route.Request.Type != nil {
		encoded, err := json.Marshal(in)
		if err != nil {
			return nil, tacnode.Errorf(tacnode.ErrInvalid, "%v", err)
		}
		if len(encoded) > maxRequestBytes {
			return nil, errTooLarge
		}
		body = bytes.NewReader(encoded)
	}
	request, err := route.request(ctx, body)
	if err != nil {
		return nil, err
	}
	return c.send(request)
}

func readJSON[Out any](response *http.Response) (out Out, err error) {
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return out, lost(response.Request.Context(), err)
	}
	if err := json.Unmarshal(body, &out); err != nil {
		return out, unreadable(err)
	}
	return out, nil
}

func unreadable(err error) error {
	return fmt.Errorf("the daemon's answer cannot be read (if tacnode was updated, restart the daemon): %w", err)
}

// lost explains a failure of the connection itself.
func lost(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if explained, ok := errors.AsType[*tacnode.Error](err); ok {
		return explained
	}
	return errDaemonStopped
}
