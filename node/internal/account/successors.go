package account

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
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/proofs"
)

const successorPrefix, confirmedPrefix = "/peers/successor", "/peers/confirmed"

// successors maps other people's keys to their former keys. Each entry needs both keys' consent: the
// old one named its successor, and the new one presented that status here.
type successors struct {
	mu sync.RWMutex
	// kept is stored, and holds the keys that this node's contacts, edges or rules mention. Strangers'
	// keys are only cached, in passing, since strangers send theirs with each request.
	kept    map[peer.ID][]peer.ID
	passing *simplelru.LRU[peer.ID, []peer.ID]
	// confirmed holds, by the old key, the new one that the user has confirmed.
	confirmed sync.Map
}

// Present returns the key that someone uses now, following the changes that the user has confirmed.
func (a *Account) Present(id peer.ID) peer.ID {
	for range limits.FormerKeys {
		next, changed := a.successors.confirmed.Load(id)
		if !changed {
			break
		}
		id = next.(peer.ID)
	}
	return id
}

// First returns the key that someone had before the changes that the user has confirmed.
func (a *Account) First(id peer.ID) peer.ID {
	for range limits.FormerKeys {
		former := a.Formerly(id)
		at := slices.IndexFunc(former, func(old peer.ID) bool {
			next, _ := a.successors.confirmed.Load(old)
			return next == id
		})
		if at < 0 {
			break
		}
		id = former[at]
	}
	return id
}

// PresentKey is Present for an id in text.
func (a *Account) PresentKey(id tacnode.PeerID) tacnode.PeerID {
	if key := peerid.Parse(id); key != "" {
		return peerid.Text(a.Present(key))
	}
	return id
}

// Formerly returns the keys that someone had before this one.
func (a *Account) Formerly(id peer.ID) []peer.ID {
	s := &a.successors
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

// AllFormerly returns the former keys of each key that concerns this node.
func (a *Account) AllFormerly() map[peer.ID][]peer.ID {
	s := &a.successors
	s.mu.RLock()
	defer s.mu.RUnlock()
	return maps.Clone(s.kept)
}

func (a *Account) loadSuccessors(ctx context.Context) error {
	all, err := stored.LoadAll[[]peer.ID](ctx, a.Store, successorPrefix)
	for id, former := range all {
		a.successors.set(peerid.Parse(id), former, true)
	}
	confirmed, confirmedErr := stored.LoadAll[peer.ID](ctx, a.Store, confirmedPrefix)
	for old, id := range confirmed {
		a.successors.confirmed.Store(peerid.Parse(old), id)
	}
	return errors.Join(err, confirmedErr)
}

// concerns reports whether the user has given this key a name, an edge or a place in a rule.
func (a *Account) concerns(id peer.ID) bool {
	return a.Knows(id) || len(a.Graph.IssuedTo(id)) > 0 || slices.Contains(a.Rules().Named(), peerid.Text(id))
}

// NoteLineage verifies and records a peer's former keys. It reports whether they are new, and belong
// to someone whom this node's contacts, edges or rules mention.
func (a *Account) NoteLineage(ctx context.Context, from peer.ID, signed []*pb.Signed) (news bool, err error) {
	statuses, err := proofs.ParseLineage(from, signed)
	if err != nil {
		return false, err
	}
	a.editing.Lock()
	defer a.editing.Unlock()
	// Known former keys are kept, so that nobody escapes a deny rule by leaving one out.
	before := a.Formerly(from)
	former := slices.Clone(before)
	for _, status := range statuses {
		former = append(append(former, status.Issuer), a.Formerly(status.Issuer)...)
	}
	slices.Sort(former)
	former = slices.Compact(former)
	if len(former) > limits.FormerKeys || slices.Contains(former, from) || slices.Contains(former, a.ID) {
		return false, errors.New("too many former keys, or one that is in use")
	}
	statuses = slices.DeleteFunc(statuses, func(s *proofs.Status) bool { return !a.concerns(s.Issuer) && a.Graph.Status(s.Issuer) == nil })
	if err := a.Graph.Learn(ctx, statuses, nil); err != nil {
		return false, err
	}
	kept := a.AllFormerly()
	if !slices.ContainsFunc(former, a.concerns) && kept[from] == nil {
		a.successors.set(from, former, false)
		return false, nil
	}
	if slices.Equal(former, kept[from]) {
		return false, nil
	}
	rivals := 0
	for _, theirs := range kept {
		if slices.ContainsFunc(theirs, func(id peer.ID) bool { return slices.Contains(former, id) }) {
			rivals++
		}
	}
	if rivals >= limits.Successors && kept[from] == nil {
		a.successors.set(from, former, false) // a refusal would show that the old key is known here
		return false, nil
	}
	if err := stored.Save(ctx, a.Store, successorPrefix+"/"+from.String(), former); err != nil {
		return false, err
	}
	a.successors.set(from, former, true)
	a.Publish(tacnode.Event{Kind: tacnode.EventContacts})
	return true, nil
}
