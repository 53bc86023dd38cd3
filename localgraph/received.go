package localgraph

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// Received returns the live edges into this node, pending ones too, each with its issuer's newest status.
func (g *Graph) Received() []proofs.Link {
	g.mu.RLock()
	defer g.mu.RUnlock()
	var links []proofs.Link
	for _, id := range slices.Sorted(maps.Keys(g.received)) {
		for _, link := range g.received[id] {
			if link, live := underNewest(link, cmp.Or(g.issuers[id], unknown).status); live {
				links = append(links, link)
			}
		}
	}
	return links
}

// ReceivedFrom returns the edges from one issuer as it last sent them.
func (g *Graph) ReceivedFrom(id peer.ID) []proofs.Link {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.received[id]
}

var errNoRoom = tacnode.Errorf(tacnode.ErrTryLater, "there is no room for more certificates")

// Receive replaces the certificates that this node holds from one issuer, who
// must be the source. An edge that was accepted stays so; others are accepted if
// accept is set, and else wait as pending.
func (g *Graph) Receive(ctx context.Context, id peer.ID, links []proofs.Link, accept bool) error {
	return g.ReceiveIf(ctx, id, links, func() bool { return accept })
}

// ReceiveIf is Receive for an answer that can change. It calls accept within the write, so a [Graph.Withdraw]
// that follows the change is never undone by the earlier answer. Accept must not change the graph.
func (g *Graph) ReceiveIf(ctx context.Context, id peer.ID, links []proofs.Link, accept func() bool) error {
	if len(links) > limits.EdgesPerPair {
		return errNoRoom
	}
	return g.update(ctx, func(c *change) error {
		before := c.receivedFrom(id)
		var after []proofs.Link
		for _, link := range links {
			repeated := slices.ContainsFunc(after, func(l proofs.Link) bool { return l.Edge == link.Edge })
			if link.Issuer != id || link.Subject != g.self || repeated || link.Expired(g.config.Now()) {
				continue
			}
			link.Acceptance = nil
			at := slices.IndexFunc(before, func(l proofs.Link) bool { return l.Edge == link.Edge })
			if at >= 0 {
				link.Acceptance = before[at].Acceptance
			}
			if at >= 0 && before[at].Same(link.Certificate) {
				link.Certificate = before[at].Certificate // which need not be verified again
			}
			if link.Certificate.Verify() == nil {
				after = append(after, link)
			}
		}
		if accept() && c.canSign() == nil {
			if _, err := c.acceptAll(after, ""); err != nil {
				return err
			}
		}
		if sameLinks(before, after) {
			return nil
		}
		if len(after) > 0 && after[0].Status.Verify() != nil {
			return tacnode.Errorf(tacnode.ErrCorrupt, "the certificates came with a status that is not their issuer's")
		}
		c.received[id] = after
		return c.checkRoom(id, before, after)
	})
}

// checkRoom refuses new certificates at the limit instead of evicting old ones, so that a flood cannot
// push a real one out.
func (c *change) checkRoom(id peer.ID, before, after []proofs.Link) error {
	pending, accepted := count(after)
	pendingBefore, acceptedBefore := count(before)
	morePending, moreAccepted := pending > pendingBefore, accepted > acceptedBefore
	for other, links := range c.g.received {
		if other != id {
			p, a := count(links)
			pending, accepted = pending+p, accepted+a
		}
	}
	if (morePending && pending > limits.Pending) || (moreAccepted && accepted > limits.Edges) {
		return errNoRoom
	}
	return nil
}

func count(links []proofs.Link) (pending, accepted int) {
	for _, link := range links {
		if link.Acceptance == nil {
			pending++
		}
	}
	return pending, len(links) - pending
}

// acceptAll countersigns, in place, the pending edges of one type or of all.
func (c *change) acceptAll(links []proofs.Link, edgeType tacnode.EdgeType) (accepted []proofs.Link, err error) {
	for i, link := range links {
		if link.Acceptance == nil && (edgeType == "" || link.Type == edgeType) {
			if links[i].Acceptance, err = c.g.config.Signer.Accept(link.Edge); err != nil {
				return nil, err
			}
			accepted = append(accepted, links[i])
		}
	}
	return accepted, nil
}

// Accept countersigns an issuer's pending edges of one type, or of all if that
// is empty, and returns them.
func (g *Graph) Accept(ctx context.Context, id peer.ID, edgeType tacnode.EdgeType) (accepted []proofs.Link, err error) {
	err = g.update(ctx, func(c *change) error {
		before := c.receivedFrom(id)
		links := slices.Clone(before)
		if accepted, err = c.acceptAll(links, edgeType); err != nil || len(accepted) == 0 {
			return err
		}
		c.received[id] = links
		c.owe(id)
		return cmp.Or(c.canSign(), c.checkRoom(id, before, links))
	})
	return accepted, err
}

// Withdraw takes back the acceptance of an issuer's edges, which become pending.
// The issuer learns of it at its next pull: see [Graph.Unaccepted].
func (g *Graph) Withdraw(ctx context.Context, id peer.ID) error {
	return g.update(ctx, func(c *change) error {
		if links := slices.Clone(c.receivedFrom(id)); len(links) > 0 {
			for i := range links {
				links[i].Acceptance = nil
			}
			c.received[id] = links
		}
		return nil
	})
}

// Discard drops the edges into this node that match, and returns them.
func (g *Graph) Discard(ctx context.Context, match func(proofs.Link) bool) (dropped []proofs.Link, err error) {
	err = g.update(ctx, func(c *change) error {
		for id, links := range g.received {
			if slices.ContainsFunc(links, match) {
				for _, link := range links {
					if match(link) {
						dropped = append(dropped, link)
					}
				}
				c.received[id] = slices.DeleteFunc(slices.Clone(links), match)
			}
		}
		return nil
	})
	return dropped, err
}
