package node

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/outgoing"
	"github.com/tacnode/tacnode/internal/resources"
)

// Send gives an owner files for a folder, and returns once the owner has them on disk. Content has their bytes
// in one run, from the request's Offset on. The errors are those of [Node.Get], a [*tacnode.ResumeError],
// and an [errors.ErrUnsupported] for an owner whose tacnode takes no files.
func (n *Node) Send(ctx context.Context, request tacnode.SendRequest, content io.Reader) (tacnode.Sent, error) {
	if err := n.ready(); err != nil {
		return tacnode.Sent{}, err
	}
	return n.deliveries.Send(ctx, request, content)
}

// SendFiles is [Node.Send] for local files and folders. It goes on where an earlier call stopped.
func (n *Node) SendFiles(ctx context.Context, files tacnode.LocalSend) (tacnode.Sent, error) {
	return outgoing.Send(ctx, n, files)
}

// Delivered returns one page of the files that wait under an entry of the inbox. [Node.Answer] takes or deletes them.
func (n *Node) Delivered(ctx context.Context, query tacnode.DeliveryQuery) (tacnode.DeliveryPage, error) {
	return n.deliveries.Page(ctx, query)
}

// OpenDelivered opens one of those files.
func (n *Node) OpenDelivered(ctx context.Context, id tacnode.NoticeID, name tacnode.DataName) (*tacnode.DeliveryFile, error) {
	return n.deliveries.OpenFile(ctx, id, name)
}

// ReadDelivered copies one of those files to w.
func (n *Node) ReadDelivered(ctx context.Context, id tacnode.NoticeID, name tacnode.DataName, w io.Writer) error {
	file, err := n.OpenDelivered(ctx, id, name)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(w, resources.Cancellable(ctx, file))
	return err
}
