package inplace

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/env"
)

// Node is a device's node.
type Node interface {
	Feed(context.Context, tacnode.Feed) (tacnode.FeedReply, error)
	FeedContent(context.Context, iter.Seq2[tacnode.Upload, error]) error
	StopFeed(context.Context, tacnode.DataName) (tacnode.ServedFolder, error)
}

// isAway reports whether a call did not reach the node, or was given up.
func isAway(err error) bool {
	return slices.ContainsFunc([]error{tacnode.ErrUnreachable, tacnode.ErrNoDaemon, context.Canceled, context.DeadlineExceeded},
		func(kind error) bool { return errors.Is(err, kind) })
}

// feeder keeps the node's copy of one folder up to date. It remembers nothing of what it has sent: the
// node says what it lacks. Names and content go apart, so that a long upload does not delay a deletion.
type feeder struct {
	node Node
	of   *folder
	// changed and lacking wake the two goroutines. telling and sending each have room for one call.
	changed, lacking, telling, sending chan struct{}

	// These need telling. sums are those of the entries in summed.
	sums   []byte
	summed []*entry

	mu sync.Mutex
	// last is the node's last word on the folder.
	last             tacnode.ServedFolder
	tellErr, sendErr error
}

func newFeeder(node Node, of *folder) *feeder {
	one := func() chan struct{} { return make(chan struct{}, 1) }
	return &feeder{node: node, of: of, changed: one(), lacking: one(), telling: one(), sending: one()}
}

func (f *feeder) wake() {
	if f != nil {
		signal(f.changed)
	}
}

// Reconnected has a device's folders catch up with their node.
func (s *Folders) Reconnected() {
	folders, _ := s.named("")
	for _, f := range folders {
		f.feeder.wake()
	}
}

func (f *feeder) start(tasks *env.Tasks) {
	f.keep(tasks, f.changed, func(ctx context.Context) error {
		reply, err := f.tell(ctx, false, "")
		if len(reply.Missing) > 0 {
			signal(f.lacking)
		}
		return err
	})
	f.keep(tasks, f.lacking, f.catchUp)
	f.wake()
}

// keep does some work whenever it is woken, from time to time, and sooner after a failure.
func (f *feeder) keep(tasks *env.Tasks, woken <-chan struct{}, work func(context.Context) error) {
	tasks.Go(func(ctx context.Context) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(f.of.removed, cancel)()
		var pause time.Duration
		for f.of.sleep(ctx, cmp.Or(pause, watchedPeriod), woken) {
			if pause = min(max(2*pause, limits.FollowRetry), watchedPeriod); work(ctx) == nil {
				pause = 0
			}
		}
	})
}

// enter waits for the one place, and returns how to give it back.
func enter(ctx context.Context, place chan struct{}) (leave func(), _ error) {
	select {
	case place <- struct{}{}:
		return func() { <-place }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// tell brings the node's index up to date.
func (f *feeder) tell(ctx context.Context, claim bool, after tacnode.DataName) (reply tacnode.FeedReply, err error) {
	leave, err := enter(ctx, f.telling)
	if err != nil {
		return reply, err
	}
	defer leave()
	x, d := f.of.index.Load(), f.of.describe()
	feed := tacnode.Feed{Data: x.Data, Dir: x.Dir, Exclude: x.Exclude, Added: x.Added, Claim: claim, Sums: f.sum(x), After: after, FeedReport: tacnode.FeedReport{
		Unavailable: x.problem, Failure: x.failure, Watched: d.Watched, Skipped: d.Skipped, MoreSkipped: d.MoreSkipped, UnusedExcludes: d.UnusedExcludes,
	}}
	// Each call but the first brings a page, unless the node has started again.
	for range 2 * pageCount {
		if reply, err = f.node.Feed(ctx, feed); err != nil || len(reply.Pages) == 0 {
			break
		}
		feed.Pages, err = x.pages(reply.Pages), tacnode.Errorf(tacnode.ErrTryLater, "the node keeps asking for the list of %q", x.Data)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if ctx.Err() == nil {
		f.tellErr = err
	}
	if err == nil {
		if f.last = reply.Folder; reply.Folder.Missing == 0 {
			f.sendErr = nil
		}
	}
	return reply, err
}

func (x *index) fedFile(e *entry) tacnode.FedFile {
	file := tacnode.FedFile{
		Name: e.Name, Size: e.Stamp.Size, SHA256: e.Hash, Modified: e.Stamp.Modified, Executable: e.Stamp.Executable, Inode: e.ID.Inode, Born: e.ID.Born,
		Folder: e.Folder, Empty: e.Empty, Excluded: e.Excluded, Pending: e.Pending, Moves: e.Trail.moves(),
	}
	if e.Path != x.usualPath(e) {
		file.Path = e.Path
	}
	return file
}

func (f *feeder) sum(x *index) []byte {
	if len(x.entries) > 0 && len(x.entries) == len(f.summed) && &x.entries[0] == &f.summed[0] {
		return f.sums
	}
	var sums [pageCount]uint64
	for _, e := range x.entries {
		encoded, _ := json.Marshal(x.fedFile(e)) // text and numbers always encode
		sums[pageOf(e.key)] += xxhash.Sum64(encoded)
	}
	f.sums, f.summed = nil, x.entries
	for _, sum := range sums {
		f.sums = binary.BigEndian.AppendUint64(f.sums, sum)
	}
	return f.sums
}

// pages returns as many of the wanted pages as fit into one call.
func (x *index) pages(wanted []int) (pages []tacnode.FeedPage) {
	entries := map[int][]*entry{}
	for _, e := range x.entries {
		entries[pageOf(e.key)] = append(entries[pageOf(e.key)], e)
	}
	count := 0
	for _, number := range wanted {
		for _, e := range entries[number] {
			count += 1 + len(e.Trail.moves())/2
		}
		if count > limits.FeedFiles && len(pages) > 0 {
			break
		}
		page := tacnode.FeedPage{Number: number}
		for _, e := range entries[number] {
			page.Files = append(page.Files, x.fedFile(e))
		}
		pages = append(pages, page)
	}
	return pages
}

// catchUp tells the node of all changes, and sends the content that it lacks. A file that cannot be
// read or stored costs only its batch, and a large file goes alone.
func (f *feeder) catchUp(ctx context.Context) (failure error) {
	leave, err := enter(ctx, f.sending)
	if err != nil {
		return err
	}
	defer leave()
	for after := tacnode.DataName(""); ; {
		reply, err := f.tell(ctx, false, after)
		if err != nil {
			return err
		} else if len(reply.Missing) == 0 {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.sendErr = failure
			return failure
		}
		for batch := range f.of.index.Load().batches(reply.Missing) {
			err := f.node.FeedContent(ctx, f.uploads(batch))
			if isAway(err) {
				return err
			}
			failure = cmp.Or(failure, err)
		}
		after = reply.Missing[len(reply.Missing)-1]
	}
}

func (x *index) batches(names []tacnode.DataName) iter.Seq[[]tacnode.DataName] {
	return func(yield func([]tacnode.DataName) bool) {
		var batch []tacnode.DataName
		var size int64
		for _, name := range names {
			e, found := x.served.Find(name.Key())
			if !found || x.problem != "" {
				continue
			}
			if size += e.Stamp.Size; size > limits.FeedBytes && len(batch) > 0 {
				if !yield(batch) {
					return
				}
				batch, size = nil, e.Stamp.Size
			}
			batch = append(batch, name)
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}

// uploads leaves out a file that has changed since its scan. The next scan finds it.
func (f *feeder) uploads(names []tacnode.DataName) iter.Seq2[tacnode.Upload, error] {
	return func(yield func(tacnode.Upload, error) bool) {
		for _, name := range names {
			r, file, err := f.of.Get(name)
			if err != nil {
				continue
			}
			more := yield(tacnode.Upload{Resource: r, Content: takenBackOnError{file}}, nil)
			if _ = file.Close(); !more {
				return
			}
		}
	}
}

// takenBackOnError makes a file that fails cost only itself.
type takenBackOnError struct{ io.Reader }

func (t takenBackOnError) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, tacnode.ErrTryLater
	}
	return n, err
}

// failure says why the node's copy is behind, if a call has failed.
func (f *feeder) failure() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := cmp.Or(f.tellErr, f.sendErr); err != nil && !isAway(err) {
		return err.Error()
	}
	return ""
}

// describe gives the node's last word on the folder, or the device's own if the node does not take it.
func (f *feeder) describe() tacnode.ServedFolder {
	f.mu.Lock()
	d, refused := f.last, errors.Is(f.tellErr, tacnode.ErrNotFound)
	f.mu.Unlock()
	if d.Data == "" || refused {
		d = f.of.describe()
		if d.Fed, d.State = true, tacnode.FolderUpdating; refused {
			d.State, d.Files, d.Size = tacnode.FolderStopped, 0, 0
		}
	}
	d.Problem = cmp.Or(f.failure(), d.Problem)
	return d
}

// Refresh has a device's folders ask their node how they stand.
func (s *Folders) Refresh(ctx context.Context) error {
	folders, _ := s.named("")
	for _, f := range folders {
		if _, err := f.feeder.tell(ctx, false, ""); isAway(err) {
			return err
		}
	}
	return nil
}

// checkClaim asks the node for a name, before a device reads a whole folder.
func (s *Folders) checkClaim(ctx context.Context, data tacnode.DataName) error {
	if s.Node == nil {
		return nil
	}
	_, err := s.Node.Feed(ctx, tacnode.Feed{Data: data, Claim: true, DryRun: true})
	return err
}

// claim takes the name on the node, and sends the files. Once the node has their list, the folder stays added whatever happens.
func (s *Folders) claim(ctx context.Context, f *folder, isNew bool) (tacnode.ServedFolder, error) {
	if _, err := f.feeder.tell(ctx, true, ""); err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		if isNew {
			err = errors.Join(err, s.forget(context.WithoutCancel(ctx), f))
		}
		return tacnode.ServedFolder{}, err
	}
	if err := f.feeder.catchUp(ctx); err != nil {
		signal(f.feeder.lacking)
		return tacnode.ServedFolder{}, tacnode.Errorf(tacnode.ErrTryLater, "%q was added, but not all its files have reached the node yet (%s): the daemon goes on sending them, and tacnode folder ls shows how far it is",
			f.index.Load().Data, cmp.Or(f.feeder.failure(), "the transfer was cut off"))
	}
	return f.feeder.describe(), nil
}

// stopFeeding is Remove on a device. The node comes first, since it is the one that serves.
func (s *Folders) stopFeeding(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	described, err := s.Node.StopFeed(ctx, data)
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.find(data)
	if f == nil || err != nil && !errors.Is(err, tacnode.ErrNotFound) {
		return described, err
	} else if err != nil {
		described = f.feeder.describe()
	}
	return described, s.forget(ctx, f)
}
