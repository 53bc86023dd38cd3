package client

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// OpenLook opens the node's data, or another owner's, for [Client.Browse], [Client.ReadLook] and [Client.Zip].
// What waits for an agreement or for consent is in the look's LeftOut. A look ends half an hour
// after its last use, which makes it a [tacnode.ErrNotFound].
func (c *Client) OpenLook(ctx context.Context, request tacnode.LookRequest) (tacnode.Look, error) {
	return api.OpenLook.Do(ctx, c.conn, request)
}

// CloseLook ends a look before its time.
func (c *Client) CloseLook(ctx context.Context, id tacnode.LookID) error {
	_, err := api.CloseLook.Do(ctx, c.conn, api.LookRef{Look: id})
	return err
}

// Browse returns one page of a folder in a look, or of a search in it.
func (c *Client) Browse(ctx context.Context, request tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	return api.Browse.Do(ctx, c.conn, request)
}

// ReadLook returns a preview, a file or a range of one. The caller must close it; it also ends with ctx.
func (c *Client) ReadLook(ctx context.Context, request tacnode.ReadRequest) (*tacnode.Content, error) {
	return api.ReadLook.Do(ctx, c.conn, request)
}

// Zip writes a folder of a look, or a selection in it, to w as one archive. After an error that is no valid zip.
func (c *Client) Zip(ctx context.Context, request tacnode.ZipRequest, w io.Writer) error {
	return api.Zip.Do(ctx, c.conn, request, w)
}

// Cover asks an owner for an album's cover. It agrees to nothing, and sets off no notice.
func (c *Client) Cover(ctx context.Context, request tacnode.CoverRequest) (*tacnode.Content, error) {
	return api.Cover.Do(ctx, c.conn, request)
}

// Albums is [Client.Shared], with what is new since each album was last opened. With cached it asks nobody, and repeats the last answers.
func (c *Client) Albums(ctx context.Context, cached bool) (tacnode.Albums, error) {
	return api.Albums.Do(ctx, c.conn, api.AlbumsRequest{Cached: cached})
}
