package delivery

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// refusal is why a delivery is not taken, for the log, and what its sender is told.
type refusal struct {
	reason tacnode.Reason
	answer pb.Answer
	why    string
}

func (r *refusal) Error() string { return r.why }

func notNow(format string, args ...any) *refusal {
	return &refusal{tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, fmt.Sprintf(format, args...)}
}

func bad(format string, args ...any) *refusal {
	return &refusal{tacnode.ReasonBadDelivery, pb.Answer_ANSWER_REFUSED, fmt.Sprintf(format, args...)}
}

// asRefusal takes any other error for a passing failure of the owner's.
func asRefusal(err error) *refusal {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r
	}
	return notNow("%v", err)
}

// usage is the deliveries that count against the limits at one moment.
type usage struct {
	// fixed are whole or on their way. idle are unfinished, newest first, and give way to others.
	fixed, idle []record
	taken       []record
}

// usage reads in the order in which a delivery moves on, so that it may count one twice, but misses none.
func (s *Deliveries) usage(ctx context.Context) (u usage, err error) {
	underWay := s.underWay()
	all, err := pending.All(s.DB.View(ctx))
	if err != nil {
		return u, err
	}
	for _, r := range all {
		if r.whole() || underWay[r.ID] != nil {
			u.fixed = append(u.fixed, r)
		} else {
			u.idle = append(u.idle, r)
		}
	}
	slices.SortFunc(u.idle, func(a, b record) int { return b.Time.Compare(a.Time) })
	u.taken, err = taken.All(s.DB.View(ctx))
	return u, err
}

func (s *Deliveries) underWay() map[string]*arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.arriving)
}

// same reports whether two records are of one delivery.
func (r record) same(other record) bool {
	return r.Sender == other.Sender && r.Sent == other.Sent && r.Data.Key() == other.Data.Key()
}

// makeRoom checks that a delivery fits, and returns the unfinished ones that have to go for it.
func (s *Deliveries) makeRoom(ctx context.Context, u usage, r record, quotas []policy.RuleQuota) (evicted []record, _ error) {
	t := tally{quotas: quotas, used: make([]int64, len(quotas)), sender: r.Sender}
	for _, other := range u.fixed {
		if other.whole() || !other.same(r) {
			t.add(other)
		}
	}
	for i, q := range quotas {
		inside := slices.DeleteFunc(slices.Clone(u.taken), func(r record) bool { return !q.Data.Covers(r.place()) })
		room, count := s.roomTaken(ctx, inside, int64(q.Quota)-t.used[i]-r.Sent.Room)
		if t.used[i] += room; count >= limits.TakenDeliveries {
			return nil, &refusal{tacnode.ReasonQuota, pb.Answer_ANSWER_FULL, fmt.Sprintf("%q holds %d deliveries, which is the most: move their files out of their subfolders", q.Data, count)}
		}
	}
	if err := t.check(r); err != nil {
		return nil, err
	}
	t.add(r)
	for _, other := range u.idle {
		switch {
		case other.same(r):
		case t.check(other) != nil:
			evicted = append(evicted, other)
		default:
			t.add(other)
		}
	}
	return evicted, nil
}

// tally adds up pending deliveries against the limits that one sender's meets.
type tally struct {
	quotas              []policy.RuleQuota
	used                []int64
	sender              tacnode.PeerID
	all, strangers, own int
}

func (t *tally) add(r record) {
	for i, q := range t.quotas {
		if q.Data.Covers(r.Data) {
			t.used[i] += r.Sent.Room
		}
	}
	if t.all++; !r.Known {
		t.strangers++
	}
	if r.Sender == t.sender {
		t.own++
	}
}

// check says why one more does not fit.
func (t *tally) check(r record) error {
	for i, q := range t.quotas {
		if free := int64(q.Quota) - t.used[i]; q.Data.Covers(r.Data) && r.Sent.Room > free {
			return &refusal{tacnode.ReasonQuota, pb.Answer_ANSWER_FULL, fmt.Sprintf(
				"the files need %s, and rule %s has %s left of its quota of %s. Say no to deliveries, remove some from the folder, or raise the quota",
				humanize.Bytes(uint64(r.Sent.Room)), q.Rule, humanize.Bytes(uint64(max(free, 0))), q.Quota)}
		}
	}
	if t.all >= limits.Deliveries || (!r.Known && t.strangers >= limits.StrangerDeliveries) || (r.Sender == t.sender && t.own >= limits.DeliveriesPerPeer) {
		return notNow("too many deliveries wait for your answer in `tacnode inbox`")
	}
	return nil
}

// roomTaken returns what taken deliveries count for, and how many they are. It looks at what
// is left of them only if they would not fit into free, or are too many, as they came.
func (s *Deliveries) roomTaken(ctx context.Context, all []record, free int64) (room int64, count int) {
	for _, r := range all {
		room += r.Sent.Room
	}
	if room <= free && len(all) < limits.TakenDeliveries {
		return room, len(all)
	}
	room = 0
	for _, r := range all {
		if left := s.left(ctx, r); left > 0 {
			room, count = room+left, count+1
		}
	}
	return room, count
}

// sizes remembers what is left of taken deliveries, so that a sender cannot have the owner count again and again.
type sizes struct {
	mu      sync.Mutex
	left    map[tacnode.DataName]int64
	changes uint64
	since   time.Time
}

// left returns how much of a taken delivery's room is still in use in its subfolder.
func (s *Deliveries) left(ctx context.Context, r record) int64 {
	c := &s.sizes
	c.mu.Lock()
	defer c.mu.Unlock()
	if changes, _ := s.Changes.Next(); c.left == nil || changes != c.changes || s.Now().Sub(c.since).Abs() >= limits.Recheck || s.NoCaches {
		c.left, c.changes, c.since = map[tacnode.DataName]int64{}, changes, s.Now()
	}
	left, found := c.left[r.place()]
	if !found {
		var err error
		if left, err = s.measure(context.WithoutCancel(ctx), r.place()); err != nil {
			left = r.Sent.Room // what cannot be seen is not gone
		}
		c.left[r.place()] = left
	}
	return min(left, r.Sent.Room)
}

// measure counts a folder in place on the disk: its index leaves out what is excluded, and that takes room too.
func (s *Deliveries) measure(ctx context.Context, place tacnode.DataName) (room int64, _ error) {
	at, inPlace := s.Folders.Locate(place)
	if !inPlace || at.Fed && at.Problem == "" {
		files, err := s.Library.Committed(ctx, place)
		folders := map[tacnode.DataName]bool{}
		for _, file := range files {
			for above := text.Folder(file.Name); len(above) > len(place) && !folders[above]; above = text.Folder(above) {
				folders[above] = true
			}
			room += max(file.Size, limits.EntryRoom)
		}
		return room + int64(len(folders))*limits.EntryRoom, err
	} else if at.Problem != "" {
		return 0, errors.New(at.Problem)
	} else if _, err := os.Stat(at.Dir); err != nil {
		return 0, err
	}
	top := filepath.Join(at.Dir, at.Path)
	err := filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if path == top && (err == nil || errors.Is(err, fs.ErrNotExist)) {
			return nil
		} else if err != nil {
			return err
		}
		info, err := entry.Info()
		if room += limits.EntryRoom; err == nil && !entry.IsDir() {
			room += max(info.Size()-limits.EntryRoom, 0)
		}
		return err
	})
	return room, err
}

// reserve gives an arrival its record, durably, before any of its bytes is read. It goes on
// with an unfinished one if there is one. For a delivery that has come before, it sets only a.record.
func (s *Deliveries) reserve(ctx context.Context, a *arrival) error {
	for _, earlier := range s.underWay() {
		if earlier.wanted.same(a.wanted) { // its sender was killed, and the stream has not ended yet
			earlier.end(notNow("they began it again"))
			select {
			case <-earlier.done:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	s.reserving.Lock()
	defer s.reserving.Unlock()
	u, err := s.usage(ctx)
	if err != nil {
		return err
	}
	r := a.wanted
	if before, found := s.earlier(ctx, u, r); found && before.whole() {
		a.record = before
		return nil
	} else if found {
		r = before
	} else {
		r.ID = strings.ToLower(rand.Text())
	}
	evicted, err := s.makeRoom(ctx, u, r, a.verdict().Quotas)
	if err != nil {
		return err
	} else if err := s.checkLoad(u, r); err != nil {
		return err
	}
	r.Time = s.Now()
	if err := s.DB.Update(ctx, func(tx *tables.Tx) error {
		for _, other := range evicted {
			pending.Delete(tx, other.ID)
		}
		return pending.Put(tx, r.ID, r)
	}); err != nil {
		return err
	}
	for _, other := range evicted {
		s.deleteFiles(other)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	a.record, s.arriving[r.ID] = r, a
	return nil
}

// earlier finds a delivery that has come before, in whole or in part. It can come again once the owner
// has removed any of it, or has pruned its receipt.
func (s *Deliveries) earlier(ctx context.Context, u usage, r record) (record, bool) {
	hasReceipt := func(other record) bool {
		_, err := receipts.Find(s.DB.View(ctx), other.Receipt)
		return err == nil
	}
	for _, other := range slices.Concat(u.fixed, u.idle) {
		if other.same(r) && (!other.whole() || hasReceipt(other)) {
			return other, true
		}
	}
	for _, other := range u.taken {
		if other.same(r) && hasReceipt(other) && s.left(ctx, other) == r.Sent.Room {
			other.Notice = ""
			return other, true
		}
	}
	return record{}, false
}

// checkLoad leaves streams, memory and disk for readers and for the log.
func (s *Deliveries) checkLoad(u usage, r record) error {
	all, strangers, own, entries, twice := 1, 1, 1, r.Sent.Entries, false
	var need mirror.Need
	need.Add(r.Sent.Size - r.Have)
	for _, other := range u.fixed {
		if other.whole() {
			continue
		}
		if all, entries, twice = all+1, entries+other.Sent.Entries, twice || other.ID == r.ID; !other.Known {
			strangers++
		}
		if need.Add(other.Sent.Size - other.Have); other.Sender == r.Sender {
			own++
		}
	}
	if twice || all > limits.Arriving || own > limits.ArrivingPerPeer || entries > limits.ArrivingEntries || (!r.Known && strangers > limits.ArrivingFromStrangers) {
		return notNow("too many deliveries are on their way")
	}
	if err := atomicfile.MkdirAll(string(s.Dir)); err != nil {
		return err
	} else if need.Check(string(s.Dir), mirror.VolumeOf(string(s.Dir))) != nil {
		return notNow("the disk of your home has no room for %s", humanize.Bytes(uint64(r.Sent.Size)))
	}
	return nil
}

// moveTaken has taken deliveries follow their subfolders. Where they then lie decides which quota they count for.
func moveTaken(tx *tables.Tx, move tacnode.Move) error {
	all, err := taken.All(tx)
	for _, r := range all {
		if !move.From.Covers(r.place()) {
			continue
		}
		place, nameErr := r.place().Moved(move.From, move.To)
		if r.Data = text.Folder(place); nameErr == nil {
			r.Subfolder = strings.TrimPrefix(string(place[len(r.Data):]), "/")
			err = errors.Join(err, taken.Put(tx, r.ID, r))
		}
	}
	return err
}

// forgetRemoved drops the records of the taken deliveries in a folder of which nothing is left.
func (s *Deliveries) forgetRemoved(ctx context.Context, folder tacnode.DataName) error {
	all, err := taken.All(s.DB.View(ctx))
	all = slices.DeleteFunc(all, func(r record) bool {
		return r.Data.Key() != folder.Key() || s.Now().Sub(r.Time) < limits.ReviewLife || s.left(ctx, r) > 0
	})
	return errors.Join(err, s.DB.Update(ctx, func(tx *tables.Tx) error {
		for _, r := range all {
			taken.Delete(tx, r.ID)
		}
		return nil
	}))
}
