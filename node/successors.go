package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

const successorPrefix = "/peers/successor"

// successors holds the former keys of other people's keys. Each is by the word of
// both: the old key signed over, and the new one brought that here.
type successors struct {
	mu sync.RWMutex
	// kept is stored, and is of the keys that this node has to do with. Strangers'
	// pass: they hand theirs over again with each request.
	kept    map[peer.ID][]peer.ID
	passing *simplelru.LRU[peer.ID, []peer.ID]
}

func (s *successors) formerly(id peer.ID) []peer.ID {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if former := s.kept[id]; former != nil || s.passing == nil {
		return former
	}
	former, _ := s.passing.Peek(id)
	return former
}

func (s *successors) set(id peer.ID, former []peer.ID, keep bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.kept == nil {
		s.kept = map[peer.ID][]peer.ID{}
		s.passing, _ = simplelru.NewLRU[peer.ID, []peer.ID](limits.Hints, nil) // fails only for a size of 0
	}
	if keep {
		s.kept[id] = former
	} else {
		s.passing.Add(id, former)
	}
}

func (s *successors) all() map[peer.ID][]peer.ID {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return maps.Clone(s.kept)
}

func (n *Node) loadSuccessors(ctx context.Context) error {
	all, err := loadValues[[]peer.ID](ctx, n.store, successorPrefix)
	for id, former := range all {
		n.successors.set(binaryID(id), former, true)
	}
	return err
}

// concerns reports whether the user has given this key a name, an edge or a place in a rule.
func (n *Node) concerns(id peer.ID) bool {
	return n.knows(id) || len(n.graph.IssuedTo(id)) > 0 || slices.Contains(n.rules().Named(), textID(id))
}

func (n *Node) serveHandover(ctx context.Context, from peer.ID, question *pb.Handover) (*pb.HandedOver, error) {
	statuses, err := parseLineage(from, question.GetStatuses())
	if err != nil {
		return nil, err
	}
	n.editing.Lock()
	defer n.editing.Unlock()
	// What is known stays, so nobody sheds a key by leaving it out.
	before := n.successors.formerly(from)
	former := slices.Clone(before)
	for _, status := range statuses {
		former = append(append(former, status.Issuer), n.successors.formerly(status.Issuer)...)
	}
	slices.Sort(former)
	former = slices.Compact(former)
	if len(former) > limits.FormerKeys || slices.Contains(former, from) || slices.Contains(former, n.id) {
		return nil, errors.New("too many former keys, or one that is in use")
	}
	statuses = slices.DeleteFunc(statuses, func(s *proofs.Status) bool { return !n.concerns(s.Issuer) && n.graph.Status(s.Issuer) == nil })
	if err := n.learn(ctx, statuses, nil); err != nil {
		return nil, err
	}
	kept := n.successors.all()
	if !slices.ContainsFunc(former, n.concerns) && kept[from] == nil {
		n.successors.set(from, former, false)
		return &pb.HandedOver{}, nil
	}
	if slices.Equal(former, kept[from]) {
		return &pb.HandedOver{}, nil
	}
	rivals := 0
	for _, theirs := range kept {
		if slices.ContainsFunc(theirs, func(id peer.ID) bool { return slices.Contains(former, id) }) {
			rivals++
		}
	}
	if rivals >= limits.Successors {
		return nil, errors.New("too many keys claim to follow that one")
	}
	if err := saveValue(ctx, n.store, successorPrefix+"/"+from.String(), former); err != nil {
		return nil, err
	}
	n.successors.set(from, former, true)
	n.publish(tacnode.Event{Kind: tacnode.EventContacts})
	if len(question.GetAddress()) > 0 {
		err = n.keepAddress(ctx, from, question.GetAddress())
	}
	return &pb.HandedOver{}, err
}

// parseLineage checks that each key signed over to the next, and the last to the sender.
func parseLineage(sender peer.ID, signed []*pb.Signed) ([]*proofs.Status, error) {
	if len(signed) == 0 || len(signed) > limits.FormerKeys {
		return nil, errors.New("no former keys, or too many")
	}
	var statuses []*proofs.Status
	successor := sender
	for _, one := range slices.Backward(signed) {
		status, err := proofs.ParseStatus(one)
		if err != nil || !status.Retired || status.Successor != successor || status.Verify() != nil {
			return nil, errors.New("a key did not sign over to the next")
		}
		statuses, successor = append(statuses, status), status.Issuer
	}
	return statuses, nil
}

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
	old, err := n.lookUp(name)
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	if _, err := tacnode.ParsePeerID(string(successor)); err != nil {
		return tacnode.KeyChange{}, err
	}
	id := binaryID(successor)
	if !slices.Contains(n.successors.all()[id], old) || n.graph.Retired(id) {
		return tacnode.KeyChange{}, tacnode.Errorf(tacnode.ErrNotFound,
			"the key of %s has not signed over to %s, or that node has not been in touch yet: `tacnode key changes` lists what waits", name, successor)
	}
	c, err := n.moveToKey(ctx, old, id)
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	if _, err := n.greet(ctx, id, c); err != nil {
		return tacnode.KeyChange{}, err
	}
	n.deliver(ctx, id)
	n.publish(tacnode.Event{Kind: tacnode.EventPolicy})
	return tacnode.KeyChange{Name: c.Name, Old: textID(old), New: successor}, nil
}

// moveToKey changes the edges first. After a crash in between, the change still
// waits, and confirming it again does the rest.
func (n *Node) moveToKey(ctx context.Context, old, id peer.ID) (contact, error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	c, isContact := n.contacts.get(old)
	if other, taken := n.contacts.get(id); taken && isContact {
		return c, tacnode.Errorf(tacnode.ErrInvalid, "the new key is already your contact %q: remove that contact first", other.Name)
	}
	adopted := n.policy.Load().rekeyed(old, id)
	var err error
	if adopted.rules, err = policy.Parse([]byte(adopted.Source), policy.Options{Owner: n.self, People: adopted.People}); err != nil {
		return c, fmt.Errorf("with the new key in place of the old, your policy has a fault: %w", err)
	}
	if err := n.graph.Move(ctx, old, id); err != nil {
		return c, err
	}
	batch, err := n.store.Batch(ctx)
	if err != nil {
		return c, err
	}
	err = saveValue(ctx, batch, policyKey, adopted)
	if isContact {
		err = errors.Join(err, saveValue(ctx, batch, contactKey(id), c), batch.Delete(ctx, datastore.RawKey(contactKey(old))))
	}
	if err == nil {
		err = batch.Commit(ctx)
	}
	if err != nil {
		return c, err
	}
	if isContact {
		n.contacts.set(old, contact{})
		n.contacts.set(id, c)
	}
	n.policy.Store(&adopted)
	return c, nil
}

// rekeyed returns the policy, yet to be parsed, with one key in place of another.
func (p *adoptedPolicy) rekeyed(old, id peer.ID) adoptedPolicy {
	people := maps.Clone(p.People)
	for name, whom := range people {
		if whom == textID(old) {
			people[name] = textID(id)
		}
	}
	return adoptedPolicy{Source: strings.ReplaceAll(p.Source, old.String(), id.String()), People: people}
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
