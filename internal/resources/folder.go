package resources

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/store"
)

// Folder holds content in files whose names the node chooses. It is made when first needed.
type Folder string

// Path returns the path of a file in the folder.
func (f Folder) Path(file string) string { return filepath.Join(string(f), file) }

// Draft is content on its way into a folder. Call Discard when done with it.
type Draft struct {
	folder Folder
	file   *atomicfile.File
	digest hash.Hash
	size   int64
}

// Draft starts a new file.
func (f Folder) Draft() (*Draft, error) {
	if err := atomicfile.MkdirAll(string(f)); err != nil {
		return nil, store.WriteError(string(f), err)
	}
	file, err := atomicfile.Create(string(f))
	if err != nil {
		return nil, store.WriteError(string(f), err)
	}
	return &Draft{folder: f, file: file, digest: sha256.New()}, nil
}

func (d *Draft) Write(p []byte) (int, error) {
	n, err := d.file.Write(p)
	d.digest.Write(p[:n])
	d.size += int64(n)
	if err != nil {
		return n, store.WriteError(string(d.folder), err)
	}
	return n, nil
}

// Hash returns the hash of what has been written.
func (d *Draft) Hash() tacnode.Hash { return tacnode.Hash(hex.EncodeToString(d.digest.Sum(nil))) }

// Commit makes the content durable under a name.
func (d *Draft) Commit(file string) error {
	if err := d.file.Commit(d.folder.Path(file)); err != nil {
		return store.WriteError(string(d.folder), err)
	}
	return nil
}

// Place is Commit for one of many files: its name is durable only after [atomicfile.SyncDir].
func (d *Draft) Place(file string) error {
	if err := d.file.Place(d.folder.Path(file)); err != nil {
		d.Discard()
		return store.WriteError(string(d.folder), err)
	}
	return nil
}

// Discard deletes the content, unless it was committed.
func (d *Draft) Discard() { d.file.Discard() }

// Open opens a file that should have the given size. It follows no symlink out of the folder.
func (f Folder) Open(file string, size int64) (*os.File, error) {
	content, err := os.OpenInRoot(string(f), file)
	if err != nil {
		return nil, err
	}
	if info, err := content.Stat(); err != nil || info.Size() != size {
		_ = content.Close()
		return nil, errors.New(f.Path(file) + " has changed its size")
	}
	return content, nil
}

// Files returns the names in the folder, drafts included.
func (f Folder) Files() ([]string, error) {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	files := make([]string, len(entries))
	for i, entry := range entries {
		files[i] = entry.Name()
	}
	return files, err
}

// Sweep deletes what a crash left behind: every file that wanted does not name.
// No draft may be open.
func (f Folder) Sweep(wanted func() ([]string, error)) error {
	files, err := f.Files()
	if err != nil || len(files) == 0 {
		return err
	}
	names, err := wanted()
	if err != nil {
		return err
	}
	keep := make(map[string]bool, len(names))
	for _, name := range names {
		keep[name] = true
	}
	for _, file := range files {
		if !keep[file] {
			_ = os.Remove(f.Path(file)) // It is never served, and the next sweep tries again.
		}
	}
	return nil
}
