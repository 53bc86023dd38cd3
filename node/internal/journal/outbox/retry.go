package outbox

import (
	"cmp"
	"slices"
	"time"
)

const (
	firstRetry = 10 * time.Second
	lastRetry  = time.Hour
)

// unavailableError is a failure that any notice would have met, such as a server that is down.
type unavailableError struct{ error }

func (e unavailableError) Unwrap() error { return e.error }

// backoff is the pause after a failure. The zero value is none.
type backoff struct {
	since time.Time
	delay time.Duration
}

// over also holds once the clock has been set back by more than the pause.
func (b backoff) over(now time.Time) bool { return now.Sub(b.since).Abs() >= b.delay }

func (b backoff) doubled(now time.Time) backoff {
	return backoff{now, min(max(2*b.delay, firstRetry), lastRetry)}
}

// rejections is the notices that the server has refused, each with a pause of its own.
type rejections struct {
	notices map[string]backoff
	// pace spaces out failed retries, so that a server that refuses everything is not flooded.
	pace backoff
	last error
}

func (r *rejections) add(id string, err error, now time.Time) {
	if r.notices == nil {
		r.notices = map[string]backoff{}
	}
	earlier, again := r.notices[id]
	if again {
		r.pace = backoff{now, firstRetry}
	}
	r.notices[id], r.last = earlier.doubled(now), err
}

// due reports whether a notice may be sent now. One that was never rejected may.
func (r *rejections) due(id string, now time.Time) bool {
	pause, rejected := r.notices[id]
	return !rejected || (pause.over(now) && r.pace.over(now))
}

func (r *rejections) anyDue(now time.Time) bool {
	for id := range r.notices {
		if r.due(id, now) {
			return true
		}
	}
	return false
}

// order puts first the notices that have failed least, and of those the ones that have waited
// longest. It forgets the notices that are no longer queued.
func (r *rejections) order(ids []string) {
	kept := map[string]backoff{}
	for _, id := range ids {
		if pause, rejected := r.notices[id]; rejected {
			kept[id] = pause
		}
	}
	r.notices = kept
	slices.SortStableFunc(ids, func(a, b string) int {
		return cmp.Or(cmp.Compare(kept[a].delay, kept[b].delay), kept[a].since.Compare(kept[b].since))
	})
}
