package journal

import (
	"context"
	"errors"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
)

// RecordDelivery is Record for files that this node has taken, in one write with alongside.
func (j *Journal) RecordDelivery(ctx context.Context, d tacnode.Decision, receipt tacnode.Receipt, secret []byte, files []tacnode.Resource, alongside func(*tables.Tx) error) error {
	packed, err := receipts.PackFolder(receipt, secret, files)
	if err != nil {
		return err
	}
	d.Explanation += fmt.Sprintf(" They sent %s.", text.Files(receipt.Folder.Files, receipt.Size))
	entry := tacnode.LogEntry{Decision: d, Receipt: receipt.ID, Files: receipt.Folder.Files, Size: receipt.Size}
	return j.record(ctx, entry, func(tx *tables.Tx) error { return errors.Join(packed.Keep(tx), alongside(tx)) })
}

// Delivered keeps the receipt for files that this node has sent.
func (j *Journal) Delivered(ctx context.Context, receipt tacnode.Receipt, secret []byte, files []tacnode.Resource) error {
	packed, err := receipts.PackFolder(receipt, secret, files)
	if err == nil {
		err = j.db.Update(context.WithoutCancel(ctx), packed.Keep)
	}
	if err != nil {
		return fmt.Errorf("the files have arrived, but their receipt cannot be kept (sending them again gets it): %w", err)
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("%s has %s for %q: receipt %s.",
		j.account.NameOf(receipt.Owner), text.Files(receipt.Folder.Files, receipt.Size), receipt.Data, receipt.ID)})
	return nil
}
