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

// Recall gives a restored node a status or list of its own that a contact kept.
// Either may be nil. What is newer than the backup replaces it.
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

// strike notes a revocation that a restored node may not sign yet.
func (c *change) strike(revoked []proofs.Link) {
	c.own.struck, c.ownDirty = slices.Clone(c.own.struck), true
	for _, link := range revoked {
		c.own.struck = append(c.own.struck, struckEdge{link.Subject, link.Type})
	}
}

// BeginEpoch ends a restore. It issues the standing edges again in an epoch that
// outranks every number that this key has used, so no status can fork.
func (g *Graph) BeginEpoch(ctx context.Context) error {
	return g.update(ctx, func(c *change) error {
		links := c.ownLinks()
		heading := c.nextHeading()
		heading.Epoch, heading.Sequence = max(heading.Epoch+1, epochAt(heading.Time)), 1
		c.own.restored, c.own.struck, c.own.lastSerial, c.ownDirty = false, nil, 0, true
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
