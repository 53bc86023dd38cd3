package client

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/mirror"
)

// partial is a hidden folder beside a file that is on its way. What has come so
// far is in it, named by the hash of the whole, so that parts of two versions of
// the data are never joined.
type partial struct {
	root *os.Root
	dir  string
}

func partialOf(root *os.Root, name string) partial {
	// A hash, since the name itself may already be as long as a name can be.
	sum := sha256.Sum256([]byte(filepath.Base(name)))
	return partial{root, filepath.Join(filepath.Dir(name), fmt.Sprintf("%s%x", mirror.PartialPrefix, sum[:8]))}
}

func openPartial(root *os.Root, name string) (partial, error) {
	p := partialOf(root, name)
	err := root.Mkdir(p.dir, 0o700)
	if !errors.Is(err, fs.ErrExist) {
		return p, err
	}
	if info, err := root.Lstat(p.dir); err == nil && info.IsDir() && (info.Mode().Perm() == 0o700 || runtime.GOOS == "windows") {
		return p, nil
	}
	// In a shared folder, someone else may have put it there.
	if err := root.RemoveAll(p.dir); err != nil {
		return p, err
	}
	return p, root.Mkdir(p.dir, 0o700)
}

func (p partial) path(whole tacnode.Hash) string { return filepath.Join(p.dir, string(whole)) }

// entries is empty if the folder cannot be read; the transfer then starts anew.
func (p partial) entries() []fs.DirEntry {
	entries, _ := fs.ReadDir(p.root.FS(), filepath.ToSlash(p.dir))
	return entries
}

// held says how much has come, and of what.
func (p partial) held() tacnode.Resume {
	for _, entry := range p.entries() {
		whole := tacnode.Hash(entry.Name())
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && info.Size() > 0 && mirror.IsHash(whole) {
			return tacnode.Resume{SHA256: whole, Offset: info.Size()}
		}
	}
	return tacnode.Resume{}
}

// drop forgets what has come.
func (p partial) drop() {
	for _, entry := range p.entries() {
		_ = p.root.Remove(filepath.Join(p.dir, entry.Name())) // what stays fails the hash later
	}
}

// tidy removes the folder unless it holds something to go on from.
func (p partial) tidy() {
	if p.held().Offset == 0 {
		_ = p.root.RemoveAll(p.dir) // an empty hidden folder does no harm
	}
}
