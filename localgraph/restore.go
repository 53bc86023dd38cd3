package localgraph

import (
	"context"
	"slices"

	"github.com/tacnode/tacnode/proofs"
)

// Restored reports whether the graph waits for [Graph.BeginEpoch].
func (g *Graph) Restored() bool {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.own.restored
}

// Recall gives a restored node its own status or list, as a contact kept it. Either may be nil. What is
// newer than the backup replaces it.
func (g *Graph) Recall(ctx context.Context, status *proofs.Status, list *proofs.List) error {
	return g.update(ctx, func(c *change) error {
		if !c.own.restored {
			return nil
		}
		self := c.issuer(g.self)
		if list != nil && list.Status.Issuer == g.self && list.Status.Verify() == nil {
			self = self.withList(list)
		}
		if status != nil && status.Issuer == g.self && status.Verify() == nil {
			self = self.withStatus(status)
		}
		c.setIssuer(g.self, self)
		return nil
	})
}

// deferRevocation records revocations that a restored node may not sign yet.
func (c *change) deferRevocation(revoked []proofs.Link) {
	c.own.revoked, c.ownDirty = slices.Clone(c.own.revoked), true
	for _, link := range revoked {
		c.own.revoked = append(c.own.revoked, revokedEdge{link.Subject, link.Type})
	}
}

// BeginEpoch ends a restore. It reissues the live edges in an epoch that outranks every one that this key
// has used, so that no status can fork.
func (g *Graph) BeginEpoch(ctx context.Context) error {
	return g.update(ctx, func(c *change) error {
		links := c.ownLinks()
		heading := c.nextHeading()
		heading.Epoch, heading.Sequence = max(heading.Epoch+1, epochAt(heading.Time)), 1
		c.own.restored, c.own.revoked, c.own.lastSerial, c.ownDirty = false, nil, 0, true
		for i, link := range links {
			certificate, err := c.certify(link.Claim, heading.Epoch)
			if err != nil {
				return err
			}
			links[i].Certificate = certificate
		}
		return c.signListAs(heading, links)
	})
}
