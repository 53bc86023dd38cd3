// Package localgraph is the edges that one node knows: its own, replicas of those
// of linked nodes, and lists that it has fetched. It keeps them in a datastore,
// finds shortest paths in them, and says when what it knows is not enough.
package localgraph

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/proofs"
)

// Config is what a Graph is opened with.
type Config struct {
	Signer *proofs.Signer
	// Store must make each commit durable before it returns.
	Store datastore.Batching
	Now   func() time.Time
	Reach int
	// Restored keeps the graph from signing until [Graph.BeginEpoch].
	Restored bool
	// Predecessor is the key that this one replaces, or empty.
	Predecessor peer.ID
	// Formerly, if set, returns the keys that someone had before.
	Formerly func(peer.ID) []peer.ID
	// Seed, if set, is the graph's initial content. What Store holds overrides it.
	Seed *Snapshot
}

// Snapshot is what a node holds once it has synced: the list of itself and of each linked node, and the
// edges into each. Many nodes can share the records.
type Snapshot struct {
	Lists []*proofs.List
	Held  map[peer.ID]*proofs.Held
}

// Graph is safe for concurrent use.
type Graph struct {
	config Config
	self   peer.ID

	// writing serialises changes, so that a slow disk does not hold up readers.
	writing sync.Mutex
	// mu guards what follows. Holding writing is enough to read it.
	mu      sync.RWMutex
	issuers map[peer.ID]*issuer
	// shared is set while a view may be reading issuers, so that a change must copy the map.
	shared atomic.Bool
	// replicas holds the edges into each linked node.
	replicas map[peer.ID]*proofs.Held
	// received holds the edges into this node, accepted or pending, by issuer.
	received map[peer.ID][]proofs.Link
	own      ownState
	// held and linked follow from the above.
	held    *proofs.Held
	linked  map[peer.ID]bool
	version Version
}

// Version counts a graph's changes since it was opened.
type Version struct {
	// Any counts every change, Edges those to the certificates of this node and
	// of linked nodes.
	Any, Edges uint64
}

// Open loads the graph, and signs a first status if there is none.
func Open(ctx context.Context, config Config) (*Graph, error) {
	g := &Graph{
		config:   config,
		self:     config.Signer.ID(),
		issuers:  map[peer.ID]*issuer{},
		replicas: map[peer.ID]*proofs.Held{},
		received: map[peer.ID][]proofs.Link{},
		own:      ownState{restored: config.Restored},
	}
	if config.Seed != nil {
		g.loadSeed(config.Seed)
	}
	if err := g.load(ctx); err != nil {
		return nil, err
	}
	g.held, g.linked = g.begin().derive()
	if g.issuers[g.self] == nil {
		g.own.restored = false // there is nothing that could be out of date
		err := g.update(ctx, (*change).signFirstList)
		g.own.restored = config.Restored
		return g, err
	}
	return g, nil
}

func (g *Graph) loadSeed(seed *Snapshot) {
	for _, list := range seed.Lists {
		g.issuers[list.Status.Issuer] = &issuer{status: list.Status, list: list}
		if list.Status.Issuer == g.self && len(list.Links) > 0 {
			g.own.lastSerial = list.Links[len(list.Links)-1].Serial
		}
	}
	maps.Copy(g.replicas, seed.Held)
	if held := g.replicas[g.self]; held != nil {
		for _, link := range held.Links {
			g.received[link.Issuer] = append(g.received[link.Issuer], link)
		}
		delete(g.replicas, g.self)
	}
}

// Version tells whether anything has changed.
func (g *Graph) Version() Version {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.version
}

// IsLinked reports whether an accepted edge, in either direction, joins the two nodes.
func (g *Graph) IsLinked(id peer.ID) bool {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.linked[id]
}

// Linked returns the linked nodes.
func (g *Graph) Linked() []peer.ID {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return slices.Collect(maps.Keys(g.linked))
}

// Neighbours maps everyone who is two steps away to the linked nodes in between. Each of those keeps a
// replica of that person's list.
func (g *Graph) Neighbours() map[peer.ID][]peer.ID {
	neighbours := map[peer.ID][]peer.ID{}
	for _, id := range g.Linked() {
		add := func(other peer.ID) {
			if all := neighbours[other]; len(all) == 0 || all[len(all)-1] != id {
				neighbours[other] = append(all, id)
			}
		}
		if list := g.List(id); list != nil {
			for _, link := range list.Links {
				if list.Status.Accepted(link.Certificate) {
					add(link.Subject)
				}
			}
		}
		if held := g.Held(id); held != nil {
			for _, link := range held.Links {
				add(link.Issuer)
			}
		}
	}
	return neighbours
}

// Status returns the issuer's newest known status, or nil.
func (g *Graph) Status(id peer.ID) *proofs.Status { return g.issuer(id).status }

// List returns the issuer's last complete list, or nil.
func (g *Graph) List(id peer.ID) *proofs.List { return g.issuer(id).list }

// Lists returns every complete list that the node has.
func (g *Graph) Lists() []*proofs.List {
	g.mu.RLock()
	defer g.mu.RUnlock()
	lists := make([]*proofs.List, 0, len(g.issuers))
	for _, known := range g.issuers {
		if known.list != nil {
			lists = append(lists, known.list)
		}
	}
	return lists
}

// Held returns the accepted edges into this node or a linked one, or nil.
func (g *Graph) Held(id peer.ID) *proofs.Held {
	g.mu.RLock()
	defer g.mu.RUnlock()
	if id == g.self {
		return g.held
	}
	return g.replicas[id]
}

// unknown stands for an issuer of whom nothing is known.
var unknown = &issuer{}

func (g *Graph) issuer(id peer.ID) *issuer {
	g.mu.RLock()
	defer g.mu.RUnlock()
	return cmp.Or(g.issuers[id], unknown)
}
