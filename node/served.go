package node

import (
	"context"

	"github.com/tacnode/tacnode"
)

// AddFolder serves a folder where it lies, and keeps up with it. It returns after the first
// scan, and adds nothing if ctx ends before. The policy decides who gets the files: see [Node.Readers].
// Adding a folder again, under the same name, replaces its patterns.
func (n *Node) AddFolder(ctx context.Context, folder tacnode.NewFolder) (tacnode.ServedFolder, error) {
	return n.folders.Add(ctx, folder)
}

// Folders returns the folders that are served in place, as their last scans found them.
func (n *Node) Folders(context.Context) ([]tacnode.ServedFolder, error) { return n.folders.List(), nil }

// ScanFolders reads the changes in the folder that is served under a name, or in all for the empty name.
func (n *Node) ScanFolders(ctx context.Context, data tacnode.DataName) ([]tacnode.ServedFolder, error) {
	return n.folders.Scan(ctx, data)
}

// RemoveFolder stops serving a folder, and returns it as it was. It touches no file and no rule.
// The copy of one that a device fed stays, until [Node.Remove] deletes it.
func (n *Node) RemoveFolder(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	return n.folders.Remove(ctx, data)
}

// Readers returns who the rules let get data at or below a name, whether or not there is any.
// It searches only briefly; [Node.Who] looks further.
func (n *Node) Readers(ctx context.Context, data tacnode.DataName) (tacnode.Readers, error) {
	data, err := tacnode.ParseDataName(string(data))
	if err != nil {
		return tacnode.Readers{}, err
	}
	return n.impact.Readers(ctx, data)
}
