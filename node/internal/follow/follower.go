package follow

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
)

// follower keeps one folder up to date.
type follower struct {
	*Follows
	cancel      context.CancelFunc
	done, ticks chan struct{}
	// retryNow ends a pause, and updateNow a wait.
	retryNow, updateNow atomic.Bool

	// mu guards these. Only save changes the record.
	mu     sync.Mutex
	record record
	// result is how the last update ended. trouble, if set, is newer.
	result, trouble condition

	// The rest is the goroutine's own. answered is nil unless Add waits for it.
	answered chan<- error
	pace     *rate.Limiter
	// view is the owner's at the last update, or 0 if the folder may lack some of that.
	view tacnode.Version
	// askAt ends a pause of the given length, which began while connected or not.
	askAt     time.Time
	pause     time.Duration
	connected bool
	// updateAt, if set, is when to update though the view has not changed. room, if
	// set, is how much room the disk must have for that.
	updateAt time.Time
	room     int64
	// expireAt delays deleting what is due, after a failure.
	expireAt time.Time
}

func (s *Follows) start(r record, answered chan<- error) *follower {
	ctx, cancel := context.WithCancel(context.Background())
	f := &follower{
		Follows: s, cancel: cancel, done: make(chan struct{}), ticks: make(chan struct{}, 1),
		record: r, result: condition{state: tacnode.FollowUpdating}, answered: answered, pace: rate.NewLimiter(1, limits.FollowBurst),
	}
	f.updateNow.Store(answered != nil)
	s.mu.Lock()
	s.all = append(s.all, f)
	s.mu.Unlock()
	s.Tasks.Go(func(running context.Context) {
		defer close(f.done)
		defer context.AfterFunc(running, cancel)()
		if running.Err() == nil {
			f.run(ctx)
		}
	})
	return f
}

// stop ends a follower, and returns its last record.
func (s *Follows) stop(f *follower) record {
	f.cancel()
	<-f.done
	s.mu.Lock()
	s.all = slices.DeleteFunc(s.all, func(other *follower) bool { return other == f })
	s.mu.Unlock()
	return f.stored()
}

func (f *follower) stored() record {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.record
}

func (f *follower) owner() tacnode.FollowedOwner { return f.Owners.Known(f.stored().Owner) }

func (f *follower) tick(retryNow bool) {
	if retryNow {
		f.retryNow.Store(true)
	}
	select {
	case f.ticks <- struct{}{}:
	default:
	}
}

func (f *follower) run(ctx context.Context) {
	for ctx.Err() == nil {
		switch {
		case f.expiryDue():
			f.expire(ctx)
		case f.paused():
			select {
			case <-f.ticks:
			case <-ctx.Done():
			}
		case f.updateDue():
			f.update(ctx)
		default:
			f.wait(ctx)
		}
	}
}

// isDue allows for a clock that has been set back.
func (f *follower) isDue(at time.Time) bool {
	now := f.Now()
	return !now.Before(at) || at.Sub(now) > limits.Wait
}

func (f *follower) expiryDue() bool {
	expires := f.stored().Expires
	return !expires.IsZero() && !f.Now().Before(expires) && f.isDue(f.expireAt)
}

func (f *follower) paused() bool {
	if f.retryNow.Swap(false) || (!f.connected && f.owner().Connected) {
		f.askAt = time.Time{}
	}
	return !f.isDue(f.askAt) || f.Ready() != nil
}

func (f *follower) updateDue() bool {
	// Each try makes the owner sign and log a grant, so there is none while the disk is as full as it was.
	return f.updateNow.Load() || (!f.updateAt.IsZero() && f.isDue(f.updateAt) && (f.room == 0 || mirror.FreeBytes(f.stored().Dir) >= f.room))
}

// backOff pauses for twice as long as last time.
func (f *follower) backOff() {
	f.pause = min(max(2*f.pause, limits.FollowRetry), limits.FollowBackoff)
	f.askAt, f.connected = f.Now().Add(f.pause), f.owner().Connected
}

// request is for the owner's present key, who is looked for where they were last seen.
func (f *follower) request(ctx context.Context) (tacnode.Request, error) {
	r := f.stored()
	owner, err := f.Owners.Find(ctx, tacnode.Name(r.Owner), r.Addrs)
	return tacnode.Request{Owner: tacnode.Name(owner.ID), Data: r.Data, Purposes: r.Purposes}, err
}

// wait waits on the owner, until they wake it or something else is due.
func (f *follower) wait(ctx context.Context) {
	waiting, cancel := context.WithCancel(ctx)
	defer cancel()
	var changed, unchanged bool
	ended, view := make(chan error), f.view
	go func() {
		request, err := f.request(waiting)
		if err == nil {
			changed, err = f.Owners.Wait(waiting, request, view, func() { unchanged = true; f.setTrouble(condition{}) })
		}
		ended <- err
	}()
	for {
		select {
		case <-f.ticks:
			if f.expiryDue() || f.updateDue() {
				cancel()
			}
		case err := <-ended:
			if unchanged {
				f.pause = 0
			}
			switch {
			case waiting.Err() != nil:
			case err != nil:
				f.setTrouble(f.explain(err))
				f.backOff()
			case changed:
				f.updateNow.Store(true)
			default:
				f.askAt, f.connected = f.Now().Add(limits.FollowPoll), true
			}
			return
		}
	}
}

// mirror returns the folder's mirror, and the request that its memory is kept under.
func (f *follower) mirror(source mirror.Source) (mirror.Mirror, tacnode.Request, error) {
	r := f.stored()
	m := mirror.Mirror{Source: source, Dir: r.Dir, Following: &mirror.Following{Delete: r.Delete, Now: f.Now}}
	request := tacnode.Request{Owner: tacnode.Name(r.Owner), Data: r.Data, Purposes: r.Purposes}
	// It is not made again: its disk may only be unplugged.
	if info, err := os.Stat(r.Dir); err != nil || !info.IsDir() {
		return m, request, errFolderMissing
	}
	return m, request, nil
}

// update gets what the folder lacks, and works out when to do so next.
func (f *follower) update(ctx context.Context) {
	if f.pace.Wait(ctx) != nil { // An owner who never stops waking it gets no more than this.
		return
	}
	f.updateNow.Store(false)
	s := &source{follower: f}
	m, request, err := f.mirror(s)
	var result mirror.Result
	if err == nil {
		result, err = m.Save(ctx, request, f.Home)
	}
	if s.answered {
		err = cmp.Or(err, f.noteUpdate(context.WithoutCancel(ctx), result, err == nil))
	}
	if ctx.Err() != nil {
		return
	}
	c := f.conditionOf(s, result, err)
	f.view, f.updateAt, f.room = s.view, time.Time{}, 0
	switch {
	case err != nil && (!s.answered || errors.Is(err, tacnode.ErrUnreachable) || errors.Is(err, tacnode.ErrNoDaemon) || s.failed):
		f.view = 0
		f.backOff()
	case c.state == tacnode.FollowDiskFull:
		const more = 1 << 20
		free := mirror.FreeBytes(m.Dir)
		f.updateAt, f.room = f.Now(), free+max(more, free/10)
	case slices.ContainsFunc(result.Skipped, s.wasWithdrawn):
		f.pause = min(max(2*f.pause, limits.FollowRetry), limits.Wait)
		f.updateAt = f.Now().Add(f.pause)
	default:
		f.pause = 0
	}
	f.setResult(c)
	if c.state == tacnode.FollowAway || c.state == tacnode.FollowTryLater {
		err = nil // It is followed all the same.
	}
	f.tellAdd(err)
}

func (f *follower) tellAdd(err error) {
	if f.answered != nil {
		f.answered <- err
		f.answered = nil
	}
}

// expire deletes what is due under retain.
func (f *follower) expire(ctx context.Context) {
	m, request, err := f.mirror(nil)
	var result mirror.Result
	if err == nil {
		result, err = m.ExpireSaved(ctx, request, f.Home)
	}
	if err == nil {
		err = f.save(ctx, func(c *change) error {
			c.count(result)
			return nil
		})
	}
	if err != nil || f.expiryDue() {
		f.expireAt = f.Now().Add(limits.FollowPoll)
	}
}
