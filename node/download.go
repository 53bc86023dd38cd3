package node

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/hashed"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

func openReceipt(outcome *pb.Outcome, request *proofs.Request) (tacnode.Receipt, error) {
	receipt, err := proofs.ParseReceipt(outcome.GetReceipt())
	if err == nil {
		err = receipt.VerifyFor(request)
	}
	if err != nil {
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrCorrupt, "the owner's receipt does not verify, so its data is not taken: %v", err)
	}
	return receipt.Export()
}

func (p *petition) download(ctx context.Context, outcome *pb.Outcome) (*tacnode.Download, error) {
	receipt, err := openReceipt(outcome, p.request)
	if err != nil {
		return nil, err
	}
	offset := outcome.GetOffset()
	if offset != 0 && (offset != p.resume.Offset || receipt.SHA256 != p.resume.SHA256 || offset < 0 || offset > receipt.Size) {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the owner resumes the transfer at a place that was not asked for")
	}
	var body io.ReadCloser = &transfer{stream: p.stream, owner: p.n.name(p.plea.Owner), left: receipt.Size - offset, cancelled: ctx.Err}
	if offset == 0 { // of a resumed transfer, this node sees only a part
		body = hashed.Reader(body, receipt)
	}
	return &tacnode.Download{ReadCloser: body, Receipt: receipt, Offset: offset}, nil
}

// transfer reads granted data from the owner's stream: no more than the receipt
// says, and never fewer bytes without an error.
type transfer struct {
	stream    *p2p.Stream
	owner     tacnode.Name
	left      int64
	cancelled func() error
}

func (t *transfer) Read(data []byte) (int, error) {
	if t.left == 0 {
		return 0, io.EOF
	}
	count, err := t.stream.Read(data[:min(int64(len(data)), t.left)])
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

func (t *transfer) Close() error {
	t.stream.Close()
	return nil
}
