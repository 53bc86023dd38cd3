package api

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"net/http"
	"strconv"

	jsonv2 "github.com/go-json-experiment/json"
)

// callLines is the protocol to which a Repeated call asks to switch its connection. Each further line from the
// caller is another body for the same route, and each line back is a status, a space and the answer.
// A server that ignores the wish answers in plain HTTP.
const callLines = "tacnode-lines/1"

// Repeated is a read-only call that is made very often, so that HTTP would cost more than its answer does.
type Repeated[In, Out any] struct{ route Route }

func repeated[In, Out any](c Call[In, Out]) Repeated[In, Out] { return Repeated[In, Out](c) }

// Do makes the call.
func (c Repeated[In, Out]) Do(ctx context.Context, conn *Conn, in In) (out Out, err error) {
	body, err := encode(in)
	if err != nil {
		return out, err
	}
	select {
	case lines := <-conn.idle:
		// If the daemon has closed that connection meanwhile, another is opened.
		if status, answer, err := lines.exchange(ctx, append(body, '\n'), conn.idle); err == nil {
			return parseAnswer[Out](status, answer)
		}
	default:
	}
	status, answer, err := c.open(ctx, conn, body)
	if err != nil {
		return out, connectionError(ctx, err)
	}
	return parseAnswer[Out](status, answer)
}

// open makes the call in HTTP, and keeps the connection if the daemon switches it.
func (c Repeated[In, Out]) open(ctx context.Context, conn *Conn, body []byte) (status int, answer []byte, err error) {
	request, err := c.route.request(ctx, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Connection", "Upgrade")
	request.Header.Set("Upgrade", callLines)
	request.Header["Idempotency-Key"] = nil // lets net/http repeat it on a connection that turns out closed
	response, err := conn.transport.RoundTrip(request)
	if err != nil {
		return 0, nil, err
	}
	if switched, ok := response.Body.(io.ReadWriteCloser); ok && response.StatusCode == http.StatusSwitchingProtocols {
		return (&lineConn{switched, bufio.NewReader(switched)}).exchange(ctx, nil, conn.idle)
	}
	answer, err = readBody(response)
	return response.StatusCode, answer, err
}

func parseAnswer[Out any](status int, answer []byte) (out Out, _ error) {
	if status != http.StatusOK {
		return out, refusal(status, answer)
	}
	// Version 2 takes half the time, and reading the answer is the largest part of a call.
	if err := jsonv2.Unmarshal(answer, &out); err != nil {
		return out, unreadable(err)
	}
	return out, nil
}

// lineConn is a connection that has been switched to callLines.
type lineConn struct {
	io.ReadWriteCloser
	reader *bufio.Reader
}

// exchange sends a line, if there is one, and reads an answer. It then returns the connection to idle, or closes it.
func (c *lineConn) exchange(ctx context.Context, line []byte, idle chan<- *lineConn) (status int, answer []byte, err error) {
	release := context.AfterFunc(ctx, func() { _ = c.Close() })
	if err = ctx.Err(); err == nil && line != nil {
		_, err = c.Write(line)
	}
	if err == nil {
		line, err = c.reader.ReadBytes('\n')
	}
	code, answer, _ := bytes.Cut(line, []byte(" "))
	if err == nil {
		status, err = strconv.Atoi(string(code))
	}
	if release() && err == nil {
		select {
		case idle <- c:
			return status, answer, nil
		default:
		}
	}
	_ = c.Close()
	return status, answer, err
}
