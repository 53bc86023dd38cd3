package node

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Shares returns, as sentences, the rules that bear on some data, or all for the empty name.
// [Node.EditPolicy] changes them.
func (n *Node) Shares(_ context.Context, data tacnode.DataName) ([]tacnode.Rule, error) {
	data, err := text.ParseIfSet(data, tacnode.ParseDataName)
	if err != nil {
		return nil, err
	}
	return n.account.Shares(data), nil
}

// Groups returns the policy's groups.
func (n *Node) Groups(context.Context) ([]tacnode.Group, error) { return n.account.Groups(), nil }

// RenameContact gives a contact another nickname. The rules that name them follow, and keep their meaning.
func (n *Node) RenameContact(ctx context.Context, old, name tacnode.Name) (tacnode.Contact, error) {
	return n.people.RenameContact(ctx, old, name)
}

// Move renames data that was put, and the rules on it, in one write. It says who gains and who loses
// access through the rules above the old name and the new one.
func (n *Node) Move(ctx context.Context, move tacnode.Move) (_ tacnode.Moved, err error) {
	if move.From, err = tacnode.ParseDataName(string(move.From)); err != nil {
		return tacnode.Moved{}, err
	}
	if move.To, err = tacnode.ParseDataName(string(move.To)); err != nil {
		return tacnode.Moved{}, err
	}
	follow, release := n.deliveries.Move(move)
	edited, files, err := n.account.Move(ctx, move, n.library, follow)
	release()
	if err != nil {
		return tacnode.Moved{}, err
	}
	if !move.DryRun {
		n.env.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Moved %q to %q.", move.From, move.To)})
	}
	moved := tacnode.Moved{Files: files, PolicyChange: edited.Report(true)}
	moved.ComesUnder, moved.LeavesBehind = edited.Opened(move)
	n.impact.Move(ctx, edited.Before, edited.After, move, &moved.PolicyChange)
	return moved, nil
}
