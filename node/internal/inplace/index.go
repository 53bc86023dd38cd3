package inplace

import (
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/scanner"
)

// entry is a file or a folder as a scan found it. It is not changed once an index has it.
type entry struct {
	key  string
	Name tacnode.DataName
	// Path is below the served folder, with slashes.
	Path string
	// Stamp is zero for a folder and while Pending. An excluded file has only its inode.
	Stamp filesystem.Stamp
	ID    filesystem.ID
	// Hash is empty if the file has never been read. While it is Pending, this is of its last content.
	Hash tacnode.Hash
	// Hold is the number of the hold that it came under, and From the name that it had before.
	// The empty name stands for what nobody could get.
	Hold uint64
	From tacnode.DataName
	// Gone is when it left its name, in seconds since 1970, or a little later.
	Gone int64

	Folder, Empty, MountPoint bool
	Excluded, NoReshare       bool
	// Pending is set for a file that could not be hashed, and for a folder that could not
	// be looked into. What that folder had before stays in the index.
	Pending bool

	// Trail is kept by a device. Move is kept by its node: the number of the last move that it has heard of.
	Trail *trail
	Move  uint32
	// Last is the content that a node serves until a device has sent the present one.
	Last *version
	// Kept is set for a file that only the node's copy has.
	Kept bool
}

func (e *entry) Key() string { return e.key }

func (e *entry) resource(data tacnode.DataName) tacnode.Resource {
	r := tacnode.Resource{Name: e.Name, EmptyFolder: e.Folder, Spelled: scanner.Spelled(data, e.Name, e.Path)}
	if !e.Folder {
		r.Size, r.SHA256, r.Executable, r.Modified = e.Stamp.Size, e.Hash, e.Stamp.Executable, time.Unix(0, e.Stamp.Modified).UTC()
	}
	return r
}

// index is all that is known of a folder at one moment. It is never changed in place, so a request needs no lock.
type index struct {
	record
	entries resources.Sorted[*entry]
	// gone holds the entries that have left their names, oldest first. Each has the name that counted for access.
	gone []*entry
	scanReport
	// have is the content that the node holds of a fed folder.
	have map[tacnode.Hash]bool

	// served and unavailable follow from the rest.
	served, unavailable resources.Sorted[*entry]
}

// scanReport is what the last scan has to say. It is not stored.
type scanReport struct {
	// problem says why the whole folder is unavailable, and failure why the scan could not be stored.
	problem, failure string
	scanned          time.Time
	skipped          []tacnode.Skipped
	unused           []string
}

func (r scanReport) saysAs(other scanReport) bool {
	return r.problem == other.problem && r.failure == other.failure && slices.Equal(r.skipped, other.skipped)
}

func (x *index) held(e *entry) bool {
	_, found := x.Holds[e.Hold]
	return found
}

// accessName returns the name whose rules say who could get an entry.
func (x *index) accessName(e *entry) tacnode.DataName {
	switch {
	case e.Excluded:
		return ""
	case x.held(e):
		return e.From
	}
	return e.Name
}

// isServed reports whether anyone can get the folder's files now. If not, its entries may be long out of date.
func (x *index) isServed() bool { return x.problem == "" && (x.Feed == nil || !x.Feed.Stopped) }

func (x *index) offers(e *entry) bool { return !e.Excluded && !e.NoReshare && !x.held(e) }

// sortOut fills in served and unavailable.
func (x *index) sortOut() {
	x.served, x.unavailable = make(resources.Sorted[*entry], 0, len(x.entries)), nil
	if x.Feed != nil {
		x.sortOutCopy()
		return
	}
	var closed []string
	for _, e := range x.entries {
		switch {
		case slices.ContainsFunc(closed, func(folder string) bool { return strings.HasPrefix(e.key, folder) }):
		case e.Pending && e.Folder:
			below := x.entries.Below(e.key)
			if len(below) > 0 {
				closed = append(closed, e.key+"/")
			}
			if slices.ContainsFunc(below, func(e *entry) bool { return !e.Excluded && !x.held(e) }) {
				x.unavailable = append(x.unavailable, e)
			}
		case !x.offers(e):
		case e.Pending && e.Hash != "":
			x.unavailable = append(x.unavailable, e)
		case !e.Pending && (!e.Folder || e.Empty):
			x.served = append(x.served, e)
		}
	}
}

// unavailableAt returns the unavailable entry at or above a key.
func (x *index) unavailableAt(key string) (*entry, bool) {
	for ; len(x.unavailable) > 0 && key != ""; key = parentKey(key) {
		if e, found := x.unavailable.Find(key); found {
			return e, true
		}
	}
	return nil, false
}

func parentKey(key string) string { return key[:max(0, strings.LastIndexByte(key, '/'))] }

// Get implements [resources.Source].
func (f *folder) Get(name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	x, key := f.index.Load(), name.Key()
	if _, found := x.unavailableAt(key); found || x.problem != "" {
		return tacnode.Resource{}, nil, tacnode.Errorf(tacnode.ErrTryLater, "%q is unavailable: see tacnode folder ls", name)
	}
	e, found := x.served.Find(key)
	if !found || e.Folder {
		return tacnode.Resource{}, nil, resources.NotFound(name)
	}
	if x.Feed != nil {
		return f.copy.open(x, e)
	}
	// No folder is kept open between two files, which would keep its disk from being ejected.
	file, info, err := f.fs.Open(x.Dir, e.Path)
	if err != nil {
		return tacnode.Resource{}, nil, tacnode.Errorf(tacnode.ErrTryLater, "%q cannot be opened: %v", name, filesystem.Cause(err))
	} else if info.Stamp != e.Stamp {
		_ = file.Close()
		return tacnode.Resource{}, nil, tacnode.Errorf(tacnode.ErrTryLater, "%q has changed since the last scan", name)
	}
	return e.resource(x.Data), filesystem.Steady(file, e.Stamp), nil
}

// Walk implements [resources.Source].
func (f *folder) Walk(under, after tacnode.DataName) iter.Seq[tacnode.Resource] {
	return func(yield func(tacnode.Resource) bool) {
		x := f.index.Load()
		if x.problem != "" {
			return
		}
		for _, e := range x.served.Covered(under.Key()).After(after.Key()) {
			if !yield(e.resource(x.Data)) {
				return
			}
		}
	}
}

// Unavailable implements [resources.Source].
func (f *folder) Unavailable(under tacnode.DataName) (names []tacnode.DataName) {
	x := f.index.Load()
	if x.problem != "" {
		return []tacnode.DataName{x.Data}
	}
	if e, found := x.unavailableAt(under.Key()); found {
		return []tacnode.DataName{e.Name}
	}
	for _, e := range x.unavailable.Below(under.Key()) {
		names = append(names, e.Name)
	}
	return names
}
