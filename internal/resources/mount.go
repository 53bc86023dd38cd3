package resources

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// Source is a folder that is served in place. All its names lie below the one that it is mounted at.
type Source interface {
	// Get, Walk and Unavailable do for the folder what those of [Library] do.
	Get(name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error)
	Walk(under, after tacnode.DataName) iter.Seq[tacnode.Resource]
	Unavailable(under tacnode.DataName) []tacnode.DataName
}

// Copy is a Source that may be a device's folder, of which the node keeps a copy.
type Copy interface {
	// Taken says who has the name and how to free it, as the end of a sentence. It is empty for a folder in place.
	Taken() string
	// Stopped reports whether it only keeps the name.
	Stopped() bool
}

// refuse returns an error if the mount is a copy.
func (m mount) refuse(name tacnode.DataName) error {
	if c, ok := m.Source.(Copy); ok && c.Taken() != "" {
		return tacnode.Errorf(tacnode.ErrInvalid, "%q cannot be changed from here, since %q is %s", name, m.name, c.Taken())
	}
	return nil
}

type mount struct {
	Source
	name tacnode.DataName
	// prefix starts every key in the source.
	prefix string
}

// contents is what a library holds at one moment. No stored name lies at, above or
// below a mount, and no mount below another.
type contents struct {
	stored Sorted[*row]
	mounts []mount // in the order of their prefixes
}

// mountAt returns the mount at or above a key.
func (c *contents) mountAt(key string) (mount, bool) {
	for _, m := range c.mounts {
		if strings.HasPrefix(key+"/", m.prefix) {
			return m, true
		}
	}
	return mount{}, false
}

// overlapping returns the mounts at, above or below a key.
func (c *contents) overlapping(key string) (mounts []mount) {
	for _, m := range c.mounts {
		if key == "" || strings.HasPrefix(key+"/", m.prefix) || strings.HasPrefix(m.prefix, key+"/") {
			mounts = append(mounts, m)
		}
	}
	return mounts
}

// above returns the stored files and empty folders whose names a key needs for folders.
func (c *contents) above(key string) (files []*row) {
	for i := range len(key) {
		if key[i] != '/' {
			continue
		}
		if file, found := c.stored.Find(key[:i]); found {
			files = append(files, file)
		}
	}
	return files
}

// withFilled adds to removed the stored empty folders that the added rows lie in.
func (c *contents) withFilled(removed, added Sorted[*row]) Sorted[*row] {
	removed = slices.Clone(removed)
	for _, r := range added {
		for _, above := range c.above(r.key) {
			if _, replaced := added.Find(above.key); above.EmptyFolder && !replaced {
				removed = append(removed, above)
			}
		}
	}
	return slices.Compact(Sort(removed))
}

// CheckMount says why a folder cannot be served under a name, if it cannot.
func (lib *Library) CheckMount(name tacnode.DataName) error {
	now, key := lib.contents.Load(), name.Key()
	if others := now.overlapping(key); len(others) > 0 {
		return cmp.Or(others[0].refuse(name), tacnode.Errorf(tacnode.ErrInvalid, "%q is a folder that is served in place already, and %q would share its names: choose another name, or first run: tacnode folder rm %[1]q", others[0].name, name))
	}
	stored := append(now.above(key), now.stored.Covered(key)...)
	if at := slices.IndexFunc(stored, func(r *row) bool { return r.Delivered }); at >= 0 {
		return tacnode.Errorf(tacnode.ErrInvalid, "%q has files that others sent, such as %q, which may be nowhere else: choose another name, or save them with `tacnode get me %[1]q -o DIR` and only then run tacnode rm", name, stored[at].Name)
	} else if len(stored) > 0 {
		return tacnode.Errorf(tacnode.ErrInvalid, "%q is taken by data that you put, such as %q: choose another name, or first delete that copy with tacnode rm", name, stored[0].Name)
	}
	return nil
}

// Mount serves a source under a name that nothing else uses.
func (lib *Library) Mount(name tacnode.DataName, source Source) error {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	if err := lib.CheckMount(name); err != nil {
		return err
	}
	next := *lib.contents.Load()
	next.mounts = append(slices.Clone(next.mounts), mount{source, name, name.Key() + "/"})
	slices.SortFunc(next.mounts, func(a, b mount) int { return strings.Compare(a.prefix, b.prefix) })
	lib.contents.Store(&next)
	return nil
}

// IsMount reports whether a folder is served under just that name, which may then be empty.
func (lib *Library) IsMount(name tacnode.DataName) bool {
	m, found := lib.contents.Load().mountAt(name.Key())
	c, isCopy := m.Source.(Copy)
	return found && m.prefix == name.Key()+"/" && (!isCopy || !c.Stopped())
}

// InPlace reports whether a name is that of a folder that is served in place, or lies in one.
func (lib *Library) InPlace(name tacnode.DataName) bool {
	_, found := lib.contents.Load().mountAt(name.Key())
	return found
}

// Unmount undoes Mount.
func (lib *Library) Unmount(name tacnode.DataName) {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	next := *lib.contents.Load()
	next.mounts = slices.DeleteFunc(slices.Clone(next.mounts), func(m mount) bool { return m.prefix == name.Key()+"/" })
	lib.contents.Store(&next)
}

// checkStorable refuses a name that belongs to a folder in place.
func (c *contents) checkStorable(name tacnode.DataName) error {
	if mounts := c.overlapping(name.Key()); len(mounts) > 0 {
		return cmp.Or(mounts[0].refuse(name), tacnode.Errorf(tacnode.ErrInvalid, "%q cannot be changed from here, since %q is a folder that is served in place: change the files in that folder, or stop serving it with: tacnode folder rm %[2]q", name, mounts[0].name))
	}
	return nil
}

// Walk yields the files and empty folders at or below under, in the byte order of their
// keys, from the first one after after. It holds no lock, and leaves out what is [Library.Unavailable].
func (lib *Library) Walk(ctx context.Context, under, after tacnode.DataName) iter.Seq2[tacnode.Resource, error] {
	return func(yield func(tacnode.Resource, error) bool) {
		next := func(r tacnode.Resource) bool {
			if err := ctx.Err(); err != nil {
				yield(tacnode.Resource{}, err)
				return false
			}
			return yield(r, nil)
		}
		now := lib.contents.Load()
		stored := now.stored.Covered(under.Key()).After(after.Key())
		for _, m := range now.overlapping(under.Key()) {
			for ; len(stored) > 0 && stored[0].key < m.prefix; stored = stored[1:] {
				if !next(stored[0].Resource) {
					return
				}
			}
			for r := range m.Walk(under, after) {
				if !next(r) {
					return
				}
			}
		}
		for _, r := range stored {
			if !next(r.Resource) {
				return
			}
		}
	}
}

// Unavailable returns the names at, above or below under whose content cannot be had now, but is
// not gone: a folder on a disk that is unplugged, or a file that is being rewritten. A folder can
// become so at any moment, so ask after a Walk to learn what that left out.
func (lib *Library) Unavailable(under tacnode.DataName) (names []tacnode.DataName) {
	for _, m := range lib.contents.Load().overlapping(under.Key()) {
		names = append(names, m.Unavailable(under)...)
	}
	return names
}
