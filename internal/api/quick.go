package api

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
)

// Quick is a read-only call that is made very often. It writes HTTP from the caller's goroutine, since
// net/http's hand-overs between goroutines cost more than a cached decision does.
type Quick[In, Out any] struct{ route Route }

func quick[In, Out any](c Call[In, Out]) Quick[In, Out] { return Quick[In, Out](c) }

// Do makes the call.
func (q Quick[In, Out]) Do(ctx context.Context, conn *Conn, in In) (out Out, err error) {
	body, err := encode(in)
	if err != nil {
		return out, err
	}
	request := fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: localhost\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s",
		q.route.Method, q.route.Path, mediaJSON, len(body), body)
	for ctx.Err() == nil {
		var c *quickConn
		select {
		case c = <-conn.idle:
		default:
			dialled, err := conn.dial(ctx)
			if err != nil {
				return out, connectionError(ctx, err)
			}
			c = &quickConn{Conn: dialled, reader: bufio.NewReader(dialled)}
		}
		status, answer, err := c.exchange(ctx, request, conn.idle)
		switch {
		case err == nil && status == http.StatusOK:
			return parse[Out](answer)
		case err == nil:
			return out, refusal(status, answer)
		case !c.used: // retry only on a reused connection, which the daemon may have closed
			return out, connectionError(ctx, err)
		}
	}
	return out, ctx.Err()
}

// quickConn is a reusable connection for Quick calls.
type quickConn struct {
	net.Conn
	reader *bufio.Reader
	used   bool
}

// exchange sends one request and reads its answer. It then returns the connection to idle, or closes it.
func (c *quickConn) exchange(ctx context.Context, request []byte, idle chan<- *quickConn) (status int, answer []byte, err error) {
	release := context.AfterFunc(ctx, func() { _ = c.Close() })
	var response *http.Response
	if _, err = c.Write(request); err == nil {
		response, err = http.ReadResponse(c.reader, nil)
	}
	if err == nil {
		status = response.StatusCode
		answer, err = io.ReadAll(response.Body)
		_ = response.Body.Close()
	}
	if release() && err == nil && !response.Close {
		c.used = true
		select {
		case idle <- c:
			return status, answer, nil
		default:
		}
	}
	_ = c.Close()
	return status, answer, err
}
