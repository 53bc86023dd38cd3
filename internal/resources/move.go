package resources

import (
	"cmp"
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// Alongside is a change that must stand or fall with a move.
type Alongside struct {
	// Write is part of the move's transaction.
	Write func(*tables.Tx) error
	// Done runs once that stands, while the data has neither name.
	Done func()
}

// Move renames the resources at or below a name, all or none, and returns how many files they are. It replaces nothing.
func (lib *Library) Move(ctx context.Context, move tacnode.Move, alongside Alongside) (files int, err error) {
	lib.writing.Lock()
	defer lib.writing.Unlock()
	now := lib.contents.Load()
	added, removed, err := now.planMove(move.From, move.To)
	for _, r := range added {
		if !r.EmptyFolder {
			files++
		}
	}
	if err != nil || move.DryRun {
		return files, err
	}
	err = lib.db.Update(ctx, func(tx *tables.Tx) error {
		if err := writeRows(tx, added, removed); err != nil {
			return err
		}
		return alongside.Write(tx)
	})
	hidden, next := *now, *now
	hidden.stored, next.stored = now.stored.With(nil, removed), now.stored.With(added, removed)
	if err != nil { // A commit whose sync failed may stand all the same.
		stored, found, loadErr := rows.Get(lib.db.View(context.WithoutCancel(ctx)), added[0].key)
		if loadErr != nil {
			lib.contents.Store(&hidden) // nobody knows which rules are its own, until the next start
		}
		if !found || stored.Name != added[0].Name {
			return 0, err
		}
	}
	lib.contents.Store(&hidden)
	alongside.Done()
	lib.contents.Store(&next)
	return files, err
}

func (c *contents) planMove(from, to tacnode.DataName) (added, removed Sorted[*row], err error) {
	for _, name := range []tacnode.DataName{from, to} {
		if mounts := c.overlapping(name.Key()); len(mounts) > 0 {
			return nil, nil, cmp.Or(mounts[0].refuse(name), tacnode.Errorf(tacnode.ErrInvalid, "%q is a folder that is served in place, and mv is for data that you put: move the files in that folder itself", mounts[0].name))
		}
	}
	removed = c.stored.Covered(from.Key())
	respelt := from.Key() == to.Key()
	switch there := c.stored.Covered(to.Key()); {
	case len(removed) == 0:
		return nil, nil, NotFound(from)
	case from == to || !respelt && from.Covers(to):
		return nil, nil, tacnode.Errorf(tacnode.ErrInvalid, "%q cannot be moved to or into itself: choose another name", from)
	case len(there) > 0 && !respelt:
		return nil, nil, tacnode.Errorf(tacnode.ErrInvalid, "you already have %q, and mv replaces nothing: give the whole new name, or first delete that with tacnode rm", to)
	}
	for _, old := range removed {
		moved := *old
		if moved.Name, err = old.Name.Moved(from, to); err != nil {
			return nil, nil, err
		}
		moved.key = moved.Name.Key()
		added = append(added, &moved)
	}
	return Sort(added), c.withFilled(removed, added), nil
}
