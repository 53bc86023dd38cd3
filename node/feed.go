package node

import (
	"context"
	"iter"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// A device's daemon makes these calls, for the folders on its own disk.

// fromDevice returns the device that a call comes from.
func fromDevice(ctx context.Context) (tacnode.PeerID, error) {
	if device := api.CallingDevice(ctx); device != "" {
		return device, nil
	}
	return "", tacnode.Errorf(tacnode.ErrInvalid, "only a device feeds a folder: on the node itself, use tacnode folder")
}

// Feed takes a device's word of the changes in a folder on its disk, and says what the node's copy lacks.
func (n *Node) Feed(ctx context.Context, feed tacnode.Feed) (tacnode.FeedReply, error) {
	device, err := fromDevice(ctx)
	if err != nil {
		return tacnode.FeedReply{}, err
	}
	return n.folders.Feed(ctx, device, feed, api.LogFeed)
}

// FeedContent takes files that [Node.Feed] has named as missing.
func (n *Node) FeedContent(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) error {
	device, err := fromDevice(ctx)
	if err != nil {
		return err
	}
	return n.folders.Fill(ctx, device, uploads)
}

// Feeds returns the copies that the calling device feeds, and those that none does. [Node.Folders] has all.
func (n *Node) Feeds(ctx context.Context) ([]tacnode.ServedFolder, error) {
	return n.folders.Fed(api.CallingDevice(ctx)), nil
}

// StopFeed is [Node.RemoveFolder] for a device, and for one of its [Node.Feeds].
func (n *Node) StopFeed(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	device, err := fromDevice(ctx)
	if err != nil {
		return tacnode.ServedFolder{}, err
	}
	return n.folders.StopFeed(ctx, device, data)
}

// FindOwner says who the owner of a followed folder is now, and looks for them at addrs too.
func (n *Node) FindOwner(ctx context.Context, owner tacnode.Name, addrs []string) (tacnode.FollowedOwner, error) {
	return n.follows.Owners.Find(ctx, owner, addrs)
}

// UpdateFolder is [Node.GetFolder] for a follower. The folder may be empty, and the owner logs a refusal only once.
func (n *Node) UpdateFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	if err := n.ready(); err != nil {
		return nil, err
	}
	return n.requester.Update(ctx, request)
}

// WaitFolder returns true once a folder is no longer as it was in a view, or after an hour. It calls unchanged
// as soon as the owner has said so, and then returns false if the owner has no place to wait.
func (n *Node) WaitFolder(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error) {
	if err := n.ready(); err != nil {
		return false, err
	}
	return n.requester.Wait(ctx, request, view, unchanged)
}
