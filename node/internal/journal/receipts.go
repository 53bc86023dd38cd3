package journal

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// Received does what a receipt binds the requester's node to, before the caller
// sees a byte. If it fails, it closes the download.
func (j *Journal) Received(ctx context.Context, download *tacnode.Download) (*tacnode.Download, error) {
	receipt := download.Receipt
	kept, err := j.copies.Receive(ctx, download, func(err error) {
		j.Log.Warn("no copy was kept", "receipt", receipt.ID, "error", err)
	})
	if err != nil {
		_ = download.Close()
		return nil, fmt.Errorf("cannot keep the receipt for %q: %w", receipt.Data, err)
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("%s granted %q: receipt %s.", j.account.NameOf(receipt.Owner), receipt.Data, receipt.ID)})
	return kept, nil
}

// Receipts returns the receipts that this node gave and got, oldest first.
func (j *Journal) Receipts(ctx context.Context) ([]tacnode.Receipt, error) {
	return receipts.List(j.db.View(ctx))
}

// Copy opens the copy that this node keeps of data that it got under retain.
// Once the time is up, that is a [tacnode.ErrNotFound].
func (j *Journal) Copy(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	return j.copies.Open(ctx, id)
}

// Publishable refuses content that this node got under no-reshare, which was offered under the given name.
func (j *Journal) Publishable(tx *tables.Tx, offered tacnode.Resource) error {
	ban, err := receipts.Forbidding(tx, offered.SHA256)
	if ban == nil {
		return err
	}
	return tacnode.Errorf(tacnode.ErrRefused, "%q was not added: it is %s's %q, which you agreed not to share (no-reshare, receipt %s)", offered.Name, j.account.NameOf(ban.Owner), ban.Data, ban.ID)
}
