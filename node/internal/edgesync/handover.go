package edgesync

import (
	"context"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
)

// handOver tells a peer which keys this node had before.
func (s *Syncer) handOver(ctx context.Context, to p2p.Peer) error {
	question := &pb.Handover{Statuses: s.account.Lineage(), Address: s.net.Address(s.ID)}
	if !s.KeepsInTouch(to.ID) {
		question.Address = nil
	}
	return s.net.Call(ctx, to, p2p.Handover, question, &pb.HandedOver{}, 0)
}

// handOverOnce tells a peer with whom the node syncs, which would otherwise take the new key for a stranger's.
func (s *Syncer) handOverOnce(ctx context.Context, id peer.ID, needed bool) error {
	if _, told := s.handedOver.Load(id); told || len(s.account.Lineage()) == 0 {
		return nil
	}
	err := s.handOver(ctx, p2p.Peer{ID: id, Needed: needed})
	if err == nil {
		s.handedOver.Store(id, true)
	}
	return err
}

// HandOverTo tells an owner this node's former keys. It comes before each request, since the owner may
// bar one of them.
func (s *Syncer) HandOverTo(ctx context.Context, id peer.ID) error {
	if len(s.account.Lineage()) == 0 {
		return nil
	}
	owner := p2p.Peer{ID: id, Needed: true}
	if err := s.net.Connect(ctx, owner, p2p.Request, limits.DialOwner); err != nil {
		return err
	}
	return s.handOver(ctx, owner)
}

// ServeHandover is the other end of a handover.
func (s *Syncer) ServeHandover(ctx context.Context, from peer.ID, question *pb.Handover) (*pb.HandedOver, error) {
	news, err := s.account.NoteLineage(ctx, from, question.GetStatuses())
	s.GraphChanged()
	if news && len(question.GetAddress()) > 0 {
		err = s.KeepAddress(ctx, from, question.GetAddress())
	}
	return &pb.HandedOver{}, err
}
