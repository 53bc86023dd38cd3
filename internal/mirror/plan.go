package mirror

import (
	"iter"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
)

// This file compares a grant with the memory and with what was seen of the disk, and does no I/O.

type action uint8

const (
	undecided action = iota
	leaveOut
	// keep is for what is there already.
	keep
	makeFolder
	fetch
)

// step is what is to become of one of a grant's files.
type step struct {
	*tacnode.FolderFile
	path string
	// old is the record of the same name, if there is one.
	old *record
	// found is what has the path now.
	found  *sighting
	action action
	// users is set if what is kept is the user's file, and not the mirror's.
	users bool
	// inTheWay is to be deleted first, in this order.
	inTheWay []*sighting
	// err says why it is left out, and blocked at which path, if something of the user's is the cause.
	err     error
	blocked string
}

func (s *step) folder() string {
	if s.EmptyFolder {
		return s.path
	}
	return parent(s.path)
}

func (s *step) leaveOut(err error) { s.action, s.err = leaveOut, err }

// pending yields the steps that are not left out.
func pending(steps []step) iter.Seq[*step] {
	return func(yield func(*step) bool) {
		for i := range steps {
			if steps[i].action != leaveOut && !yield(&steps[i]) {
				return
			}
		}
	}
}

// newSteps trusts nothing that the owner has said of the files.
func newSteps(under tacnode.DataName, files []tacnode.FolderFile, m *memory, windowsNames bool) []step {
	steps, seen := make([]step, len(files)), make(map[string]bool, len(files))
	for i := range files {
		s, name := &steps[i], files[i].Name.Key()
		s.FolderFile, s.old = &files[i], m.get(files[i].Name)
		switch s.path, s.err = localPath(under, s.Resource, windowsNames); {
		case s.err != nil:
			s.action = leaveOut
		case seen[name]:
			s.leaveOut(tacnode.Errorf(tacnode.ErrCorrupt, "the owner listed %s twice", s.Name))
		case s.Offset < 0 || s.Size < s.Offset || (!s.EmptyFolder && !IsHash(s.SHA256)):
			s.leaveOut(tacnode.Errorf(tacnode.ErrCorrupt, "the owner listed %s with a size or a hash that no file has", s.Name))
		}
		seen[name] = true
	}
	return steps
}

// IsHash reports whether text is a SHA-256 as this program writes one, and so is safe in a file's name.
func IsHash(text tacnode.Hash) bool {
	return len(text) == 64 && !strings.ContainsFunc(string(text), func(r rune) bool { return (r < '0' || r > '9') && (r < 'a' || r > 'f') })
}

// sighting is what was seen at a path.
type sighting struct {
	Info
	path string
	// record is the memory's word on the path, if it has one.
	record *record
	// sha256 is set where it could matter.
	sha256 tacnode.Hash
	// inside is set for a folder where a file is to go. It has all that lies below, each
	// folder after its content, or else ends at a file without a record.
	inside []*sighting
	err    error
}

var nothing = &sighting{}

// own reports whether this is the mirror's copy, byte for byte.
func (s *sighting) own() bool {
	return s.Kind == PlainFile && s.record.own() && s.sha256 == s.record.sha256
}

const differs = "%s exists with other content: move it, or allow overwriting (--overwrite)"

// planner decides on steps.
type planner struct {
	// dir is the folder's name in messages.
	dir       string
	overwrite bool
	// seen has a sighting of each folder that a step needs.
	seen map[string]*sighting
}

func (p planner) decide(s *step) {
	for folder := range descent(s.folder()) {
		switch found := p.seen[folder]; {
		case found.err != nil:
			s.leaveOut(Unwritable(p.shown(folder), found.err))
			return
		case found.Kind == Special:
			p.block(s, "%s is in the way, and is not a folder: move it", folder)
			return
		case found.Kind != PlainFile:
		case p.overwrite || (found.own() && !found.record.offered()):
			s.inTheWay = []*sighting{found}
		default:
			p.block(s, "%s is a file of yours, where the owner has a folder: move it, or allow overwriting (--overwrite)", folder)
			return
		}
	}
	switch found := s.found; {
	case s.EmptyFolder && found.Kind == Folder:
		s.action = keep
	case s.EmptyFolder:
		s.action = makeFolder
	case found.err != nil:
		s.leaveOut(Unwritable(p.shown(s.path), found.err))
	case found.Kind == Absent:
		s.action = fetch
	case found.Kind == Special:
		p.block(s, "%s is in the way, and is not a plain file: move it", s.path)
	case found.Kind == Folder:
		p.decideOnFolder(s)
	case found.sha256 == s.SHA256 && found.Size == s.Size:
		// Only a record makes it a copy: the owner may have got it, with its time, from the user.
		s.action, s.users = keep, !p.overwrite && !found.own()
	case p.overwrite || found.own():
		s.action = fetch
	default:
		p.block(s, differs, s.path)
	}
}

// decideOnFolder lets a file take a folder's place only if nothing of the user's is lost with it.
func (p planner) decideOnFolder(s *step) {
	for _, found := range s.found.inside {
		if found.err != nil || (found.Kind != Folder && !found.own()) {
			p.block(s, "%s is a folder with files of yours, where the owner has a file: move it", s.path)
			return
		}
	}
	s.action, s.inTheWay = fetch, slices.Concat(s.found.inside, []*sighting{s.found})
}

func (p planner) block(s *step, format, at string) {
	s.leaveOut(p.refusal(format, at))
	s.blocked = at
}

func (p planner) shown(at string) string { return filepath.Join(p.dir, filepath.FromSlash(at)) }

func (p planner) refusal(format, at string) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, p.shown(at))
}

// sameTime allows for the steps in which NTFS, exFAT, HFS+ and FAT keep times.
func sameTime(onDisk, owners time.Time) bool {
	for _, unit := range []time.Duration{1, 100, time.Microsecond, 10 * time.Millisecond, time.Second, 2 * time.Second} {
		if onDisk.Equal(owners.Truncate(unit)) {
			return true
		}
	}
	return false
}

// unwantedBytes is how much would come for files that are not to be fetched.
func unwantedBytes(steps []step) (unwanted int64, anyWanted bool) {
	var sum Need
	for i := range steps {
		if s := &steps[i]; s.action == fetch {
			anyWanted = true
		} else {
			sum.Add(s.Size - s.Offset)
		}
	}
	return sum.bytes, anyWanted
}
