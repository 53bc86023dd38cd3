package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

// KeyChanges returns the changes of others' keys that wait for [Node.ConfirmKey].
// If a key was stolen, there may be several for one person.
func (n *Node) KeyChanges(context.Context) ([]tacnode.KeyChange, error) {
	changes := []tacnode.KeyChange{}
	for id, former := range n.successors.all() {
		for _, old := range former {
			if n.concerns(old) && !n.graph.Retired(id) {
				changes = append(changes, tacnode.KeyChange{Name: n.nickname(old), Old: textID(old), New: textID(id)})
			}
		}
	}
	slices.SortFunc(changes, func(a, b tacnode.KeyChange) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Old, b.Old), cmp.Compare(a.New, b.New))
	})
	return changes, nil
}

// ConfirmKey moves someone's nickname, this node's edges to them and their places
// in the policy to their new key. Get its id from them, by a way that a thief of
// their key does not control.
func (n *Node) ConfirmKey(ctx context.Context, name tacnode.Name, successor tacnode.PeerID) (tacnode.KeyChange, error) {
	change, err := n.editUnassessed(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeConfirmKey, Name: name, Key: successor})
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	return tacnode.KeyChange{Name: change.Name, Old: change.ID, New: successor}, nil
}

// greetSuccessor gets in touch with a confirmed key, and reports whether it has its edges.
// Someone whom only a rule names is not called: that would tell them where this node is.
func (n *Node) greetSuccessor(ctx context.Context, id peer.ID) bool {
	if !n.inCircle(id) {
		return false
	}
	if c, isContact := n.contacts.get(id); isContact {
		n.net.SetTypedAddrs(id, parseMultiaddrs(c.Addrs))
	}
	n.net.Keep(id, true)
	return n.deliver(ctx, id)
}

// moveToKey changes the edges first. After a crash in between, the change still
// waits, and confirming it again does the rest.
func (n *Node) moveToKey(ctx context.Context, e *edgeEdit) error {
	old, id := e.person, e.successor
	if !slices.Contains(n.successors.formerly(id), old) || n.graph.Retired(id) {
		return tacnode.Errorf(tacnode.ErrNotFound,
			"the key of %s has not signed over to %s, or that node has not been in touch yet: `tacnode key changes` lists what waits", e.Name, id)
	}
	// The rules name the first heir by now, and it is through that one that they bar the others.
	if heir := n.successors.present(old); heir != old && heir != id {
		return tacnode.Errorf(tacnode.ErrInvalid, "you have already confirmed %s as the new key of %s, and all has moved there", n.name(heir), e.Name)
	}
	c, isContact := n.contacts.get(old)
	if other, taken := n.contacts.get(id); taken && isContact {
		return tacnode.Errorf(tacnode.ErrInvalid, "the new key is already your contact %q: remove that contact first", other.Name)
	}
	adopted := n.policy.Load().rekeyed(old, id)
	var err error
	if adopted.rules, err = policy.Parse([]byte(adopted.Source), policy.Options{Owner: n.self, People: adopted.People}); err != nil {
		return fmt.Errorf("with the new key in place of the old, your policy has a fault: %w", err)
	}
	e.after.policy = &adopted
	if err := e.after.graph.Move(ctx, old, id); err != nil {
		return err
	}
	// The new key is accepted as far as the old one was, and no further: a link shows this node's edges.
	var types []tacnode.EdgeType
	if isContact {
		types = append(types, "")
	}
	for _, link := range e.before.graph.ReceivedFrom(old) {
		if link.Acceptance != nil {
			types = append(types, link.Type)
		}
	}
	for _, edgeType := range types {
		if _, err := e.after.graph.Accept(ctx, id, edgeType); err != nil {
			return err
		}
	}
	e.change.Edges = n.describeEdges(e.after.graph.IssuedTo(id))
	if e.DryRun {
		e.after.graph, err = e.after.graph.PresumeAccepted(ctx, id)
		return err
	}
	batch, err := n.store.Batch(ctx)
	if err != nil {
		return err
	}
	former := n.successors.formerly(id)
	err = errors.Join(saveValue(ctx, batch, policyKey, adopted),
		saveValue(ctx, batch, successorPrefix+"/"+id.String(), former), saveValue(ctx, batch, confirmedPrefix+"/"+old.String(), id))
	if isContact {
		err = errors.Join(err, saveValue(ctx, batch, contactKey(id), c), batch.Delete(ctx, datastore.RawKey(contactKey(old))))
	}
	if err == nil {
		err = batch.Commit(ctx)
	}
	if err != nil {
		return err
	}
	n.successors.set(id, former, true)
	n.successors.confirmed.Store(old, id)
	if isContact {
		n.contacts.set(old, contact{})
		n.contacts.set(id, c)
	}
	n.policy.Store(&adopted)
	return nil
}

// rekeyed returns the policy, yet to be parsed, with one key in place of another.
func (p *adoptedPolicy) rekeyed(old, id peer.ID) adoptedPolicy {
	people := maps.Clone(p.People)
	for name, whom := range people {
		if whom == textID(old) {
			people[name] = textID(id)
		}
	}
	moved := *p
	moved.Source, moved.People, moved.rules = strings.ReplaceAll(p.Source, old.String(), id.String()), people, nil
	return moved
}

// retirement says why a retired key gets nothing.
func (n *Node) retirement(id peer.ID) string {
	switch {
	case n.graph.Retired(n.id):
		return "your own key is retired"
	case n.graph.Status(id) != nil && n.graph.Status(id).Successor != "":
		return "that key has been replaced; `tacnode key changes` lists the new keys that wait for you"
	}
	return "their key is retired"
}

func (n *Node) keyWarnings(ctx context.Context) (warnings []string) {
	if n.graph.Retired(n.id) {
		warnings = append(warnings, "Your key is retired, so this node gives and gets nothing. Leave it running until your contacts have heard.")
	}
	changes, _ := n.KeyChanges(ctx)
	for _, change := range changes {
		// The new id is left out, so that it is not simply copied from here.
		name := n.nameOf(change.Old)
		warnings = append(warnings, fmt.Sprintf(
			"%s seems to have a new key. Ask them for their new id, in person or by phone, and run `tacnode key confirm %[1]s ID`.", name))
	}
	return slices.Compact(warnings)
}
