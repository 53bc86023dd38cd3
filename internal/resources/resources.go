// Package resources keeps the data that a node shares. Names are in a table
// and content is in files with random names, so no data name ever becomes a path.
package resources

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

const idBytes = 16

type row struct {
	tacnode.Resource
	File string `json:"file"`
	key  string
}

func (r *row) Key() string { return r.key }

// rows are found by DataName.Key.
const rows tables.Table[*row] = "/resources"

// Library is a node's resources. Its methods take names that ParseDataName accepted.
type Library struct {
	db     *tables.DB
	folder Folder

	writing  sync.Mutex // keeps contents in the order of the commits
	contents atomic.Pointer[contents]

	mu     sync.Mutex
	holds  int
	doomed []string // files to delete once nothing holds them
}

// Open returns the library, cleared of files that no name refers to.
func Open(ctx context.Context, db *tables.DB, folder Folder) (*Library, error) {
	lib := &Library{db: db, folder: folder}
	stored, err := lib.load(ctx)
	if err != nil {
		return nil, err
	}
	lib.contents.Store(&contents{stored: stored})
	return lib, folder.Sweep(func() ([]string, error) { return filesOf(stored), nil })
}

func (lib *Library) load(ctx context.Context) (Sorted[*row], error) {
	all, err := rows.All(lib.db.View(ctx))
	for _, r := range all {
		r.key = r.Name.Key()
	}
	return Sort(all), err
}

func filesOf(all []*row) []string {
	files := make([]string, len(all))
	for i, r := range all {
		files[i] = r.File
	}
	return files
}

func resourcesOf(all []*row) []tacnode.Resource {
	resources := make([]tacnode.Resource, len(all))
	for i, r := range all {
		resources[i] = r.Resource
	}
	return resources
}

// commit adds and removes rows, all or none, and deletes the content that has no name
// afterwards. The caller holds writing.
func (lib *Library) commit(ctx context.Context, added, removed Sorted[*row], admit func(*tables.Tx) error) error {
	next := *lib.contents.Load()
	removed = next.withFilled(removed, added)
	unnamed := filesOf(removed)
	for _, r := range added {
		if old, found := next.stored.Find(r.key); found && old.File != r.File {
			unnamed = append(unnamed, old.File)
		}
	}
	refused := true
	err := lib.db.Update(ctx, func(tx *tables.Tx) error {
		if err := admit(tx); err != nil {
			return err
		}
		if err := writeRows(tx, added, removed); err != nil {
			return err
		}
		refused = false
		return nil
	})
	if err == nil {
		next.stored = next.stored.With(added, removed)
	} else {
		if !refused { // A commit whose sync failed may stand all the same.
			stored, loadErr := lib.load(context.WithoutCancel(ctx))
			if loadErr != nil {
				return err
			}
			next.stored = stored
		}
		unnamed = nil
		for _, r := range added {
			if stored, found := next.stored.Find(r.key); !found || stored.File != r.File {
				unnamed = append(unnamed, r.File)
			}
		}
	}
	lib.contents.Store(&next)
	lib.discard(unnamed...)
	return err
}

func writeRows(tx *tables.Tx, added, removed Sorted[*row]) error {
	for _, r := range removed {
		rows.Delete(tx, r.key)
	}
	for _, r := range added {
		if err := rows.Put(tx, r.key, r); err != nil {
			return err
		}
	}
	return nil
}

func newFileName() string {
	var id [idBytes]byte
	_, _ = rand.Read(id[:]) // It never fails.
	return hex.EncodeToString(id[:])
}

// IsFile reports whether name is one that a library gives its files.
func IsFile(name string) bool {
	raw, err := hex.DecodeString(name)
	return err == nil && len(raw) == idBytes
}

// Put streams content to disk, and only then gives it the name, in place of
// what had that name. Admit may refuse it by its hash.
func (lib *Library) Put(ctx context.Context, name tacnode.DataName, content io.Reader, now time.Time, admit func(*tables.Tx, tacnode.Resource) error) (tacnode.Resource, error) {
	draft, err := lib.folder.Draft()
	if err != nil {
		return tacnode.Resource{}, err
	}
	defer draft.Discard()
	if _, err := io.Copy(draft, Cancellable(ctx, content)); err != nil {
		return tacnode.Resource{}, err
	}
	added := &row{tacnode.Resource{Name: name, Size: draft.size, SHA256: draft.Hash(), Modified: now.UTC()}, newFileName(), name.Key()}
	if err := draft.Commit(added.File); err != nil {
		return tacnode.Resource{}, err
	}
	lib.writing.Lock()
	defer lib.writing.Unlock()
	err = lib.commit(ctx, Sorted[*row]{added}, nil, func(tx *tables.Tx) error {
		if err := lib.contents.Load().checkStorable(name); err != nil {
			return err
		}
		return admit(tx, added.Resource)
	})
	if err != nil {
		return tacnode.Resource{}, err
	}
	return added.Resource, nil
}

// Cancellable returns a reader that fails once ctx is done.
func Cancellable(ctx context.Context, r io.Reader) io.Reader { return cancellable{ctx, r} }

type cancellable struct {
	ctx context.Context
	io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Reader.Read(p)
}

// Get returns a resource and its content, which stays whole even if the name is
// given to other content meanwhile. A file in place that is unavailable, or has changed since it
// was hashed, is a [tacnode.ErrTryLater]: at once, or from the read that would return its last bytes.
func (lib *Library) Get(_ context.Context, name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	for tried := ""; ; {
		now, key := lib.contents.Load(), name.Key()
		if m, ok := now.mountAt(key); ok {
			return m.Get(name)
		}
		found, ok := now.stored.Find(key)
		if !ok || found.EmptyFolder {
			return tacnode.Resource{}, nil, NotFound(name)
		}
		content, err := lib.folder.Open(found.File, found.Size)
		if err == nil {
			return found.Resource, content, nil
		}
		if found.File == tried {
			return tacnode.Resource{}, nil, tacnode.Errorf(tacnode.ErrCorrupt, "the content of %q is damaged (%v): put it again", found.Name, err)
		}
		tried = found.File // A Put may have replaced it since the look-up.
	}
}

// NotFound is the error for a name that has no data.
func NotFound(name tacnode.DataName) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "you have no data named %q: tacnode ls shows what you have", name)
}

// List returns the files at or below a name, or all for the empty name.
func (lib *Library) List(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	all, err := lib.Contents(ctx, under)
	return slices.DeleteFunc(all, func(r tacnode.Resource) bool { return r.EmptyFolder }), err
}

// Contents is List with the empty folders.
func (lib *Library) Contents(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	all := []tacnode.Resource{}
	for r, err := range lib.Walk(ctx, under, "") {
		if err != nil {
			return nil, err
		}
		all = append(all, r)
	}
	return all, nil
}

// Committed is Contents, but waits for a commit that is under way. So it has all that the store shows.
func (lib *Library) Committed(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	return lib.Contents(ctx, under)
}

// Remove deletes the resources at or below a name, all or none.
func (lib *Library) Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error) {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	now := lib.contents.Load()
	if err := now.checkStorable(name); err != nil {
		return nil, err
	}
	removed := now.stored.Covered(name.Key())
	if len(removed) == 0 {
		return nil, NotFound(name)
	}
	if err := lib.commit(ctx, nil, removed, func(*tables.Tx) error { return nil }); err != nil {
		return nil, err
	}
	return resourcesOf(removed), nil
}

// Hold keeps every file on disk until release is called, for a backup to read.
func (lib *Library) Hold() (folder Folder, release func()) {
	lib.mu.Lock()
	defer lib.mu.Unlock()
	lib.holds++
	return lib.folder, func() {
		lib.mu.Lock()
		lib.holds--
		lib.mu.Unlock()
		lib.discard()
	}
}

func (lib *Library) discard(files ...string) {
	lib.mu.Lock()
	defer lib.mu.Unlock()
	if lib.doomed = append(lib.doomed, files...); lib.holds > 0 {
		return
	}
	for _, file := range lib.doomed {
		if file != "" {
			_ = os.Remove(lib.folder.Path(file)) // What stays is swept at the next start.
		}
	}
	lib.doomed = nil
}
