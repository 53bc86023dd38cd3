package browse

import (
	"context"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// Pages keeps sorted folders, so that further pages cost no walk. It is safe for concurrent use.
type Pages struct {
	sorters *semaphore.Weighted

	mu      sync.Mutex
	kept    *simplelru.LRU[tacnode.BrowseRequest, stamped]
	entries int
}

type stamped struct {
	*listing
	stamp uint64
}

// NewPages returns an empty Pages.
func NewPages() *Pages {
	const folders = 256
	p := &Pages{sorters: semaphore.NewWeighted(limits.Sorters)}
	p.kept, _ = simplelru.NewLRU(folders, func(_ tacnode.BrowseRequest, s stamped) { p.entries -= len(s.items) }) // fails only for a size of 0
	return p
}

// Page answers a request that [Check] has passed. For one look, the stamp must change whenever the files may have.
func (p *Pages) Page(ctx context.Context, r tacnode.BrowseRequest, stamp uint64, files Files) (tacnode.BrowsePage, error) {
	whole := r
	whole.Offset, whole.Limit, whole.Prefetch = 0, 0, 0
	if found := p.find(whole, stamp); found != nil {
		return found.page(r), nil
	}
	if err := p.sorters.Acquire(ctx, 1); err != nil {
		return tacnode.BrowsePage{}, err
	}
	defer p.sorters.Release(1)
	if found := p.find(whole, stamp); found != nil { // Another page may have been asked for at the same time.
		return found.page(r), nil
	}
	made, err := list(r, files)
	if err != nil {
		return tacnode.BrowsePage{}, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.kept.Remove(whole)
	p.kept.Add(whole, stamped{made, stamp})
	for p.entries += len(made.items); p.entries > limits.SortedEntries && p.kept.Len() > 1; {
		p.kept.RemoveOldest()
	}
	return made.page(r), nil
}

func (p *Pages) find(whole tacnode.BrowseRequest, stamp uint64) *listing {
	p.mu.Lock()
	defer p.mu.Unlock()
	if found, ok := p.kept.Get(whole); ok && found.stamp == stamp {
		return found.listing
	}
	return nil
}

// Forget drops what is kept for a look.
func (p *Pages) Forget(look tacnode.LookID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, whole := range p.kept.Keys() {
		if whole.Look == look {
			p.kept.Remove(whole)
		}
	}
}
