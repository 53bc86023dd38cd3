package journal

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
)

// ErrStartAgain refuses a resumed transfer under retain whose first part this node lacks,
// so that it could keep no copy. The caller asks again, with no Resume.
var ErrStartAgain = receipts.ErrStartAgain

// Received carries out the requester's obligations in a receipt before the caller sees any data. If
// that fails, it closes the download.
func (j *Journal) Received(ctx context.Context, download *tacnode.Download) (*tacnode.Download, error) {
	kept, err := j.copies.Receive(ctx, download, j.lostCopy(download.Receipt))
	return kept, j.received(download.Receipt, download, err)
}

// ReceivedFolder is Received for a folder, whose files have been checked against its receipt.
// A grant without files has no receipt, and is returned as it is.
func (j *Journal) ReceivedFolder(ctx context.Context, download *tacnode.FolderDownload) (*tacnode.FolderDownload, error) {
	if len(download.Files) == 0 {
		return download, nil
	}
	kept, err := j.copies.ReceiveFolder(ctx, download, j.lostCopy(download.Receipt))
	return kept, j.received(download.Receipt, download, err)
}

func (j *Journal) lostCopy(receipt tacnode.Receipt) func(error) {
	return func(err error) { j.Log.Warn("no copy was kept", "receipt", receipt.ID, "error", err) }
}

func (j *Journal) received(receipt tacnode.Receipt, download io.Closer, err error) error {
	if err != nil {
		_ = download.Close()
		return fmt.Errorf("cannot keep the receipt for %q: %w", receipt.Data, err)
	}
	what := strconv.Quote(string(receipt.Data))
	if receipt.Folder != nil {
		what = text.Files(receipt.Folder.Files, receipt.Size) + " of " + what
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("%s granted %s: receipt %s.", j.account.NameOf(receipt.Owner), what, receipt.ID)})
	return nil
}

// Receipts returns the receipts that this node gave and got and that a filter picks, oldest first.
func (j *Journal) Receipts(ctx context.Context, filter tacnode.ReceiptFilter) ([]tacnode.Receipt, error) {
	switch {
	case filter.Limit < 0:
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the limit is %d: give a number of receipts, or 0 for all", filter.Limit)
	case filter.ID == "":
		return receipts.Newest(j.db.View(ctx), filter.Limit)
	}
	receipt, err := receipts.Find(j.db.View(ctx), filter.ID)
	if err != nil {
		return nil, err
	}
	return []tacnode.Receipt{receipt}, nil
}

// Copy opens the copy that this node keeps of data that it got under retain.
// Once the time is up, that is a [tacnode.ErrNotFound].
func (j *Journal) Copy(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	return j.copies.Open(ctx, id)
}

// CopyFile is Copy for one file of a folder.
func (j *Journal) CopyFile(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (*tacnode.Download, error) {
	return j.copies.OpenFile(ctx, id, name)
}

// Prove returns the proof of one file of a folder's receipt, or with no name of all.
func (j *Journal) Prove(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (tacnode.Proof, error) {
	return receipts.Prove(j.db.View(ctx), id, name)
}

// Publishable refuses content that this node got under no-reshare, which was offered under the given name.
func (j *Journal) Publishable(tx *tables.Tx, offered tacnode.Resource) error {
	ban, err := j.copies.Forbidding(tx, offered.SHA256)
	if ban == nil {
		return err
	}
	whose := string(j.account.NameOf(ban.Owner))
	if ban.Folder != nil {
		whose = "a file of " + whose
	}
	return tacnode.Errorf(tacnode.ErrRefused, "%q was not added: it is %s's %q, which you agreed not to share (no-reshare, receipt %s)", offered.Name, whose, ban.Data, ban.ID)
}
