package edgesync

import (
	"context"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/stored"
)

const addressPrefix = "/peers/address"

// KeepAddress stores a peer's signed address record, or forgets it if that is nil.
func (s *Syncer) KeepAddress(ctx context.Context, id peer.ID, signed []byte) error {
	key := addressPrefix + "/" + id.String()
	switch {
	case !s.net.SetAddress(id, signed):
		return nil
	case signed == nil:
		return s.Store.Delete(ctx, datastore.RawKey(key))
	}
	return stored.Save(ctx, s.Store, key, signed)
}

// Moved tells connected peers to pull the node's new address record. The others get it when they next connect.
func (s *Syncer) Moved() {
	for _, id := range s.peers() {
		if s.net.Connected(id) {
			s.with(id, func(p *peerState) { p.behind = true })
		}
		s.SyncSoon(id)
	}
}

// Guides returns the linked nodes that may know where someone is, being linked with them.
func (s *Syncer) Guides(sought peer.ID) []peer.ID { return s.Graph.Neighbours()[sought] }

// ServeWhere says where a linked node is. It answers only linked nodes, who can see that edge anyway.
// Anybody who could dial a contact through this relay is told their new key, as the contact's devices must be.
func (s *Syncer) ServeWhere(_ context.Context, from peer.ID, question *pb.Where) (*pb.There, error) {
	sought := peer.ID(question.GetPeer())
	if present := s.account.Present(sought); present != sought && s.net.RelaysFor(present) {
		return &pb.There{Successor: []byte(present)}, nil
	}
	if _, bad := s.Graph.Bad(from); bad || !s.Graph.IsLinked(from) || !s.Graph.IsLinked(sought) {
		return &pb.There{}, nil
	}
	return &pb.There{Address: s.net.Address(sought)}, nil
}
