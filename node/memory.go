package node

import (
	"maps"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// memory is what a node remembers only to save work. Losing it changes no answer.
type memory struct {
	mu       sync.RWMutex
	attempts map[peer.ID]attempt
	// gaps is what the last undecided request lacked, for status.
	gaps   []tacnode.Gap
	gapsAt time.Time

	// addresses holds the records of issuers whose lists were fetched.
	addresses *lru.Cache[peer.ID, []byte]
	// searched holds the version of the edges at a requester's last full search.
	searched *lru.Cache[searchKey, uint64]
	// worked holds, by owner, the links that its last grants rested on.
	worked *lru.Cache[peer.ID, workedLinks]
	checks *lru.Cache[checkKey, checked]
	// verified holds, by signature, the shown certificates that grants have rested on.
	verified *lru.Cache[string, *proofs.Certificate]
	// visitors are those on the site, and visits what was last logged of them.
	visitors *lru.Cache[peer.ID, *visitor]
	visits   *lru.Cache[visitKey, tacnode.Reason]
	// listings holds the last listing that was logged of each kind. listing keeps two from both being the first.
	listings *lru.Cache[listingKey, loggedListing]
	listing  sync.Mutex
}

// attempt is when an issuer's status, and its list, were last asked for.
type attempt struct {
	status, list time.Time
	answered     bool
	// missed is when a linked issuer last failed to answer. Its neighbours were not asked then.
	missed time.Time
}

type searchKey struct {
	requester peer.ID
	query     policy.Query
}

type workedLinks struct {
	links []proofs.Link
	// edges is the version of this node's edges when it found them.
	edges uint64
}

func newMemory() *memory {
	return &memory{
		attempts:  map[peer.ID]attempt{},
		addresses: newCache[peer.ID, []byte](), searched: newCache[searchKey, uint64](),
		worked: newCache[peer.ID, workedLinks](), checks: newCache[checkKey, checked](),
		verified: newCache[string, *proofs.Certificate](),
		visitors: newCache[peer.ID, *visitor](), visits: newCache[visitKey, tacnode.Reason](),
		listings: newCache[listingKey, loggedListing](),
	}
}

func newCache[K comparable, V any]() *lru.Cache[K, V] {
	cache, _ := lru.New[K, V](limits.Remembered) // fails only for a size of 0
	return cache
}

func (m *memory) attempt(id peer.ID) attempt {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.attempts[id]
}

func (m *memory) noteAttempt(id peer.ID, now time.Time, list, answered bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	a := m.attempts[id]
	if a.status, a.answered = now, answered; list {
		a.list = now
	}
	m.attempts[id] = a
}

func (m *memory) noteMissed(id peer.ID, now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	a := m.attempts[id]
	a.missed = now
	m.attempts[id] = a
}

func (m *memory) forgetAttempt(id peer.ID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.attempts, id)
}

func (m *memory) prune(now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.attempts, func(_ peer.ID, a attempt) bool {
		return min(now.Sub(a.status).Abs(), now.Sub(a.missed).Abs()) > limits.Recheck
	})
}

func (m *memory) noteGaps(gaps []tacnode.Gap, now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.gaps, m.gapsAt = gaps, now
}

func (m *memory) gapsSince(since time.Time) []tacnode.Gap {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.gapsAt.Before(since) {
		return nil
	}
	return m.gaps
}
