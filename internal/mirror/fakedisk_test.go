package mirror

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math"
	"path"
	"slices"
	"sync"
	"syscall"
	"time"
)

var errKilled = errors.New("the power is off")

// fakeDisk is a [Disk] and a [Store] that can ignore case, fill up and lose its power.
type fakeDisk struct {
	mu        sync.Mutex
	top       *inode
	stored    []byte
	caseBlind bool
	volume    Volume
	// room is how many bytes can still be written, whatever volume says.
	room int
	// life is how many changes succeed before the power goes.
	life         int
	syncs, reads int
}

type inode struct {
	Info
	content  []byte
	children map[string]*inode
	// unsynced is set while a file's content, or a folder's names, are not durable.
	unsynced bool
}

func newInode(kind Kind) *inode {
	return &inode{Info: Info{Kind: kind, Private: true, Modified: time.Unix(2e9, 0)}, children: map[string]*inode{}}
}

func newFakeDisk(caseBlind bool) *fakeDisk {
	return &fakeDisk{top: newInode(Folder), caseBlind: caseBlind, volume: Volume{Free: math.MaxInt64}, room: math.MaxInt, life: math.MaxInt}
}

// find returns a path's folder, its name there as the disk spells it, and what has that name.
func (d *fakeDisk) find(at string) (folder *inode, name string, found *inode) {
	if at == "." {
		return d.top, "", d.top
	}
	if _, _, folder = d.find(parent(at)); folder == nil || folder.Kind != Folder || !fs.ValidPath(at) {
		return nil, "", nil
	}
	name = path.Base(at)
	for other := range folder.children {
		if !d.caseBlind {
			break
		} else if key(other) == key(name) {
			name = other
		}
	}
	return folder, name, folder.children[name]
}

func (d *fakeDisk) read(at string, kind Kind, do func(*inode)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	_, _, found := d.find(at)
	if found == nil || (kind != Absent && found.Kind != kind) {
		return fs.ErrNotExist
	}
	do(found)
	return nil
}

func (d *fakeDisk) change(do func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.life--; d.life < 0 {
		return errKilled
	}
	return do()
}

func (d *fakeDisk) edit(at string, do func(*inode)) error {
	return d.change(func() error {
		_, _, found := d.find(at)
		if found == nil {
			return fs.ErrNotExist
		}
		do(found)
		return nil
	})
}

func (d *fakeDisk) add(at string, n *inode) error {
	return d.change(func() error {
		folder, name, found := d.find(at)
		switch {
		case folder == nil:
			return fs.ErrNotExist
		case found != nil:
			return fs.ErrExist
		case len(name) > maxNameBytes:
			return syscall.ENAMETOOLONG
		}
		folder.children[name], folder.unsynced = n, folder.unsynced || !isPartial(at)
		return nil
	})
}

func (d *fakeDisk) Stat(at string) (info Info, err error) {
	err = d.read(at, Absent, func(n *inode) { info, info.Size = n.Info, int64(len(n.content)) })
	return info, err
}

func (d *fakeDisk) List(folder string) (entries []Entry, err error) {
	err = d.read(folder, Folder, func(n *inode) {
		for _, name := range slices.Sorted(maps.Keys(n.children)) {
			entries = append(entries, Entry{name, n.children[name].Kind})
		}
	})
	return entries, err
}

func (d *fakeDisk) Open(at string) (file io.ReadCloser, err error) {
	err = d.read(at, PlainFile, func(n *inode) { file, d.reads = io.NopCloser(bytes.NewReader(n.content)), d.reads+1 })
	return file, err
}

func (d *fakeDisk) Create(at string, executable bool) (io.WriteCloser, error) {
	n := newInode(PlainFile)
	n.Executable = executable
	return fakeFile{d, n}, d.add(at, n)
}

func (d *fakeDisk) Extend(at string, offset int64) (file io.WriteCloser, err error) {
	err = d.edit(at, func(n *inode) { file, n.content = fakeFile{d, n}, n.content[:offset] })
	return file, err
}

func (d *fakeDisk) Mkdir(at string) error { return d.add(at, newInode(Folder)) }

func (d *fakeDisk) SetTime(at string, modified time.Time) error {
	return d.edit(at, func(n *inode) { n.Modified = modified })
}

func (d *fakeDisk) SetExecutable(at string, executable bool) error {
	return d.edit(at, func(n *inode) { n.Executable = executable })
}

func (d *fakeDisk) Rename(from, to string) error  { return d.move(from, to, false) }
func (d *fakeDisk) Replace(from, to string) error { return d.move(from, to, true) }

func (d *fakeDisk) move(from, to string, replace bool) error {
	return d.change(func() error {
		source, oldName, moved := d.find(from)
		target, newName, found := d.find(to)
		switch {
		case moved == nil || target == nil:
			return fs.ErrNotExist
		case found != nil && (!replace || (found != moved && found.Kind == Folder)):
			return fs.ErrExist
		}
		delete(source.children, oldName)
		delete(target.children, newName)
		target.children[path.Base(to)], target.unsynced = moved, true
		return nil
	})
}

func (d *fakeDisk) Remove(at string) error {
	return d.change(func() error {
		folder, name, found := d.find(at)
		if found == nil {
			return fs.ErrNotExist
		} else if len(found.children) > 0 {
			return syscall.ENOTEMPTY
		}
		delete(folder.children, name)
		return nil
	})
}

func (d *fakeDisk) Sync(paths []string) error {
	return d.change(func() error {
		d.syncs += min(len(paths), 1)
		for _, at := range paths {
			_, _, found := d.find(at)
			if found == nil {
				return fs.ErrNotExist
			}
			found.unsynced = false
		}
		return nil
	})
}

func (d *fakeDisk) Volume() Volume { return d.volume }

type fakeFile struct {
	disk *fakeDisk
	*inode
}

func (f fakeFile) Write(p []byte) (n int, err error) {
	err = f.disk.change(func() error {
		n = min(len(p), f.disk.room)
		f.content, f.unsynced, f.disk.room = append(f.content, p[:n]...), true, f.disk.room-n
		if n < len(p) {
			return &fs.PathError{Op: "write", Err: syscall.ENOSPC}
		}
		return nil
	})
	return n, err
}

func (fakeFile) Close() error { return nil }

type fakeStore struct{ disk *fakeDisk }

func (s fakeStore) Read() ([]byte, error) { return s.disk.stored, nil }

// Append leaves half of the bytes if the power goes.
func (s fakeStore) Append(more []byte) error {
	for _, half := range [][]byte{more[:len(more)/2], more[len(more)/2:]} {
		if err := s.disk.change(func() error { s.disk.stored = append(s.disk.stored, half...); return nil }); err != nil {
			return err
		}
	}
	return nil
}

func (s fakeStore) Replace(content []byte) error {
	return s.disk.change(func() error { s.disk.stored = content; return nil })
}

func (n *inode) walk(at string, visit func(string, *inode)) {
	visit(at, n)
	for name, child := range n.children {
		child.walk(join(at, name), visit)
	}
}

// restart brings the power back. Files that were not synced have their size, and zeros in it.
func (d *fakeDisk) restart() {
	d.life = math.MaxInt
	d.top.walk(".", func(_ string, n *inode) {
		if n.unsynced {
			n.content, n.unsynced = make([]byte, len(n.content)), false
		}
	})
}

// put is the user's writing a file.
func (d *fakeDisk) put(at, content string) *inode {
	folder := d.top
	for above := range descent(at) {
		_, name, found := d.find(above)
		if found == nil {
			found = newInode(Folder)
			folder.children[name] = found
		}
		folder = found
	}
	folder.Kind, folder.content, folder.Modified = PlainFile, []byte(content), folder.Modified.Add(time.Hour)
	return folder
}

// tree has each file's content, and each empty folder with a slash.
func (d *fakeDisk) tree() tree {
	found := tree{}
	d.top.walk(".", func(at string, n *inode) {
		if n.Kind != Folder {
			found[at] = string(n.content)
		} else if len(n.children) == 0 && at != "." {
			found[at+"/"] = ""
		}
	})
	return found
}
