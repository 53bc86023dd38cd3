// Package scanner finds the files of a user's folder and gives them data names. It reads no content.
package scanner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/ignore"
	"github.com/tacnode/tacnode/internal/limits"
)

// Scanner says what to scan.
type Scanner struct {
	FS filesystem.FS
	// Dir is the folder's path, without links, and Data its name.
	Dir     string
	Data    tacnode.DataName
	Exclude ignore.Patterns
	// Enter, if set, is called before a folder is listed, with its path below Dir and its ID.
	Enter func(path string, id filesystem.ID)
	// Choose returns which of several files with one name gets it, or nil for none. They come sorted by path.
	Choose func(twins []*File) *File
}

// File is a regular file or a folder.
type File struct {
	// Path is below the scanned folder, with slashes.
	Path string
	Name tacnode.DataName
	Key  string
	filesystem.Info
	// Excluded is set if a pattern leaves it out. Such a folder was not looked into.
	Excluded bool
	// Folder is nil for a regular file.
	Folder *Folder
}

// Folder is what a scan knows only of folders.
type Folder struct {
	ID filesystem.ID
	// Empty is set if nothing in it has a name.
	Empty bool
	// MountPoint is set if it is on another disk than the folder above.
	MountPoint bool
	// Unreadable is set if it could not be listed.
	Unreadable bool
}

// Result is what a scan found.
type Result struct {
	// Root is the ID of the scanned folder.
	Root filesystem.ID
	// Files is in the order of the keys, which differ.
	Files          []*File
	Skipped        []tacnode.Skipped
	UnusedExcludes []string
}

var errHome = errors.New("it is the home of a node, with its secret key")

// Locate returns the path to scan for a folder that the user has named.
func Locate(disk filesystem.FS, dir string) (string, error) {
	resolved, err := disk.Resolve(dir)
	if err != nil {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "cannot read %s: %v", dir, filesystem.Cause(err))
	}
	return resolved, nil
}

// Open opens the folder, unless a link has come into its path or it lies in a node's home.
func (s *Scanner) Open() (filesystem.Dir, error) {
	if resolved, err := s.FS.Resolve(s.Dir); err != nil {
		return nil, err
	} else if resolved != s.Dir {
		return nil, fmt.Errorf("a link has taken its place, and leads to %s", resolved)
	}
	for dir := s.Dir; dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		has := func(name string) bool { return s.FS.Exists(filepath.Join(dir, name)) }
		if has(home.FormatFile) && isHome(has) {
			return nil, fmt.Errorf("it is inside %s, which is the home of a node, with its secret key", dir)
		}
	}
	return s.FS.OpenRoot(s.Dir)
}

// isHome also knows a home whose key is away for the moment of a restore.
func isHome(has func(name string) bool) bool {
	return has(home.KeyFile) || has(home.FormatFile) && (has(home.StoreFile) || has(home.DeviceFile))
}

// Scan fails only for the folder as a whole. What is wrong with one file is in [Result.Skipped].
func (s *Scanner) Scan(ctx context.Context, root filesystem.Dir) (*Result, error) {
	info, err := root.Stat()
	if err != nil {
		return nil, err
	}
	w := walk{Scanner: s, ctx: ctx, folders: map[string]*File{}, used: map[string]bool{}, keyStart: len(s.Data.Key()) + 1}
	top := &File{Name: s.Data, Key: s.Data.Key(), Info: info, Folder: &Folder{}}
	if err := w.folder(root, top); err != nil {
		return nil, err
	} else if w.failure != nil {
		return nil, w.failure
	}
	slices.SortFunc(w.Files, func(a, b *File) int { return strings.Compare(a.Key, b.Key) })
	w.dropTwins()
	w.Root, w.UnusedExcludes = top.Folder.ID, s.Exclude.Unused(w.used)
	return &w.Result, nil
}

type walk struct {
	*Scanner
	Result
	ctx context.Context
	// failure ends the whole scan.
	failure error
	// folders has the first folder of each key.
	folders  map[string]*File
	used     map[string]bool
	keyStart int
}

func (w *walk) skip(path string, cause tacnode.SkipCause, format string, args ...any) {
	w.Skipped = append(w.Skipped, tacnode.Skipped{Path: path, Cause: cause, Text: fmt.Sprintf(format, args...)})
}

func (w *walk) folder(dir filesystem.Dir, parent *File) error {
	parent.Folder.ID, _ = dir.Identify(".") // without one, its files are still known by theirs
	if w.Enter != nil {
		w.Enter(parent.Path, parent.Folder.ID)
	}
	entries, err := dir.List()
	if err != nil {
		return err
	}
	slices.SortFunc(entries, func(a, b filesystem.Entry) int { return strings.Compare(a.Name, b.Name) })
	if isHome(func(name string) bool {
		_, found := slices.BinarySearchFunc(entries, name, func(e filesystem.Entry, name string) int { return strings.Compare(e.Name, name) })
		return found
	}) {
		return errHome
	}
	parent.Folder.Empty = true
	for i := range entries {
		if w.failure = cmp.Or(w.failure, w.ctx.Err()); w.failure != nil {
			return nil
		}
		file := w.name(parent, &entries[i])
		if file == nil || file.Folder != nil && !w.descend(dir, entries[i].Name, file) {
			continue
		}
		if w.Files = append(w.Files, file); len(w.Files) > limits.ServedFiles {
			w.failure = fmt.Errorf("it has more than %d files and folders: exclude some, or take its parts one by one", limits.ServedFiles)
		}
		parent.Folder.Empty = parent.Folder.Empty && file.Excluded
	}
	return nil
}

// name returns nil for what is left out, unless a pattern is the only cause.
func (w *walk) name(parent *File, entry *filesystem.Entry) *File {
	file := &File{Path: entry.Name, Info: entry.Info, Name: parent.Name + "/" + tacnode.DataName(entry.Name)}
	if parent.Path != "" && strings.HasSuffix(string(parent.Name), parent.Path) {
		file.Path = string(file.Name[len(parent.Name)-len(parent.Path):]) // saves a copy for each file
	} else if parent.Path != "" {
		file.Path = parent.Path + "/" + entry.Name
	}
	file.Key = file.Name.Key()
	if entry.Kind == filesystem.Folder {
		file.Folder = &Folder{MountPoint: entry.Device != parent.Device}
	}
	if ignore.IsJunk(file.Key[len(parent.Key)+1:]) {
		w.skip(file.Path, tacnode.SkipJunk, "a program left it there for its own use")
		return nil
	}
	name, err := tacnode.ParseDataName(string(file.Name))
	file.Name = name
	if pattern, excluded := w.Exclude.Match(file.Key[w.keyStart:], file.Folder != nil); excluded {
		w.used[pattern] = true
		w.skip(file.Path, tacnode.SkipExcluded, "it is excluded by %s", pattern)
		if file.Excluded = true; err != nil {
			return nil
		}
	} else if entry.Kind == filesystem.Special {
		w.skip(file.Path, tacnode.SkipSpecial, "%v", filesystem.ErrSpecial)
		return nil
	} else if err != nil {
		problem, _, _ := strings.Cut(err.Error(), ": separate its parts") // advice for a name that was typed
		w.skip(file.Path, tacnode.SkipName, "%s: rename it", problem)
		return nil
	}
	return file
}

// descend reports whether the folder is to be listed among the files.
func (w *walk) descend(parent filesystem.Dir, name string, folder *File) bool {
	if folder.Excluded {
		folder.Folder.ID, _ = parent.Identify(name)
		return true
	}
	// Folders whose names differ only in case are one, under one spelling.
	first, merged := w.folders[folder.Key]
	if merged {
		folder.Name = first.Name
	}
	dir, err := parent.OpenDir(name)
	if err == nil {
		err = w.folder(dir, folder)
		_ = dir.Close()
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false
	case errors.Is(err, errHome):
		w.skip(folder.Path, tacnode.SkipHome, "%v", err)
		return false
	case err != nil:
		w.Skipped = append(w.Skipped, Unreadable(folder.Path, err))
		folder.Folder.ID, _ = parent.Identify(name)
		folder.Folder.Unreadable = true
	}
	if !merged {
		w.folders[folder.Key] = folder
		return true
	}
	first.Folder.Empty = first.Folder.Empty && folder.Folder.Empty
	first.Folder.Unreadable = first.Folder.Unreadable || folder.Folder.Unreadable
	return false
}

// dropTwins leaves one file for each key. A folder wins, since it may hold many.
func (w *walk) dropTwins() {
	kept := w.Files[:0]
	for rest := w.Files; len(rest) > 0; {
		count := 1
		for count < len(rest) && rest[count].Key == rest[0].Key {
			count++
		}
		winner := rest[0]
		if count > 1 {
			winner = w.choose(rest[:count])
		}
		if rest = rest[count:]; winner != nil {
			kept = append(kept, winner)
		}
	}
	w.Files = kept
}

func (w *walk) choose(twins []*File) *File {
	twins = slices.SortedFunc(slices.Values(twins), func(a, b *File) int { return strings.Compare(a.Path, b.Path) })
	winner := w.folders[twins[0].Key]
	files := slices.DeleteFunc(slices.Clone(twins), func(f *File) bool { return f.Folder != nil || f.Excluded })
	switch {
	case winner != nil:
	case len(files) == 0:
		winner = twins[0]
	case len(files) == 1:
		winner = files[0]
	default:
		winner = w.Choose(files)
	}
	for i, file := range files {
		if other := cmp.Or(winner, files[(i+1)%len(files)]); file != winner {
			w.skip(file.Path, tacnode.SkipName, "it and %s would have one name, since data names ignore case: rename one", other.Path)
		}
	}
	return winner
}

// Unreadable describes a file that could not be read.
func Unreadable(path string, err error) tacnode.Skipped {
	return tacnode.Skipped{Path: path, Cause: tacnode.SkipUnreadable, Text: fmt.Sprintf("it cannot be read: %v", filesystem.Cause(err))}
}

// Changing describes a file that was written to while it was read, or just before.
func Changing(path string) tacnode.Skipped {
	return tacnode.Skipped{Path: path, Cause: tacnode.SkipChanging, Text: "it is still being written"}
}

// Spelled returns [tacnode.Resource.Spelled] for a file with that name, at a path below the folder data.
func Spelled(data, name tacnode.DataName, path string) string {
	if strings.HasSuffix(string(name), path) {
		return ""
	}
	if spelled := string(data) + "/" + path; norm.NFC.String(spelled) == string(name) {
		return spelled
	}
	return ""
}
