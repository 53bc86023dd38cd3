// Package fakefs is a file system in memory, with disks that can be unplugged, files that
// cannot be read, inodes that are used again, and names that may ignore case. Its paths have slashes and start with one.
package fakefs

import (
	"bytes"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/tacnode/tacnode/internal/filesystem"
)

// FS is safe for concurrent use. A change to a path that is missing panics.
type FS struct {
	// OnRead, if set, is called with a file's name before each read of it.
	OnRead func(name string)
	// CaseBlind finds a name in any letter case, as macOS and Windows do.
	CaseBlind bool

	mu    sync.Mutex
	root  *inode
	count uint64
	free  []uint64
	reads int
}

type inode struct {
	filesystem.Info
	born     int64
	content  []byte
	children map[string]*inode
	locked   bool
}

// New returns an empty file system.
func New() *FS {
	f := &FS{}
	f.root = f.create(filesystem.Folder, 1)
	return f
}

func (f *FS) create(kind filesystem.Kind, device uint64) *inode {
	f.count++
	n := &inode{Info: filesystem.Info{Kind: kind, Device: device}, born: int64(f.count), children: map[string]*inode{}}
	if n.Inode = f.count; len(f.free) > 0 {
		n.Inode, f.free = f.free[0], f.free[1:]
	}
	return n
}

// touch gives each change a time of its own, also while a test's clock stands still.
func (n *inode) touch() { n.Changed = max(n.Changed+1, time.Now().UnixNano()) }

// spelling returns a name as a folder has it.
func (f *FS) spelling(dir *inode, name string) string {
	if f.CaseBlind {
		for other := range dir.children {
			if strings.EqualFold(name, other) {
				return other
			}
		}
	}
	return name
}

// find makes the folders that are missing, if told to.
func (f *FS) find(name string, create bool) *inode {
	n := f.root
	for part := range strings.SplitSeq(filepath.ToSlash(name), "/") {
		if part == "" || n == nil {
			continue
		}
		if part = f.spelling(n, part); n.children[part] == nil && create {
			n.children[part] = f.create(filesystem.Folder, n.Device)
		}
		n = n.children[part]
	}
	return n
}

func (f *FS) change(name string, edit func(dir *inode, base string)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	dir := f.find(path.Dir(name), true)
	edit(dir, f.spelling(dir, path.Base(name)))
}

// Write makes a file, or rewrites it in place.
func (f *FS) Write(name, content string) {
	f.change(name, func(dir *inode, base string) {
		if dir.children[base] == nil {
			dir.children[base] = f.create(filesystem.Regular, dir.Device)
		}
		n := dir.children[base]
		n.touch()
		n.content, n.Size, n.Modified = []byte(content), int64(len(content)), n.Changed
	})
}

// Mkdir makes a folder, and those above it.
func (f *FS) Mkdir(name string) { f.change(name+"/x", func(*inode, string) {}) }

// Link makes a symbolic link.
func (f *FS) Link(name string) {
	f.change(name, func(dir *inode, base string) { dir.children[base] = f.create(filesystem.Special, dir.Device) })
}

// Remove deletes a file or a folder. The next new file gets its inode.
func (f *FS) Remove(name string) {
	f.change(name, func(dir *inode, base string) {
		f.free = append(f.free, dir.children[base].Inode)
		delete(dir.children, base)
	})
}

// Rename moves a file or a folder.
func (f *FS) Rename(from, to string) {
	f.change(from, func(dir *inode, base string) {
		n := dir.children[base]
		n.touch()
		delete(dir.children, base)
		f.find(path.Dir(to), true).children[path.Base(to)] = n
	})
}

// Lock makes a file or a folder unreadable, or readable again.
func (f *FS) Lock(name string, locked bool) {
	f.change(name, func(dir *inode, base string) {
		dir.children[base].locked = locked
		dir.children[base].touch()
	})
}

// Mount puts an empty disk at a path. Unplug leaves an empty folder there, and plug brings the disk back.
func (f *FS) Mount(name string) (unplug, plug func()) {
	var disk, point *inode
	f.change(name, func(dir *inode, _ string) {
		disk, point = f.create(filesystem.Folder, f.count+1), f.create(filesystem.Folder, dir.Device)
	})
	show := func(n *inode) func() {
		return func() { f.change(name, func(dir *inode, base string) { dir.children[base] = n }) }
	}
	show(disk)()
	return show(point), show(disk)
}

// Reads counts the reads of content so far.
func (f *FS) Reads() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.reads
}

// Resolve implements [filesystem.FS].
func (f *FS) Resolve(name string) (string, error) {
	if !f.Exists(name) {
		return "", fs.ErrNotExist
	}
	return name, nil
}

// Exists implements [filesystem.FS].
func (f *FS) Exists(name string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.find(name, false) != nil
}

// OpenRoot implements [filesystem.FS].
func (f *FS) OpenRoot(name string) (filesystem.Dir, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.open(f.find(name, false), filesystem.Folder, name)
}

// Open implements [filesystem.FS].
func (f *FS) Open(root, name string) (filesystem.File, filesystem.Info, error) {
	return filesystem.OpenBelow(f, root, name)
}

func (f *FS) open(n *inode, kind filesystem.Kind, name string) (*handle, error) {
	switch {
	case n == nil:
		return nil, fs.ErrNotExist
	case n.Kind != kind:
		return nil, filesystem.ErrSpecial
	case n.locked:
		return nil, fs.ErrPermission
	}
	return &handle{fs: f, inode: n, name: name}, nil
}

// handle is an open file or folder.
type handle struct {
	fs     *FS
	inode  *inode
	name   string
	offset int64
}

func (h *handle) List() (entries []filesystem.Entry, _ error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	for name, n := range h.inode.children {
		entries = append(entries, filesystem.Entry{Name: name, Info: n.Info})
	}
	return entries, nil
}

func (h *handle) Stat() (filesystem.Info, error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	return h.inode.Info, nil
}

func (h *handle) Identify(name string) (filesystem.ID, error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	n := h.inode
	if name != "." {
		if n = n.children[h.fs.spelling(n, name)]; n == nil {
			return filesystem.ID{}, fs.ErrNotExist
		}
	}
	return filesystem.ID{Inode: n.Inode, Born: n.born}, nil
}

func (h *handle) OpenDir(name string) (filesystem.Dir, error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	return h.fs.open(h.inode.children[h.fs.spelling(h.inode, name)], filesystem.Folder, name)
}

func (h *handle) Open(name string) (filesystem.File, filesystem.Info, error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	file, err := h.fs.open(h.inode.children[h.fs.spelling(h.inode, name)], filesystem.Regular, name)
	if err != nil {
		return nil, filesystem.Info{}, err
	}
	return file, file.inode.Info, nil
}

func (h *handle) Read(p []byte) (int, error) {
	if h.fs.OnRead != nil {
		h.fs.OnRead(h.name)
	}
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	h.fs.reads++
	if h.offset >= h.inode.Size {
		return 0, io.EOF
	}
	n := copy(p, h.inode.content[h.offset:])
	h.offset += int64(n)
	return n, nil
}

func (h *handle) Seek(offset int64, whence int) (_ int64, err error) {
	h.fs.mu.Lock()
	defer h.fs.mu.Unlock()
	content := bytes.NewReader(h.inode.content)
	_, _ = content.Seek(h.offset, io.SeekStart)
	h.offset, err = content.Seek(offset, whence)
	return h.offset, err
}

func (*handle) Close() error { return nil }
