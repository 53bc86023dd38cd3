package localgraph

import (
	"context"
	"slices"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// ownState is what a node knows of itself that its list does not say.
type ownState struct {
	lastSerial uint64
	// owed is the peers that have yet to be told of a change to their edge.
	owed     []peer.ID
	restored bool
	// revoked is the edges that the user revoked while a restore waited for confirmation.
	revoked []revokedEdge
}

type revokedEdge struct {
	subject  peer.ID
	edgeType tacnode.EdgeType
}

// ErrRestored is why a restored node signs nothing.
var ErrRestored = tacnode.Errorf(tacnode.ErrTryLater, "this node was restored from a backup, and signs and grants nothing yet: "+
	"review `tacnode edges` and `tacnode policy show`, then run `tacnode restore --confirm`")

var errRetired = tacnode.Errorf(tacnode.ErrInvalid, "this node's key is retired, and signs nothing more")

func (c *change) canSign() error {
	switch {
	case c.own.restored:
		return ErrRestored
	case c.issuer(c.g.self).retired:
		return errRetired
	}
	return nil
}

// ownLinks returns a copy of this node's live edges.
func (c *change) ownLinks() []proofs.Link { return c.own.live(c.issuer(c.g.self)) }

// live returns the node's list. During a restore it leaves out what has been revoked since the backup.
func (o *ownState) live(self *issuer) []proofs.Link {
	if self.list == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(self.list.Links), func(l proofs.Link) bool {
		return o.restored && (!self.status.Lists(l.Certificate) || slices.Contains(o.revoked, revokedEdge{l.Subject, l.Type}))
	})
}

func (c *change) nextHeading() proofs.Heading {
	now := c.g.config.Now()
	heading := proofs.Heading{Epoch: epochAt(now), Sequence: 1, Time: now, Reach: c.g.config.Reach}
	if last := c.issuer(c.g.self).status; last != nil {
		heading.Epoch, heading.Sequence = last.Epoch, last.Sequence+1
	}
	return heading
}

// epochAt numbers an epoch by the clock, so that it outranks epochs that began after a backup was made. It
// uses milliseconds, since two restores of one backup could fall in the same second.
func epochAt(now time.Time) uint64 { return uint64(max(now.UnixMilli(), 1)) }

func (c *change) signList(links []proofs.Link) error { return c.signListAs(c.nextHeading(), links) }

func (c *change) signListAs(heading proofs.Heading, links []proofs.Link) error {
	if err := c.canSign(); err != nil {
		return err
	}
	list, err := c.g.config.Signer.SignList(heading, links)
	if err != nil {
		return err
	}
	c.issuers[c.g.self] = &issuer{status: list.Status, list: list, retired: heading.Retired}
	return nil
}

func (c *change) certify(claim proofs.Claim, epoch uint64) (*proofs.Certificate, error) {
	c.own.lastSerial++
	claim.Epoch, claim.Serial, claim.Time = epoch, c.own.lastSerial, c.g.config.Now()
	if formerly := c.g.config.Formerly; formerly != nil {
		claim.Formerly = proofs.JoinKeys(formerly(claim.Subject))
	}
	claim.SubjectRetired = c.issuer(claim.Subject).retired
	c.owe(claim.Subject)
	return c.g.config.Signer.Certify(claim)
}

func (c *change) owe(subject peer.ID) {
	c.ownDirty = true
	if !slices.Contains(c.own.owed, subject) {
		c.own.owed = append(slices.Clone(c.own.owed), subject)
	}
}

// Issued returns the live edges that this node has issued.
func (g *Graph) Issued() []proofs.Link {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.own.live(g.issuers[g.self])
}

// IssuedTo returns the live edges that this node has issued to one subject.
func (g *Graph) IssuedTo(subject peer.ID) []proofs.Link {
	return slices.DeleteFunc(g.Issued(), func(l proofs.Link) bool { return l.Subject != subject })
}

// Vouch issues an edge, in place of any earlier one of that type to that subject.
func (g *Graph) Vouch(ctx context.Context, subject peer.ID, edgeType tacnode.EdgeType, trust tacnode.Trust, expires time.Time) error {
	edge := proofs.Edge{Issuer: g.self, Subject: subject, Type: edgeType}
	return g.update(ctx, func(c *change) error {
		claim := proofs.Claim{Edge: edge, Trust: trust, Expires: expires}
		var acceptance *proofs.Acceptance
		others := 0
		links := slices.DeleteFunc(c.ownLinks(), func(l proofs.Link) bool {
			if l.Edge == edge {
				acceptance, claim.Carried = l.Acceptance, l.Carried
			} else if l.Subject == subject {
				others++
			}
			return l.Edge == edge
		})
		if len(links) >= limits.Edges || others >= limits.EdgesPerPair {
			return tacnode.Errorf(tacnode.ErrInvalid, "a node issues at most %d edges, and %d to one person: revoke one first",
				limits.Edges, limits.EdgesPerPair)
		}
		certificate, err := c.certify(claim, c.nextHeading().Epoch)
		if err != nil {
			return err
		}
		return c.signList(append(links, proofs.Link{Certificate: certificate, Acceptance: acceptance}))
	})
}

// Revoke withdraws the certificates that match, and returns them.
func (g *Graph) Revoke(ctx context.Context, match func(*proofs.Certificate) bool) (revoked []proofs.Link, err error) {
	return g.RevokeWith(ctx, match, nil)
}

// RevokeWith is Revoke with more writes, from alongside if that is set, in the same atomic batch.
func (g *Graph) RevokeWith(ctx context.Context, match func(*proofs.Certificate) bool, alongside func(datastore.Write) error) (revoked []proofs.Link, err error) {
	err = g.update(ctx, func(c *change) error {
		c.alongside = alongside
		links := slices.DeleteFunc(c.ownLinks(), func(l proofs.Link) bool {
			if !match(l.Certificate) {
				return false
			}
			revoked = append(revoked, l)
			c.owe(l.Subject)
			return true
		})
		switch {
		case len(revoked) == 0:
			return nil
		case c.own.restored:
			c.deferRevocation(revoked)
			return nil
		}
		return c.signList(links)
	})
	return revoked, err
}

// Renew signs a new status if the last one is from before the given time, is
// dated ahead of the clock, or has another reach than the node has now.
func (g *Graph) Renew(ctx context.Context, before time.Time) error {
	return g.update(ctx, func(c *change) error {
		last := c.issuer(g.self).status
		current := !last.Time.Before(before) && last.Time.Sub(g.config.Now()) <= limits.Skew && last.Reach == g.config.Reach
		if current || c.canSign() != nil {
			return nil // a node that may not sign has nothing to renew
		}
		return c.signList(c.ownLinks())
	})
}

// Retire signs this key's last status. The successor may be empty.
func (g *Graph) Retire(ctx context.Context, successor peer.ID) error {
	return g.update(ctx, func(c *change) error {
		heading := c.nextHeading()
		heading.Retired, heading.Successor = true, successor
		return c.signListAs(heading, c.ownLinks())
	})
}

// Countersigned marks this node's edges as accepted. It waits until the subject's list is known, since
// otherwise a path would lead through someone whose edges were never seen.
func (g *Graph) Countersigned(ctx context.Context, acceptances []*proofs.Acceptance) error {
	return g.update(ctx, func(c *change) error {
		links, changed := c.ownLinks(), false
		for _, acceptance := range acceptances {
			at := slices.IndexFunc(links, func(l proofs.Link) bool { return l.Edge == acceptance.Edge })
			if at >= 0 && links[at].Acceptance == nil && c.issuer(acceptance.Subject).list != nil && acceptance.Verify() == nil {
				links[at].Acceptance, changed = acceptance, true
				c.owe(acceptance.Subject)
			}
		}
		if !changed || c.canSign() != nil {
			return nil // the subject offers them again at each sync
		}
		return c.signList(links)
	})
}

// Unaccepted takes the acceptances that a subject still stands by, and reissues this node's other accepted
// edges to it as [proofs.Claim.Carried]. Allow rules then no longer follow paths through the subject,
// whose revocations would go unheard, but deny rules still do.
func (g *Graph) Unaccepted(ctx context.Context, subject peer.ID, standing []*proofs.Acceptance) error {
	withdrawn := func(l proofs.Link) bool {
		return l.Subject == subject && l.Acceptance != nil &&
			!slices.ContainsFunc(standing, func(a *proofs.Acceptance) bool { return a.Edge == l.Edge })
	}
	return g.update(ctx, func(c *change) (err error) {
		if c.canSign() != nil || !slices.ContainsFunc(c.issuer(g.self).list.Links, withdrawn) {
			return nil // a restored node hears it again once it may sign
		}
		links := c.ownLinks()
		for i, link := range links {
			if withdrawn(link) {
				if links[i], err = c.reissue(link, subject, link.Epoch); err != nil {
					return err
				}
			}
		}
		return c.signList(links)
	})
}

// Owed returns the peers that have yet to be told of a change to their edge.
func (g *Graph) Owed() []peer.ID {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return slices.Clone(g.own.owed)
}

// Owes reports whether the subject has yet to be told of a change to its edge.
func (g *Graph) Owes(subject peer.ID) bool {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return slices.Contains(g.own.owed, subject)
}

// Told records that the subject has heard of the given certificates, unless they
// have changed again meanwhile.
func (g *Graph) Told(ctx context.Context, subject peer.ID, told []proofs.Link) error {
	return g.update(ctx, func(c *change) error {
		if slices.Contains(c.own.owed, subject) && sameLinks(g.IssuedTo(subject), told) {
			c.own.owed = slices.DeleteFunc(slices.Clone(c.own.owed), func(id peer.ID) bool { return id == subject })
			c.ownDirty = true
		}
		return nil
	})
}

// sameLinks compares certificates and whether they are accepted, and ignores statuses.
func sameLinks(a, b []proofs.Link) bool {
	return slices.EqualFunc(a, b, func(a, b proofs.Link) bool {
		return a.Same(b.Certificate) && (a.Acceptance == nil) == (b.Acceptance == nil)
	})
}
