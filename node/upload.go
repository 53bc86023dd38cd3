package node

import (
	"context"
	"iter"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/upload"
	"github.com/tacnode/tacnode/node/internal/text"
)

// PutFolder stores a copy of a local folder, with its times, run bits and empty folders, and writes
// only what has changed. A file that cannot be read or named costs only itself: see the report's Skipped.
func (n *Node) PutFolder(ctx context.Context, folder tacnode.FolderUpload) (tacnode.UploadReport, error) {
	return upload.Folder(ctx, filesystem.Disk{}, n, folder)
}

// Contents is like [Node.Resources], and has the empty folders too.
func (n *Node) Contents(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	under, err := text.ParseIfSet(under, tacnode.ParseDataName)
	if err != nil {
		return nil, err
	}
	return n.library.Contents(ctx, under)
}

// Upload makes many changes to the stored data, in their order, with few syncs. After an
// error, the changes up to some point stand.
func (n *Node) Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
	defer n.env.Publish(tacnode.Event{Kind: tacnode.EventResources})
	return n.library.Upload(ctx, uploads, n.env.Now(), n.journal.Publishable)
}
