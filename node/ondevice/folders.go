package ondevice

import (
	"context"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// AddFolder feeds a folder of the device to the node, and returns once that has all its files.
func (d *Device) AddFolder(ctx context.Context, folder tacnode.NewFolder) (tacnode.ServedFolder, error) {
	return d.folders.Add(ctx, folder)
}

// Folders returns those that the device feeds, and the node's copies that none does.
func (d *Device) Folders(ctx context.Context) ([]tacnode.ServedFolder, error) {
	if err := d.folders.Refresh(ctx); err != nil {
		return nil, err
	}
	copies, err := d.Feeds(ctx)
	if err != nil {
		return nil, err
	}
	own := d.folders.List()
	for _, c := range copies {
		if at := slices.IndexFunc(own, func(f tacnode.ServedFolder) bool { return f.Data.Key() == c.Data.Key() }); at < 0 {
			own = append(own, c)
		} else if c.State == tacnode.FolderUnfed { // as after pairing again: the copy is not stopped, but served
			own[at] = c
		}
	}
	slices.SortFunc(own, func(a, b tacnode.ServedFolder) int { return strings.Compare(a.Data.Key(), b.Data.Key()) })
	return own, nil
}

// ScanFolders reads the changes in a folder, or in all for the empty name, and returns once the node has them.
func (d *Device) ScanFolders(ctx context.Context, data tacnode.DataName) ([]tacnode.ServedFolder, error) {
	return d.folders.Scan(ctx, data)
}

// RemoveFolder stops feeding and serving a folder. The node keeps its copy.
func (d *Device) RemoveFolder(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	return d.folders.Remove(ctx, data)
}

// Follow keeps a folder of the device up to date with an owner's.
func (d *Device) Follow(ctx context.Context, follow tacnode.NewFollow) (tacnode.Follow, error) {
	added, err := d.follows.Add(ctx, follow)
	return markFollow(added), err
}

// Follows returns the folders that the device follows. It needs no node.
func (d *Device) Follows(context.Context) ([]tacnode.Follow, error) {
	follows := d.follows.List()
	for i := range follows {
		follows[i] = markFollow(follows[i])
	}
	return follows, nil
}

// Unfollow stops following into a folder. It needs no node.
func (d *Device) Unfollow(ctx context.Context, dir string) (tacnode.Follow, error) {
	removed, err := d.follows.Remove(ctx, dir)
	return markFollow(removed), err
}

// Status adds the warnings about the device's folders to the node's.
func (d *Device) Status(ctx context.Context) (tacnode.Status, error) {
	status, err := d.Service.Status(ctx)
	status.Warnings = slices.Concat(status.Warnings, d.folders.Warnings(), d.follows.Warnings())
	return status, err
}
