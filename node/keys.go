package node

import (
	"context"

	"github.com/tacnode/tacnode"
)

// RotateKey replaces the node's key. From then on the node grants nothing until it is closed and
// opened again. It then has the new key, reissues its edges, and asks its contacts to confirm.
func (n *Node) RotateKey(ctx context.Context) (tacnode.KeyChange, error) {
	if err := n.ready(); err != nil {
		return tacnode.KeyChange{}, err
	}
	defer n.sync.GraphChanged()
	return n.account.RotateKey(ctx)
}

// RetireKey declares the node's key dead, for good. Its edges then support no grant, and it gives and
// gets nothing. Keep it running, so that contacts who were offline are told.
func (n *Node) RetireKey(ctx context.Context) error {
	err := n.account.RetireKey(ctx)
	if err == nil {
		n.sync.TellAll(ctx)
	}
	return err
}

// KeyChanges returns the changes of others' keys that wait for [Node.ConfirmKey].
// If a key was stolen, there may be several for one person.
func (n *Node) KeyChanges(context.Context) ([]tacnode.KeyChange, error) {
	return n.account.KeyChanges(), nil
}

// ConfirmKey moves someone's nickname, this node's edges to them and their places
// in the policy to their new key. Get its id from them, by a way that a thief of
// their key does not control.
func (n *Node) ConfirmKey(ctx context.Context, name tacnode.Name, successor tacnode.PeerID) (tacnode.KeyChange, error) {
	change, err := n.people.Edit(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeConfirmKey, Name: name, Key: successor}, nil)
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	return tacnode.KeyChange{Name: change.Name, Old: change.ID, New: successor}, nil
}
