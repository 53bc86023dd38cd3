package api

import (
	"context"
	"errors"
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

func TestAQuickCallOutlastsItsConnection(t *testing.T) {
	server, conn := serve(t, &checker{before: func(context.Context) error { return nil }})
	for _, name := range []tacnode.Name{"bob", "carl", "dana"} {
		if d, err := Check.Do(t.Context(), conn, ActionQuestion{Question: Question{Name: name}}); err != nil || d.As != name {
			t.Fatalf("asked about %s, and got %+v, %v", name, d, err)
		}
		server.CloseClientConnections()
	}
	server.Close()
	if _, err := Check.Do(t.Context(), conn, ActionQuestion{}); !errors.Is(err, tacnode.ErrNoDaemon) {
		t.Errorf("without a daemon: %v", err)
	}
}

func TestAQuickCallKeepsItsErrorAndCanBeCancelled(t *testing.T) {
	_, conn := serve(t, &checker{before: func(context.Context) error { return tacnode.Errorf(tacnode.ErrNotFound, "who?") }})
	if _, err := Check.Do(t.Context(), conn, ActionQuestion{}); !errors.Is(err, tacnode.ErrNotFound) || err.Error() != "who?" {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, conn = serve(t, &checker{before: func(served context.Context) error {
		cancel()
		<-served.Done()
		return nil
	}})
	if _, err := Check.Do(ctx, conn, ActionQuestion{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, it gave %v", err)
	}
}
