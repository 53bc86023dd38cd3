package env

import (
	"context"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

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
	each(ctx, peers, limits.SearchParallel, ask)
}

// DialEach is AskEach for peers who may be away. Waiting for a dial takes time but little memory, so
// far more do that at once than are asked. Ask is given the dial's error.
func DialEach(ctx context.Context, peers []peer.ID, dial func(context.Context, peer.ID) error, ask func(context.Context, peer.ID, error)) {
	asking := semaphore.NewWeighted(limits.SearchParallel)
	each(ctx, peers, limits.SearchDials, func(ctx context.Context, id peer.ID) {
		err := dial(ctx, id)
		if err == nil {
			if err = asking.Acquire(ctx, 1); err == nil {
				defer asking.Release(1)
			}
		}
		ask(ctx, id, err)
	})
}

func each(ctx context.Context, peers []peer.ID, atOnce int, do func(context.Context, peer.ID)) {
	if len(peers) == 1 {
		do(ctx, peers[0])
		return
	}
	var group errgroup.Group
	group.SetLimit(atOnce)
	for _, id := range peers {
		if ctx.Err() == nil {
			group.Go(func() error { do(ctx, id); return nil })
		}
	}
	_ = group.Wait()
}
