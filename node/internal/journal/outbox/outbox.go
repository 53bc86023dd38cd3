// Package outbox sends notices by mail and webhook from durable queues. A
// notice is sent at least once: a crash just after sending repeats it.
package outbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/ring"
)

// sendTime bounds one attempt.
const sendTime = time.Minute

// queued counts the notices that each queue has ever taken.
const queued tables.Table[uint64] = "/outbox/counters"

// Queue is the notices that wait for one channel. While the server is unavailable they all wait. A notice
// that it rejects is retried without holding up the others.
type Queue struct {
	db         *tables.DB
	obligation tacnode.Obligation
	section    string // of the settings
	// send is nil while the channel is not configured.
	send func(context.Context, tacnode.Notice) error

	mu sync.Mutex
	// idle is set while every notice has been sent or rejected, so that the store need not be read.
	idle     bool
	draining bool
	// outage is why the server or the store last failed, and pause the wait after that.
	outage   error
	pause    backoff
	rejected rejections
}

// Queues returns a node's queues.
func Queues(db *tables.DB, s settings.Settings, owner tacnode.PeerID) []*Queue {
	mail := &Queue{db: db, obligation: tacnode.NotifyEmail, section: "mail"}
	if s.HasMail() {
		mail.send = mailer{s.Mail, owner}.send
	}
	hook := &Queue{db: db, obligation: tacnode.NotifyWebhook, section: "webhook"}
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

func (q *Queue) notices() tables.Table[tacnode.Notice] {
	return tables.Table[tacnode.Notice]("/outbox").Under(q.section)
}

// Add queues a notice, if the obligations ask for this channel and it is
// configured. Call Wake once that is committed.
func (q *Queue) Add(tx *tables.Tx, notice tacnode.Notice, obligations []tacnode.Obligation, stranger bool) error {
	if q.send == nil || !slices.Contains(obligations, q.obligation) {
		return nil
	}
	number, oldest, err := ring.Next(tx, queued, q.section, stranger)
	if err != nil {
		return err
	}
	if oldest > 0 {
		q.notices().Delete(tx, tables.Number(oldest))
	}
	return q.notices().Put(tx, tables.Number(number), notice)
}

// Wake tells the queue that it may have new notices.
func (q *Queue) Wake() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.idle = false
}

// Claim reports whether it is time to send. If so, the caller must call Drain.
func (q *Queue) Claim(now time.Time) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.send == nil || q.draining || !q.pause.over(now) || (q.idle && !q.rejected.anyDue(now)) {
		return false
	}
	q.draining, q.idle = true, true
	return true
}

// Drain sends all that is due, unless the server is unavailable. It returns the last failure.
func (q *Queue) Drain(ctx context.Context, now func() time.Time) (failure error) {
	for {
		rejection, outage := q.sendDue(ctx, now)
		failure = cmp.Or(outage, rejection, failure)
		q.mu.Lock()
		if q.outage = outage; outage == nil {
			q.pause = backoff{}
		} else {
			q.idle, q.pause = false, q.pause.doubled(now())
		}
		if outage != nil || q.idle {
			q.draining = false
			q.mu.Unlock()
			return failure
		}
		q.idle = true
		q.mu.Unlock()
	}
}

// sendDue goes on after a rejection, and stops at an outage.
func (q *Queue) sendDue(ctx context.Context, now func() time.Time) (rejection, outage error) {
	ids, err := q.notices().IDs(q.db.View(ctx))
	if err != nil {
		return nil, err
	}
	q.mu.Lock()
	q.rejected.order(ids)
	q.mu.Unlock()
	for _, id := range ids {
		q.mu.Lock()
		due := q.rejected.due(id, now())
		q.mu.Unlock()
		if !due {
			continue
		}
		err := q.sendOne(ctx, id)
		if _, unavailable := errors.AsType[unavailableError](err); unavailable || (err != nil && ctx.Err() != nil) {
			return rejection, err
		}
		q.mu.Lock()
		if err == nil {
			delete(q.rejected.notices, id)
		} else {
			rejection = err
			q.rejected.add(id, err, now())
		}
		q.mu.Unlock()
	}
	return rejection, nil
}

func (q *Queue) sendOne(ctx context.Context, id string) error {
	notice, found, err := q.notices().Get(q.db.View(ctx), id)
	if !found {
		return err
	}
	attempt, cancel := context.WithTimeout(ctx, sendTime)
	defer cancel()
	if err := q.send(attempt, notice); err != nil {
		return err
	}
	err = q.db.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) error {
		q.notices().Delete(tx, id)
		return nil
	})
	if err != nil {
		return unavailableError{err} // Going on would have every notice sent twice.
	}
	return nil
}

// Warning says why notices are stuck, or is empty.
func (q *Queue) Warning(ctx context.Context) (string, error) {
	ids, err := q.notices().IDs(q.db.View(ctx))
	q.mu.Lock()
	defer q.mu.Unlock()
	failure := q.outage
	if failure == nil && len(q.rejected.notices) > 0 {
		failure = q.rejected.last
	}
	switch {
	case len(ids) > 0 && q.send == nil:
		return fmt.Sprintf("%s has %d unsent, and nowhere to send them: add %s to %s and restart the daemon.",
			q.obligation, len(ids), q.section, settings.File), nil
	case len(ids) > 0 && failure != nil:
		return fmt.Sprintf("%s has %d unsent, and keeps trying. The last attempt gave %.300q: check %s in %s.",
			q.obligation, len(ids), failure.Error(), q.section, settings.File), nil
	}
	return "", err
}
