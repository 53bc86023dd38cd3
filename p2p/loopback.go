package p2p

import (
	"context"

	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// loopbackOnly keeps a node that listens only on loopback from sending anything
// elsewhere, whatever addresses it is told. That includes looking up names.
type loopbackOnly struct{}

func (loopbackOnly) InterceptAddrDial(_ peer.ID, addr multiaddr.Multiaddr) bool {
	return manet.IsIPLoopback(addr)
}

func (loopbackOnly) InterceptPeerDial(peer.ID) bool              { return true }
func (loopbackOnly) InterceptAccept(network.ConnMultiaddrs) bool { return true }

func (loopbackOnly) InterceptSecured(network.Direction, peer.ID, network.ConnMultiaddrs) bool {
	return true
}

func (loopbackOnly) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }

func (loopbackOnly) ResolveDNSAddr(context.Context, peer.ID, multiaddr.Multiaddr, int, int) ([]multiaddr.Multiaddr, error) {
	return nil, nil
}

func (loopbackOnly) ResolveDNSComponent(_ context.Context, addr multiaddr.Multiaddr, _ int) ([]multiaddr.Multiaddr, error) {
	if first, rest := multiaddr.SplitFirst(addr); first != nil && first.Value() == "localhost" {
		return []multiaddr.Multiaddr{manet.IP4Loopback.Encapsulate(rest)}, nil
	}
	return nil, nil
}
