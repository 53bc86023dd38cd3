package journal

import (
	"context"
	"math"

	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/changes"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/journal/reputation"
)

// upkeepSteps bounds the tidying of one upkeep. It indexes more entries than a node can log meanwhile.
const upkeepSteps = 64

// step makes one write that may move entries into the tallies, and returns what change did.
func (j *Journal) step(ctx context.Context, change func(*tables.Tx) (bool, error)) (more bool, _ error) {
	j.tallying.Lock()
	defer j.tallying.Unlock()
	err := j.db.Update(ctx, func(tx *tables.Tx) (err error) {
		more, err = change(tx)
		return err
	})
	return more && err == nil, err
}

// tidy indexes new entries and deletes what was pruned, in writes so short that grants pass between them.
func (j *Journal) tidy(ctx context.Context, steps int) (err error) {
	j.tidied.Store(true)
	more := true
	for ; more && steps > 0; steps-- {
		more, err = j.step(ctx, func(tx *tables.Tx) (bool, error) {
			if more, err := receipts.Sweep(tx, reputation.Breached); more || err != nil {
				return more, err
			}
			if more, err := changes.Sweep(tx); more || err != nil {
				return more, err
			}
			return audit.Tidy(tx)
		})
	}
	if more || err != nil {
		j.tidied.Store(false)
	}
	return err
}

// migrate moves the log and the receipts of an earlier format into the history. Each write is
// whole, so after a crash it goes on where it stopped.
func (j *Journal) migrate(ctx context.Context) error {
	for moved := false; ; moved = true {
		more, err := j.step(ctx, func(tx *tables.Tx) (bool, error) {
			if more, err := receipts.Migrate(tx); more || err != nil {
				return more, err
			}
			return audit.Migrate(tx)
		})
		if err != nil || !more && !moved {
			return err
		}
		if !moved {
			j.Log.Info("moving the log and the receipts into a new format, once")
		}
		if !more {
			_ = j.tidy(ctx, math.MaxInt) // a log that does not verify stops no node, and status tells of it
			return nil
		}
	}
}
