package journal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/archive"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/changes"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/journal/reputation"
)

// Export writes the lasting entries, the receipts and the devices' changes from before a time, or with no time all.
func (j *Journal) Export(ctx context.Context, w io.Writer, export tacnode.LogExport) error {
	j.Flush(ctx)
	end, err := archive.Write(j.db.View(ctx), w, j.Self, export)
	if err != nil {
		return err
	}
	// An export must work on a full disk, and joins the chain without the mark until a later pruning.
	_ = j.db.Update(ctx, func(tx *tables.Tx) error { return audit.Mark(tx, end) })
	return nil
}

// VerifyExport checks an export, and whether it is a part of this node's chain.
func (j *Journal) VerifyExport(ctx context.Context, r io.Reader) (tacnode.ExportCheck, error) {
	check, end, err := archive.Verify(r)
	if err == nil && check.Intact {
		check.Joins, err = audit.Holds(j.db.View(ctx), end)
	}
	return check, err
}

// Prune deletes the lasting entries and the devices' changes from before a time, and the receipts that no longer
// bind. One write decides it and logs it. If the node stops after that, upkeep deletes the rest.
func (j *Journal) Prune(ctx context.Context, prune tacnode.LogPrune) (done tacnode.Pruned, _ error) {
	// Receipts have their times in whole seconds.
	before := prune.Before.Truncate(time.Second).UTC()
	switch {
	case before.IsZero():
		return done, tacnode.Errorf(tacnode.ErrInvalid, "say before which time entries are to be pruned")
	case before.After(j.Now()):
		return done, tacnode.Errorf(tacnode.ErrInvalid, "%s is in the future, and nothing was pruned: give a time that has passed", before.Format(time.RFC3339))
	}
	j.pruning.Lock()
	defer j.pruning.Unlock()
	j.Flush(ctx)
	if err := j.tidy(ctx, math.MaxInt); err != nil && !prune.DryRun {
		return done, err
	}
	view, old := j.db.View(ctx), receipts.Pruning{Before: before, Now: j.Now()}
	// Only what verifies is pruned, or pruning would hide that it was altered.
	stretch, err := audit.Oldest(view, before, func(json.RawMessage, audit.Place) error { return ctx.Err() })
	if err != nil {
		return done, err
	}
	done = tacnode.Pruned{Before: before, Entries: stretch.Entries(), Head: stretch.To.Hash}
	if done.Changes, err = changes.Count(view, before); err != nil {
		return done, err
	}
	if done.Receipts, done.Kept, err = old.Count(view, reputation.Breached); err != nil || prune.DryRun || done.Entries+done.Receipts+done.Changes == 0 {
		return done, err
	}

	entry := tacnode.LogEntry{Time: j.Now(), Pruned: &done}
	entry.Explanation = fmt.Sprintf("You pruned the log before %s. Entries: %d. Receipts: %d.", before.Format(time.RFC3339), done.Entries, done.Receipts)
	if done.Changes > 0 {
		entry.Explanation += fmt.Sprintf(" Changes by devices: %d.", done.Changes)
	}
	if _, err := j.step(ctx, func(tx *tables.Tx) (bool, error) {
		if err := audit.Prune(tx, stretch, entry); err != nil {
			return false, err
		}
		return false, errors.Join(old.Begin(tx), changes.Prune(tx, before))
	}); err != nil {
		return tacnode.Pruned{}, err
	}
	defer j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: entry.Explanation})
	if err := j.tidy(ctx, math.MaxInt); err != nil {
		return done, fmt.Errorf("the log is pruned, and the node will delete the rest of it by itself: %w", err)
	}
	return done, nil
}
