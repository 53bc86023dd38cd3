package node

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

const successorPrefix, confirmedPrefix = "/peers/successor", "/peers/confirmed"

// successors holds the former keys of other people's keys. Each is by the word of
// both: the old key signed over, and the new one brought that here.
type successors struct {
	mu sync.RWMutex
	// kept is stored, and is of the keys that this node has to do with. Strangers'
	// pass: they hand theirs over again with each request.
	kept    map[peer.ID][]peer.ID
	passing *simplelru.LRU[peer.ID, []peer.ID]
	// confirmed holds, by the old key, the new one that the user has confirmed.
	confirmed sync.Map
}

// present follows a key through the changes that the user has confirmed.
func (s *successors) present(id peer.ID) peer.ID {
	for range limits.FormerKeys {
		next, changed := s.confirmed.Load(id)
		if !changed {
			break
		}
		id = next.(peer.ID)
	}
	return id
}

func (n *Node) presentKey(id tacnode.PeerID) tacnode.PeerID {
	if key := binaryID(id); key != "" {
		return textID(n.successors.present(key))
	}
	return id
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
	confirmed, confirmedErr := loadValues[peer.ID](ctx, n.store, confirmedPrefix)
	for old, id := range confirmed {
		n.successors.confirmed.Store(binaryID(old), id)
	}
	return errors.Join(err, confirmedErr)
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
	if rivals >= limits.Successors && kept[from] == nil {
		n.successors.set(from, former, false) // a refusal would show that the old key is known here
		return &pb.HandedOver{}, nil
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
