package api

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
)

// Quick is a call that changes nothing and comes by the thousand. It is made in the
// caller's goroutine, since net/http's hand-overs cost more than the decision does.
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
		var l *line
		select {
		case l = <-conn.idle:
		default:
			dialled, err := conn.dial(ctx)
			if err != nil {
				return out, lost(ctx, err)
			}
			l = &line{Conn: dialled, reader: bufio.NewReader(dialled)}
		}
		status, answer, err := l.exchange(ctx, request, conn.idle)
		switch {
		case err == nil && status == http.StatusOK:
			return parse[Out](answer)
		case err == nil:
			return out, refusal(status, answer)
		case !l.used: // the daemon may have closed an older one, and asking again does no harm
			return out, lost(ctx, err)
		}
	}
	return out, ctx.Err()
}

// line is a connection for quick calls.
type line struct {
	net.Conn
	reader *bufio.Reader
	used   bool
}

// exchange ends with the line either closed or among the idle.
func (l *line) exchange(ctx context.Context, request []byte, idle chan<- *line) (status int, answer []byte, err error) {
	release := context.AfterFunc(ctx, func() { _ = l.Close() })
	var response *http.Response
	if _, err = l.Write(request); err == nil {
		response, err = http.ReadResponse(l.reader, nil)
	}
	if err == nil {
		status = response.StatusCode
		answer, err = io.ReadAll(response.Body)
		_ = response.Body.Close()
	}
	if release() && err == nil && !response.Close {
		l.used = true
		select {
		case idle <- l:
			return status, answer, nil
		default:
		}
	}
	_ = l.Close()
	return status, answer, err
}
