package node

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/proofs"
)

// This file is what a node shows to others for their decisions and searches. It
// answers from what it has, and asks nobody.

var errOversized = errors.New("the question is over a limit")

// distance returns how many links away an asker is, and whether that is within reach.
func (n *Node) distance(asker peer.ID, chain []*pb.Link) (int, bool) {
	if n.graph.Restored() || len(chain) > tacnode.MaxDepth {
		return 0, false
	}
	return n.graph.Distance(asker, proofs.ParseLinks(chain), n.lenientFresh())
}

// lenientFresh is for searches: a strict idea of fresh is for this node's own grants.
func (n *Node) lenientFresh() time.Duration { return max(n.settings.Fresh, settings.Default().Fresh) }

// showsReplica reports whether a linked node's certificates may be shown to an
// asker at the given distance from this node. They count one link more.
func (n *Node) showsReplica(id peer.ID, distance int) bool {
	status := n.graph.Status(id)
	return status != nil && n.hasReplica(id) && distance+1 <= status.Reach
}

// hasReplica includes one who no longer accepts this node's edge. Barring paths
// still pass there, and without that list owners further off could decide nothing.
func (n *Node) hasReplica(id peer.ID) bool {
	return n.graph.IsLinked(id) || slices.ContainsFunc(n.graph.List(n.id).Links, func(l proofs.Link) bool { return l.Subject == id && l.Carried })
}

func (n *Node) serveFetch(ctx context.Context, from peer.ID, question *pb.Fetch) (*pb.Fetched, error) {
	if len(question.GetWanted()) > limits.WantedPerFetch {
		return nil, errOversized
	}
	n.noticeSleep()
	distance, near := n.distance(from, question.GetChain())
	answer, size, seen := &pb.Fetched{}, 0, map[peer.ID]bool{}
	for _, wanted := range question.GetWanted() {
		id, _ := proofs.ParseID(wanted.GetIssuer())
		if seen[id] {
			continue
		}
		seen[id] = true
		// Each entry is judged by itself, or the answer to one would tell whether
		// another is linked.
		if n.graph.Restored() || (!near && !n.witnesses(wanted.GetWitness(), id)) || (id != n.id && !n.hasReplica(id)) {
			continue
		}
		if id == n.id {
			if err := n.renewFor(ctx, question.GetSignedAfter()); err != nil {
				return nil, err
			}
		}
		withList := wanted.GetList() && near && (id == n.id || n.showsReplica(id, distance))
		if one := n.copyOf(id, withList, wanted.GetListDigest()); one != nil {
			if size += proto.Size(one); size > limits.AnswerBytes/2 && len(answer.Copies) > 0 {
				break // the asker turns to the next source for the rest
			}
			answer.Copies = append(answer.Copies, one)
		}
	}
	return answer, nil
}

// witnesses reports whether the asker holds a certificate of this node's that
// makes the issuer's status its business. A status names no edge.
func (n *Node) witnesses(witness *pb.Signed, issuer peer.ID) bool {
	certificate, err := proofs.ParseCertificate(witness)
	if err != nil || certificate.Issuer != n.id {
		return false
	}
	if issuer != n.id {
		// With a revoked edge, the answer would tell whether the two are linked otherwise.
		current, live := n.graph.List(n.id).Find(certificate.Edge)
		return certificate.Subject == issuer && live && current.Same(certificate)
	}
	return certificate.Verify() == nil
}

func (n *Node) copyOf(id peer.ID, withList bool, digest []byte) *pb.Copy {
	current := id == n.id || n.inStep(id) // first, so that it is never said of an older copy
	list, status := n.graph.List(id), n.graph.Status(id)
	if status == nil {
		return nil
	}
	one := &pb.Copy{Status: status.Wire(), Address: n.net.Address(id), Current: current}
	if withList && list != nil && !bytes.Equal(digest, listDigest(list)) {
		one.List = list.Wire()
	}
	bad, _ := n.graph.Bad(id)
	for _, side := range bad.Fork {
		one.Fork = append(one.Fork, side.Wire())
	}
	return one
}

// serveBehind says who vouches for this node, and marks the links into each of
// them. The asker does not say whom it is looking for.
func (n *Node) serveBehind(_ context.Context, from peer.ID, question *pb.Behind) (*pb.Vouchers, error) {
	if len(question.GetKey()) != len(proofs.MarkKey{}) {
		return nil, errOversized
	}
	distance, near := n.distance(from, question.GetChain())
	if !near {
		return nil, errors.New("the asker is out of reach")
	}
	edgeType, now := tacnode.EdgeType(question.GetType()), n.now()
	marker := proofs.NewMarker(proofs.MarkKey(question.GetKey()))
	answer, marks := &pb.Vouchers{}, 0
	for _, link := range n.graph.Held(n.id).Links {
		if link.Type != edgeType || link.Issuer == from || link.Expired(now) {
			continue
		}
		voucher := &pb.Voucher{Link: link.Wire(), Address: n.net.Address(link.Issuer)}
		held := n.graph.Held(link.Issuer)
		if held != nil && n.showsReplica(link.Issuer, distance) && marks+len(held.Links) <= limits.Marks {
			voucher.Replica, marks = true, marks+len(held.Links)
			for _, behind := range held.Links {
				if behind.Type == edgeType {
					mark := marker.Mark(behind.Certificate)
					voucher.Marks = append(voucher.Marks, mark[:]...)
				}
			}
		}
		answer.Vouchers = append(answer.Vouchers, voucher)
	}
	return answer, nil
}
