package mirror

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// Save updates m.Dir on this machine's disk, with its memory in a home unless homeDir is
// empty. It makes the folder if need be, and takes it away again if nothing came.
func (m Mirror) Save(ctx context.Context, request tacnode.Request, homeDir string) (Result, error) {
	for _, folder := range missingFolders(m.Dir) {
		defer os.Remove(folder) // it fails unless the folder is empty
	}
	if err := atomicfile.MkdirAll(m.Dir); err != nil {
		return Result{}, Unwritable(m.Dir, err)
	}
	return m.open(identify(ctx, m.Source, request), homeDir, func(m Mirror) (Result, error) { return m.Update(ctx, request) })
}

// ExpireSaved is [Mirror.Expire] for the folder of Save.
func (m Mirror) ExpireSaved(ctx context.Context, request tacnode.Request, homeDir string) (Result, error) {
	return m.open(request, homeDir, func(m Mirror) (Result, error) { return m.Expire(ctx) })
}

// FreeBytes returns the room on a folder's disk, or 0 if it cannot be opened.
func FreeBytes(dir string) int64 {
	disk, err := openDir(dir)
	if err != nil {
		return 0
	}
	defer disk.Close()
	return disk.Volume().Free
}

func (m Mirror) open(request tacnode.Request, homeDir string, work func(Mirror) (Result, error)) (Result, error) {
	disk, err := openDir(m.Dir)
	if err != nil {
		return Result{}, Unwritable(m.Dir, err)
	}
	defer disk.Close()
	if m.Disk = disk; homeDir != "" {
		store, err := openStore(homeDir, request, m.Dir)
		if err != nil {
			return Result{}, err
		}
		defer store.Close()
		m.Store = store
	}
	return work(m)
}

// missingFolders returns dir and those above it that do not exist, the outermost first.
func missingFolders(dir string) []string {
	dir = filepath.Clean(dir)
	if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
		return nil
	}
	return append(missingFolders(filepath.Dir(dir)), dir)
}
