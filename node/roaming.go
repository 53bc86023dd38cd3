package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// roaming is nil under a rig, which says itself where everyone is.
func (n *Node) roaming() *p2p.Roaming {
	if n.rig.Host != nil {
		return nil
	}
	s := n.settings.Network
	return &p2p.Roaming{
		Server: s.Server, Announce: parseMultiaddrs(s.Announce), NoRelay: s.NoRelay, NoDHT: s.NoDHT, NoMDNS: s.NoMDNS,
		Contact: n.contacts.has, Guides: n.guides, Moved: n.moved, Sighted: n.syncSoon,
	}
}

// moved has those who are in touch pull the node's new address record. The others
// do when they next connect.
func (n *Node) moved() {
	for _, id := range n.circleMembers() {
		if n.net.Connected(id) {
			n.circle.with(id, func(m *member) { m.behind = true })
		}
		n.syncSoon(id)
	}
}

// guides returns the linked nodes that are linked with the one sought.
func (n *Node) guides(sought peer.ID) []peer.ID {
	joins := func(l proofs.Link) bool { return l.Acceptance != nil && (l.Subject == sought || l.Issuer == sought) }
	return slices.DeleteFunc(n.graph.Linked(), func(id peer.ID) bool {
		list, held := n.graph.List(id), n.graph.Held(id)
		knows := (list != nil && slices.ContainsFunc(list.Links, joins)) || (held != nil && slices.ContainsFunc(held.Links, joins))
		return id == sought || !knows
	})
}

// serveWhere answers only those who hold this node's edges, and only about the people in them.
func (n *Node) serveWhere(_ context.Context, from peer.ID, question *pb.Where) (*pb.There, error) {
	sought := peer.ID(question.GetPeer())
	if _, bad := n.graph.Bad(from); bad || !n.graph.IsLinked(from) || !n.graph.IsLinked(sought) {
		return &pb.There{}, nil
	}
	return &pb.There{Address: n.net.Address(sought)}, nil
}

func (n *Node) reachability() tacnode.Reachability {
	const remedy = "Join someone who can be reached (any small server that runs `tacnode daemon --relay` will do), " +
		"or turn on UPnP in your router, or forward your node's port there."
	standing := n.net.Standing()
	var r tacnode.Reachability
	for _, id := range standing.Relays {
		r.Relays = append(r.Relays, n.name(id))
	}
	switch {
	case standing.Loopback:
		r.State, r.Text = tacnode.ReachLoopback, "Only programs on this machine can reach you, since the node listens only on loopback."
	case standing.Reachability == network.ReachabilityPublic && standing.Public:
		r.State, r.Text = tacnode.ReachDirect, "Others can reach you directly."
	case len(r.Relays) > 0:
		r.State = tacnode.ReachRelayed
		r.Text = fmt.Sprintf("Others can reach you through %s, and then directly where both routers allow it.", join(r.Relays, "and"))
	case standing.Reachability == network.ReachabilityPublic:
		r.State = tacnode.ReachUnknown
		r.Text = "The node knows no public address of its own. If it has one, put it under network.announce in the settings."
	case standing.Reachability == network.ReachabilityPrivate:
		r.State = tacnode.ReachLocal
		r.Text = "Others can reach you only from your own network: a router or a firewall is in the way. You can still reach them. " + remedy
	case standing.Public:
		r.State, r.Text = tacnode.ReachUnknown, "You have a public address, but nobody outside has tried it yet. A firewall could still be in the way."
	default:
		r.State, r.Text = tacnode.ReachUnknown, "Others can probably reach you only from your own network. "+remedy
	}
	return r
}

// farWarning is for whoever gives out the node's addresses. It is empty if they should work from afar.
func (n *Node) farWarning() string {
	standing := n.net.Standing()
	if standing.Loopback || len(standing.Relays) > 0 || (standing.Public && standing.Reachability != network.ReachabilityPrivate) {
		return ""
	}
	return n.reachability().Text
}
