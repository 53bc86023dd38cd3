package inplace

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/ignore"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/scanner"
)

// quiet is how long a file must have been left alone before it is hashed.
const quiet = time.Second

// scan holds a folder against its index.
type scan struct {
	*Folders
	old *index
	// asked is set if the user has just added the folder, and so has seen what it holds now.
	asked   bool
	exclude []string

	root    filesystem.ID
	entries resources.Sorted[*entry]
	// changes is in the order of the keys. left holds the entries whose names have no file any more.
	changes []change
	left    []*entry
	scanReport
	// walkTime leaves out the hashing.
	walkTime time.Duration
	// changing is set if a file was still being written, and unplugged if a disk in the folder is missing.
	changing, unplugged bool

	// feed is set if a device made the scan, and doubtful holds the kept files that the inbox is to ask about.
	feed     *feed
	doubtful []*entry
}

// change is an entry that is new, with the one that had its name, if any.
type change struct {
	now, was *entry
	// moves is the file's trail, if a device has sent it.
	moves []tacnode.FedMove
}

var errEmptyMountPoint = errors.New("it is an empty mount point, where files were")

// run reads the folder. Unless hash is set, it reads no content.
func (s *scan) run(ctx context.Context, watcher *watcher, hash bool) error {
	patterns, err := ignore.Parse(s.exclude)
	if err != nil {
		return err
	}
	start := time.Now()
	finder := scanner.Scanner{FS: s.FS, Dir: s.old.Dir, Data: s.old.Data, Exclude: patterns, Choose: s.choose, Enter: watcher.add}
	root, err := finder.Open()
	if err != nil {
		return unreadableError{err}
	}
	tree := filesystem.NewTree(root)
	defer tree.Close()
	found, err := finder.Scan(ctx, root)
	if err != nil {
		return cmp.Or[error](ctx.Err(), unreadableError{err})
	}
	sameRoot := found.Root == s.old.Root && found.Root != filesystem.ID{}
	if len(found.Files) == 0 && len(s.old.entries) > 0 && !sameRoot && !s.asked {
		return unreadableError{errEmptyMountPoint}
	} else if !s.asked && isReplaced(s.old.Root, found.Root, s.old.entries, found.Files) {
		return unreadableError{errReplaced}
	}
	s.root, s.skipped, s.unused = found.Root, found.Skipped, found.UnusedExcludes
	for _, skipped := range s.skipped {
		if skipped.Cause == tacnode.SkipHome { // or each request would set off a scan
			watcher.remove(skipped.Path)
		}
	}
	s.compare(s.withoutOtherDisks(found.Files))
	if s.walkTime = time.Since(start); !hash {
		return nil
	}
	return s.read(ctx, tree)
}

// choose keeps a name with the file that has it.
func (s *scan) choose(twins []*scanner.File) *scanner.File {
	if was, found := s.old.entries.Find(twins[0].Key); found {
		if i := slices.IndexFunc(twins, func(f *scanner.File) bool { return f.Path == was.Path }); i >= 0 {
			return twins[i]
		}
	}
	return twins[0]
}

// compare goes through both sorted lists at once.
func (s *scan) compare(files []*scanner.File) {
	s.entries = make(resources.Sorted[*entry], 0, len(files))
	closed := map[string]bool{} // the folders that cannot be looked into
	missing := func(was *entry) {
		for key := parentKey(was.key); len(closed) > 0 && key != ""; key = parentKey(key) {
			if closed[key] {
				s.entries = append(s.entries, was)
				return
			}
		}
		if unplugged := *was; s.hadDisk(was) {
			unplugged.Pending, closed[was.key] = true, true
			s.skipUnplugged(was)
			s.keep(&unplugged, was)
		} else {
			s.left = append(s.left, was)
		}
	}
	old := s.old.entries
	for _, file := range files {
		for ; len(old) > 0 && old[0].key < file.Key; old = old[1:] {
			missing(old[0])
		}
		var was *entry
		if len(old) > 0 && old[0].key == file.Key {
			was, old = old[0], old[1:]
		}
		now := s.describe(file, was)
		if now.Folder && now.Pending {
			closed[now.key] = true
		}
		s.keep(&now, was)
	}
	for _, was := range old {
		missing(was)
	}
}

// hadDisk reports whether an entry was the mount point of a disk with files.
func (s *scan) hadDisk(was *entry) bool {
	return was != nil && was.MountPoint && !s.asked && len(s.old.entries.Below(was.key)) > 0
}

func (s *scan) skipUnplugged(e *entry) {
	s.unplugged = true
	s.skipped = append(s.skipped, scanner.Unreadable(e.Path, errors.New("its disk is unplugged")))
}

// describe returns the entry for a file, with what is still true of the one before it.
func (s *scan) describe(file *scanner.File, was *entry) entry {
	now := entry{key: file.Key, Name: file.Name, Path: file.Path, Excluded: file.Excluded, Stamp: file.Stamp}
	if was != nil {
		now.Hold, now.From, now.Trail = was.Hold, was.From, was.Trail
	}
	switch folder := file.Folder; {
	case folder != nil:
		now.Folder, now.Stamp, now.ID = true, filesystem.Stamp{}, folder.ID
		now.Empty, now.MountPoint, now.Pending = folder.Empty, folder.MountPoint, folder.Unreadable
		if now.Empty && !now.MountPoint && s.hadDisk(was) {
			now.ID, now.MountPoint, now.Pending = was.ID, true, true
			s.skipUnplugged(was)
		}
	case file.Excluded:
		if now.Stamp = (filesystem.Stamp{Inode: file.Inode}); was != nil && was.Stamp == now.Stamp {
			now.ID = was.ID
		}
	case was != nil && !was.Folder:
		now.ID, now.Hash, now.NoReshare, now.Pending = was.ID, was.Hash, was.NoReshare, was.Pending || was.Stamp != now.Stamp
	default:
		now.Pending = true
	}
	return now
}

// keep copies now, unless nothing has changed and there is nothing to read.
func (s *scan) keep(now, was *entry) {
	if was != nil && *now == *was && (now.Folder || !now.Pending) {
		s.entries = append(s.entries, was)
		return
	}
	kept := *now
	s.entries, s.changes = append(s.entries, &kept), append(s.changes, change{now: &kept, was: was})
}

// read fills in the IDs and the hashes of the files that have changed.
func (s *scan) read(ctx context.Context, tree *filesystem.Tree) error {
	// A file keeps its stamp when a folder above it is renamed, and so needs no second reading.
	moved := map[filesystem.Stamp]*entry{}
	for _, was := range s.left {
		if was.Hash != "" && !was.Pending && was.Stamp.Inode != 0 {
			moved[was.Stamp] = was
		}
	}
	err := filesystem.Settle(ctx, quiet, func(yield func(filesystem.Stamp) bool) {
		for _, c := range s.changes {
			if c.now.Pending && !c.now.Folder && !yield(c.now.Stamp) {
				return
			}
		}
	})
	buffer := make([]byte, 256<<10)
	for _, c := range s.changes {
		if err != nil {
			return err
		}
		if was := moved[c.now.Stamp]; was != nil && c.now.Pending {
			c.now.ID, c.now.Hash, c.now.NoReshare, c.now.Pending = was.ID, was.Hash, was.NoReshare, false
		} else if !c.now.Folder {
			if err = s.readFile(ctx, tree, c.now, buffer); c.now.Pending {
				c.now.Stamp = filesystem.Stamp{} // so that a file that keeps growing costs no writes
			}
		}
	}
	// A file that fails as it did before is no change.
	s.changes = slices.DeleteFunc(s.changes, func(c change) bool { return c.was != nil && *c.now == *c.was })
	return err
}

// readFile fails only if the scan must end.
func (s *scan) readFile(ctx context.Context, tree *filesystem.Tree, e *entry, buffer []byte) error {
	hash, err := identifyAndHash(ctx, tree, e, buffer)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case !e.Pending:
		return nil
	case errors.Is(err, filesystem.ErrChanged) || errors.Is(err, fs.ErrNotExist):
		s.skipped, s.changing = append(s.skipped, scanner.Changing(e.Path)), true
		return nil
	case err != nil:
		s.skipped = append(s.skipped, scanner.Unreadable(e.Path, err))
		return nil
	}
	if hash != e.Hash {
		err := s.Publishable(s.DB.View(ctx), tacnode.Resource{Name: e.Name, SHA256: hash})
		if e.NoReshare = errors.Is(err, tacnode.ErrRefused); err != nil && !e.NoReshare {
			return err
		}
	}
	e.Hash, e.Pending = hash, false
	return nil
}

func identifyAndHash(ctx context.Context, tree *filesystem.Tree, e *entry, buffer []byte) (tacnode.Hash, error) {
	dir, _, err := tree.Parent(e.Path)
	if err != nil {
		return "", err
	}
	if e.ID, err = dir.Identify(path.Base(e.Path)); err != nil || !e.Pending {
		return "", err
	}
	file, _, err := tree.Open(e.Path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return filesystem.Hash(ctx, file, e.Stamp, buffer)
}
