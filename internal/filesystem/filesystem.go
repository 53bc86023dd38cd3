// Package filesystem reads a user's folders, follows no link in them and never writes.
// Package fakefs stands in for the disk in tests.
package filesystem

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"iter"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
)

// FS is a machine's files.
type FS interface {
	// Resolve returns a path without the links in it.
	Resolve(path string) (string, error)
	// Exists reports whether something is at a path.
	Exists(path string) bool
	// OpenRoot opens a folder that is not a link.
	OpenRoot(path string) (Dir, error)
	// Open opens one regular file below a root, by a path with slashes and without links.
	Open(root, path string) (File, Info, error)
}

// Dir is an open folder. Its methods take the name of one thing in it, and refuse a link.
type Dir interface {
	List() ([]Entry, error)
	Stat() (Info, error)
	// Identify also takes "." for the folder itself.
	Identify(name string) (ID, error)
	OpenDir(name string) (Dir, error)
	// Open opens a regular file, and returns what it is at that moment.
	Open(name string) (File, Info, error)
	io.Closer
}

// File is an open regular file.
type File interface {
	io.ReadSeekCloser
	Stat() (Info, error)
}

// Kind is what a name stands for.
type Kind uint8

// The kinds. Special is a link, a pipe, a socket or a device.
const (
	Special Kind = iota
	Regular
	Folder
)

// Entry is a name in a folder.
type Entry struct {
	Name string
	Info
}

// Info describes a file or a folder.
type Info struct {
	Stamp
	Kind   Kind
	Device uint64
}

// Stamp changes whenever a file does. Its times are in nanoseconds since 1970.
type Stamp struct {
	Size     int64
	Modified int64
	// Changed is the inode's time, which no program can set back. Windows has Modified here, and no Inode.
	Changed    int64
	Inode      uint64
	Executable bool
}

// ID stays the same when a file is renamed or edited. It is zero if unknown.
type ID struct {
	Inode uint64
	// Born tells a file from a deleted one that had its inode. Where the file system
	// does not record it, it is the device's number.
	Born int64
}

// ErrSpecial refuses what is not a regular file or a real folder.
var ErrSpecial = errors.New("it is a link, or not a plain file")

// ErrChanged is the error of a [Steady] file. It is a [tacnode.ErrTryLater].
var ErrChanged = tacnode.Errorf(tacnode.ErrTryLater, "the file changed while it was read: try again")

// Steady returns a file whose reads fail with [ErrChanged] once it no longer has the stamp.
// No read returns a byte that was written after that.
func Steady(file File, stamp Stamp) io.ReadSeekCloser { return steady{file, stamp} }

type steady struct {
	File
	stamp Stamp
}

func (s steady) Read(p []byte) (int, error) {
	n, err := s.File.Read(p)
	// A write changes the stamp before the bytes, so the check comes after the read.
	if now, statErr := s.Stat(); statErr != nil || now.Stamp != s.stamp {
		return 0, ErrChanged
	}
	return n, err
}

// Settle waits until none of the stamps is younger than quiet, and at most that long. A file
// that has its stamp afterwards cannot be written again within the same tick of the disk's clock.
func Settle(ctx context.Context, quiet time.Duration, stamps iter.Seq[Stamp]) error {
	const coarseTick = 2 * time.Second // FAT's
	var wait time.Duration
	now := time.Now()
	for stamp := range stamps {
		needed := quiet
		if stamp.Changed%int64(time.Second) == 0 {
			needed = max(quiet, coarseTick)
		}
		wait = max(wait, needed-max(0, now.Sub(time.Unix(0, stamp.Changed))))
	}
	if wait == 0 {
		return ctx.Err()
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// SettleBriefly is [Settle] for one file, and for about a tick of the disk's clock.
func SettleBriefly(ctx context.Context, stamp Stamp) error {
	return Settle(ctx, 20*time.Millisecond, slices.Values([]Stamp{stamp}))
}

// Hash returns the SHA-256 of a file that keeps its stamp while it is read.
func Hash(ctx context.Context, file File, stamp Stamp, buffer []byte) (tacnode.Hash, error) {
	digest, content := sha256.New(), Steady(file, stamp)
	for ctx.Err() == nil {
		n, err := content.Read(buffer)
		if digest.Write(buffer[:n]); errors.Is(err, io.EOF) {
			return tacnode.Hash(hex.EncodeToString(digest.Sum(nil))), nil
		} else if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

// Tree opens files by their slash-separated paths below a root. It keeps the folders of the last path open.
type Tree struct {
	// dirs starts with the root, and names holds the names of the others.
	dirs  []Dir
	names []string
}

// NewTree takes over root, and closes it when it is closed.
func NewTree(root Dir) *Tree { return &Tree{dirs: []Dir{root}} }

// Parent returns the folder that holds a path, which is good until the next call, and the name in it.
func (t *Tree) Parent(file string) (Dir, string, error) {
	folder, name := path.Split(file)
	depth := 0
	for part := range strings.SplitSeq(folder, "/") {
		if part == "" {
			break
		}
		if depth == len(t.names) || t.names[depth] != part {
			t.leave(depth)
			dir, err := t.dirs[depth].OpenDir(part)
			if err != nil {
				return nil, "", err
			}
			t.dirs, t.names = append(t.dirs, dir), append(t.names, part)
		}
		depth++
	}
	return t.dirs[depth], name, nil
}

// Open opens a regular file, which outlives the tree.
func (t *Tree) Open(file string) (File, Info, error) {
	dir, name, err := t.Parent(file)
	if err != nil {
		return nil, Info{}, err
	}
	return dir.Open(name)
}

// OpenBelow does the work of [FS.Open] folder by folder.
func OpenBelow(disk FS, root, path string) (File, Info, error) {
	dir, err := disk.OpenRoot(root)
	if err != nil {
		return nil, Info{}, err
	}
	tree := NewTree(dir)
	defer tree.Close()
	return tree.Open(path)
}

func (t *Tree) leave(depth int) {
	for _, dir := range t.dirs[depth+1:] {
		_ = dir.Close()
	}
	t.dirs, t.names = t.dirs[:depth+1], t.names[:depth]
}

// Close closes the folders.
func (t *Tree) Close() error {
	t.leave(0)
	return t.dirs[0].Close()
}

// Cause returns the reason in an error, without the call and the path.
func Cause(err error) error {
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		return inPath.Err
	}
	return err
}
