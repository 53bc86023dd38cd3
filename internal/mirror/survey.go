package mirror

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"io/fs"
	"slices"

	"github.com/tacnode/tacnode"
)

// This file looks at the disk, and changes nothing on it.

// recall fills the memory with those stored records whose files are still there.
func (u *update) recall(ctx context.Context) error {
	stored, err := u.memory.load()
	if err != nil {
		return err
	}
	perPath := make(map[string]int, len(stored))
	for _, r := range stored {
		perPath[key(r.Path)]++
	}
	var intact, edited []*record
	listed := map[string]map[string]bool{}
	for _, r := range stored {
		inDoubt := perPath[key(r.Path)] > 1
		if inDoubt && u.isSpelledOtherwise(r.Path, listed) {
			continue
		}
		if present := u.check(ctx, r, inDoubt); present && r.edited {
			edited = append(edited, r)
		} else if present {
			intact = append(intact, r)
		}
	}
	// For each path and each name, the latest record wins that matches the disk.
	holding := slices.Concat(edited, intact)
	for i, r := range holding {
		perPath[r.Path] = i
	}
	u.memory.byName = make(map[string]int, len(holding))
	for i, r := range holding {
		if perPath[r.Path] == i {
			u.memory.set(r)
		}
	}
	u.memory.stale = u.memory.stale || len(u.memory.records) < len(stored)
	if len(intact) == 0 {
		u.memory.made = u.isUnused()
	}
	return ctx.Err()
}

// isSpelledOtherwise tells, on a disk that ignores case, whether a renaming was done before a crash.
func (u *update) isSpelledOtherwise(at string, listed map[string]map[string]bool) bool {
	for above := range descent(at) {
		if u.lacksExactly(above, listed) {
			return true
		}
	}
	return false
}

// check reports whether a record's path still has a thing of its kind, and notes if that was edited.
func (u *update) check(ctx context.Context, r *record, inDoubt bool) (present bool) {
	info, err := u.Disk.Stat(r.Path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		r.edited = true // it may be readable again next time
	case r.EmptyFolder:
		return info.Kind == Folder
	case info.Kind == Absent && r.Version != 0 && u.isDue(r):
		r.expired = true // The record stays, so that the file is not fetched again.
	case info.Kind != PlainFile:
		return false
	case info.Size != r.Size:
		r.edited = true
	case inDoubt || info.Modified.UnixNano() != r.Modified:
		if sum, _ := u.hashFile(ctx, r.Path); sum == r.sha256 {
			r.Modified, u.memory.stale = info.Modified.UnixNano(), true
		} else {
			r.edited = true
		}
	}
	return true
}

// isUnused reports whether the folder has nothing of the user's. One that the mirror has
// made may have folders left in it, and files that were its own before they were edited.
func (u *update) isUnused() bool {
	saved := u.savedPaths()
	return !u.anyBelow(".", func(at string, kind Kind) bool {
		return !u.memory.made || (kind != Folder && !saved[key(at)])
	})
}

// savedPaths has the keys of the paths that the mirror has filled.
func (u *update) savedPaths() map[string]bool {
	saved := make(map[string]bool, len(u.memory.records))
	for _, r := range u.memory.records {
		saved[key(r.Path)] = !r.Users
	}
	return saved
}

// anyBelow reports whether something below a folder matches, or cannot be seen. It passes
// over partial downloads, and what file managers leave wherever they go.
func (u *update) anyBelow(folder string, matches func(at string, kind Kind) bool) bool {
	entries, err := u.Disk.List(folder)
	return err != nil || slices.ContainsFunc(entries, func(entry Entry) bool {
		if isPartial(entry.Name) || entry.Name == ".DS_Store" || entry.Name == "Thumbs.db" {
			return false
		}
		at := join(folder, entry.Name)
		return matches(at, entry.Kind) || (entry.Kind == Folder && u.anyBelow(at, matches))
	})
}

// similarFolders returns the folders on the disk that are among the wanted ones, in any spelling.
func (u *update) similarFolders(wanted folderSet) (found []string) {
	parents := map[string]bool{}
	for k := range wanted {
		parents[parent(k)] = true
	}
	var visit func(folder string)
	visit = func(folder string) {
		if !parents[key(folder)] {
			return
		}
		entries, _ := u.Disk.List(folder) // the files that go there will say what is wrong
		for _, entry := range entries {
			if at := join(folder, entry.Name); entry.Kind == Folder && wanted.has(at) {
				found = append(found, at)
				visit(at)
			}
		}
	}
	visit(".")
	return found
}

// inspector sees what has the paths that a grant needs.
type inspector struct {
	*update
	byPath  map[string]*record
	folders map[string]*sighting
}

// inspect sets what each step has found, and notes the same for their folders.
func (u *update) inspect(ctx context.Context, steps []step) inspector {
	in := inspector{u, make(map[string]*record, len(u.memory.records)), map[string]*sighting{".": {Info: Info{Kind: Folder}}}}
	for _, r := range u.memory.records {
		in.byPath[key(r.Path)] = r
	}
	if !u.anyBelow(".", func(string, Kind) bool { return true }) {
		in.folders["."] = nothing
	}
	for s := range pending(steps) {
		in.see(ctx, s)
	}
	return in
}

func (in inspector) see(ctx context.Context, s *step) {
	if s.found = in.folder(ctx, s.folder()); !s.EmptyFolder {
		s.found = in.file(ctx, s)
	}
}

func (in inspector) folder(ctx context.Context, at string) *sighting {
	found, ok := in.folders[at]
	if !ok {
		if found = nothing; in.folder(ctx, parent(at)).Kind == Folder {
			found = in.look(at)
			in.hashOwn(ctx, found)
		}
		in.folders[at] = found
	}
	return found
}

func (in inspector) file(ctx context.Context, s *step) *sighting {
	if in.folders[parent(s.path)].Kind != Folder {
		return nothing
	}
	switch found := in.look(s.path); {
	case found.Kind == Folder:
		in.lookInside(ctx, found, s.path)
		return found
	case found.Kind != PlainFile:
		return found
	case found.record.own() && found.record.sha256 == s.SHA256:
		found.sha256 = s.SHA256 // nothing will be replaced, so its size and time are proof enough
		return found
	case found.record.own() || found.Size == s.Size:
		found.sha256, _ = in.hashFile(ctx, s.path) // what cannot be read is taken to differ
		return found
	default:
		return found
	}
}

func (in inspector) look(at string) *sighting {
	info, err := in.Disk.Stat(at)
	if errors.Is(err, fs.ErrNotExist) {
		return nothing
	}
	return &sighting{Info: info, path: at, record: in.byPath[key(at)], err: err}
}

// hashOwn reads a copy before it is deleted: some programs edit a file and keep its size and time.
func (in inspector) hashOwn(ctx context.Context, found *sighting) {
	if found.Kind == PlainFile && found.record.own() {
		found.sha256, _ = in.hashFile(ctx, found.path)
	}
}

func (in inspector) lookInside(ctx context.Context, top *sighting, folder string) (goOn bool) {
	entries, err := in.Disk.List(folder)
	if err != nil {
		top.err = err
		return false
	}
	for _, entry := range entries {
		found := in.look(join(folder, entry.Name))
		if found.Kind == Folder && !in.lookInside(ctx, top, found.path) {
			return false
		}
		in.hashOwn(ctx, found)
		if top.inside = append(top.inside, found); found.Kind != Folder && found.record == nil {
			return false
		}
	}
	return true
}

func (u *update) hashFile(ctx context.Context, at string) (tacnode.Hash, error) {
	sum := sha256.New()
	if _, err := u.readInto(ctx, sum, at); err != nil {
		return "", err
	}
	return hashOf(sum), nil
}

func (u *update) readInto(ctx context.Context, sum hash.Hash, at string) (size int64, err error) {
	file, err := u.Disk.Open(at)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	for ctx.Err() == nil {
		n, err := file.Read(u.buffer)
		sum.Write(u.buffer[:n])
		if size += int64(n); errors.Is(err, io.EOF) {
			return size, nil
		} else if err != nil {
			return size, err
		}
	}
	return size, ctx.Err()
}

func hashOf(sum hash.Hash) tacnode.Hash { return tacnode.Hash(hex.EncodeToString(sum.Sum(nil))) }
