package fetch

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/proofs"
)

// Distance returns how many steps away an asker is, and whether that is within reach.
func (f *Fetcher) Distance(asker peer.ID, chain []*pb.Link) (int, bool) {
	if len(chain) > tacnode.MaxDepth {
		return 0, false
	}
	return f.Graph.Distance(asker, proofs.ParseLinks(chain), f.LenientFresh())
}

// ShowsReplica reports whether a linked node's certificates may be shown to an asker at the given
// distance from this node. The asker is one step further from that node.
func (f *Fetcher) ShowsReplica(id peer.ID, distance int) bool {
	status := f.Graph.Status(id)
	return status != nil && f.hasReplica(id) && distance+1 <= status.Reach
}

// hasReplica reports whether this node keeps a copy of a peer's list. That includes a peer who no
// longer accepts this node's edge: deny paths still pass through it, and more distant owners need its
// list to decide.
func (f *Fetcher) hasReplica(id peer.ID) bool {
	return f.Graph.IsLinked(id) || slices.ContainsFunc(f.Graph.List(f.ID).Links, func(l proofs.Link) bool { return l.Subject == id && l.Carried })
}

// ServeFetch answers from what the node has, and asks nobody.
func (f *Fetcher) ServeFetch(ctx context.Context, from peer.ID, question *pb.Fetch) (*pb.Fetched, error) {
	if len(question.GetWanted()) > limits.WantedPerFetch {
		return nil, errors.New("the question is over a limit")
	}
	f.sync.NoticeSleep()
	distance, near := f.Distance(from, question.GetChain())
	answer, size, seen := &pb.Fetched{}, 0, map[peer.ID]bool{}
	for _, wanted := range question.GetWanted() {
		id, _ := proofs.ParseID(wanted.GetIssuer())
		if seen[id] {
			continue
		}
		seen[id] = true
		// Each entry is judged by itself, or the answer to one would tell whether
		// another is linked.
		if (!near && !f.witnesses(wanted.GetWitness(), id)) || (id != f.ID && !f.hasReplica(id)) {
			continue
		}
		if id == f.ID {
			if err := f.sync.RenewFor(ctx, question.GetSignedAfter()); err != nil {
				return nil, err
			}
		}
		withList := wanted.GetList() && near && (id == f.ID || f.ShowsReplica(id, distance))
		if one := f.copyOf(id, withList, wanted.GetListDigest()); one != nil {
			if size += proto.Size(one); size > limits.AnswerBytes/2 && len(answer.Copies) > 0 {
				break // the asker turns to the next source for the rest
			}
			answer.Copies = append(answer.Copies, one)
		}
	}
	return answer, nil
}

// witnesses reports whether the asker holds a certificate from this node that entitles it to the
// issuer's status. That reveals little, since a status names no edge.
func (f *Fetcher) witnesses(witness *pb.Signed, issuer peer.ID) bool {
	certificate, err := proofs.ParseCertificate(witness)
	if err != nil || certificate.Issuer != f.ID {
		return false
	}
	if issuer != f.ID {
		// With a revoked edge, the answer would tell whether the two are linked otherwise.
		current, live := f.Graph.List(f.ID).Find(certificate.Edge)
		return certificate.Subject == issuer && live && current.Same(certificate)
	}
	return certificate.Verify() == nil
}

func (f *Fetcher) copyOf(id peer.ID, withList bool, digest []byte) *pb.Copy {
	current := id == f.ID || f.sync.InStep(id) // read before the copy, so that an older copy is never called current
	list, status := f.Graph.List(id), f.Graph.Status(id)
	if status == nil {
		return nil
	}
	one := &pb.Copy{Status: status.Wire(), Address: f.net.Address(id), Current: current}
	if withList && list != nil && !bytes.Equal(digest, edgesync.ListDigest(list)) {
		one.List = list.Wire()
	}
	bad, _ := f.Graph.Bad(id)
	for _, side := range bad.Fork {
		one.Fork = append(one.Fork, side.Wire())
	}
	return one
}
