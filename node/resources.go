package node

import (
	"context"
	"fmt"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Put stores content under a name, in place of what had that name. It shares
// nothing by itself: the policy does. Content that this node got under
// no-reshare is a [tacnode.ErrRefused], and an *os.File that changes meanwhile a [tacnode.ErrTryLater].
func (n *Node) Put(ctx context.Context, name tacnode.DataName, content io.Reader) (tacnode.Resource, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return tacnode.Resource{}, err
	}
	if content, _, err = filesystem.Guard(ctx, content); err != nil {
		return tacnode.Resource{}, err
	}
	added, err := n.library.Put(ctx, name, content, n.env.Now(), n.journal.Publishable)
	if err == nil {
		n.env.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Stored %q.", name)})
	}
	return added, err
}

// Remove deletes a piece of data, or a folder with all that is in it, and returns what it deleted.
func (n *Node) Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return nil, err
	}
	removed, isCopy, err := n.folders.RemoveCopy(ctx, name)
	if !isCopy {
		removed, err = n.library.Remove(ctx, name)
	}
	if err == nil {
		n.env.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Removed %q.", name)})
	}
	return removed, err
}

// Resources lists this node's own data at or below a name, or all of it for the empty name.
func (n *Node) Resources(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	under, err := text.ParseIfSet(under, tacnode.ParseDataName)
	if err != nil {
		return nil, err
	}
	return n.library.List(ctx, under)
}

// Link returns a link to a resource or a folder of this node's, or to all that it
// offers if data is empty. The link grants nothing. It shows the node's
// addresses, and so any contact that relays for it.
func (n *Node) Link(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (link tacnode.Link, err error) {
	link.Owner = n.env.Self
	if link.Purposes, err = text.ParsePurposes(purposes); err != nil {
		return tacnode.Link{}, err
	}
	if link.Data, err = text.ParseIfSet(data, tacnode.ParseDataName); err != nil {
		return tacnode.Link{}, err
	}
	if link.Data != "" {
		found, err := n.library.List(ctx, link.Data)
		if err != nil {
			return tacnode.Link{}, err
		}
		// A folder that takes files may have none yet.
		if len(found) == 0 && !n.deliveries.IsPlace(link.Data) {
			return tacnode.Link{}, tacnode.Errorf(tacnode.ErrNotFound, "you have no data named %q: `tacnode ls` lists what there is", link.Data)
		}
		link.Folder = len(found) == 0 || found[0].Name.Key() != link.Data.Key()
	}
	for _, addr := range n.net.Directions(ctx) {
		link.Addrs = append(link.Addrs, addr.String())
	}
	return link, nil
}
