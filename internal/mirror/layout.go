package mirror

import (
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// This file gives each of a grant's files its path, and does no I/O. Whatever the disk is
// like, folders whose names differ only in case are one, as they are for the owner.

// folderSet maps the keys of folders to the first spelling of each.
type folderSet map[string]string

// add takes a folder and those above it.
func (set folderSet) add(folder string) {
	for ; folder != "."; folder = parent(folder) {
		k := key(folder)
		if _, ok := set[k]; ok {
			return
		}
		set[k] = folder
	}
}

func (set folderSet) has(at string) bool {
	_, ok := set[key(at)]
	return ok
}

// wantedFolders are those that a grant's files go into.
func wantedFolders(steps []step) folderSet {
	set := folderSet{}
	for s := range pending(steps) {
		set.add(s.folder())
	}
	return set
}

// offeredFolders are those with something in them that the owner still offers.
func offeredFolders(records []*record) folderSet {
	set := folderSet{}
	for _, r := range records {
		if r.offered() {
			set.add(r.folder())
		}
	}
	return set
}

// claims knows which paths are spoken for.
type claims struct {
	wanted, offered folderSet
	files           map[string]bool
	// last has the highest number that each name has been given.
	last map[string]int
}

func newClaims(records []*record, steps []step) claims {
	c := claims{wantedFolders(steps), offeredFolders(records), make(map[string]bool, len(records)+len(steps)), map[string]int{}}
	for _, r := range records {
		if !r.EmptyFolder {
			c.files[key(r.Path)] = true
		}
	}
	return c
}

func (c claims) isFolder(at string) bool { return c.wanted.has(at) || c.offered.has(at) }

func (c claims) take(at string) bool {
	k := key(at)
	if c.files[k] || c.isFolder(at) {
		return false
	}
	c.files[k] = true
	return true
}

// takeBeside claims a numbered name for a file whose own is spoken for.
func (c claims) takeBeside(at string) string {
	for k := key(at); ; {
		c.last[k] = max(c.last[k], 1) + 1
		if beside := numbered(at, c.last[k]); c.take(beside) {
			return beside
		}
	}
}

// renames returns new names for what the mirror has saved, by present path. They follow
// an owner who has respelled a name, and take a file out of the way of a folder if the
// owner offers both.
func renames(records []*record, steps []step) map[string]string {
	names := map[string]string{}
	if len(records) == 0 {
		return names
	}
	c, granted := newClaims(records, steps), map[*record]bool{}
	for s := range pending(steps) {
		if s.old.own() && !s.EmptyFolder {
			granted[s.old] = true
			if name := path.Base(s.path); name != path.Base(s.old.Path) && key(s.path) == key(s.old.Path) {
				names[s.old.Path] = name
			}
		}
	}
	for _, r := range records {
		if r.own() && c.wanted.has(r.Path) && (r.offered() || granted[r]) {
			names[r.Path] = path.Base(c.takeBeside(r.Path))
		}
		for folder := range descent(r.folder()) {
			wanted, ok := c.wanted[key(folder)]
			if name := path.Base(wanted); ok && name != path.Base(folder) && !r.Users && !c.offered.has(folder) && ownerSpelled(r, folder) {
				names[folder] = name
			}
		}
	}
	return names
}

// ownerSpelled reports whether a folder above a record has its spelling from the owner, and not from the user.
func ownerSpelled(r *record, folder string) bool {
	name := string(r.Name)
	for range strings.Count(r.Path[len(folder):], "/") {
		name = parent(name)
	}
	return path.Base(name) == norm.NFC.String(path.Base(folder))
}

// place settles each step's path, given the folders on the disk that could be meant.
func place(records []*record, steps []step, onDisk []string) {
	c, folders := newClaims(records, steps), newSpellings(records, onDisk)
	var displaced []*step
	for s := range pending(steps) {
		if s.EmptyFolder {
			s.path = folders.of(s.path)
		} else if s.old != nil && !s.old.EmptyFolder && !c.isFolder(s.old.Path) {
			s.path = s.old.Path
		} else if s.path = join(folders.of(parent(s.path)), path.Base(s.path)); !c.take(s.path) {
			displaced = append(displaced, s)
		}
	}
	// Numbers come last, so that they take no name that the owner has given.
	for _, s := range displaced {
		s.path = c.takeBeside(s.path)
	}
}

// spellings picks one folder on the disk for all the ways to spell it.
type spellings struct {
	// chosen is by the key of the path. The others are by the parent's path and the key of the name.
	chosen, saved, similar map[string]string
	exists                 map[string]bool
}

func newSpellings(records []*record, onDisk []string) spellings {
	s := spellings{map[string]string{".": "."}, map[string]string{}, map[string]string{}, map[string]bool{}}
	saved := folderSet{}
	for _, r := range records {
		saved.add(r.folder())
	}
	for _, folder := range saved {
		s.saved[join(parent(folder), key(path.Base(folder)))] = folder
	}
	for _, folder := range onDisk {
		s.exists[folder], s.similar[join(parent(folder), key(path.Base(folder)))] = true, folder
	}
	return s
}

func (s spellings) of(folder string) string {
	k := key(folder)
	if chosen, ok := s.chosen[k]; ok {
		return chosen
	}
	above, name := s.of(parent(folder)), path.Base(folder)
	chosen, loose := join(above, name), join(above, key(name))
	if saved, ok := s.saved[loose]; ok {
		chosen = saved
	} else if similar, ok := s.similar[loose]; ok && !s.exists[chosen] {
		chosen = similar
	}
	s.chosen[k] = chosen
	return chosen
}
