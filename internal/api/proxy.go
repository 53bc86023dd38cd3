package api

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"slices"
	"strings"
	"sync"

	"github.com/tacnode/tacnode"
)

// PageKeyHeader holds the key of a browser's log-in.
const PageKeyHeader = "Tacnode-Page-Key"

var errNodeLost = tacnode.Errorf(tacnode.ErrUnreachable, "the connection to your node broke before it had finished: try again")

// onDevice lists the routes that a device's daemon answers itself: those that act on its own disk, and
// those whose answers it adds to.
func onDevice() []Route {
	return []Route{
		AddFolder.route, Folders.route, ScanFolders.route, RemoveFolder.route, Follow.route, Follows.route, Unfollow.route, Dirs.route,
		Identity.route, Status.route, Watch.route, Inbox.route, Answer.route,
	}
}

// Proxy is the API of a device's daemon. It passes calls on to the node as they are, so that
// streams stay streams, and the node alone says what a device may do.
type Proxy struct {
	local   http.Handler
	own     []Route
	conn    *Conn
	forward httputil.ReverseProxy
}

// NewProxy returns a Proxy that reaches the node with dial, and gives the routes of the device's own to local.
func NewProxy(local Service, dial func(context.Context) (net.Conn, error)) *Proxy {
	p := &Proxy{local: Handler(local), own: onDevice(), conn: NewConn(dial)}
	p.forward = httputil.ReverseProxy{
		Transport: p.conn.transport, FlushInterval: -1, BufferPool: &buffers{}, ErrorLog: log.New(io.Discard, "", 0),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Host = "http", "localhost", ""
			r.Out.Header.Del("Authorization") // the token and the log-in are the device's own
			r.Out.Header.Del("Cookie")
			r.Out.Header.Del(PageKeyHeader)
		},
		ModifyResponse: checkAnswer,
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			if r.ContentLength < 0 {
				refuseUpload(w, r, nodeError(err))
			} else {
				writeError(w, r, nodeError(err))
			}
		},
	}
	return p
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The media addresses are no routes of the node's: they are answered here, by calling those for looks.
	if strings.HasPrefix(r.URL.Path, MediaPrefix) || slices.ContainsFunc(p.own, func(route Route) bool { return route.Path == r.URL.Path }) {
		p.local.ServeHTTP(w, r)
		return
	}
	p.forward.ServeHTTP(w, r)
}

// Close drops the streams that are not in use.
func (p *Proxy) Close() { p.conn.Close() }

func nodeError(err error) error {
	if explained, ok := errors.AsType[*tacnode.Error](err); ok {
		return explained
	}
	return errNodeLost
}

// checkAnswer makes an error of the refusal of an upload, so that it is given as the node gives it.
func checkAnswer(response *http.Response) error {
	if response.StatusCode != http.StatusOK && response.Request.ContentLength < 0 {
		body, err := readBody(response)
		if err != nil {
			return errNodeLost
		}
		return refusal(response.StatusCode, body)
	}
	if _, announced := response.Trailer[outcomeTrailer]; announced && response.Request.Header.Get("TE") == "trailers" {
		response.Body = forwardedStream{response.Body, response}
	}
	return nil
}

// forwardedStream says in the trailer that the node was lost. A caller would take a broken connection for the end of the daemon.
type forwardedStream struct {
	io.ReadCloser
	response *http.Response
}

func (s forwardedStream) Read(p []byte) (int, error) {
	n, err := s.ReadCloser.Read(p)
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	failure, _ := failureOf(errNodeLost)
	outcome, err := packHeader(failure)
	if err != nil {
		return n, err
	}
	s.response.Trailer.Set(outcomeTrailer, outcome)
	return n, io.EOF
}

// buffers are larger than those that the proxy would make, since it flushes each.
type buffers struct{ pool sync.Pool }

func (b *buffers) Get() []byte {
	if kept, ok := b.pool.Get().(*[]byte); ok {
		return *kept
	}
	return make([]byte, copyBufferBytes)
}

func (b *buffers) Put(buffer []byte) { b.pool.Put(&buffer) }
