package p2p

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/tacnode/tacnode/internal/limits"
)

// gate limits incoming streams, by number and by rate, for each peer and for all strangers together.
type gate struct {
	known func(peer.ID) bool
	// strangers counts their streams being served, and waiting those in the queue. The queue is bounded
	// because the transport goes on buffering for a waiting stream.
	strangers, waiting *semaphore.Weighted
	// guests counts the streams of strangers who have been granted something.
	guests *semaphore.Weighted

	mu       sync.Mutex
	open     map[peer.ID]int
	visitors *simplelru.LRU[peer.ID, *visitor]
}

type visitor struct {
	limiter *rate.Limiter
	// welcome is set if the peer's last stream ended in a grant: see Stream.Welcome.
	welcome bool
}

// maxQueueWait is how long a stream waits for its turn, so that a burst is slowed and only a flood is refused.
const maxQueueWait = time.Second

var errBusy = errors.New("too many questions")

func newGate(known func(peer.ID) bool) *gate {
	visitors, _ := simplelru.NewLRU[peer.ID, *visitor](limits.Remembered, nil) // fails only for a size of 0
	return &gate{
		known: known, strangers: semaphore.NewWeighted(limits.StrangerStreams), waiting: semaphore.NewWeighted(limits.WaitingStrangers),
		guests: semaphore.NewWeighted(limits.GuestStreams),
		open:   map[peer.ID]int{}, visitors: visitors,
	}
}

// permit lets one stream through the gate.
type permit struct {
	gate    *gate
	peer    peer.ID
	visitor *visitor
	// place is the semaphore that the permit holds, or nil for a known peer.
	place    *semaphore.Weighted
	welcomed bool
	left     bool
}

func (g *gate) enter(ctx context.Context, id peer.ID) (*permit, error) {
	known := g.known(id)
	g.mu.Lock()
	v, seen := g.visitors.Get(id)
	if !seen {
		v = &visitor{limiter: rate.NewLimiter(limits.StrangerRate, limits.Burst)}
		g.visitors.Add(id, v)
	}
	welcome := v.welcome
	full := g.open[id] >= limits.StreamsPerPeer
	if !full {
		g.open[id]++
	}
	g.mu.Unlock()
	if full {
		return nil, errBusy
	}

	p := &permit{gate: g, peer: id, visitor: v}
	if !known && welcome && g.guests.TryAcquire(1) {
		p.place, known = g.guests, true
	}
	limit := rate.Limit(limits.KnownRate)
	if !known {
		if !g.waiting.TryAcquire(1) {
			p.leave()
			return nil, errBusy
		}
		defer g.waiting.Release(1)
		limit = limits.StrangerRate
	}
	if v.limiter.Limit() != limit {
		v.limiter.SetLimit(limit)
	}
	ctx, cancel := context.WithTimeout(ctx, maxQueueWait)
	defer cancel()
	err := v.limiter.Wait(ctx)
	if err == nil && !known {
		if err = g.strangers.Acquire(ctx, 1); err == nil {
			p.place = g.strangers
		}
	}
	if err != nil {
		p.leave()
		return nil, errBusy
	}
	return p, nil
}

func (p *permit) welcome() {
	p.welcomed = true
	if g := p.gate; p.place == g.strangers && g.guests.TryAcquire(1) {
		g.strangers.Release(1)
		p.place = g.guests
	}
}

// park gives up the permit's place. The stream still counts against its peer.
func (p *permit) park() {
	if p.place != nil {
		p.place.Release(1)
		p.place = nil
	}
}

func (p *permit) leave() {
	if p.left {
		return
	}
	p.left = true
	if p.place != nil {
		p.place.Release(1)
	}
	p.gate.mu.Lock()
	defer p.gate.mu.Unlock()
	p.visitor.welcome = p.welcomed
	if p.gate.open[p.peer]--; p.gate.open[p.peer] == 0 {
		delete(p.gate.open, p.peer)
	}
}
