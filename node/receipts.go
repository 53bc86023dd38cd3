package node

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// received does what a receipt binds the requester's node to, before the caller
// sees a byte. If it fails, it closes the download.
func (n *Node) received(ctx context.Context, download *tacnode.Download) (*tacnode.Download, error) {
	receipt := download.Receipt
	kept, err := n.records.copies.Receive(ctx, download, func(err error) {
		n.log.Warn("no copy was kept", "receipt", receipt.ID, "error", err)
	})
	if err != nil {
		_ = download.Close()
		return nil, fmt.Errorf("cannot keep the receipt for %q: %w", receipt.Data, err)
	}
	n.publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("%s granted %q: receipt %s.", n.nameOf(receipt.Owner), receipt.Data, receipt.ID)})
	return kept, nil
}

// Receipts returns the receipts that this node gave and got, oldest first.
func (n *Node) Receipts(ctx context.Context) ([]tacnode.Receipt, error) {
	return receipts.List(n.records.db.View(ctx))
}

// Copy opens the copy that this node keeps of data that it got under retain.
// Once the time is up, that is a [tacnode.ErrNotFound].
func (n *Node) Copy(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	return n.records.copies.Open(ctx, id)
}
