// Package outbox sends notices by mail and webhook from durable queues. A
// notice is sent at least once: a crash just after sending repeats it.
package outbox

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/ledger"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/settings"
)

const (
	firstRetry = 10 * time.Second
	lastRetry  = time.Hour
	// sendTime bounds one attempt.
	sendTime = time.Minute
)

// queued counts the notices that each queue has ever taken.
const queued ledger.Table[uint64] = "/outbox/counters"

// Queue is the notices that wait for one channel. They share one server, so
// they share one back-off.
type Queue struct {
	ledger     *ledger.Ledger
	obligation tacnode.Obligation
	section    string // of the settings
	// send is nil while the channel is not configured.
	send func(context.Context, tacnode.Notice) error

	mu       sync.Mutex
	empty    bool // known to be, so that an idle node does not read its store
	draining bool
	delay    time.Duration
	failedAt time.Time
	failure  error
	// failed is tried last next time: a notice that the server rejects must not hold up the rest.
	failed string
}

// Queues returns a node's queues.
func Queues(l *ledger.Ledger, s settings.Settings, owner tacnode.PeerID) []*Queue {
	mail := &Queue{ledger: l, obligation: tacnode.NotifyEmail, section: "mail"}
	if s.HasMail() {
		mail.send = mailer{s.Mail, owner}.send
	}
	hook := &Queue{ledger: l, obligation: tacnode.NotifyWebhook, section: "webhook"}
	if s.HasWebhook() {
		hook.send = webhook{s.Webhook, owner}.send
	}
	return []*Queue{mail, hook}
}

// deliveryID is the same in each attempt, so that a receiver can drop repeats.
// The time keeps it unique where a restored node uses a number again.
func deliveryID(owner tacnode.PeerID, notice tacnode.Notice) string {
	return fmt.Sprintf("%s.%d.%s", notice.ID, notice.Time.UnixNano(), owner)
}

func (q *Queue) notices() ledger.Table[tacnode.Notice] {
	return ledger.Table[tacnode.Notice]("/outbox").Under(q.section)
}

// Add queues a notice, if the obligations ask for this channel and it is
// configured. Call Wake once that is committed.
func (q *Queue) Add(tx *ledger.Tx, notice tacnode.Notice, obligations []tacnode.Obligation) error {
	if q.send == nil || !slices.Contains(obligations, q.obligation) {
		return nil
	}
	number, _, err := queued.Get(tx, q.section)
	if err != nil {
		return err
	}
	if number++; number > limits.Notices {
		q.notices().Delete(tx, ledger.Number(number-limits.Notices))
	}
	if err := q.notices().Put(tx, ledger.Number(number), notice); err != nil {
		return err
	}
	return queued.Put(tx, q.section, number)
}

// Wake tells the queue that it may have new notices.
func (q *Queue) Wake() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.empty = false
}

// Claim reports whether it is time to send. If so, the caller must call Drain.
func (q *Queue) Claim(now time.Time) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.send == nil || q.empty || q.draining || now.Sub(q.failedAt).Abs() < q.delay {
		return false
	}
	q.draining, q.empty = true, true
	return true
}

// Drain sends until the queue is empty or an attempt fails.
func (q *Queue) Drain(ctx context.Context, now func() time.Time) error {
	for {
		err := q.sendAll(ctx)
		q.mu.Lock()
		if q.failure = err; err == nil {
			q.delay = 0
		} else {
			q.empty, q.failedAt, q.delay = false, now(), min(max(2*q.delay, firstRetry), lastRetry)
		}
		if err != nil || q.empty {
			q.draining = false
			q.mu.Unlock()
			return err
		}
		q.empty = true
		q.mu.Unlock()
	}
}

func (q *Queue) sendAll(ctx context.Context) error {
	ids, err := q.notices().IDs(q.ledger.View(ctx))
	if err != nil {
		return err
	}
	next := slices.Index(ids, q.failed) + 1
	for _, id := range slices.Concat(ids[next:], ids[:next]) {
		if err := q.sendOne(ctx, id); err != nil {
			q.failed = id
			return err
		}
	}
	return nil
}

func (q *Queue) sendOne(ctx context.Context, id string) error {
	notice, found, err := q.notices().Get(q.ledger.View(ctx), id)
	if !found {
		return err
	}
	attempt, cancel := context.WithTimeout(ctx, sendTime)
	defer cancel()
	if err := q.send(attempt, notice); err != nil {
		return err
	}
	return q.ledger.Update(context.WithoutCancel(ctx), func(tx *ledger.Tx) error {
		q.notices().Delete(tx, id)
		return nil
	})
}

// Warning says why notices are stuck, or is empty.
func (q *Queue) Warning(ctx context.Context) (string, error) {
	ids, err := q.notices().IDs(q.ledger.View(ctx))
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case len(ids) > 0 && q.send == nil:
		return fmt.Sprintf("%s has %d unsent, and nowhere to send them: add %s to %s and restart the daemon.",
			q.obligation, len(ids), q.section, settings.File), nil
	case len(ids) > 0 && q.failure != nil:
		return fmt.Sprintf("%s has %d unsent, and keeps trying. The last attempt gave %.300q: check %s in %s.",
			q.obligation, len(ids), q.failure.Error(), q.section, settings.File), nil
	}
	return "", err
}
