package p2p

import (
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"
)

const lanService = "_tacnode._udp"

// lan finds known peers on the local network, by mDNS. It belongs to the roamer's loop.
type lan struct{ service mdns.Service }

// restart must be called on each change of network: the service announces only the addresses, and listens
// only on the interfaces, that it started with.
func (l *lan) restart(r *roamer) error {
	_ = l.close()
	l.service = mdns.NewMdnsService(r.n.host, lanService, lanNotifee{r})
	return l.service.Start()
}

func (l *lan) close() error {
	if l.service == nil {
		return nil
	}
	return l.service.Close()
}

type lanNotifee struct{ r *roamer }

// HandlePeerFound records a peer's addresses. It reports only known peers, so a stranger is never dialled.
func (l lanNotifee) HandlePeerFound(found peer.AddrInfo) {
	l.r.n.Hint(found.ID, within(found.Addrs, public, private))
	if l.r.n.config.Known(found.ID) && l.r.n.ctx.Err() == nil {
		l.r.Sighted(found.ID)
	}
}
