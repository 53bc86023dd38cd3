package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/policy"
)

// KeyChanges returns the changes of others' keys that wait for the user's confirmation.
// If a key was stolen, there may be several for one person.
func (a *Account) KeyChanges() []tacnode.KeyChange {
	changes := []tacnode.KeyChange{}
	for id, former := range a.AllFormerly() {
		for _, old := range former {
			if a.concerns(old) && !a.Graph.Retired(id) {
				changes = append(changes, tacnode.KeyChange{Name: a.Nickname(old), Old: peerid.Text(old), New: peerid.Text(id)})
			}
		}
	}
	slices.SortFunc(changes, func(a, b tacnode.KeyChange) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Old, b.Old), cmp.Compare(a.New, b.New))
	})
	return changes
}

// moveToKey changes the edges first. After a crash in between, the change still
// waits, and confirming it again does the rest.
func (a *Account) moveToKey(ctx context.Context, e *Edit) error {
	old, id := e.Person, e.Successor
	if !slices.Contains(a.Formerly(id), old) || a.Graph.Retired(id) {
		return tacnode.Errorf(tacnode.ErrNotFound,
			"the key of %s has not signed over to %s, or that node has not been in touch yet: `tacnode key changes` lists what waits", e.Name, id)
	}
	// Only one successor can be confirmed. The rules now name it, and bar any rival successor through it.
	if confirmed := a.Present(old); confirmed != old && confirmed != id {
		return tacnode.Errorf(tacnode.ErrInvalid, "you have already confirmed %s as the new key of %s, and all has moved there", a.Name(confirmed), e.Name)
	}
	c, isContact := a.contacts.get(old)
	if other, taken := a.contacts.get(id); taken && isContact {
		return tacnode.Errorf(tacnode.ErrInvalid, "the new key is already your contact %q: remove that contact first", other.Name)
	}
	adopted := a.policy.Load().rekeyed(old, id)
	var err error
	if adopted.rules, err = policy.Parse([]byte(adopted.Source), policy.Options{Owner: a.Self, People: adopted.People, Zone: a.Now().Location()}); err != nil {
		return fmt.Errorf("with the new key in place of the old, your policy has a fault: %w", err)
	}
	e.After.policy = &adopted
	if err := e.After.Graph.Move(ctx, old, id); err != nil {
		return err
	}
	// Accept only what was accepted from the old key, since a linked node is shown this node's edges.
	var types []tacnode.EdgeType
	if isContact {
		types = append(types, "")
	}
	for _, link := range e.Before.Graph.ReceivedFrom(old) {
		if link.Acceptance != nil {
			types = append(types, link.Type)
		}
	}
	for _, edgeType := range types {
		if _, err := e.After.Graph.Accept(ctx, id, edgeType); err != nil {
			return err
		}
	}
	e.Change.Edges = a.DescribeEdges(e.After.Graph.IssuedTo(id))
	if e.DryRun {
		e.After.Graph, err = e.After.Graph.PresumeAccepted(ctx, id)
		return err
	}
	batch, err := a.Store.Batch(ctx)
	if err != nil {
		return err
	}
	former := a.Formerly(id)
	err = errors.Join(stored.Save(ctx, batch, policyKey, adopted),
		stored.Save(ctx, batch, successorPrefix+"/"+id.String(), former), stored.Save(ctx, batch, confirmedPrefix+"/"+old.String(), id))
	if isContact {
		err = errors.Join(err, stored.Save(ctx, batch, contactKey(id), c), batch.Delete(ctx, datastore.RawKey(contactKey(old))))
	}
	if err == nil {
		err = batch.Commit(ctx)
	}
	if err != nil {
		return err
	}
	a.successors.set(id, former, true)
	a.successors.confirmed.Store(old, id)
	if isContact {
		a.contacts.set(old, contact{})
		a.contacts.set(id, c)
	}
	a.policy.Store(&adopted)
	return nil
}

// Retirement says why a retired key gets nothing.
func (a *Account) Retirement(id peer.ID) string {
	switch {
	case a.Graph.Retired(a.ID):
		return "your own key is retired"
	case a.Graph.Status(id) != nil && a.Graph.Status(id).Successor != "":
		return "that key has been replaced; `tacnode key changes` lists the new keys that wait for you"
	}
	return "their key is retired"
}

// KeyWarnings warns if this node's key is retired, or if others' new keys wait to be confirmed.
func (a *Account) KeyWarnings() (warnings []string) {
	if a.Graph.Retired(a.ID) {
		warnings = append(warnings, "Your key is retired, so this node gives and gets nothing. Leave it running until your contacts have heard.")
	}
	for _, change := range a.KeyChanges() {
		// The new id is left out: the user must get it from the person, not copy it from here.
		name := a.NameOf(change.Old)
		warnings = append(warnings, fmt.Sprintf(
			"%s seems to have a new key. Ask them for their new id, in person or by phone, and run `tacnode key confirm %[1]s ID`.", name))
	}
	return slices.Compact(warnings)
}
