package p2p

import (
	"context"

	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

// reserveSockets waits until a search may dial all of a peer's TCP addresses at once. libp2p queues the
// dials beyond its limit. In that queue, behind peers who are away, one who is there would run out of
// time, and a decision would go on without the revocation that it has.
func (n *Network) reserveSockets(ctx context.Context, to Peer, p Protocol) (release func(), _ error) {
	var sockets int64
	if (p == Fetch || p == Behind) && !n.Connected(to.ID) {
		n.book.prepare(to)
		for _, addr := range n.host.Peerstore().Addrs(to.ID) {
			if _, err := addr.ValueForProtocol(multiaddr.P_TCP); err == nil {
				sockets++
			}
		}
	}
	if sockets = min(sockets, int64(swarm.DefaultPerPeerRateLimit), limits.SearchSockets); sockets == 0 {
		return func() {}, nil
	}
	return func() { n.sockets.Release(sockets) }, n.sockets.Acquire(ctx, sockets)
}
