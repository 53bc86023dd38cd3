package localgraph

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/proofs"
)

// Distance returns how many steps away the asker is, by the chain of edges that it shows, and false if
// that is beyond this node's reach. Each edge must be signed by its end nearer this node, so that nobody
// can make themselves closer.
func (g *Graph) Distance(asker peer.ID, chain []proofs.Link, fresh time.Duration) (int, bool) {
	if g.admits(asker) {
		return 1, true
	}
	if len(chain) > g.config.Reach {
		return 0, false
	}
	near := g.self
	for _, link := range chain {
		far := link.Subject
		if far == near {
			far = link.Issuer
		}
		switch {
		case link.Issuer != near && link.Subject != near, far == g.self:
			return 0, false
		case near == g.self && !g.admits(far):
			return 0, false
		case near != g.self && !g.signedBy(near, link, fresh):
			return 0, false
		}
		near = far
	}
	return len(chain), near == asker
}

// admits reports whether this node has vouched for the other, or accepted its edge.
func (g *Graph) admits(id peer.ID) bool {
	if _, bad := g.Bad(id); bad {
		return false
	}
	now := g.config.Now()
	accepted := slices.ContainsFunc(g.ReceivedFrom(id), func(l proofs.Link) bool { return l.Acceptance != nil && !l.Expired(now) })
	return accepted || slices.ContainsFunc(g.List(g.self).Links, func(l proofs.Link) bool { return l.Subject == id && !l.Expired(now) })
}

func (g *Graph) signedBy(near peer.ID, link proofs.Link, fresh time.Duration) bool {
	now := g.config.Now()
	link, live := underNewest(link, g.Status(link.Issuer))
	if !live || link.Expired(now) || g.issuer(near).bad() {
		return false
	}
	if link.Issuer == near {
		return link.Status.Fresh(now, fresh) && link.Verify() == nil
	}
	// A status does not show that an acceptance was withdrawn. Only the replica of the subject's held edges does.
	if held := g.Held(near); held != nil && !slices.ContainsFunc(held.Links, func(l proofs.Link) bool { return l.Edge == link.Edge }) {
		return false
	}
	return link.Acceptance != nil && link.Acceptance.Verify() == nil
}

// ChainFrom reverses a path from start into a chain from the path's far end back to this node. That end
// checks it with [Graph.Distance]. If the path is empty, the far end is start.
func (g *Graph) ChainFrom(start peer.ID, path []proofs.Link) []proofs.Link {
	var chain []proofs.Link
	for _, link := range slices.Backward(path) {
		if g.IsLinked(link.Subject) {
			start = link.Subject
			break
		}
		chain = append(chain, link)
	}
	for _, link := range g.Held(g.self).Links {
		if link.Issuer == start {
			return append(chain, link)
		}
	}
	for _, link := range g.List(g.self).Links {
		if link.Subject == start && link.Acceptance != nil {
			return append(chain, link)
		}
	}
	return chain
}
