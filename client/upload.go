package client

import (
	"context"
	"iter"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/upload"
)

// PutFolder stores a copy of a local folder, with its times, run bits and empty folders, and sends
// only what has changed. A file that cannot be read or named costs only itself: see the report's Skipped.
func (c *Client) PutFolder(ctx context.Context, folder tacnode.FolderUpload) (tacnode.UploadReport, error) {
	return upload.Folder(ctx, filesystem.Disk{}, c, folder)
}

// Contents is like [Client.Resources], and has the empty folders too.
func (c *Client) Contents(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	return api.Contents.Do(ctx, c.conn, api.Data{Data: under})
}

// Upload makes many changes to the stored data, in their order, with few syncs. After an
// error, the changes up to some point stand.
func (c *Client) Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
	return api.Uploads.Do(ctx, c.conn, uploads)
}
