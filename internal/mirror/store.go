package mirror

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/home"
)

// fileStore is a [Store] in a node's home, which one process has to itself.
type fileStore struct {
	path string
	lock *flock.Flock
}

// identify puts the owner's first peer id into a request, if the source can tell it. A nickname
// can change or pass to someone else, and the addresses in a link and the key can change too.
func identify(ctx context.Context, source Source, request tacnode.Request) tacnode.Request {
	if link, err := tacnode.ParseLink(string(request.Owner)); err == nil {
		request.Owner = tacnode.Name(link.Owner)
	}
	if node, ok := source.(interface {
		Contacts(context.Context) ([]tacnode.Contact, error)
	}); ok {
		contacts, _ := node.Contacts(ctx) // the request itself reports a failure
		isOwner := func(c tacnode.Contact) bool {
			return c.Name.Key() == request.Owner.Key() || tacnode.Name(c.ID) == request.Owner
		}
		if at := slices.IndexFunc(contacts, isOwner); at >= 0 {
			request.Owner = tacnode.Name(cmp.Or(contacts[at].FirstID, contacts[at].ID))
		}
	}
	return request
}

func storePath(homeDir string, request tacnode.Request, dir string) (string, error) {
	resolved, err := filepath.Abs(dir)
	if err == nil {
		resolved, err = filepath.EvalSymlinks(resolved)
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", request.Owner.Key(), request.Data.Key(), resolved))
	return filepath.Join(homeDir, home.SavedDir, fmt.Sprintf("%x", sum[:16])), err
}

// WasSaved reports whether a home remembers that the data was saved into dir as a folder.
func WasSaved(ctx context.Context, source Source, homeDir string, request tacnode.Request, dir string) bool {
	path, err := storePath(homeDir, identify(ctx, source, request), dir)
	if err == nil {
		_, err = os.Stat(path)
	}
	return err == nil
}

// openStore opens the memory of what was saved of the data into dir, which must exist.
func openStore(homeDir string, request tacnode.Request, dir string) (*fileStore, error) {
	path, err := storePath(homeDir, request, dir)
	if err != nil {
		return nil, Unwritable(dir, err)
	}
	// The home itself is not made: a mistyped one must not come to be.
	folder := filepath.Dir(path)
	if err := os.Mkdir(folder, 0o700); err == nil {
		_ = atomicfile.SyncDir(homeDir) // a memory that is lost costs no file
	} else if !errors.Is(err, fs.ErrExist) {
		return nil, Unwritable(folder, err)
	}
	s := &fileStore{path, flock.New(path+".lock", flock.SetPermissions(0o600))}
	switch locked, err := s.lock.TryLock(); {
	case err != nil:
		return nil, Unwritable(s.lock.Path(), err)
	case !locked:
		return nil, tacnode.Errorf(tacnode.ErrTryLater, "%s is being saved into %s already: wait until that has ended", request.Data, dir)
	}
	return s, nil
}

// Close lets other processes open the store.
func (s *fileStore) Close() error {
	if _, err := os.Stat(s.path); errors.Is(err, fs.ErrNotExist) {
		_ = os.Remove(s.lock.Path()) // a request that brought nothing leaves nothing
	}
	return s.lock.Close()
}

// Read implements [Store].
func (s *fileStore) Read() ([]byte, error) {
	content, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return content, err
}

// Append implements [Store].
func (s *fileStore) Append(more []byte) error { return writeDurably(s.path, os.O_APPEND, more) }

// Replace implements [Store]. Its one temporary name keeps crashes from piling up files.
func (s *fileStore) Replace(content []byte) error {
	next := s.path + ".next"
	if err := writeDurably(next, os.O_TRUNC, content); err != nil {
		_ = os.Remove(next)
		return err
	}
	if err := os.Rename(next, s.path); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(s.path))
}

func writeDurably(path string, flag int, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Write(content); err != nil {
		return err
	}
	return file.Sync()
}
