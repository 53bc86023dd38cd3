package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/events"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/outbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

const (
	// floodSummary is how often a flood of refusals gets an entry in the log.
	floodSummary = time.Minute
	pruneEvery   = time.Hour
)

// records is all that a node keeps apart from its graph, contacts and policy.
type records struct {
	db       *tables.DB
	library  *resources.Library
	copies   *receipts.Copies
	queues   []*outbox.Queue
	refusals audit.Gate
	watchers events.Hub

	answering sync.Mutex // an opt-out is two writes, and must not be made twice
	// answered grows before each answer in the inbox is stored.
	answered atomic.Uint64

	mu      sync.Mutex
	pruned  time.Time
	decided map[tacnode.Reason]uint64
	// logFailure and upkeepFailure are how the last attempts went, for status.
	logFailure, upkeepFailure error
}

func (n *Node) openRecords(ctx context.Context, dir string) (err error) {
	r := &records{db: tables.New(n.store)}
	if r.library, err = resources.Open(ctx, r.db, resources.Folder(filepath.Join(dir, home.SharedDir))); err != nil {
		return err
	}
	if r.copies, err = receipts.OpenCopies(ctx, r.db, resources.Folder(filepath.Join(dir, home.CopiesDir)), n.now); err != nil {
		return err
	}
	r.queues = outbox.Queues(r.db, n.settings, n.self)
	n.records = r
	return nil
}

// tendRecords does all that is due. It does not wait for the network.
func (n *Node) tendRecords(ctx context.Context) {
	r, now := n.records, n.now()
	n.sendNotices()
	err := errors.Join(r.copies.Expire(ctx), r.refusals.Flush(ctx, r.db, now, floodSummary), r.prune(ctx, now))
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil && r.upkeepFailure == nil && ctx.Err() == nil {
		n.log.Warn("upkeep of the records failed", "error", err)
	}
	r.upkeepFailure = err
}

func (r *records) prune(ctx context.Context, now time.Time) error {
	r.mu.Lock()
	due := now.Sub(r.pruned).Abs() >= pruneEvery
	if due {
		r.pruned = now
	}
	r.mu.Unlock()
	if !due {
		return nil
	}
	return r.db.Update(ctx, func(tx *tables.Tx) error { return inbox.Prune(tx, now) })
}

func (n *Node) sendNotices() {
	for _, queue := range n.records.queues {
		if !queue.Claim(n.now()) {
			continue
		}
		n.spawn(func(ctx context.Context) {
			if err := queue.Drain(ctx, n.now); err != nil && ctx.Err() == nil {
				n.log.Warn("a notice was not sent, and will be tried again", "error", err)
			}
		})
	}
}

// recordWarnings returns what needs the owner's attention, for status.
func (n *Node) recordWarnings(ctx context.Context) (warnings []string) {
	r := n.records
	waiting, failure := inbox.Waiting(r.db.View(ctx))
	switch {
	case waiting >= limits.StrangerConsents:
		warnings = append(warnings, fmt.Sprintf("%d requests wait for your consent, and strangers cannot add more: answer them with tacnode inbox.", waiting))
	case waiting > 1:
		warnings = append(warnings, fmt.Sprintf("%d requests wait for your consent: see tacnode inbox.", waiting))
	case waiting == 1:
		warnings = append(warnings, "A request waits for your consent: see tacnode inbox.")
	}
	for _, queue := range r.queues {
		warning, err := queue.Warning(ctx)
		if failure = cmp.Or(failure, err); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.logFailure != nil {
		warnings = append(warnings, fmt.Sprintf("Nothing is granted while the log cannot be written: %v.", r.logFailure))
	}
	if failure = cmp.Or(failure, r.upkeepFailure); failure != nil {
		warnings = append(warnings, fmt.Sprintf("The node cannot keep its records in order: %v.", failure))
	}
	return warnings
}
