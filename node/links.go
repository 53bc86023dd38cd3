package node

import (
	"context"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
)

// Link returns a link to a resource or a folder of this node's, or to all that it
// offers if data is empty. The link grants nothing. It shows the node's
// addresses, and so any contact that relays for it.
func (n *Node) Link(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (link tacnode.Link, err error) {
	link.Owner = n.self
	if link.Purposes, err = parsePurposes(purposes); err != nil {
		return tacnode.Link{}, err
	}
	if link.Data, err = parseIfSet(data, tacnode.ParseDataName); err != nil {
		return tacnode.Link{}, err
	}
	if link.Data != "" {
		resources, err := n.Resources(ctx, link.Data)
		if err != nil {
			return tacnode.Link{}, err
		}
		if len(resources) == 0 {
			return tacnode.Link{}, tacnode.Errorf(tacnode.ErrNotFound, "you have no data named %q: `tacnode ls` lists what there is", link.Data)
		}
		link.Folder = resources[0].Name.Key() != link.Data.Key()
	}
	for _, addr := range n.net.Directions(ctx) {
		link.Addrs = append(link.Addrs, addr.String())
	}
	return link, nil
}

// lookUpOwner also takes a link, and notes where it says that the owner is.
func (n *Node) lookUpOwner(name tacnode.Name) (peer.ID, error) {
	if !tacnode.IsLink(string(name)) {
		return n.lookUp(name)
	}
	link, err := tacnode.ParseLink(string(name))
	if err != nil {
		return "", err
	}
	n.net.Hint(binaryID(link.Owner), parseMultiaddrs(link.Addrs))
	return binaryID(link.Owner), nil
}
