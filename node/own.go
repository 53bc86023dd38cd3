package node

import (
	"context"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/settings"
)

// SetName changes what the node calls its user, at once and in the home's settings.
// Those whom it asks or shares with see that name, unless it is "me".
func (n *Node) SetName(ctx context.Context, name tacnode.Name) (tacnode.Identity, error) {
	err := n.account.Rename(name, func(name tacnode.Name) error {
		if n.storage.home == nil {
			return nil
		}
		return settings.SetName(n.storage.home.Dir, name)
	})
	if err != nil {
		return tacnode.Identity{}, err
	}
	n.env.Publish(tacnode.Event{Kind: tacnode.EventContacts, Text: fmt.Sprintf("You are now %s.", n.account.MyName())})
	return n.Identity(ctx)
}

// MakeFolder stores an empty folder under a name that nothing has.
func (n *Node) MakeFolder(ctx context.Context, name tacnode.DataName) (tacnode.Resource, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return tacnode.Resource{}, err
	}
	made, err := n.library.MakeFolder(ctx, name)
	if err != nil {
		return tacnode.Resource{}, err
	}
	n.env.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("Made the folder %q.", name)})
	return made, nil
}

// Present tells, for up to 10,000 files in their order, which are stored already and which cannot be.
func (n *Node) Present(_ context.Context, files []tacnode.Candidate) ([]tacnode.Presence, error) {
	if len(files) > limits.PresentFiles {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "ask about at most %d files at a time", limits.PresentFiles)
	}
	answers := make([]tacnode.Presence, len(files))
	for i, file := range files {
		answers[i] = n.library.Compare(file)
	}
	return answers, nil
}

// Progress tells who has got how much of what is at or below a name now, by the receipts that this node gave.
func (n *Node) Progress(ctx context.Context, data tacnode.DataName) (tacnode.Progress, error) {
	data, err := tacnode.ParseDataName(string(data))
	if err != nil {
		return tacnode.Progress{}, err
	}
	files, err := n.library.List(ctx, data)
	if err != nil {
		return tacnode.Progress{}, err
	}
	return n.journal.Progress(ctx, data, files)
}
