package localgraph

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/proofs"
)

// change is a transaction on the graph. It is stored before anyone can see it, so a crash cannot make the
// node reuse a serial or a status number that it has sent out.
type change struct {
	g        *Graph
	issuers  map[peer.ID]*issuer      // unknown deletes
	replicas map[peer.ID]*proofs.Held // nil deletes
	received map[peer.ID][]proofs.Link
	own      ownState
	ownDirty bool
	// alongside, if set, adds the caller's writes to the batch.
	alongside func(datastore.Write) error
}

func (g *Graph) begin() *change {
	return &change{
		g:        g,
		issuers:  map[peer.ID]*issuer{},
		replicas: map[peer.ID]*proofs.Held{},
		received: map[peer.ID][]proofs.Link{},
		own:      g.own,
	}
}

func (g *Graph) update(ctx context.Context, edit func(*change) error) error {
	g.writing.Lock()
	defer g.writing.Unlock()
	c := g.begin()
	if err := edit(c); err != nil {
		return err
	}
	if len(c.issuers)+len(c.replicas)+len(c.received) == 0 && !c.ownDirty && c.alongside == nil {
		return nil
	}
	if err := c.markRetiredSubjects(); err != nil {
		return err
	}
	held, linked := g.held, g.linked
	if c.touchesOwnEdges() {
		held, linked = c.derive()
	}
	// A new status is how linked nodes learn that the edges into this node have changed.
	if held.Digest != g.held.Digest && c.issuers[g.self] == nil && c.canSign() == nil {
		if err := c.signList(c.ownLinks()); err != nil {
			return err
		}
	}
	for id := range g.linked {
		if !linked[id] {
			c.replicas[id] = nil
		}
	}
	if err := c.save(ctx); err != nil {
		return err
	}
	c.apply(held, linked)
	return nil
}

func (c *change) issuer(id peer.ID) *issuer {
	return cmp.Or(c.issuers[id], c.g.issuers[id], unknown)
}

func (c *change) setIssuer(id peer.ID, next *issuer) {
	if next != c.issuer(id) {
		c.issuers[id] = next
	}
}

func (c *change) receivedFrom(id peer.ID) []proofs.Link {
	if links, edited := c.received[id]; edited {
		return links
	}
	return c.g.received[id]
}

func (c *change) touchesOwnEdges() bool {
	for id := range c.issuers {
		if id == c.g.self || c.g.received[id] != nil {
			return true
		}
	}
	return len(c.received) > 0
}

// derive works out the accepted edges into this node, and which nodes are linked with it.
func (c *change) derive() (*proofs.Held, map[peer.ID]bool) {
	linked := map[peer.ID]bool{}
	for _, link := range c.ownLinks() {
		if link.Acceptance != nil {
			linked[link.Subject] = true
		}
	}
	issuers := slices.AppendSeq(slices.Collect(maps.Keys(c.g.received)), maps.Keys(c.received))
	slices.Sort(issuers)
	var held []proofs.Link
	for _, id := range slices.Compact(issuers) {
		for _, link := range c.receivedFrom(id) {
			if link.Acceptance == nil {
				continue
			}
			// A certificate that a newer status drops may have been replaced rather than revoked. The two nodes stay
			// linked until the issuer has said which.
			linked[id] = true
			if link, live := underNewest(link, c.issuer(id).status); live {
				held = append(held, link)
			}
		}
	}
	return proofs.NewHeld(held), linked
}

// underNewest gives the edge the newer of its own status and the given one, and reports whether that
// status lists it.
func underNewest(link proofs.Link, status *proofs.Status) (proofs.Link, bool) {
	if status.Compare(link.Status) > 0 {
		link.Status = status
	}
	return link, link.Status.Lists(link.Certificate)
}

func (c *change) apply(held *proofs.Held, linked map[peer.ID]bool) {
	g := c.g
	edgesChanged := len(c.replicas)+len(c.received) > 0 || held.Digest != g.held.Digest
	for id, next := range c.issuers {
		if id == g.self || linked[id] {
			edgesChanged = edgesChanged || !sameContent(cmp.Or(g.issuers[id], unknown).list, next.list)
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(c.issuers) > 0 && g.shared.Swap(false) {
		g.issuers = maps.Clone(g.issuers)
	}
	for id, next := range c.issuers {
		put(g.issuers, id, next, next != unknown)
	}
	for id, next := range c.replicas {
		put(g.replicas, id, next, next != nil)
	}
	for id, next := range c.received {
		put(g.received, id, next, len(next) > 0)
	}
	g.own, g.held, g.linked = c.own, held, linked
	g.version.Any++
	if edgesChanged {
		g.version.Edges++
	}
}

func put[V any](m map[peer.ID]V, id peer.ID, value V, present bool) {
	if present {
		m[id] = value
	} else {
		delete(m, id)
	}
}

func sameContent(a, b *proofs.List) bool {
	return a == b || (a != nil && b != nil && a.Content() == b.Content())
}
