// Package journal keeps what has happened: the log of decisions, the receipts, the inbox
// and the notices that wait to be sent. A decision goes into all of them in one write.
package journal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/outbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/policy"
)

const (
	// floodSummary is how often a flood of refusals gets an entry in the log.
	floodSummary = time.Minute
	pruneEvery   = time.Hour
)

// Journal is safe for concurrent use.
type Journal struct {
	*env.Env
	account  *account.Account
	db       *tables.DB
	copies   *receipts.Copies
	queues   []*outbox.Queue
	refusals audit.Gate
	// observe is told of each decision.
	observe func(tacnode.Decision)

	// answering keeps an opt-out, which is two writes, from being made twice.
	answering sync.Mutex
	// answered grows before and after each change to the answers.
	answered atomic.Uint64
	// shortenedFor is the policy at whose boundaries the stored yeses end.
	shortenedFor atomic.Pointer[policy.Policy]

	// pruning lets one pruning run at a time. tallying keeps entries from moving into the tallies while those are read.
	pruning, tallying sync.Mutex
	// tidied is set while there is nothing to index or delete, and spares an idle node the reading of its store.
	tidied atomic.Bool

	// repeating keeps two identical requests from both being logged as the first.
	repeating sync.Mutex
	repeats   *lru.Cache[digest, repeat]

	mu        sync.Mutex
	postponed map[digest]tacnode.LogEntry
	pruned    time.Time
	decided   map[tacnode.Reason]uint64
	// logFailure and upkeepFailure are how the last attempts went, for status.
	logFailure, upkeepFailure error
}

// Open returns the journal in a database. Copies kept under retain go into the folder.
func Open(ctx context.Context, e *env.Env, a *account.Account, db *tables.DB, copies resources.Folder, observe func(tacnode.Decision)) (j *Journal, err error) {
	j = &Journal{
		Env: e, account: a, db: db, queues: outbox.Queues(db, e.Settings, e.Self), observe: observe,
		repeats: env.NewRecent[digest, repeat](), postponed: map[digest]tacnode.LogEntry{}, decided: map[tacnode.Reason]uint64{},
	}
	if err := j.migrate(ctx); err != nil {
		return nil, err
	}
	if e.Graph.Restored() { // A backup may hold a yes that has been taken back since.
		if err := db.Update(ctx, inbox.ForgetConsent); err != nil {
			return nil, err
		}
	}
	a.AddSightings(j.sightings)
	j.copies, err = receipts.OpenCopies(ctx, db, copies, e.Now)
	return j, err
}

// Upkeep does all that is due. It does not wait for the network.
func (j *Journal) Upkeep(ctx context.Context) {
	now := j.Now()
	j.sendNotices()
	j.logPostponed(ctx, limits.Prompt)
	err := errors.Join(j.copies.Expire(ctx), j.refusals.Flush(ctx, j.db, now, floodSummary), j.pruneInbox(ctx, now))
	if !j.tidied.Load() {
		err = errors.Join(err, j.tidy(ctx, upkeepSteps))
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if err != nil && j.upkeepFailure == nil && ctx.Err() == nil {
		j.Log.Warn("upkeep of the records failed", "error", err)
	}
	j.upkeepFailure = err
}

func (j *Journal) pruneInbox(ctx context.Context, now time.Time) error {
	j.mu.Lock()
	due := now.Sub(j.pruned).Abs() >= pruneEvery
	if due {
		j.pruned = now
	}
	j.mu.Unlock()
	if !due {
		return nil
	}
	return j.db.Update(ctx, func(tx *tables.Tx) error { return inbox.Prune(tx, now) })
}

func (j *Journal) sendNotices() {
	for _, queue := range j.queues {
		if !queue.Claim(j.Now()) {
			continue
		}
		j.Tasks.Go(func(ctx context.Context) {
			if err := queue.Drain(ctx, j.Now); err != nil && ctx.Err() == nil {
				j.Log.Warn("a notice was not sent, and will be tried again", "error", err)
			}
		})
	}
}

// Warnings returns what needs the owner's attention, for status.
func (j *Journal) Warnings(ctx context.Context) (warnings []string) {
	waiting, failure := inbox.Waiting(j.db.View(ctx))
	switch {
	case waiting >= limits.StrangerConsents:
		warnings = append(warnings, fmt.Sprintf("%d requests wait for your consent, and strangers cannot add more: answer them with tacnode inbox.", waiting))
	case waiting > 1:
		warnings = append(warnings, fmt.Sprintf("%d requests wait for your consent: see tacnode inbox.", waiting))
	case waiting == 1:
		warnings = append(warnings, "A request waits for your consent: see tacnode inbox.")
	}
	room, err := j.hasRoom(j.db.View(ctx))
	if failure = cmp.Or(failure, err); !room && err == nil {
		warnings = append(warnings, j.noRoom())
	}
	for _, queue := range j.queues {
		warning, err := queue.Warning(ctx)
		if failure = cmp.Or(failure, err); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.logFailure != nil {
		warnings = append(warnings, fmt.Sprintf("Nothing is granted while the log cannot be written: %v.", j.logFailure))
	}
	if failure = cmp.Or(failure, j.upkeepFailure); failure != nil {
		warnings = append(warnings, fmt.Sprintf("The node cannot keep its records in order: %v.", failure))
	}
	return warnings
}

// Health returns why the log cannot be written, if the last attempt failed.
func (j *Journal) Health() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.logFailure != nil {
		return fmt.Errorf("the log cannot be written: %w", j.logFailure)
	}
	return nil
}

// Counts returns how many decisions each reason has had since the node opened, those
// that came too fast to be logged included. It has every reason, also with 0.
func (j *Journal) Counts() map[tacnode.Reason]uint64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	counts := map[tacnode.Reason]uint64{}
	for _, reason := range loggedReasons {
		counts[tacnode.Reason(reason)] = j.decided[tacnode.Reason(reason)]
	}
	return counts
}
