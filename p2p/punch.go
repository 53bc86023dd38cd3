package p2p

import (
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"github.com/multiformats/go-multiaddr"
)

// puncher turns relayed connections into direct ones. libp2p tries once, as a
// connection opens, which is often before a node that has just started knows its
// outside address. For known peers, this tries again.
type puncher struct {
	r       *roamer
	service *holepunch.Service
	// tries belongs to the roamer's loop.
	tries map[network.Conn]punchTry
}

type punchTry struct {
	next  time.Time
	count int
}

func newPuncher(r *roamer) (*puncher, error) {
	h, identifies := r.n.host.(interface{ IDService() identify.IDService })
	if !identifies {
		return nil, errors.New("hole punching needs a host with the identify service")
	}
	service, err := holepunch.NewService(r.n.host, h.IDService(), func() []multiaddr.Multiaddr {
		// A device connects only to its node and to that node's contacts.
		counts := func(id peer.ID) bool { return r.Device || r.n.config.Known(id) }
		return distinct(append(r.tracker.observed(counts), within(r.ownAddrs(), public)...))
	})
	return &puncher{r: r, service: service}, err
}

func (p *puncher) update() {
	// The service takes calls only once it has an outside address.
	if p == nil || !slices.Contains(p.r.n.host.Mux().Protocols(), holepunch.Protocol) {
		return
	}
	const firstPause, longestPause = 5 * time.Second, time.Hour
	n, tries := p.r.n, map[network.Conn]punchTry{}
	for _, conn := range n.host.Network().Conns() {
		// In libp2p's protocol, the side that was dialled starts the hole punch.
		id := conn.RemotePeer()
		if isDirect(conn) || conn.Stat().Direction != network.DirInbound || !n.config.Known(id) || !n.Relayed(id) {
			continue
		}
		try := p.tries[conn]
		if !time.Now().Before(try.next) {
			try = punchTry{time.Now().Add(min(firstPause<<min(try.count, 10), longestPause)), try.count + 1}
			n.spawn(func() {
				if err := p.service.DirectConnect(id); err != nil {
					n.config.Log.Debug("no direct connection", "peer", id, "error", err)
				}
			})
		}
		tries[conn] = try
	}
	p.tries = tries
}

func (p *puncher) close() error {
	if p == nil {
		return nil
	}
	return p.service.Close()
}
