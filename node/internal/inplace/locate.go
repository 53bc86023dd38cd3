package inplace

import (
	"path"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// Location is where a data name lies on the disk, or would.
type Location struct {
	// Data and Dir are the served folder's. Path is below Dir, with slashes.
	Data      tacnode.DataName
	Dir, Path string
	// Fed is set if the folder is on a device. There is no Dir then: see [Folders.Keep].
	Fed bool
	// Problem says why nothing can be written there now, as far as the last scan knows.
	Problem string
	// Free is how many more files and folders the served folder can have.
	Free int
}

// Locate reports whether a name lies in a served folder, and where.
func (s *Folders) Locate(name tacnode.DataName) (Location, bool) {
	all, _ := s.named("") // it fails only for a name
	for _, f := range all {
		if x := f.index.Load(); x.Data.Covers(name) {
			return x.locate(name), true
		}
	}
	return Location{}, false
}

// Expect has scans take the files of one delivery for new, until done is called. Were one held back as the
// copy of another, its sender could learn that the owner has that content.
func (s *Folders) Expect(files []tacnode.Resource) (done func()) {
	sent := make(map[string]tacnode.Hash, len(files))
	for _, file := range files {
		sent[file.Name.Key()] = file.SHA256
	}
	set := func(sent map[string]tacnode.Hash) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sent = sent
	}
	set(sent)
	return func() { set(nil) }
}

func (x *index) locate(name tacnode.DataName) Location {
	at, key := Location{Data: x.Data, Dir: x.Dir, Problem: x.problem, Free: limits.ServedFiles - len(x.entries)}, x.Data.Key()
	if at.Fed = x.Feed != nil; at.Fed && x.Feed.Stopped {
		at.Problem = "it is no longer served"
	}
	for _, part := range strings.Split(string(name), "/")[strings.Count(key, "/")+1:] {
		key += "/" + tacnode.DataName(part).Key()
		e, found := x.entries.Find(key)
		if !found {
			at.Path = path.Join(at.Path, part)
			continue
		}
		if at.Path = e.Path; !e.Folder || e.Pending || e.Excluded {
			at.Problem = e.Path + " is no folder, is excluded, or cannot be read"
		}
	}
	return at
}
