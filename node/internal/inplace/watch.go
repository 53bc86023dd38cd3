package inplace

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/ignore"
)

const (
	// A folder is scanned every watchedPeriod, or every unwatchedPeriod while changes may go unreported.
	watchedPeriod   = 5 * time.Minute
	unwatchedPeriod = 10 * time.Second
	// gather lets the rest of a change happen before the scan that it sets off.
	gather = 200 * time.Millisecond
	// Between two scans of its own, a node rests this many times as long as the last took to list the folder.
	restFactor = 10
)

// keepUp scans a folder when it has changed and from time to time, until it is removed.
func (s *Folders) keepUp(f *folder) {
	if f.feeder != nil {
		f.feeder.start(s.Tasks)
	}
	s.Tasks.Go(func(ctx context.Context) {
		defer f.watcher.close()
		var last time.Time
		for {
			period, _ := f.watcher.pace()
			if !f.sleep(ctx, period, f.watcher.woken) {
				return
			}
			if _, rest := f.watcher.pace(); !f.sleep(ctx, max(gather, rest-time.Since(last)), nil) {
				return
			}
			_ = s.rescan(ctx, f, &scan{Folders: s}) // the index keeps a failure, for status
			last = time.Now()
		}
	})
}

// sleep reports whether the folder is still to be kept up.
func (f *folder) sleep(ctx context.Context, longest time.Duration, woken <-chan struct{}) bool {
	select {
	case <-time.After(longest):
	case <-woken:
	case <-f.removed.Done():
	case <-ctx.Done():
	}
	return ctx.Err() == nil && f.removed.Err() == nil
}

// watcher says when a folder needs a scan. The first change spends all its watches, and the
// scan sets them anew, so that it needs no bookkeeping for renamed folders or for floods of events.
type watcher struct {
	dir     string
	enabled bool
	woken   chan struct{}

	mu sync.Mutex
	// system is nil while the watches are spent.
	system  *fsnotify.Watcher
	watched map[filesystem.ID]bool
	// failed is set if a folder could not be watched, and unplugged if one is missing.
	failed, unplugged bool
	rest              time.Duration
}

func newWatcher(dir string, enabled bool) *watcher {
	// On macOS and the BSDs a watch holds every file open, and on Windows it keeps the folders above from being renamed.
	return &watcher{dir: dir, enabled: enabled && runtime.GOOS == "linux", woken: make(chan struct{}, 1)}
}

func (w *watcher) wake() { signal(w.woken) }

func signal(woken chan<- struct{}) {
	select {
	case woken <- struct{}{}:
	default:
	}
}

// begin is called before a scan, which will see all that has been reported so far.
func (w *watcher) begin() {
	select {
	case <-w.woken:
	default:
	}
}

// add watches a folder that is about to be listed.
func (w *watcher) add(path string, id filesystem.ID) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.enabled && w.system == nil && path == "" {
		system, err := fsnotify.NewWatcher()
		if w.system, w.watched, w.failed = system, map[filesystem.ID]bool{}, err != nil; err == nil {
			go w.listen(system)
		}
	}
	if w.system == nil || w.watched[id] {
		return
	}
	w.watched[id] = true
	if err := w.system.Add(filepath.Join(w.dir, path)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		w.failed = true
	}
}

func (w *watcher) remove(path string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.system != nil {
		_ = w.system.Remove(filepath.Join(w.dir, path)) // an earlier scan may have removed it
	}
}

// listen returns at the first change, or once system is closed.
func (w *watcher) listen(system *fsnotify.Watcher) {
	for waiting := true; waiting; {
		select {
		case event := <-system.Events:
			waiting = ignore.IsJunk(strings.ToLower(filepath.Base(event.Name)))
		case <-system.Errors: //nolint:errcheck // whatever it is, changes may have been missed
			waiting = false
		}
	}
	w.mu.Lock()
	w.system = nil
	w.mu.Unlock()
	w.wake()
	_ = system.Close()
}

// scanned takes note of how a scan went.
func (w *watcher) scanned(s *scan) {
	w.mu.Lock()
	defer w.mu.Unlock()
	// No watch tells of a disk that comes back.
	w.rest, w.unplugged = restFactor*s.walkTime, s.entries == nil || s.unplugged
	if s.changing {
		w.wake()
	}
}

// pace returns the longest and the shortest time until the next scan.
func (w *watcher) pace() (period, rest time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.enabled && !w.failed && !w.unplugged {
		return watchedPeriod, w.rest
	}
	return max(unwatchedPeriod, restFactor*w.rest), w.rest
}

func (w *watcher) works() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.enabled && !w.failed
}

func (w *watcher) close() {
	w.mu.Lock()
	system := w.system
	w.enabled = false
	w.mu.Unlock()
	if system != nil {
		_ = system.Close()
	}
}
