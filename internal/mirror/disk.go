package mirror

import (
	"io"
	"io/fs"
	"time"
)

// Disk is the folder that a mirror fills. Paths are slash-separated and relative to it,
// and "." is the folder itself. No method follows a link: what lies behind one does not
// exist. A Disk is safe for concurrent use.
type Disk interface {
	Stat(path string) (Info, error)
	List(folder string) ([]Entry, error)
	Open(path string) (io.ReadCloser, error)

	// Create makes a private file, and fails if the name is taken.
	Create(path string, executable bool) (io.WriteCloser, error)
	// Extend opens a file for writing from offset on.
	Extend(path string, offset int64) (io.WriteCloser, error)
	// Mkdir makes a private folder.
	Mkdir(path string) error
	SetTime(path string, modified time.Time) error
	SetExecutable(path string, executable bool) error
	// Rename fails with [fs.ErrExist] if the new name is taken, and Replace does not.
	Rename(from, to string) error
	Replace(from, to string) error
	// Remove deletes a file or an empty folder.
	Remove(path string) error
	// Sync makes the content of these files, or the names in these folders, durable.
	Sync(paths []string) error

	Volume() Volume
}

// Volume describes a file system.
type Volume struct {
	// Free is how many bytes the user may still write: the largest int64 if that is unknown.
	Free int64
	// WindowsNames is set if it takes only the names that Windows does.
	WindowsNames bool
}

// Kind says what has a name on a disk.
type Kind uint8

// The kinds. Special is a link, a device, a pipe or a socket.
const (
	Absent Kind = iota
	PlainFile
	Folder
	Special
)

// Entry is a name in a folder.
type Entry struct {
	Name string
	Kind Kind
}

// Info describes a file or a folder.
type Info struct {
	Kind     Kind
	Size     int64
	Modified time.Time
	// Private is set if no other user may open it.
	Executable, Private bool
}

func (i Info) same(other Info) bool {
	return i.Kind == other.Kind && i.Size == other.Size && i.Modified.Equal(other.Modified)
}

func kindOf(mode fs.FileMode) Kind {
	switch {
	case mode.IsRegular():
		return PlainFile
	case mode.Type() == fs.ModeDir:
		return Folder
	}
	return Special
}
