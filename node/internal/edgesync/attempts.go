package edgesync

import (
	"maps"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
)

// Attempts holds when issuers were last asked, so that decisions do not ask again within a minute.
type Attempts struct {
	mu   sync.RWMutex
	last map[peer.ID]Attempt
}

// Attempt is about one issuer.
type Attempt struct {
	// Status and List are when they were last asked for, and Answered whether anybody had them.
	Status, List time.Time
	Answered     bool
	// Missed is when a linked issuer last failed to answer a pull. That does not count as asking its neighbours.
	Missed time.Time
}

// Last returns the zero value for an issuer who has not been asked lately.
func (a *Attempts) Last(id peer.ID) Attempt {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.last[id]
}

// Note records that an issuer's status, and perhaps its list, was asked for.
func (a *Attempts) Note(id peer.ID, asked time.Time, list, answered bool) {
	a.edit(id, func(last *Attempt) {
		if last.Status, last.Answered = asked, answered; list {
			last.List = asked
		}
	})
}

func (a *Attempts) noteMissed(id peer.ID, now time.Time) {
	a.edit(id, func(last *Attempt) { last.Missed = now })
}

func (a *Attempts) forget(id peer.ID) { a.edit(id, func(last *Attempt) { *last = Attempt{} }) }

func (a *Attempts) edit(id peer.ID, change func(*Attempt)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.last == nil {
		a.last = map[peer.ID]Attempt{}
	}
	last := a.last[id]
	change(&last)
	a.last[id] = last
}

func (a *Attempts) prune(now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	maps.DeleteFunc(a.last, func(_ peer.ID, last Attempt) bool {
		return min(now.Sub(last.Status).Abs(), now.Sub(last.Missed).Abs()) > limits.Recheck
	})
}
