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

// gate bounds how many questions each peer, and all strangers together, have
// answered at once and per second.
type gate struct {
	known func(peer.ID) bool
	// strangers is their places, and lobby the room in which they wait for one. A
	// stream takes memory while it waits, since the transport goes on receiving.
	strangers, lobby *semaphore.Weighted
	// guests is the places of strangers who have been granted something.
	guests *semaphore.Weighted

	mu       sync.Mutex
	open     map[peer.ID]int
	visitors *simplelru.LRU[peer.ID, *visitor]
}

type visitor struct {
	limiter *rate.Limiter
	// welcome is set while the peer's last question was one that it had a right to ask.
	welcome bool
}

// queueing is how long a question waits for its turn, so that a burst is slowed
// and only a flood is refused.
const queueing = time.Second

var errBusy = errors.New("too many questions")

func newGate(known func(peer.ID) bool) *gate {
	visitors, _ := simplelru.NewLRU[peer.ID, *visitor](limits.Remembered, nil) // fails only for a size of 0
	return &gate{
		known: known, strangers: semaphore.NewWeighted(limits.StrangerStreams), lobby: semaphore.NewWeighted(limits.WaitingStrangers),
		guests: semaphore.NewWeighted(limits.GuestStreams),
		open:   map[peer.ID]int{}, visitors: visitors,
	}
}

// pass is one question's place inside the gate.
type pass struct {
	gate    *gate
	peer    peer.ID
	visitor *visitor
	// place is where the pass holds one, or nil for a known peer.
	place    *semaphore.Weighted
	welcomed bool
}

func (g *gate) enter(ctx context.Context, id peer.ID) (*pass, error) {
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

	p := &pass{gate: g, peer: id, visitor: v}
	if !known && welcome && g.guests.TryAcquire(1) {
		p.place, known = g.guests, true
	}
	limit := rate.Limit(limits.KnownRate)
	if !known {
		if !g.lobby.TryAcquire(1) {
			p.leave()
			return nil, errBusy
		}
		defer g.lobby.Release(1)
		limit = limits.StrangerRate
	}
	if v.limiter.Limit() != limit {
		v.limiter.SetLimit(limit)
	}
	ctx, cancel := context.WithTimeout(ctx, queueing)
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

func (p *pass) welcome() {
	p.welcomed = true
	if g := p.gate; p.place == g.strangers && g.guests.TryAcquire(1) {
		g.strangers.Release(1)
		p.place = g.guests
	}
}

func (p *pass) leave() {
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
