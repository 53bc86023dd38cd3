package audit

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

// Gate rate-limits the logging of refusals, and counts those that it leaves out. Its zero value is ready.
type Gate struct {
	mu               sync.Mutex
	known, strangers map[tacnode.PeerID]*rate.Limiter
	// Keys cost nothing, so strangers also share a budget. Those who proved a path share another, which a
	// flood of new keys cannot use up.
	unvouched, vouched *rate.Limiter

	omitted uint64
	since   time.Time
}

// Admit reports whether a decision is to be logged. A grant always is.
func (g *Gate) Admit(d tacnode.Decision, known bool, now time.Time) bool {
	if d.Granted {
		return true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.allow(d, known, now) {
		return true
	}
	if g.omitted++; g.omitted == 1 {
		g.since = now
	}
	return false
}

func (g *Gate) allow(d tacnode.Decision, known bool, now time.Time) bool {
	if g.known == nil {
		g.known, g.strangers = make(map[tacnode.PeerID]*rate.Limiter), make(map[tacnode.PeerID]*rate.Limiter)
		g.unvouched = rate.NewLimiter(rate.Every(limits.SharedRefusalInterval), limits.SharedRefusalBurst)
		g.vouched = rate.NewLimiter(rate.Every(limits.SharedRefusalInterval), limits.SharedRefusalBurst)
	}
	if known {
		return budget(g.known, d.Requester, limits.KnownRefusalBurst).AllowN(now, 1)
	}
	if len(g.strangers) >= limits.RefusalBudgets {
		clear(g.strangers)
	}
	shared := g.unvouched
	if d.Depth > 0 {
		shared = g.vouched
	}
	return budget(g.strangers, d.Requester, limits.StrangerRefusalBurst).AllowN(now, 1) && shared.AllowN(now, 1)
}

func budget(budgets map[tacnode.PeerID]*rate.Limiter, peer tacnode.PeerID, burst int) *rate.Limiter {
	if budgets[peer] == nil {
		budgets[peer] = rate.NewLimiter(rate.Every(limits.RefusalInterval), burst)
	}
	return budgets[peer]
}

// Flush logs the count of omitted refusals, if the first of them is at least that old.
func (g *Gate) Flush(ctx context.Context, db *tables.DB, now time.Time, age time.Duration) error {
	g.mu.Lock()
	omitted, since := g.omitted, g.since
	if omitted == 0 || now.Sub(since).Abs() < age {
		g.mu.Unlock()
		return nil
	}
	g.omitted = 0
	g.mu.Unlock()

	entry := tacnode.LogEntry{Time: now, Omitted: omitted}
	entry.Explanation = fmt.Sprintf("Refusals came too fast to log one by one: %d more since %s.", omitted, since.UTC().Format(time.RFC3339))
	err := db.Update(ctx, func(tx *tables.Tx) error { return Append(tx, entry, false) })
	if err != nil {
		g.mu.Lock()
		g.omitted, g.since = g.omitted+omitted, since
		g.mu.Unlock()
	}
	return err
}
