package journal

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
)

// RecordLook is [Journal.Record] for the grant of a look through so many files.
func (j *Journal) RecordLook(ctx context.Context, d tacnode.Decision, receipt tacnode.Receipt, files, size int64) error {
	d.Explanation = fmt.Sprintf("%s The grant is for looking through %s.", d.Explanation, text.Files(int(files), size))
	return j.record(ctx, tacnode.LogEntry{Decision: d, Receipt: receipt.ID, Look: true}, func(tx *tables.Tx) error { return receipts.Keep(tx, receipt) })
}

// RecordGain logs a look again, under its receipt, since it has come to show a file that its last entry was not for.
func (j *Journal) RecordGain(ctx context.Context, d tacnode.Decision, receipt tacnode.ReceiptID, gained tacnode.DataName) error {
	d.Explanation = fmt.Sprintf("%s The grant is for looking on, with files that are new to the look, such as %q.", d.Explanation, gained)
	return j.record(ctx, tacnode.LogEntry{Decision: d, Receipt: receipt, Look: true}, nil)
}

// ReceivedLook keeps the receipt of a look. The node keeps no copy of what is seen in it.
func (j *Journal) ReceivedLook(ctx context.Context, receipt tacnode.Receipt) error {
	if err := j.db.Update(ctx, func(tx *tables.Tx) error { return receipts.Keep(tx, receipt) }); err != nil {
		return fmt.Errorf("cannot keep the receipt for %q: %w", receipt.Data, err)
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("%s granted a look at %q: receipt %s.", j.account.NameOf(receipt.Owner), receipt.Data, receipt.ID)})
	return nil
}

// Forbid notes that content which is seen in a look comes under its no-reshare.
func (j *Journal) Forbid(ctx context.Context, content tacnode.Hash, look tacnode.ReceiptID) error {
	if ban, err := j.copies.Forbidding(j.db.View(ctx), content); ban != nil || err != nil {
		return err
	}
	return j.db.Update(ctx, func(tx *tables.Tx) error { return receipts.Forbid(tx, content, look) })
}

// Progress tells who has got how many of some files, by the receipts that this node gave.
func (j *Journal) Progress(ctx context.Context, data tacnode.DataName, files []tacnode.Resource) (tacnode.Progress, error) {
	progress, err := receipts.Progress(ctx, j.db.View(ctx), j.Self, data, files)
	for i, person := range progress.People {
		progress.People[i].Name = j.account.NameOf(person.Requester)
	}
	return progress, err
}
