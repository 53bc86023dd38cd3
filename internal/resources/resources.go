// Package resources keeps the data that a node shares. Names are in a table
// and content is in files with random names, so no data name ever becomes a path.
package resources

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"io"
	"os"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

const idBytes = 16

type row struct {
	tacnode.Resource
	File string `json:"file"`
}

// rows are found by DataName.Key.
const rows tables.Table[row] = "/resources"

// Library is a node's resources. Its methods take names that ParseDataName accepted.
type Library struct {
	db     *tables.DB
	folder Folder

	mu     sync.Mutex
	holds  int
	doomed []string // files to delete once nothing holds them
}

// Open returns the library, cleared of files that no name refers to.
func Open(ctx context.Context, l *tables.DB, folder Folder) (*Library, error) {
	err := folder.Sweep(func() ([]string, error) {
		all, err := rows.All(l.View(ctx))
		return filesOf(all), err
	})
	return &Library{db: l, folder: folder}, err
}

func filesOf(all []row) []string {
	files := make([]string, len(all))
	for i, r := range all {
		files[i] = r.File
	}
	return files
}

func resourcesOf(all []row) []tacnode.Resource {
	resources := make([]tacnode.Resource, len(all))
	for i, r := range all {
		resources[i] = r.Resource
	}
	return resources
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
	var id [idBytes]byte
	_, _ = rand.Read(id[:]) // It never fails.
	added := row{tacnode.Resource{Name: name, Size: draft.size, SHA256: draft.Hash(), Modified: now.UTC()}, hex.EncodeToString(id[:])}
	if err := draft.Commit(added.File); err != nil {
		return tacnode.Resource{}, err
	}
	var old row
	var replaced bool
	err = lib.db.Update(ctx, func(tx *tables.Tx) (err error) {
		if err := admit(tx, added.Resource); err != nil {
			return err
		}
		if old, replaced, err = rows.Get(tx, name.Key()); err != nil {
			return err
		}
		return rows.Put(tx, name.Key(), added)
	})
	if err != nil {
		// A commit whose sync failed may stand all the same.
		if stored, _, err := rows.Get(lib.db.View(ctx), name.Key()); err == nil && stored.File != added.File {
			lib.discard(added.File)
		}
		return tacnode.Resource{}, err
	}
	if replaced {
		lib.discard(old.File)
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
// given to other content meanwhile.
func (lib *Library) Get(ctx context.Context, name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	for tried := ""; ; {
		found, ok, err := rows.Get(lib.db.View(ctx), name.Key())
		if err != nil {
			return tacnode.Resource{}, nil, err
		} else if !ok {
			return tacnode.Resource{}, nil, notFound(name)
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

func notFound(name tacnode.DataName) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "you have no data named %q: tacnode ls shows what you have", name)
}

// List returns the resources at or below a name, or all for the empty name.
func (lib *Library) List(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	all, err := covered(lib.db.View(ctx), under)
	return resourcesOf(all), err
}

func covered(tx *tables.Tx, name tacnode.DataName) ([]row, error) {
	if name == "" {
		return rows.All(tx)
	}
	below, err := rows.Under(name.Key()).All(tx)
	if err != nil {
		return nil, err
	}
	itself, ok, err := rows.Get(tx, name.Key())
	if !ok {
		return below, err
	}
	return append([]row{itself}, below...), nil
}

// Remove deletes the resources at or below a name, all or none.
func (lib *Library) Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error) {
	var removed []row
	err := lib.db.Update(ctx, func(tx *tables.Tx) (err error) {
		if removed, err = covered(tx, name); err == nil && len(removed) == 0 {
			return notFound(name)
		}
		for _, r := range removed {
			rows.Delete(tx, r.Name.Key())
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	lib.discard(filesOf(removed)...)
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
		_ = os.Remove(lib.folder.Path(file)) // What stays is swept at the next start.
	}
	lib.doomed = nil
}
