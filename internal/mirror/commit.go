package mirror

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
)

// This file changes the names in the folder. Content is durable before it gets a name, and
// so is its record, so a crash leaves no file that is wrong and none that is unknown.

func (u *update) recordOf(s *step, modified int64, change Change) *record {
	return &record{
		Name: s.Name, Path: s.path, Version: s.Version, Size: s.Size, sha256: s.SHA256, Modified: modified,
		Receipt: u.receipt, EmptyFolder: s.EmptyFolder, Users: s.users, Expires: u.expiryOf(s), change: change,
	}
}

func (u *update) commit(batch []arrival) error {
	temporaries, records := make([]string, len(batch)), make([]*record, len(batch))
	for i, a := range batch {
		change := New
		if a.found.Kind != Absent {
			change = Changed
		}
		temporaries[i], records[i] = a.temporary, u.recordOf(a.step, a.modified.UnixNano(), change)
	}
	if err := u.Disk.Sync(temporaries); err != nil {
		// The content would still read as right, though the disk may not have it.
		for _, temporary := range temporaries {
			_ = u.Disk.Remove(temporary)
		}
		return Unwritable(u.Dir, err)
	}
	if err := u.memory.announce(records); err != nil {
		return err
	}
	for i, a := range batch {
		if err := u.settle(a.step, records[i], u.giveName(a)); err != nil {
			return err
		}
		if a.action == leaveOut {
			_ = u.Disk.Remove(a.temporary)
		}
	}
	return nil
}

// settle notes how a step has ended. It returns an error only if the others would fail too.
func (u *update) settle(s *step, r *record, err error) error {
	if err == nil {
		u.memory.set(r)
		return nil
	}
	u.memory.stale = true
	if _, explained := errors.AsType[*tacnode.Error](err); !explained {
		err = Unwritable(u.shown(s.path), err)
	}
	if errors.Is(err, ErrNoRoom) {
		return err
	}
	s.leaveOut(err)
	return nil
}

func (u *update) giveName(a arrival) error {
	if err := u.makeWay(a.step); err != nil {
		return err
	}
	u.touched[parent(a.path)] = true
	if a.found.Kind == PlainFile {
		if err := u.checkUntouched(a.found); err != nil {
			return err
		}
		return u.Disk.Replace(a.temporary, a.path)
	}
	err := u.Disk.Rename(a.temporary, a.path)
	if errors.Is(err, fs.ErrExist) {
		return u.touchedMeanwhile(a.path)
	}
	return err
}

// checkUntouched catches an edit that the user has made during the transfer.
func (u *update) checkUntouched(found *sighting) error {
	info, err := u.Disk.Stat(found.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err == nil && !info.same(found.Info):
		return u.touchedMeanwhile(found.path)
	}
	return err
}

var errTouched = fmt.Errorf("written to meanwhile: %w", tacnode.ErrInvalid)

func (u *update) touchedMeanwhile(at string) error {
	return tacnode.Errorf(errTouched, "%s was written to during the transfer, and stays as it is: try again", u.shown(at))
}

// makeWay deletes what is in a step's way, and makes its folders.
func (u *update) makeWay(s *step) error {
	for _, found := range s.inTheWay {
		if u.deleted[key(found.path)] {
			continue
		}
		if found.Kind == PlainFile {
			if err := u.checkUntouched(found); err != nil {
				return err
			}
		}
		if err := u.Disk.Remove(found.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		u.deleted[key(found.path)] = true
	}
	for folder := range descent(s.folder()) {
		if !u.folders[folder] {
			if err := u.Disk.Mkdir(folder); err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
			u.folders[folder], u.touched[parent(folder)] = true, true
		}
	}
	return nil
}

// commitWithoutContent does the steps that need nothing from the owner.
func (u *update) commitWithoutContent(steps []step) error {
	var ready []*step
	var records []*record
	for s := range pending(steps) {
		switch s.action {
		case makeFolder:
			ready, records = append(ready, s), append(records, u.recordOf(s, 0, New))
		case keep:
			ready, records = append(ready, s), append(records, u.retouch(s))
		}
	}
	if err := u.memory.announce(records); err != nil {
		return err
	}
	for i, s := range ready {
		var err error
		if s.action == makeFolder {
			if err = u.makeWay(s); err == nil {
				u.setTime(s.path, s.Modified)
			}
		}
		if err := u.settle(s, records[i], err); err != nil {
			return err
		}
	}
	return nil
}

// retouch gives a copy that has the right content the owner's time and run bit.
func (u *update) retouch(s *step) *record {
	info, change := s.found.Info, Unchanged
	if s.EmptyFolder || s.users {
		return u.recordOf(s, info.Modified.UnixNano(), change)
	}
	if info.Executable != s.Executable || !sameTime(info.Modified, s.Modified) {
		// An edit that is given the owner's time would pass for the owner's file.
		if u.checkUntouched(s.found) == nil {
			_ = u.Disk.SetExecutable(s.path, s.Executable) // not every file system has a run bit
			u.setTime(s.path, s.Modified)
			if now, err := u.Disk.Stat(s.path); err == nil {
				info = now
			}
		}
		if info.Executable != s.found.Executable {
			change = Changed
		}
	}
	return u.recordOf(s, info.Modified.UnixNano(), change)
}

// rename gives saved files and folders new names, the deepest first. One that cannot be
// renamed keeps its name, and the new files join it there.
func (u *update) rename(names map[string]string) error {
	byDepth := map[int]map[string]string{}
	for from, name := range names {
		depth := strings.Count(from, "/")
		if byDepth[depth] == nil {
			byDepth[depth] = map[string]string{}
		}
		byDepth[depth][from] = join(parent(from), name)
	}
	for _, depth := range slices.Backward(slices.Sorted(maps.Keys(byDepth))) {
		if err := u.renameLevel(byDepth[depth]); err != nil {
			return err
		}
	}
	return nil
}

func (u *update) renameLevel(moves map[string]string) error {
	var announced []*record
	moving := map[string][]*record{}
	for _, r := range u.memory.records {
		for from := range descent(r.Path) {
			if to, ok := moves[from]; ok {
				moved := *r
				moved.Path = to + r.Path[len(from):]
				announced, moving[from] = append(announced, &moved), append(moving[from], r)
			}
		}
	}
	if err := u.memory.announce(announced); err != nil {
		return err
	}
	u.memory.stale = true
	listed := map[string]map[string]bool{}
	for from, to := range moves {
		err := u.Disk.Rename(from, to)
		// A disk that ignores case takes the old name for the new one.
		if errors.Is(err, fs.ErrExist) && key(from) == key(to) && u.lacksExactly(to, listed) {
			err = u.Disk.Replace(from, to)
		}
		if err == nil {
			for _, r := range moving[from] {
				r.Path = to + r.Path[len(from):]
			}
			u.touched[parent(to)] = true
		}
	}
	return u.syncNames()
}

// lacksExactly reports whether a folder has no name of just this spelling. listed saves reading it twice.
func (u *update) lacksExactly(at string, listed map[string]map[string]bool) bool {
	folder := parent(at)
	if listed[folder] == nil {
		entries, err := u.Disk.List(folder)
		if err != nil {
			return false
		}
		listed[folder] = map[string]bool{}
		for _, entry := range entries {
			listed[folder][norm.NFC.String(entry.Name)] = true // HFS+ keeps names in another form
		}
	}
	return !listed[folder][norm.NFC.String(path.Base(at))]
}

// syncNames makes the names durable that were given since it was last called.
func (u *update) syncNames() error {
	if len(u.deleted) > 0 {
		u.memory.forget(u.deleted)
	}
	folders := slices.Collect(maps.Keys(u.touched))
	clear(u.touched)
	clear(u.deleted)
	clear(u.folders)
	if err := u.Disk.Sync(folders); err != nil {
		return Unwritable(u.Dir, err)
	}
	return nil
}
