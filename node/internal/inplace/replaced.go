package inplace

import (
	"errors"
	"slices"
	"strings"

	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/scanner"
)

// A path can come to hold another disk, or a mount point that something has written into.
// The user has not chosen to serve that, and it does not say that their files are gone.

var errReplaced = errors.New("another folder or disk is in its place, with none of its files; if that is the one to serve, add it again")

// isReplaced reports whether a folder is another one now, with no file of a name that it had.
func isReplaced(was, now filesystem.ID, had resources.Sorted[*entry], found []*scanner.File) bool {
	isFile := func(e *entry) bool { return !e.Folder && !e.Excluded }
	if was == now || now == (filesystem.ID{}) || !slices.ContainsFunc(had, isFile) {
		return false
	}
	return !slices.ContainsFunc(found, func(file *scanner.File) bool {
		e, known := had.Find(file.Key)
		return known && isFile(e)
	})
}

// withoutOtherDisks makes each mount point that has lost its disk look unplugged, whatever is there now.
func (s *scan) withoutOtherDisks(files []*scanner.File) []*scanner.File {
	for _, was := range s.old.entries {
		if !s.hadDisk(was) {
			continue
		}
		at, found := slices.BinarySearchFunc(files, was.key, func(file *scanner.File, key string) int { return strings.Compare(file.Key, key) })
		if !found || files[at].Folder == nil || files[at].Excluded {
			continue
		}
		if folder := files[at].Folder; isReplaced(was.ID, folder.ID, s.old.entries.Below(was.key), files) {
			folder.Empty, folder.MountPoint = true, false
			below := was.key + "/"
			files = slices.DeleteFunc(files, func(file *scanner.File) bool { return strings.HasPrefix(file.Key, below) })
		}
	}
	return files
}
