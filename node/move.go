package node

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/backup"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/follow"
	"github.com/tacnode/tacnode/node/internal/inplace"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// moves has the id of a move in the backup that it writes, until a node has started from that.
const moves tables.Table[string] = "/moves"

// theMove is the id of its one row.
const theMove = "last"

// MoveOut writes the backup with which an identity moves to another machine, from a home on which no node
// runs. Before the first byte it marks the home, so that none ever will, unless a backup is restored into it.
// The home can then join the moved node as a device, and goes on with the folders that it served in
// place and followed. After an error, call it again.
func MoveOut(ctx context.Context, dir string, w io.Writer, passphrase string) (err error) {
	if err := backup.CheckPassphrase(passphrase); err != nil {
		return err
	}
	h, err := home.OpenToMove(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, h.Close()) }()
	records, err := store.Open(h.Path(home.StoreFile))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, records.Close()) }()
	db := tables.New(records)
	// A restored node that has not started yet has another machine's folders.
	if err := arrive(ctx, db, h); err != nil {
		return err
	}
	notices, err := inbox.List(db.View(ctx))
	if at := slices.IndexFunc(notices, func(n tacnode.Notice) bool {
		return n.Kind == tacnode.NoticeDelivery && slices.Contains(n.Answers, tacnode.AnswerYes)
	}); at >= 0 {
		err = tacnode.Errorf(tacnode.ErrInvalid, "files that were sent to you wait in entry %s of the inbox, and no backup holds them: start the daemon, answer, and try again", notices[at].ID)
	}
	if err != nil {
		return err
	}
	id, err := h.MarkMoved()
	if err != nil {
		return err
	}
	if err := keepFolders(ctx, db, h); err != nil {
		return err
	}
	if err := db.Update(ctx, func(tx *tables.Tx) error { return moves.Put(tx, theMove, id) }); err != nil {
		return err
	}
	library, err := resources.Open(ctx, db, resources.Folder(filepath.Join(h.Dir, home.FilesDir, home.SharedDir)))
	if err != nil {
		return err
	}
	return backup.Write(ctx, w, passphrase, h.Dir, records, library)
}

// keepFolders gives the device that the home is to become the folders of its disk.
func keepFolders(ctx context.Context, db *tables.DB, h *home.Home) error {
	device, err := store.Open(h.Path(home.DeviceStore))
	if err != nil {
		return err
	}
	return errors.Join(tables.New(device).Update(ctx, func(tx *tables.Tx) error {
		return errors.Join(inplace.CopyToDevice(db.View(ctx), tx), follow.CopyToDevice(db.View(ctx), tx))
	}), device.Close())
}

// arrive ends a move, if the store came with one: the folders in it are on the machine that was left, unless that is this one.
func arrive(ctx context.Context, db *tables.DB, h *home.Home) error {
	id, found, err := moves.Get(db.View(ctx), theMove)
	if err != nil || !found {
		return err
	}
	return db.Update(ctx, func(tx *tables.Tx) error {
		if moves.Delete(tx, theMove); id == h.Move() {
			return nil
		}
		return errors.Join(inplace.LeaveToDevice(tx), follow.LeaveToDevice(tx))
	})
}
