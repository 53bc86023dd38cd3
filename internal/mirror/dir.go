package mirror

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// idleFolders is how many folders stay open, so that a path is not walked again for each file.
	idleFolders = 16
	// parallelSyncs lets a file system put many files into one commit of its journal.
	parallelSyncs = 16
)

// realDisk is a real folder as a [Disk].
type realDisk struct {
	root *os.Root

	mu   sync.Mutex
	idle []*openFolder
	// moves counts the folders that were renamed or removed, which outdates those that are open.
	moves int
}

// openFolder has one user at a time.
type openFolder struct {
	path  string
	moves int
	root  *os.Root
	file  *os.File
}

func (f *openFolder) close() { _, _ = f.file.Close(), f.root.Close() }

// openDir opens a folder that exists.
func openDir(dir string) (*realDisk, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	return &realDisk{root: root}, nil
}

// Close must follow all other calls.
func (d *realDisk) Close() error {
	d.forgetFolders()
	return d.root.Close()
}

func (d *realDisk) forgetFolders() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, f := range d.idle {
		f.close()
	}
	d.idle, d.moves = nil, d.moves+1
}

func (d *realDisk) take(folder string) (*openFolder, error) {
	d.mu.Lock()
	for i, f := range slices.Backward(d.idle) {
		if f.path == folder {
			d.idle = slices.Delete(d.idle, i, i+1)
			d.mu.Unlock()
			return f, nil
		}
	}
	f := &openFolder{path: folder, moves: d.moves}
	d.mu.Unlock()

	var err error
	if folder == "." {
		f.root, err = d.root.OpenRoot(".")
	} else {
		f.root, err = within(d, folder, (*openFolder).openSubfolder)
	}
	if err != nil {
		return nil, err
	}
	if f.file, err = f.root.Open("."); err != nil {
		return nil, errors.Join(err, f.root.Close())
	}
	return f, nil
}

// openSubfolder is stricter than [os.Root], which follows a link that stays inside it.
func (f *openFolder) openSubfolder(name string) (*os.Root, error) {
	info, err := f.root.Lstat(name)
	if err != nil {
		return nil, err
	}
	if kindOf(info.Mode()) != Folder {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return f.root.OpenRoot(name)
}

func (d *realDisk) release(f *openFolder) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f.moves != d.moves {
		f.close()
		return
	}
	if d.idle = append(d.idle, f); len(d.idle) > idleFolders {
		d.idle[0].close()
		d.idle = slices.Delete(d.idle, 0, 1)
	}
}

// within calls do with the folder that holds a path, and the name in it.
func within[T any](d *realDisk, at string, do func(*openFolder, string) (T, error)) (result T, err error) {
	if !fs.ValidPath(at) {
		return result, &fs.PathError{Op: "open", Path: at, Err: fs.ErrInvalid}
	}
	f, err := d.take(parent(at))
	if err != nil {
		return result, err
	}
	defer d.release(f)
	return do(f, path.Base(at))
}

func (d *realDisk) change(at string, do func(*openFolder, string) error) error {
	_, err := within(d, at, func(f *openFolder, name string) (struct{}, error) { return struct{}{}, do(f, name) })
	return err
}

// Stat implements [Disk].
func (d *realDisk) Stat(at string) (Info, error) {
	return within(d, at, func(f *openFolder, name string) (Info, error) {
		info, err := f.root.Lstat(name)
		if err != nil {
			return Info{}, err
		}
		mode := info.Mode()
		return Info{
			Kind: kindOf(mode), Size: info.Size(), Modified: info.ModTime(),
			Executable: mode&0o100 != 0, Private: mode&0o077 == 0 || runtime.GOOS == "windows",
		}, nil
	})
}

// List implements [Disk].
func (d *realDisk) List(folder string) ([]Entry, error) {
	f, err := d.take(folder)
	if err != nil {
		return nil, err
	}
	defer f.close() // it has been read to its end
	found, err := f.file.ReadDir(-1)
	entries := make([]Entry, len(found))
	for i, entry := range found {
		entries[i] = Entry{entry.Name(), kindOf(entry.Type())}
	}
	return entries, err
}

// open does not wait if the name has become a pipe.
func (d *realDisk) open(at string, flag int) (*os.File, error) {
	return within(d, at, func(f *openFolder, name string) (*os.File, error) {
		if info, err := f.root.Lstat(name); err == nil && kindOf(info.Mode()) == Special {
			return nil, &fs.PathError{Op: "open", Path: at, Err: fs.ErrNotExist}
		}
		return f.root.OpenFile(name, flag|syscall.O_NONBLOCK, 0)
	})
}

// Open implements [Disk].
func (d *realDisk) Open(at string) (io.ReadCloser, error) { return d.open(at, os.O_RDONLY) }

// Create implements [Disk].
func (d *realDisk) Create(at string, executable bool) (io.WriteCloser, error) {
	mode := fs.FileMode(0o600)
	if executable {
		mode = 0o700
	}
	return within(d, at, func(f *openFolder, name string) (io.WriteCloser, error) { return f.create(name, mode) })
}

// Extend implements [Disk].
func (d *realDisk) Extend(at string, offset int64) (io.WriteCloser, error) {
	file, err := d.open(at, os.O_WRONLY)
	if err != nil {
		return nil, err
	}
	if _, err := file.Seek(offset, io.SeekStart); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Mkdir implements [Disk].
func (d *realDisk) Mkdir(at string) error {
	return d.change(at, func(f *openFolder, name string) error { return f.root.Mkdir(name, 0o700) })
}

// SetTime implements [Disk].
func (d *realDisk) SetTime(at string, modified time.Time) error {
	return d.change(at, func(f *openFolder, name string) error { return f.root.Chtimes(name, time.Time{}, modified) })
}

// SetExecutable implements [Disk].
func (d *realDisk) SetExecutable(at string, executable bool) error {
	return d.change(at, func(f *openFolder, name string) error {
		info, err := f.root.Lstat(name)
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		if executable {
			return f.root.Chmod(name, info.Mode().Perm()|0o100)
		}
		return f.root.Chmod(name, info.Mode().Perm()&^0o111)
	})
}

// Rename implements [Disk].
func (d *realDisk) Rename(from, to string) error {
	if !isPartial(from) {
		defer d.forgetFolders()
	}
	if err := d.renameExclusive(from, to); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	if _, err := d.Stat(to); err == nil {
		return &fs.PathError{Op: "rename", Path: to, Err: fs.ErrExist}
	}
	return d.Replace(from, to)
}

// Replace implements [Disk].
func (d *realDisk) Replace(from, to string) error {
	if !isPartial(from) {
		d.forgetFolders() // Windows moves no folder that is open
		defer d.forgetFolders()
	}
	for _, end := range []string{from, to} {
		if err := d.change(end, func(*openFolder, string) error { return nil }); err != nil {
			return err
		}
	}
	return d.root.Rename(from, to)
}

// Remove implements [Disk].
func (d *realDisk) Remove(at string) error {
	if info, err := d.Stat(at); err == nil && info.Kind == Folder {
		d.forgetFolders()
	}
	return d.change(at, func(f *openFolder, name string) error { return f.root.Remove(name) })
}

// Sync implements [Disk].
func (d *realDisk) Sync(paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	return d.change(".", func(top *openFolder, _ string) error {
		return syncAll(top.file, len(paths), func(sync func(*os.File) error) error {
			var group errgroup.Group
			group.SetLimit(parallelSyncs)
			for _, at := range paths {
				group.Go(func() error { return d.syncOne(at, sync) })
			}
			return group.Wait()
		})
	})
}

func (d *realDisk) syncOne(at string, sync func(*os.File) error) error {
	flag := os.O_RDONLY
	if runtime.GOOS == "windows" {
		// A folder cannot be synced there; NTFS journals its names.
		if info, err := d.Stat(at); err != nil || info.Kind == Folder {
			return err
		}
		flag = os.O_WRONLY
	}
	file, err := d.open(at, flag)
	if err != nil {
		return err
	}
	return errors.Join(sync(file), file.Close())
}

// Volume implements [Disk].
func (d *realDisk) Volume() Volume { return VolumeOf(d.root.Name()) }
