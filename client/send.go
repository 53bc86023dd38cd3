package client

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/outgoing"
)

// Send gives an owner files for a folder, and returns once the owner has them on disk. Content has their bytes
// in one run, from the request's Offset on. The errors are those of [Client.Get], a [*tacnode.ResumeError],
// and an [errors.ErrUnsupported] for an owner whose tacnode takes no files.
func (c *Client) Send(ctx context.Context, request tacnode.SendRequest, content io.Reader) (tacnode.Sent, error) {
	return api.Send.Do(ctx, c.conn, request, content)
}

// SendFiles is [Client.Send] for local files and folders. It goes on where an earlier call stopped.
func (c *Client) SendFiles(ctx context.Context, files tacnode.LocalSend) (tacnode.Sent, error) {
	return outgoing.Send(ctx, c, files)
}

// Delivered returns one page of the files that wait under an entry of the inbox. [Client.Answer] takes or deletes them.
func (c *Client) Delivered(ctx context.Context, query tacnode.DeliveryQuery) (tacnode.DeliveryPage, error) {
	return api.Delivered.Do(ctx, c.conn, query)
}

// ReadDelivered copies one of those files to w.
func (c *Client) ReadDelivered(ctx context.Context, id tacnode.NoticeID, name tacnode.DataName, w io.Writer) error {
	return api.ReadDelivered.Do(ctx, c.conn, api.DeliveredFile{ID: id, Name: name}, w)
}
