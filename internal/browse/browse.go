// Package browse turns a walk over files into a folder's children, searched, sorted and in
// pages, and says what kind of thing a file is. It sees only the files that it is given.
package browse

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// Files yields the files and empty folders at or below a name, in the order of their keys.
type Files func(under tacnode.DataName) iter.Seq2[File, error]

// File is a file or an empty folder.
type File struct {
	tacnode.Resource
	Version tacnode.Version
}

// Within returns the name that a request means in a look at root: root itself, or one below it.
func Within(root, name tacnode.DataName) (tacnode.DataName, error) {
	if name == "" {
		return root, nil
	}
	name, err := tacnode.ParseDataName(string(name))
	if err == nil && !root.Covers(name) {
		err = tacnode.Errorf(tacnode.ErrInvalid, "%q is not in %q, which the look is at: give the whole name", name, root)
	}
	return name, err
}

// Check fills in the defaults of a request in a look at root, and refuses what is out of range.
func Check(root tacnode.DataName, r tacnode.BrowseRequest) (_ tacnode.BrowseRequest, err error) {
	const usualLimit = 200
	r.Sort, r.Limit = cmp.Or(r.Sort, tacnode.ByName), cmp.Or(r.Limit, usualLimit)
	switch {
	case r.Sort != tacnode.ByName && r.Sort != tacnode.ByModified && r.Sort != tacnode.BySize:
		return r, tacnode.Errorf(tacnode.ErrInvalid, "there is no order %.40q: sort by name, modified or size", r.Sort)
	case r.Offset < 0 || r.Limit < 0 || r.Limit > limits.BrowseEntries || r.Prefetch < 0 || r.Prefetch > limits.Prefetched:
		return r, tacnode.Errorf(tacnode.ErrInvalid, "give an offset from 0, a limit up to %d, and prefetch up to %d", limits.BrowseEntries, limits.Prefetched)
	case len(r.Search) > limits.SearchBytes:
		return r, tacnode.Errorf(tacnode.ErrInvalid, "the search is longer than %d bytes: use fewer words", limits.SearchBytes)
	}
	r.Folder, err = Within(root, r.Folder)
	return r, err
}

// item is an entry with what it is sorted by: the key of its name below the folder.
type item struct {
	tacnode.Entry
	key string
}

// listing is all the pages of one request.
type listing struct {
	items       []*item
	files, size int64
	view        tacnode.Version
}

// lister makes a listing.
type lister struct {
	listing
	// depth is the number of parts in the folder's name.
	depth int
	words []string
	// folders holds those that the last file lies in, from the outermost. One that is not listed is nil.
	folders []*item
	lastDir string
}

func list(r tacnode.BrowseRequest, files Files) (*listing, error) {
	l := &lister{words: strings.Fields(tacnode.DataName(norm.NFC.String(r.Search)).Key())}
	if r.Folder != "" {
		l.depth = strings.Count(string(r.Folder), "/") + 1
	}
	digest, numbers := xxhash.New(), make([]byte, 0, 16)
	for file, err := range files(r.Folder) {
		if err != nil {
			return nil, err
		}
		_, _ = digest.WriteString(string(file.Name)) // it never fails
		_, _ = digest.Write(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(numbers, uint64(file.Version)), uint64(file.Size)))
		l.add(file)
	}
	l.view = tacnode.Version(digest.Sum64())
	slices.SortFunc(l.items, comparison(r))
	return &l.listing, nil
}

func (l *lister) add(file File) {
	name := string(file.Name)
	start := endOfParts(name, l.depth)
	if start > len(name) && file.EmptyFolder { // the folder itself
		return
	} else if start > len(name) { // a file by that name
		start = strings.LastIndexByte(name, '/') + 1
	}
	key := tacnode.DataName(name[start:]).Key()
	if file.EmptyFolder {
		l.enter(name, key+"/")
		return
	}
	l.enter(name, key[:strings.LastIndexByte(key, '/')+1])
	kind, preview := KindOf(file.Name)
	l.files, l.size = l.files+1, l.size+file.Size
	for _, folder := range l.folders {
		if folder == nil {
			continue
		}
		if folder.Files, folder.Size = folder.Files+1, folder.Size+file.Size; file.Modified.After(folder.Modified) {
			folder.Modified = file.Modified
		}
		if preview && folder.Cover == "" {
			folder.Cover = file.Name
		}
	}
	if l.shows(key) {
		l.items = append(l.items, &item{tacnode.Entry{Name: file.Name, Kind: kind, Preview: preview, Size: file.Size, Modified: file.Modified, Version: file.Version}, key})
	}
}

// enter brings folders up to date for a name in dir, which is a key that is empty or ends in a slash.
// The order of the walk keeps each folder's files together.
func (l *lister) enter(name, dir string) {
	if dir == l.lastDir {
		return
	}
	depth := 0
	for end := range len(dir) {
		if dir[end] != '/' {
			continue
		}
		if depth++; strings.HasPrefix(l.lastDir, dir[:end+1]) {
			continue
		}
		var folder *item
		if l.shows(dir[:end]) {
			folder = &item{tacnode.Entry{Name: tacnode.DataName(name[:endOfParts(name, l.depth+depth)-1]), Kind: tacnode.KindFolder}, dir[:end]}
			l.items = append(l.items, folder)
		}
		l.folders = append(l.folders[:depth-1], folder)
	}
	l.folders, l.lastDir = l.folders[:depth], dir
}

func (l *lister) shows(key string) bool {
	if len(l.words) == 0 {
		return !strings.Contains(key, "/")
	}
	return !slices.ContainsFunc(l.words, func(word string) bool { return !strings.Contains(key, word) })
}

// endOfParts returns the place after so many parts of a name and the slash that follows them, or would.
func endOfParts(name string, parts int) (end int) {
	for ; parts > 0; parts-- {
		next := strings.IndexByte(name[end:], '/')
		if next < 0 {
			return len(name) + 1
		}
		end += next + 1
	}
	return end
}

// Below returns what is left of a name that lies in a folder.
func Below(folder, name tacnode.DataName) string {
	if folder == "" {
		return string(name)
	} else if start := endOfParts(string(name), strings.Count(string(folder), "/")+1); start < len(name) {
		return string(name[start:])
	}
	return ""
}

func (l *listing) page(r tacnode.BrowseRequest) tacnode.BrowsePage {
	page := tacnode.BrowsePage{Entries: []tacnode.Entry{}, Offset: r.Offset, Total: len(l.items), Files: l.files, Size: l.size, View: l.view}
	rest := l.items[min(r.Offset, len(l.items)):]
	for _, each := range rest[:min(r.Limit, len(rest))] {
		page.Entries = append(page.Entries, each.Entry)
	}
	return page
}
