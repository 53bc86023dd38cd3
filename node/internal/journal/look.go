package journal

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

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
