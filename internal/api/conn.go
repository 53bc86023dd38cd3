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

// Conn is a client's pool of connections to a daemon. It is safe for concurrent use.
type Conn struct {
	transport *http.Transport
	// idle holds the connections that Repeated calls have switched.
	idle chan *lineConn
}

// NewConn returns a Conn that connects with dial whenever it needs to. An error
// from dial that is a [*tacnode.Error] reaches the caller as it is.
func NewConn(dial func(context.Context) (net.Conn, error)) *Conn {
	const kept = 64
	return &Conn{idle: make(chan *lineConn, kept), transport: &http.Transport{
		DialContext:           func(ctx context.Context, _, _ string) (net.Conn, error) { return dial(ctx) },
		MaxIdleConnsPerHost:   kept,
		IdleConnTimeout:       time.Minute,
		ExpectContinueTimeout: 10 * time.Second,
		WriteBufferSize:       64 << 10, // a chunk of an upload is then one write
		DisableCompression:    true,
	}}
}

// Close drops the connections that are not in use.
func (c *Conn) Close() {
	c.transport.CloseIdleConnections()
	for {
		select {
		case l := <-c.idle:
			_ = l.Close()
		default:
			return
		}
	}
}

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
		return nil, connectionError(request.Context(), err)
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	body, err := readBody(response)
	if err != nil {
		return nil, err
	}
	return nil, refusal(response.StatusCode, body)
}

func refusal(status int, body []byte) error {
	failure, err := parse[Failure](body)
	if err != nil {
		return fmt.Errorf("the daemon answered %d %s: %w", status, http.StatusText(status), err)
	}
	return failure.err()
}

func encode[In any](in In) ([]byte, error) {
	encoded, err := json.Marshal(in)
	switch {
	case err != nil:
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%v", err)
	case len(encoded) > maxRequestBytes:
		return nil, errTooLarge
	}
	return encoded, nil
}

func sendJSON[In any](ctx context.Context, c *Conn, route Route, in In) (*http.Response, error) {
	var body io.Reader
	if route.Request.Type != nil {
		encoded, err := encode(in)
		if err != nil {
			return nil, err
		}
		body = bytes.NewReader(encoded)
	}
	request, err := route.request(ctx, body)
	if err != nil {
		return nil, err
	}
	return c.send(request)
}

func readBody(response *http.Response) ([]byte, error) {
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, connectionError(response.Request.Context(), err)
	}
	return body, nil
}

func readJSON[Out any](response *http.Response) (out Out, err error) {
	body, err := readBody(response)
	if err != nil {
		return out, err
	}
	return parse[Out](body)
}

func parse[Out any](body []byte) (out Out, err error) {
	if err := json.Unmarshal(body, &out); err != nil {
		return out, unreadable(err)
	}
	return out, nil
}

func unreadable(err error) error {
	return fmt.Errorf("the daemon's answer cannot be read (if tacnode was updated, restart the daemon): %w", err)
}

// connectionError turns a failure of the connection into an error for the user.
func connectionError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if explained, ok := errors.AsType[*tacnode.Error](err); ok {
		return explained
	}
	return errDaemonStopped
}
