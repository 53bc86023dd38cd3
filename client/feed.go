package client

import (
	"context"
	"iter"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// A device's daemon makes these calls. Other programs need only [Client.AddFolder] and [Client.Follow].

// Feed tells a device's node of the changes in a folder on the device's disk.
func (c *Client) Feed(ctx context.Context, feed tacnode.Feed) (tacnode.FeedReply, error) {
	return api.Feed.Do(ctx, c.conn, feed)
}

// FeedContent sends files that [Client.Feed] has named as missing.
func (c *Client) FeedContent(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) error {
	_, err := api.FeedContent.Do(ctx, c.conn, uploads)
	return err
}

// Feeds returns the copies that this device feeds, and those that none does.
func (c *Client) Feeds(ctx context.Context) ([]tacnode.ServedFolder, error) {
	return api.Feeds.Do(ctx, c.conn)
}

// StopFeed has the node stop serving a copy, and keep it.
func (c *Client) StopFeed(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	return api.StopFeed.Do(ctx, c.conn, api.Data{Data: data})
}

// FindOwner says who the owner of a followed folder is now, and has the node look for them at addrs too.
func (c *Client) FindOwner(ctx context.Context, owner tacnode.Name, addrs []string) (tacnode.FollowedOwner, error) {
	return api.FindOwner.Do(ctx, c.conn, api.Sought{Owner: owner, Addrs: addrs})
}

// UpdateFolder is [Client.GetFolder] for a follower. The folder may be empty, and the owner logs a refusal only once.
func (c *Client) UpdateFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return api.UpdateFolder.Do(ctx, c.conn, request)
}

// WaitFolder returns true once a folder is no longer as it was in a view, or after an hour. It calls unchanged
// as soon as the owner has said so, and then returns false if the owner has no place to wait.
func (c *Client) WaitFolder(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error) {
	return api.WaitFolder.Do(ctx, c.conn, api.Viewed{Request: request, View: view}, unchanged)
}
