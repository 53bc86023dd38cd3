package localgraph

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/proofs"
)

// Retired reports whether the key has ever declared itself dead, whatever it signed later.
func (g *Graph) Retired(id peer.ID) bool { return g.issuer(id).retired }

// reissue certifies an edge again without its acceptance, after a change of key or a withdrawn acceptance.
func (c *change) reissue(link proofs.Link, subject peer.ID, epoch uint64) (proofs.Link, error) {
	claim := link.Claim
	claim.Subject, claim.Carried = subject, link.Carried || link.Acceptance != nil
	certificate, err := c.certify(claim, epoch)
	return proofs.Link{Certificate: certificate}, err
}

// signFirstList signs a key's first list, which has the edges of the key that it replaces.
// The edges to that key do not come along: their issuers have yet to confirm.
func (c *change) signFirstList() error {
	var links []proofs.Link
	heading := c.nextHeading() // once, since a first epoch is numbered by the clock
	if old := c.issuer(c.g.config.Predecessor); old.list != nil && old.status.Successor == c.g.self {
		for _, link := range old.list.Links {
			carried, err := c.reissue(link, link.Subject, heading.Epoch)
			if err != nil {
				return err
			}
			links = append(links, carried)
		}
		for id := range c.g.received {
			c.received[id] = nil
		}
	}
	return c.signListAs(heading, links)
}

// markRetiredSubjects reissues this node's edges to a newly retired key with SubjectRetired set. That is
// how distant owners learn of it, since they never fetch a requester's own status. Revoking the edges
// instead would remove paths that deny rules use.
func (c *change) markRetiredSubjects() (err error) {
	var links []proofs.Link
	marked := false
	for id, next := range c.issuers {
		if !next.retired || id == c.g.self || c.canSign() != nil {
			continue
		}
		if links == nil {
			links = c.ownLinks()
		}
		for i, link := range links {
			if link.Subject == id && !link.SubjectRetired {
				if links[i].Certificate, err = c.certify(link.Claim, link.Epoch); err != nil {
					return err
				}
				marked = true
			}
		}
	}
	if !marked {
		return nil
	}
	return c.signList(links)
}

// Move turns the edges to a retired key into edges to its successor, and drops
// those from it. An edge that the successor already has keeps its trust.
func (g *Graph) Move(ctx context.Context, old, successor peer.ID) error {
	return g.update(ctx, func(c *change) error {
		before := c.ownLinks()
		links := slices.DeleteFunc(slices.Clone(before), func(l proofs.Link) bool { return l.Subject == old })
		for _, link := range before {
			if link.Subject != old {
				continue
			}
			var acceptance *proofs.Acceptance
			if at := slices.IndexFunc(links, func(l proofs.Link) bool { return l.Subject == successor && l.Type == link.Type }); at >= 0 {
				claim := links[at].Claim
				claim.Carried = claim.Carried || link.Carried
				link.Certificate, acceptance = &proofs.Certificate{Claim: claim}, links[at].Acceptance
				links = slices.Delete(links, at, at+1)
			}
			carried, err := c.reissue(link, successor, c.nextHeading().Epoch)
			if err != nil {
				return err
			}
			carried.Acceptance = acceptance
			links = append(links, carried)
		}
		c.received[old] = nil
		c.own.owed, c.ownDirty = slices.DeleteFunc(slices.Clone(c.own.owed), func(id peer.ID) bool { return id == old }), true
		return c.signList(links)
	})
}
