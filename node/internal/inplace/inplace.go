// Package inplace serves the user's folders where they lie. It keeps an index of each in
// the store, mounts that in the library, and writes into the folder only the deliveries that the owner takes.
//
// A device runs the same scans, and feeds its index and the content to its node (feeder.go).
// The node takes that as a scan's result (fed.go), and serves the copy that it keeps (copy.go).
package inplace

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/scanner"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// Config is what the folders need of the node's other parts.
type Config struct {
	FS      filesystem.FS
	DB      *tables.DB
	Library *resources.Library
	// Rules returns the policy in force.
	Rules func() *policy.Policy
	// Publishable returns a [tacnode.ErrRefused] for content under no-reshare.
	Publishable func(*tables.Tx, tacnode.Resource) error
	// Watched has the system report changes, which takes the real disk.
	Watched bool

	// Copies holds the content of the folders that devices feed.
	Copies resources.Folder
	// Device returns a device's name, and false if it is no longer paired.
	Device func(tacnode.PeerID) (tacnode.Name, bool)
	// Node is set on a device, in place of those two and of Rules.
	Node Node
}

// Folders is all the folders that a node serves in place. It is safe for concurrent use.
type Folders struct {
	*env.Env
	Config

	// mu orders the changes to all indexes, since a file can move between folders. No file is read under it.
	mu      sync.Mutex
	folders []*folder
	// staged holds the pages that devices have sent ahead, by the key of their folder.
	staged map[string]*staged
	// sent has the content of the delivery that is being written, by key.
	sent map[string]tacnode.Hash
}

type folder struct {
	fs    filesystem.FS
	index atomic.Pointer[index]
	// scanning has room for one scan.
	scanning chan struct{}
	watcher  *watcher
	// removed ends when the folder is no longer served.
	removed context.Context
	remove  context.CancelFunc
	// copy is set on the node for a folder that a device feeds, and feeder on that device.
	copy   *content
	feeder *feeder
}

// Open serves the stored folders from their indexes at once, and scans them in the background.
func Open(ctx context.Context, e *env.Env, config Config) (*Folders, error) {
	s := &Folders{Env: e, Config: config, staged: map[string]*staged{}}
	view := s.DB.View(ctx)
	stored, err := records.All(view)
	if err != nil {
		return nil, err
	}
	for _, r := range stored {
		x, err := load(view, r)
		if err != nil {
			return nil, err
		}
		f := s.newFolder(x)
		if x.Feed != nil {
			x.scanned = x.Stored
			if x.have, err = f.copy.load(x); err != nil {
				return nil, err
			}
		}
		x.sortOut()
		if err := s.Library.Mount(x.Data, f); err != nil {
			return nil, err
		}
		s.folders = append(s.folders, f)
	}
	s.sweepCopies()
	for _, f := range s.folders {
		if f.copy == nil {
			f.watcher.wake()
			s.keepUp(f)
		}
	}
	return s, nil
}

func (s *Folders) newFolder(x *index) *folder {
	f := &folder{fs: s.FS, scanning: make(chan struct{}, 1), watcher: newWatcher(x.Dir, s.Watched)}
	f.removed, f.remove = context.WithCancel(context.Background())
	f.index.Store(x)
	if x.Feed != nil {
		f.copy = s.contentOf(f)
	} else if s.Node != nil {
		f.feeder = newFeeder(s.Node, f)
	}
	return f
}

// indexes needs mu.
func (s *Folders) indexes() (all []*index) {
	for _, f := range s.folders {
		all = append(all, f.index.Load())
	}
	return all
}

// named returns the folder with a name, or all for the empty name.
func (s *Folders) named(data tacnode.DataName) ([]*folder, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := slices.DeleteFunc(slices.Clone(s.folders), func(f *folder) bool { return data != "" && f.index.Load().Data.Key() != data.Key() })
	if len(found) == 0 && data != "" {
		return nil, notServed(data)
	}
	slices.SortFunc(found, func(a, b *folder) int { return strings.Compare(a.index.Load().Data.Key(), b.index.Load().Data.Key()) })
	return found, nil
}

func notServed(data tacnode.DataName) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "no folder is served as %q: tacnode folder ls shows those that are", data)
}

// Add serves a folder once it has read all of it. For one that is served under that name
// already, it sets the patterns, takes unplugged disks for gone, and asks again about what was refused.
func (s *Folders) Add(ctx context.Context, asked tacnode.NewFolder) (_ tacnode.ServedFolder, err error) {
	if asked.Data, err = tacnode.ParseDataName(string(asked.Data)); err != nil {
		return tacnode.ServedFolder{}, err
	}
	if asked.Dir, err = text.ParseDir(asked.Dir); err != nil {
		return tacnode.ServedFolder{}, err
	}
	dir, err := scanner.Locate(s.FS, asked.Dir)
	if err != nil {
		return tacnode.ServedFolder{}, err
	} else if !utf8.ValidString(dir) {
		return tacnode.ServedFolder{}, tacnode.Errorf(tacnode.ErrInvalid, "the path %q is not UTF-8 text: rename the folder", dir)
	}
	f := s.newFolder(&index{record: record{Data: asked.Data, Dir: dir}})
	same, _ := s.named(asked.Data)
	isNew := len(same) == 0 || same[0].copy != nil || same[0].index.Load().Dir != dir
	if !isNew {
		f = same[0]
	} else if err := s.checkRoom(asked.Data); err != nil {
		return tacnode.ServedFolder{}, err
	}
	if err := s.checkClaim(ctx, asked.Data); err != nil {
		return tacnode.ServedFolder{}, err
	}
	next := &scan{Folders: s, old: f.index.Load(), asked: true, exclude: slices.Clone(asked.Exclude)}
	switch {
	case asked.DryRun:
		err = next.run(ctx, newWatcher(dir, false), false)
	case isNew:
		err = s.mountNew(ctx, f, next)
	default:
		err = s.rescan(ctx, f, next)
	}
	if cause, ok := errors.AsType[unreadableError](err); ok {
		return tacnode.ServedFolder{}, tacnode.Errorf(tacnode.ErrInvalid, "cannot serve %s: %v", dir, cause)
	}
	switch {
	case err != nil:
		return tacnode.ServedFolder{}, err
	case asked.DryRun:
		return next.preview(), nil
	case f.feeder != nil:
		return s.claim(ctx, f, isNew)
	}
	return s.describe(f), nil
}

func (s *Folders) checkRoom(data tacnode.DataName) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hasRoom(data)
}

// hasRoom needs mu.
func (s *Folders) hasRoom(data tacnode.DataName) error {
	if len(s.folders) >= limits.ServedFolders {
		return tacnode.Errorf(tacnode.ErrInvalid, "%d folders are served, which is the most: serve a folder above several of them instead", len(s.folders))
	}
	return s.Library.CheckMount(data)
}

func (s *Folders) mountNew(ctx context.Context, f *folder, first *scan) (err error) {
	defer func() {
		if err != nil {
			f.watcher.close()
		}
	}()
	if err := first.run(ctx, f.watcher, true); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := first.mount(ctx, f); err != nil {
		return err
	}
	f.watcher.scanned(first)
	s.keepUp(f)
	return nil
}

// mount is apply for a folder's first scan.
func (s *scan) mount(ctx context.Context, f *folder) error {
	if err := s.Library.Mount(s.old.Data, f); err != nil { // it has no files until the next step
		return err
	}
	if err := s.apply(ctx, f); err != nil {
		s.Library.Unmount(s.old.Data)
		return err
	}
	s.folders = append(s.folders, f)
	return nil
}

// rescan brings a folder up to date. One that cannot be read becomes unavailable.
func (s *Folders) rescan(ctx context.Context, f *folder, next *scan) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(f.removed, cancel)()
	leave, err := enter(ctx, f.scanning)
	if err != nil {
		return err
	}
	defer leave()
	if next.old = f.index.Load(); !next.asked {
		next.exclude = next.old.Exclude
	}
	f.watcher.begin()
	err = next.run(ctx, f.watcher, true)
	f.watcher.scanned(next)

	s.mu.Lock()
	defer s.mu.Unlock()
	if f.removed.Err() != nil {
		return notServed(next.old.Data)
	} else if err == nil {
		err = next.apply(ctx, f)
	}
	x := *f.index.Load()
	if cause, ok := errors.AsType[unreadableError](err); ok {
		x.problem = cause.Error()
	} else if err != nil && ctx.Err() == nil && !next.asked {
		x.failure = err.Error()
	}
	if f.index.Store(&x); x.problem != next.old.problem {
		s.announce("The folder %q is %s.", x.Data, x.state())
	}
	if len(next.changes)+len(next.left) > 0 || !x.saysAs(next.old.scanReport) {
		f.feeder.wake()
	}
	return err
}

// unreadableError says why a folder as a whole cannot be read.
type unreadableError struct{ cause error }

func (e unreadableError) Error() string {
	if errors.Is(e.cause, fs.ErrNotExist) {
		return "it is missing"
	}
	return filesystem.Cause(e.cause).Error()
}

// Scan reads the changes in a folder, or in all for the empty name. An unavailable folder is a result, not an error.
func (s *Folders) Scan(ctx context.Context, data tacnode.DataName) ([]tacnode.ServedFolder, error) {
	data, err := text.ParseIfSet(data, tacnode.ParseDataName)
	if err != nil {
		return nil, err
	}
	folders, err := s.named(data)
	if err != nil {
		return nil, err
	}
	for _, f := range folders {
		if f.copy == nil {
			err := s.rescan(ctx, f, &scan{Folders: s})
			if _, unavailable := errors.AsType[unreadableError](err); err != nil && !unavailable {
				return nil, err
			}
		}
	}
	// A device has read them all by now, also if its node is away.
	scanned := []tacnode.ServedFolder{}
	for _, f := range folders {
		if f.feeder != nil {
			if err := f.feeder.catchUp(ctx); isAway(err) {
				return nil, err
			}
		}
		scanned = append(scanned, s.describe(f))
	}
	return scanned, nil
}

// Remove stops serving a folder, and returns it as it was. The copy of a fed one stays.
func (s *Folders) Remove(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	data, err := tacnode.ParseDataName(string(data))
	if err != nil {
		return tacnode.ServedFolder{}, err
	} else if s.Node != nil {
		return s.stopFeeding(ctx, data)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.find(data)
	switch {
	case f == nil:
		return tacnode.ServedFolder{}, notServed(data)
	case f.copy != nil:
		return s.stop(ctx, f)
	}
	return s.describe(f), s.forget(ctx, f)
}

// find needs mu.
func (s *Folders) find(data tacnode.DataName) *folder {
	if at := slices.IndexFunc(s.indexes(), func(x *index) bool { return x.Data.Key() == data.Key() }); at >= 0 {
		return s.folders[at]
	}
	return nil
}

// forget deletes a folder's index. The caller holds mu.
func (s *Folders) forget(ctx context.Context, f *folder) error {
	x := f.index.Load()
	if err := s.DB.Update(ctx, func(tx *tables.Tx) error {
		for _, h := range x.Holds {
			inbox.WithdrawHeld(tx, h.Notice)
		}
		x.delete(tx)
		return nil
	}); err != nil {
		return err
	}
	f.remove()
	s.Library.Unmount(x.Data)
	s.folders = slices.DeleteFunc(s.folders, func(other *folder) bool { return other == f })
	if s.announce("The folder %q is no longer served.", x.Data); len(x.Holds) > 0 {
		s.Publish(tacnode.Event{Kind: tacnode.EventInbox})
	}
	return nil
}
