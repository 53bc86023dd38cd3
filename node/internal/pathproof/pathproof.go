// Package pathproof lets a requester prove a path from an owner, without either showing its edges. On
// a path owner → x → y → requester both hold the certificate x → y, whose signature no stranger knows.
// The requester offers marks, which are keyed hashes of the certificates behind it; the owner proves
// which it knows; and the requester shows the edges from there on. For longer paths it asks those who
// vouch for it, level by level.
//
// [Proof] is the requester's half of that meeting, and [Meeting] the owner's.
package pathproof

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Network is how a requester reaches those who vouch for it.
type Network interface {
	Call(ctx context.Context, to p2p.Peer, p p2p.Protocol, question, answer proto.Message, limit int) error
	Connect(ctx context.Context, to p2p.Peer, p p2p.Protocol, patience time.Duration) error
	Address(peer.ID) []byte
}

// Stream is the conversation between a requester and an owner.
type Stream interface {
	Send(proto.Message) error
	Receive(message proto.Message, limit int, timeout time.Duration) error
}

// Reach says to whom a node may show certificates. See [fetch.Fetcher].
type Reach interface {
	Distance(asker peer.ID, chain []*pb.Link) (links int, near bool)
	ShowsReplica(id peer.ID, distance int) bool
}

// Config is what a Prover is made of.
type Config struct {
	Net   Network
	Reach Reach
	// Asking is told of each third party that is asked.
	Asking func(peer.ID)
	// Source is given the node's own search for each request, and returns the source to use.
	Source func(rig.PathSource) rig.PathSource
}

// Prover is a node's part in proofs, as requester, owner and third party. It is safe for concurrent use.
type Prover struct {
	*env.Env
	config Config
	// worked holds, by owner, the signed edges that its last grants to this node rested on.
	worked env.Cache[peer.ID, workedLinks]
	// searched holds the version of this node's edges at a requester's last full search.
	searched env.Cache[searchKey, uint64]
}

// New returns a Prover.
func New(e *env.Env, config Config) *Prover {
	return &Prover{e, config, env.NewCache[peer.ID, workedLinks](e), env.NewCache[searchKey, uint64](e)}
}

// ErrOutOfTurn means that the other end sent what the protocol does not allow at that point.
var ErrOutOfTurn = errors.New("the peer broke the protocol")

// ServeBehind says who vouches for this node, and marks the edges into each of them. The asker does
// not say whom it is looking for.
func (p *Prover) ServeBehind(_ context.Context, from peer.ID, question *pb.Behind) (*pb.Vouchers, error) {
	if len(question.GetKey()) != len(proofs.MarkKey{}) {
		return nil, ErrOutOfTurn
	}
	distance, near := p.config.Reach.Distance(from, question.GetChain())
	if !near {
		return nil, errors.New("the asker is out of reach")
	}
	edgeType, now := tacnode.EdgeType(question.GetType()), p.Now()
	marker := proofs.NewMarker(proofs.MarkKey(question.GetKey()))
	answer, marks := &pb.Vouchers{}, 0
	for _, link := range p.Graph.Held(p.ID).Links {
		if link.Type != edgeType || link.Issuer == from || link.Expired(now) {
			continue
		}
		voucher := &pb.Voucher{Link: link.Wire(), Address: p.config.Net.Address(link.Issuer)}
		held := p.Graph.Held(link.Issuer)
		if held != nil && p.config.Reach.ShowsReplica(link.Issuer, distance) && marks+len(held.Links) <= limits.Marks {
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
