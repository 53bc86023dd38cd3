package api

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/tacnode/tacnode"
)

// Upload is a route that takes a stream of bytes. A stream that is cut short
// ends in an error for the service, since HTTP marks the end of a whole one.
type Upload struct{ route Route }

func upload(path, summary string, do func(Service, context.Context, tacnode.DataName, io.Reader) (tacnode.Resource, error)) Upload {
	return Upload{declare(Route{
		Method: http.MethodPut, Path: path, Summary: summary,
		Request: Body{Media: mediaBytes}, Response: jsonOf[tacnode.Resource](),
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			resource, err := do(s, r.Context(), tacnode.DataName(r.URL.Query().Get("data")), r.Body)
			return answerUpload(w, r, resource, err)
		},
	})}
}

// Submit is a route that reads a stream of bytes, stores none of it, and answers with JSON.
type Submit[Out any] struct{ route Route }

func submit[Out any](path, summary string, do func(Service, context.Context, io.Reader) (Out, error)) Submit[Out] {
	return Submit[Out]{declare(Route{
		Method: http.MethodPost, Path: path, Summary: summary, Request: Body{Media: mediaBytes}, Response: jsonOf[Out](),
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			out, err := do(s, r.Context(), r.Body)
			if err == nil { // an answer that comes early would show as a broken pipe
				_, err = io.Copy(io.Discard, r.Body)
			}
			return answerUpload(w, r, out, err)
		},
	})}
}

// Do sends content. If reading it fails, that is the error.
func (s Submit[Out]) Do(ctx context.Context, conn *Conn, content io.Reader) (Out, error) {
	return sendBytes[Out](ctx, conn, s.route, nil, content)
}

func answerUpload[Out any](w http.ResponseWriter, r *http.Request, out Out, err error) error {
	if err != nil {
		refuseUpload(w, r, err)
		return nil
	}
	return answer(w, out, nil)
}

func refuseUpload(w http.ResponseWriter, r *http.Request, err error) {
	endUpload(w, r, func() { writeError(w, r, err) })
}

// endUpload sends an early answer, and then discards the rest of the upload for a while. Closing at once
// would show the caller only a broken pipe.
func endUpload(w http.ResponseWriter, r *http.Request, write func()) {
	const drainTimeout = 5 * time.Second
	control := http.NewResponseController(w)
	duplex := control.EnableFullDuplex() == nil
	w.Header().Set("Connection", "close")
	write()
	if duplex && control.Flush() == nil && control.SetReadDeadline(time.Now().Add(drainTimeout)) == nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}

// Do sends content. If reading it fails, that is the error.
func (u Upload) Do(ctx context.Context, conn *Conn, name tacnode.DataName, content io.Reader) (tacnode.Resource, error) {
	return sendBytes[tacnode.Resource](ctx, conn, u.route, url.Values{"data": {string(name)}}, content)
}

func sendBytes[Out any](ctx context.Context, conn *Conn, route Route, query url.Values, content io.Reader) (out Out, _ error) {
	body := &watchedReader{Reader: content}
	request, err := route.request(ctx, body)
	if err != nil {
		return out, err
	}
	request.URL.RawQuery = query.Encode()
	request.ContentLength = -1
	// So that a refusal of the name arrives as such, and not as a broken pipe.
	request.Header.Set("Expect", "100-continue")
	response, err := conn.send(request) //nolint:bodyclose // readJSON closes it
	if failure := body.failure.Load(); err != nil && failure != nil {
		err = *failure
	}
	if err != nil {
		return out, err
	}
	return readJSON[Out](response)
}

// watchedReader records a read error, to tell a failure of the source from one of the connection.
type watchedReader struct {
	io.Reader
	failure atomic.Pointer[error]
}

func (r *watchedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure.Store(&err)
	}
	return n, err
}
