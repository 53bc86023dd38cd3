package env

import (
	"context"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode/internal/limits"
)

// Tasks is a node's goroutines.
type Tasks struct {
	ctx    context.Context
	cancel context.CancelFunc
	// starting orders the start of a goroutine before Stop.
	starting sync.RWMutex
	running  sync.WaitGroup
}

// NewTasks returns a group that runs until Stop.
func NewTasks() *Tasks {
	ctx, cancel := context.WithCancel(context.Background())
	return &Tasks{ctx: ctx, cancel: cancel}
}

// Go runs work in a goroutine. After Stop the work runs at once, with a context that has ended.
func (t *Tasks) Go(work func(context.Context)) {
	t.starting.RLock()
	stopped := t.ctx.Err() != nil
	if !stopped {
		t.running.Go(func() { work(t.ctx) })
	}
	t.starting.RUnlock()
	if stopped {
		work(t.ctx)
	}
}

// Stop ends the context of all work.
func (t *Tasks) Stop() {
	t.starting.Lock()
	defer t.starting.Unlock()
	t.cancel()
}

// Wait blocks until all work has returned.
func (t *Tasks) Wait() { t.running.Wait() }

// AskEach runs ask for each peer, a limited number at once, until ctx ends.
func AskEach(ctx context.Context, peers []peer.ID, ask func(context.Context, peer.ID)) {
	if len(peers) == 1 {
		ask(ctx, peers[0])
		return
	}
	var group errgroup.Group
	group.SetLimit(limits.SearchParallel)
	for _, id := range peers {
		if ctx.Err() == nil {
			group.Go(func() error { ask(ctx, id); return nil })
		}
	}
	_ = group.Wait()
}
