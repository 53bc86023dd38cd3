package edgesync

import (
	"bytes"
	"errors"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

// versions holds, by digest, the lists and the held edges that this node has served lately.
// A peer who has one of them is sent only the changes, so a new edge costs the same at any size.
type versions struct {
	lists, held *lru.Cache[string, []proofs.Link]
}

func newVersions() versions {
	lists, _ := lru.New[string, []proofs.Link](limits.ServedVersions) // fails only for a size of 0
	held, _ := lru.New[string, []proofs.Link](limits.ServedVersions)
	return versions{lists, held}
}

// fill adds to an answer what the asker lacks of this node's list and held edges.
func (v versions) fill(answer *pb.Pulled, question *pb.Pull, list *proofs.List, held *proofs.Held) {
	digest := ListDigest(list)
	switch had, known := v.lists.Get(string(question.GetListDigest())); {
	case bytes.Equal(question.GetListDigest(), digest):
	case known && question.GetTakesChanges():
		answer.ListChanges = changesBetween(had, list.Links)
		for _, piece := range answer.GetListChanges().GetPieces() {
			for _, entry := range piece.GetAdded() {
				entry.Status = nil // the answer has it
			}
		}
	default:
		answer.List = list.Wire()
	}
	switch had, known := v.held.Get(string(question.GetHeldDigest())); {
	case bytes.Equal(question.GetHeldDigest(), held.Digest[:]):
	case known && question.GetTakesChanges():
		answer.HeldChanges = changesBetween(had, held.Links)
	default:
		answer.Held = held.Wire()
	}
	v.lists.Add(string(digest), list.Links)
	v.held.Add(string(held.Digest[:]), held.Links)
}

// entryKey is all that a digest covers of an entry.
type entryKey struct {
	signature string
	accepted  bool
}

func keyOf(link proofs.Link) entryKey {
	return entryKey{string(link.Certificate.Wire().GetSignature()), link.Status.Accepted(link.Certificate)}
}

func changesBetween(had, now []proofs.Link) *pb.Changes {
	places := make(map[entryKey]uint32, len(had))
	for i, link := range had {
		places[keyOf(link)] = uint32(i)
	}
	last := &pb.Piece{}
	changes := &pb.Changes{Pieces: []*pb.Piece{last}}
	for _, link := range now {
		switch place, kept := places[keyOf(link)]; {
		case !kept:
			last.Added = append(last.Added, link.Wire())
		case len(last.GetAdded()) == 0 && place == last.GetStart()+last.GetCount():
			last.Count++
		default:
			last = &pb.Piece{Start: place, Count: 1}
			changes.Pieces = append(changes.Pieces, last)
		}
	}
	return changes
}

var errBadChanges = errors.New("the peer sent changes that do not fit what this node has")

// expand turns an answer's changes into a whole list and whole held edges, which are then checked
// like any. The given ones, which may be nil, are those that the question named.
func expand(answer *pb.Pulled, list *proofs.List, held *proofs.Held) (err error) {
	if answer.GetListChanges() != nil {
		if list == nil {
			return errBadChanges
		}
		answer.List = &pb.List{Status: answer.GetStatus()}
		if answer.List.Entries, err = apply(list.Wire().GetEntries(), answer.GetListChanges()); err != nil {
			return err
		}
	}
	if answer.GetHeldChanges() != nil {
		if held == nil {
			return errBadChanges
		}
		answer.Held = &pb.Held{}
		answer.Held.Links, err = apply(held.Wire().GetLinks(), answer.GetHeldChanges())
	}
	return err
}

// apply takes no more from had than it has, so that a short answer cannot stand for a huge one.
func apply(had []*pb.Link, changes *pb.Changes) (now []*pb.Link, _ error) {
	var taken uint64
	for _, piece := range changes.GetPieces() {
		start, count := uint64(piece.GetStart()), uint64(piece.GetCount())
		if taken += count; max(taken, start+count) > uint64(len(had)) {
			return nil, errBadChanges
		}
		now = append(append(now, had[start:start+count]...), piece.GetAdded()...)
	}
	return now, nil
}
