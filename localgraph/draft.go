package localgraph

import (
	"context"
	"maps"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

// Draft returns a copy of the graph whose changes are not stored, for trying a change out. Nothing that a
// draft signs may leave the node, since the real graph will use the same numbers.
func (g *Graph) Draft() *Graph {
	g.mu.RLock()
	defer g.mu.RUnlock()
	draft := &Graph{
		config: g.config, self: g.self, issuers: g.issuers, replicas: maps.Clone(g.replicas), received: maps.Clone(g.received),
		own: g.own, held: g.held, linked: g.linked, version: g.version,
	}
	draft.config.Store = datastore.NewNullDatastore()
	g.shared.Store(true)
	draft.shared.Store(true)
	return draft
}

// Outlook returns a draft that has the node's own edges from past, and everyone else's as they are now.
// Comparing two outlooks thus shows the effect of the node's own changes alone. The lists of pinned people
// also come from past, if it has them.
func (g *Graph) Outlook(past *Graph, pinned ...peer.ID) *Graph {
	outlook := past.Draft()
	then := outlook.issuers
	g.mu.RLock()
	outlook.issuers = maps.Clone(g.issuers)
	g.mu.RUnlock()
	for _, id := range append(slices.Clip(pinned), g.self) {
		if known := then[id]; known != nil && known.list != nil {
			outlook.issuers[id] = known
		}
	}
	if outlook.own.restored {
		// A restored node signs no list until it is confirmed, so sign one here without the edges revoked meanwhile.
		links := outlook.Issued()
		outlook.own.restored = false
		_ = outlook.update(context.Background(), func(c *change) error { return c.signList(links) }) // a retired key grants nothing anyway
	}
	return outlook
}

// PresumeAccepted returns a draft in which the subject has accepted the node's edges, as it may at any
// time. If the subject's list is unknown they stay pending, as in [Graph.Countersigned].
func (g *Graph) PresumeAccepted(ctx context.Context, subject peer.ID) (*Graph, error) {
	draft := g.Draft()
	return draft, draft.update(ctx, func(c *change) error {
		if c.issuer(subject).list == nil {
			return nil
		}
		links := c.ownLinks()
		for i, link := range links {
			if link.Subject == subject && link.Acceptance == nil {
				links[i].Acceptance = &proofs.Acceptance{Edge: link.Edge}
			}
		}
		return c.signList(links)
	})
}

// Behind returns start, and everyone to whom edges of a type may lead from there within the depth.
func (v *View) Behind(start peer.ID, edgeType tacnode.EdgeType, depth int) []peer.ID {
	t := v.tree(treeKey{start, edgeType, possible})
	t.level(depth)
	var behind []peer.ID
	for _, vertices := range []map[peer.ID]*vertex{t.through, t.ends} {
		for id, x := range vertices {
			if x.depth <= depth {
				behind = append(behind, id)
			}
		}
	}
	return behind
}

// Successors maps each former key that a known edge names to the keys that replaced it.
func (v *View) Successors() map[peer.ID][]peer.ID {
	successors := map[peer.ID][]peer.ID{}
	for _, known := range v.issuers {
		for list := range known.lists {
			for _, link := range list.Links {
				for _, former := range link.Formerly.IDs() {
					successors[former] = append(successors[former], link.Subject)
				}
			}
		}
	}
	return successors
}
