package resources

import (
	"context"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// MakeFolder stores an empty folder under a name that nothing has.
func (lib *Library) MakeFolder(ctx context.Context, name tacnode.DataName) (tacnode.Resource, error) {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	now, made := lib.contents.Load(), &row{Resource: tacnode.Resource{Name: name, EmptyFolder: true}, key: name.Key()}
	if err := now.checkPlace(name); err != nil {
		return tacnode.Resource{}, err
	} else if now.has(name) {
		return tacnode.Resource{}, tacnode.Errorf(tacnode.ErrInvalid, "you already have %q: choose another name", name)
	}
	return made.Resource, lib.commit(ctx, Sorted[*row]{made}, nil, func(*tables.Tx) error { return nil })
}

// checkPlace refuses a name that belongs to a folder in place, or would lie below a file.
func (c *contents) checkPlace(name tacnode.DataName) error {
	for _, above := range c.above(name.Key()) {
		if !above.EmptyFolder {
			return tacnode.Errorf(tacnode.ErrInvalid, "%q is a file, so %q cannot be in it: choose another name", above.Name, name)
		}
	}
	return c.checkStorable(name)
}

// has reports whether a stored file or folder has a name.
func (c *contents) has(name tacnode.DataName) bool {
	_, found := c.stored.Find(name.Key())
	return found || len(c.stored.Below(name.Key())) > 0
}

func (c *contents) nearest(name tacnode.DataName) tacnode.DataName {
	for name != "" && !c.has(name) {
		name = name[:max(strings.LastIndexByte(string(name), '/'), 0)]
	}
	return name
}

// Compare tells what storing a file would do. It takes any name.
func (lib *Library) Compare(file tacnode.Candidate) tacnode.Presence {
	now, presence := lib.contents.Load(), tacnode.Presence{Name: file.Name}
	name, err := tacnode.ParseDataName(string(file.Name))
	if err == nil {
		err = now.checkPlace(name)
	}
	stored, found := now.stored.Find(name.Key())
	if err == nil && (len(now.stored.Below(name.Key())) > 0 || (found && stored.EmptyFolder)) {
		err = tacnode.Errorf(tacnode.ErrInvalid, "%q is a folder: give the file another name", name)
	}
	if err == nil {
		presence.Nearest = now.nearest(name)
	}
	switch {
	case err != nil:
		presence.State, presence.Problem = tacnode.PresenceBad, err.Error()
	case !found:
		presence.State = tacnode.PresenceAbsent
	case stored.Size != file.Size || (file.SHA256 != "" && file.SHA256 != stored.SHA256):
		presence.State = tacnode.PresenceDifferent
	case file.SHA256 == "":
		presence.State = tacnode.PresenceSameSize
	default:
		presence.State = tacnode.PresenceSame
	}
	return presence
}
