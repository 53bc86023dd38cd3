package node

import (
	"context"

	"github.com/tacnode/tacnode"
)

// Follow keeps a folder of this machine up to date with an owner's, also after a restart. It returns
// once the owner has answered or is found to be away; [Node.Follows] and [Node.Watch] tell how it goes
// on. If the owner refuses, nothing is followed. Following the same data into the same folder again changes how.
func (n *Node) Follow(ctx context.Context, follow tacnode.NewFollow) (tacnode.Follow, error) {
	if err := n.ready(); err != nil {
		return tacnode.Follow{}, err
	}
	return n.follows.Add(ctx, follow)
}

// Follows returns the followed folders, each with its state.
func (n *Node) Follows(context.Context) ([]tacnode.Follow, error) { return n.follows.List(), nil }

// Unfollow stops following into a folder, and returns it as it was. It touches no file.
func (n *Node) Unfollow(ctx context.Context, dir string) (tacnode.Follow, error) {
	return n.follows.Remove(ctx, dir)
}
