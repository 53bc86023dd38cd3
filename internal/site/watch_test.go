package site

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

type decideFunc func(context.Context) (tacnode.Decision, error)

// changingOwner grants bob's visits, and after change decides in another way.
type changingOwner struct {
	Owner
	asked   atomic.Int64
	changed atomic.Pointer[decideFunc]
}

func (o *changingOwner) change(decide decideFunc) { o.changed.Store(&decide) }

func (o *changingOwner) Admit(ctx context.Context, _ tacnode.Visit) (tacnode.Decision, error) {
	o.asked.Add(1)
	if decide := o.changed.Load(); decide != nil {
		return (*decide)(ctx)
	}
	return tacnode.Decision{Granted: true, Requester: "bob"}, nil
}

func refuseBob(context.Context) (tacnode.Decision, error) {
	return tacnode.Decision{Requester: "bob"}, nil
}

func (o *changingOwner) serve(t *testing.T, w http.ResponseWriter, next http.HandlerFunc) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel() // as a server does
	Guard{Owner: o}.Wrap(next).ServeHTTP(w, httptest.NewRequestWithContext(ctx, "GET", "/chat", nil))
}

// pipeWriter is a server's writer, whose connection can be hijacked.
type pipeWriter struct {
	http.ResponseWriter
	conn net.Conn
}

func (p pipeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return p.conn, nil, nil }
func (p pipeWriter) Write(data []byte) (int, error)               { return p.conn.Write(data) }
func (p pipeWriter) SetWriteDeadline(at time.Time) error          { return p.conn.SetWriteDeadline(at) }

// outerWriter is that of a middleware which leaves all to Unwrap.
type outerWriter struct{ http.ResponseWriter }

func (o outerWriter) Unwrap() http.ResponseWriter { return o.ResponseWriter }

// advance moves the bubble's clock past any recheck, and lets all come to rest.
func advance() {
	<-time.After(2 * (limits.VisitRecheck + limits.VisitRecheckTimeout))
	synctest.Wait()
}

func hijack(t *testing.T, owner *changingOwner, w http.ResponseWriter) (conn net.Conn) {
	owner.serve(t, w, func(w http.ResponseWriter, _ *http.Request) {
		var err error
		if conn, _, err = http.NewResponseController(w).Hijack(); err != nil {
			t.Fatal(err)
		}
	})
	return conn
}

func TestAHijackedConnectionLastsAsLongAsItsGrant(t *testing.T) {
	for name, decide := range map[string]decideFunc{
		"refused":    refuseBob,
		"pass ended": func(context.Context) (tacnode.Decision, error) { return tacnode.Decision{}, tacnode.ErrNotFound },
		"someone else's pass is left": func(context.Context) (tacnode.Decision, error) {
			return tacnode.Decision{Granted: true, Requester: "carol"}, nil
		},
		"the node hangs": func(ctx context.Context) (tacnode.Decision, error) {
			<-ctx.Done()
			return tacnode.Decision{}, ctx.Err()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				owner := &changingOwner{}
				near, _ := net.Pipe()
				conn := hijack(t, owner, outerWriter{pipeWriter{httptest.NewRecorder(), near}})
				defer conn.Close()
				isOpen := func() bool { return conn.SetDeadline(time.Time{}) == nil }
				if advance(); !isOpen() {
					t.Fatal("it was closed while granted")
				}
				owner.change(decide)
				if advance(); isOpen() {
					t.Error("it stays open")
				}
			})
		})
	}
}

func TestRechecksStopWithTheAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		owner := &changingOwner{}
		owner.serve(t, httptest.NewRecorder(), func(http.ResponseWriter, *http.Request) {})
		near, _ := net.Pipe()
		hijack(t, owner, pipeWriter{httptest.NewRecorder(), near}).Close()
		if advance(); owner.asked.Load() != 2 {
			t.Errorf("two short answers took %d decisions", owner.asked.Load())
		}
	})
}

func TestALongAnswerIsCutOff(t *testing.T) {
	for name, rest := range map[string]func(http.ResponseWriter, *http.Request) error{
		"a write that is under way": func(w http.ResponseWriter, _ *http.Request) error {
			_, err := io.WriteString(w, "nobody reads this")
			return err
		},
		"a handler that lifts the deadline": func(w http.ResponseWriter, r *http.Request) error {
			<-r.Context().Done()
			synctest.Wait()
			_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
			_, err := io.Copy(w, strings.NewReader("secret"))
			return err
		},
		"a late hijack": func(w http.ResponseWriter, r *http.Request) error {
			<-r.Context().Done()
			_, _, err := http.NewResponseController(w).Hijack()
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				defer func() {
					if err, _ := recover().(error); !errors.Is(err, http.ErrAbortHandler) {
						t.Error("half an answer ends like a whole one")
					}
				}()
				owner := &changingOwner{}
				near, _ := net.Pipe()
				owner.serve(t, pipeWriter{httptest.NewRecorder(), near}, func(w http.ResponseWriter, r *http.Request) {
					owner.change(refuseBob)
					if rest(w, r) == nil {
						t.Error("it went on")
					}
				})
			})
		})
	}
}
