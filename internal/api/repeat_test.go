package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tacnode/tacnode"
)

// checker answers with the name that it was asked about, after what before does.
type checker struct {
	Service
	before func(context.Context) error
}

func (c *checker) CheckAction(ctx context.Context, who tacnode.Name, _ tacnode.Action, _ tacnode.DataName, _ ...tacnode.Purpose) (tacnode.Decision, error) {
	return tacnode.Decision{As: who}, c.before(ctx)
}

func checkAs(t *testing.T, conn *Conn, name tacnode.Name) {
	t.Helper()
	if d, err := Check.Do(t.Context(), conn, ActionQuestion{Question: Question{Name: name}}); err != nil || d.As != name {
		t.Errorf("asked about %q, and got %+v, %v", name, d, err)
	}
}

func TestRepeatedCallsShareConnectionsAndNotAnswers(t *testing.T) {
	var opened, served atomic.Int64
	counted := func(count *atomic.Int64, next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { count.Add(1); next.ServeHTTP(w, r) })
	}
	_, conn := serveWith(t, counted(&opened, SwitchToLines(counted(&served, Handler(&checker{before: context.Context.Err})))))
	const callers, calls = 8, 20
	var group sync.WaitGroup
	for caller := range callers {
		group.Go(func() {
			for i := range calls {
				checkAs(t, conn, tacnode.Name(fmt.Sprintf("%d\n200 %s", caller, strings.Repeat("x", i*i*i*10))))
			}
		})
	}
	if group.Wait(); opened.Load() > callers || served.Load() != callers*calls {
		t.Errorf("%d connections served %d calls", opened.Load(), served.Load())
	}
}

func TestARepeatedCallOutlastsItsConnection(t *testing.T) {
	plain := Handler(&checker{before: context.Context.Err})
	for name, handler := range map[string]http.Handler{"switched": SwitchToLines(plain), "never switched": plain} {
		t.Run(name, func(t *testing.T) {
			var running sync.WaitGroup
			stops := make(chan context.CancelFunc, 10)
			server, conn := serveWith(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				ctx, stop := context.WithCancel(r.Context())
				running.Add(1)
				defer running.Done()
				stops <- stop
				handler.ServeHTTP(w, r.WithContext(ctx))
			}))
			for _, name := range []tacnode.Name{"bob", "carl", "dana"} {
				checkAs(t, conn, name)
				(<-stops)()
				running.Wait()
				server.CloseClientConnections()
			}
			server.Close()
			if _, err := Check.Do(t.Context(), conn, ActionQuestion{}); !errors.Is(err, tacnode.ErrNoDaemon) {
				t.Errorf("without a daemon: %v", err)
			}
		})
	}
}

func TestARepeatedCallKeepsItsErrorAndCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var calls atomic.Int64
	ended := make(chan struct{})
	_, conn := serve(t, &checker{before: func(served context.Context) error {
		if calls.Add(1) <= 2 {
			return tacnode.Errorf(tacnode.ErrNotFound, "who?")
		}
		cancel()
		<-served.Done()
		close(ended)
		return nil
	}})
	for range 2 {
		if _, err := Check.Do(ctx, conn, ActionQuestion{}); !errors.Is(err, tacnode.ErrNotFound) || err.Error() != "who?" {
			t.Errorf("got %v", err)
		}
	}
	if _, err := Check.Do(ctx, conn, ActionQuestion{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, it gave %v", err)
	}
	<-ended
}
