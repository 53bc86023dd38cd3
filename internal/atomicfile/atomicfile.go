// Package atomicfile writes private files that a crash leaves whole or absent.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const partial = ".tacnode-partial-"

// File is a temporary file that gets its final name when it is committed.
type File struct {
	*os.File
}

// Create starts a file in dir. Call Discard when done, committed or not.
func Create(dir string) (*File, error) {
	file, err := os.CreateTemp(dir, partial+"*")
	if err != nil {
		return nil, err
	}
	return &File{file}, nil
}

// Commit makes the file durable under path, in place of any file there.
func (f *File) Commit(path string) error {
	if err := f.Place(path); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Place is Commit for one of many files: its name is durable only after [SyncDir].
func (f *File) Place(path string) error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// Discard deletes the file, unless it was committed.
func (f *File) Discard() {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// Write replaces the file at path.
func Write(path string, content []byte) error {
	file, err := Create(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(content); err != nil {
		return err
	}
	return file.Commit(path)
}

// Sweep deletes the files in dir that a crash left uncommitted. None may be open.
func Sweep(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), partial) {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

// MkdirAll makes a private folder and those above it, durably.
func MkdirAll(dir string) error {
	_, err := os.Stat(dir)
	parent := filepath.Dir(dir)
	if !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := MkdirAll(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return SyncDir(parent)
}

// SyncDir makes the names in a folder durable.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // A folder cannot be synced there; NTFS journals its names.
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
