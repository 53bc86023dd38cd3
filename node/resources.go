package node

import (
	"context"
	"fmt"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// Put stores content under a name, in place of what had that name. It shares
// nothing by itself: the policy does. Content that this node got under
// no-reshare is a [tacnode.ErrRefused].
func (n *Node) Put(ctx context.Context, name tacnode.DataName, content io.Reader) (tacnode.Resource, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return tacnode.Resource{}, err
	}
	var ban *tacnode.Receipt
	added, err := n.records.library.Put(ctx, name, content, n.now(), func(tx *tables.Tx, offered tacnode.Resource) (err error) {
		if ban, err = receipts.Forbidding(tx, offered.SHA256); ban != nil {
			return tacnode.ErrRefused
		}
		return err
	})
	if ban != nil {
		return tacnode.Resource{}, tacnode.Errorf(tacnode.ErrRefused, "%q was not added: it is %s's %q, which you agreed not to share (no-reshare, receipt %s)", name, n.nameOf(ban.Owner), ban.Data, ban.ID)
	} else if err != nil {
		return tacnode.Resource{}, err
	}
	n.publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Stored %q.", name)})
	return added, nil
}

// Remove deletes a piece of data, or a folder with all that is in it, and returns what it deleted.
func (n *Node) Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return nil, err
	}
	removed, err := n.records.library.Remove(ctx, name)
	if err != nil {
		return nil, err
	}
	n.publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Removed %q.", name)})
	return removed, nil
}

// Resources lists this node's own data at or below a name, or all of it for the empty name.
func (n *Node) Resources(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	under, err := parseIfSet(under, tacnode.ParseDataName)
	if err != nil {
		return nil, err
	}
	return n.records.library.List(ctx, under)
}

func (n *Node) resource(ctx context.Context, name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	return n.records.library.Get(ctx, name)
}

// parseIfSet canonicalises an input that may be left empty.
func parseIfSet[T ~string](input T, parse func(string) (T, error)) (T, error) {
	if input == "" {
		return "", nil
	}
	return parse(string(input))
}
