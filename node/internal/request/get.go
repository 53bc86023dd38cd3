package request

import (
	"context"
	"errors"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/hashed"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/proofs"
)

// Get asks an owner for one piece of data.
func (r *Requester) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	grant, err := r.Ask(ctx, proofs.Get, request)
	if err != nil {
		return nil, err
	}
	receipt, err := openReceipt(grant)
	offset := grant.Outcome.GetOffset()
	if err == nil && offset != 0 && (offset != request.Resume.Offset || receipt.SHA256 != request.Resume.SHA256 || offset < 0 || offset > receipt.Size) {
		err = tacnode.Errorf(tacnode.ErrCorrupt, "the owner resumes the transfer at a place that was not asked for")
	}
	if err != nil {
		return nil, errors.Join(err, grant.Body.Close())
	}
	download := &tacnode.Download{ReadCloser: grant.Body, Receipt: receipt, Offset: offset}
	if grant.Request.Owner == r.ID {
		return download, nil
	}
	left := receipt.Size - offset
	download.ReadCloser = newReadAhead(ctx, r.Tasks, &transfer{ReadCloser: grant.Body, owner: r.account.NameOf(receipt.Owner), left: left, cancelled: ctx.Err}, left)
	if offset == 0 { // of a resumed transfer, this node sees only a part
		download.ReadCloser = hashed.Reader(download.ReadCloser, receipt)
	}
	download, err = r.journal.Received(ctx, download)
	if errors.Is(err, journal.ErrStartAgain) {
		request.Resume = tacnode.Resume{}
		return r.Get(ctx, request)
	}
	return download, err
}

func openReceipt(grant *Grant) (tacnode.Receipt, error) {
	receipt, err := proofs.ParseReceipt(grant.Outcome.GetReceipt())
	if err == nil {
		err = receipt.VerifyFor(grant.Request)
	}
	if err != nil {
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrCorrupt, "the owner's receipt does not verify, so its data is not taken: %v", err)
	}
	return receipt.Export()
}

// transfer reads granted data from the owner's stream: no more than the receipt
// says, and never fewer bytes without an error.
type transfer struct {
	io.ReadCloser
	owner     tacnode.Name
	left      int64
	cancelled func() error
}

func (t *transfer) Read(data []byte) (int, error) {
	if t.left == 0 {
		return 0, io.EOF
	}
	count, err := t.ReadCloser.Read(data[:min(int64(len(data)), t.left)])
	switch t.left -= int64(count); {
	case t.left == 0:
		return count, io.EOF
	case err == nil:
		return count, nil
	case t.cancelled() != nil:
		return count, t.cancelled()
	}
	return count, tacnode.Errorf(tacnode.ErrUnreachable, "the connection to %s broke with %d bytes to go: ask again", t.owner, t.left)
}
