package mirror

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode"
)

// staging is the hidden folder in which files lie until they are whole and durable. Each
// name there starts with the hash of the whole, so parts of two versions are never joined.
type staging struct {
	disk Disk
	path string
	// mark and count keep names apart, also from those of another process.
	mark  string
	count int
	ready bool
}

func newStaging(disk Disk, data tacnode.DataName) *staging {
	// With the slash, it is not the folder of a single file of that name.
	sum := sha256.Sum256([]byte(data.Key() + "/"))
	return &staging{disk: disk, path: fmt.Sprintf("%s%x", PartialPrefix, sum[:8]), mark: rand.Text()[:6]}
}

func (s *staging) open() error {
	if s.ready {
		return nil
	}
	err := s.disk.Mkdir(s.path)
	if errors.Is(err, fs.ErrExist) && !s.isPrivate() {
		// In a shared folder, someone else may have put it there.
		s.remove()
		err = s.disk.Mkdir(s.path)
	} else if errors.Is(err, fs.ErrExist) {
		err = nil
	}
	s.ready = err == nil
	return err
}

func (s *staging) isPrivate() bool {
	info, err := s.disk.Stat(s.path)
	return err == nil && info.Kind == Folder && info.Private
}

func (s *staging) newPath(whole tacnode.Hash) string {
	s.count++
	return s.path + "/" + string(whole) + "." + s.mark + strconv.Itoa(s.count)
}

// part is the start of a file that an earlier transfer has left.
type part struct {
	path string
	tacnode.Resume
}

// prune deletes all but the largest part, since a request can go on from only one.
func (s *staging) prune() (largest part) {
	if !s.isPrivate() {
		return part{}
	}
	entries, _ := s.disk.List(s.path) // then the transfer starts anew
	for _, entry := range entries {
		whole, _, _ := strings.Cut(entry.Name, ".")
		other := part{s.path + "/" + entry.Name, tacnode.Resume{SHA256: tacnode.Hash(whole)}}
		if info, err := s.disk.Stat(other.path); err == nil && info.Kind == PlainFile && IsHash(other.SHA256) && info.Size > largest.Offset {
			other.Offset = info.Size
			largest, other = other, largest
		}
		if other.path != "" {
			_ = s.disk.Remove(other.path)
		}
	}
	return largest
}

// remove deletes the folder. What stays is hidden, and goes next time.
func (s *staging) remove() {
	entries, _ := s.disk.List(s.path)
	for _, entry := range entries {
		_ = s.disk.Remove(s.path + "/" + entry.Name)
	}
	_ = s.disk.Remove(s.path)
	s.ready = false
}
