// Package rig holds the test hooks of a node. With them the simulator and the tests replace
// its home, network and clock, and observe it, while it runs the same code as a daemon.
//
// The package and [Rig] cannot be renamed: node.Config has a field of that type.
package rig

import (
	"context"
	"crypto/ed25519"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
)

// Rig replaces a node's home, network and clock.
type Rig struct {
	// Host gives the node its key too. The node closes it.
	Host host.Host
	// Store outlives the node, so that it can be started again.
	Store datastore.Batching
	// Dir is where file contents go. It is made when first needed.
	Dir      string
	Settings settings.Settings
	// Keys, if set, lets the node change its key. Open it again with a host that has the new one.
	Keys NextKeys
	// Restored says that Store is an old copy, as after a restore.
	Restored bool
	// Now is the clock. The node sets no timer by it: call Handle.Tick after moving it.
	Now func() time.Time

	// Seed, if set, is what the node would hold after syncing. It lies beneath
	// whatever Store holds, and is not copied there.
	Seed *Seed
	// Dial, if set, is called before each dial, to start the other node or connect to it. The
	// host has by then been given the addresses that the node knows.
	// Needed is false when the node only wants to keep in touch. An error fails the dial.
	Dial func(ctx context.Context, to peer.ID, needed bool) error
	// Asked, if set, is told of each third party that the node asks for a decision's sake.
	Asked func(peer.ID)
	// Traffic, if set, is told the size of each message and piece of data that
	// the node sends for a request or a search.
	Traffic func(bytes int)
	// Decided, if set, is told each decision that the node logs.
	Decided func(tacnode.Decision)
	// Paths, if set, is given the node's own search for each request, and returns the source to use.
	Paths func(own PathSource) PathSource
	// NoCaches makes the node work out everything anew.
	NoCaches bool

	// Handle is set by the node as it opens.
	Handle Handle
}

// NoteAsked calls Asked, if that is set.
func (r *Rig) NoteAsked(id peer.ID) {
	if r.Asked != nil {
		r.Asked(id)
	}
}

// NoteDecided calls Decided, if that is set.
func (r *Rig) NoteDecided(d tacnode.Decision) {
	if r.Decided != nil {
		r.Decided(d)
	}
}

// PathSource calls Paths, if that is set.
func (r *Rig) PathSource(own PathSource) PathSource {
	if r.Paths == nil {
		return own
	}
	return r.Paths(own)
}

// PathSource is where a requester's paths come from, for one request.
type PathSource interface {
	// Look goes one round further for what the owner wants. It returns the new marks, how
	// many hops behind the requester all edges are now marked, and whether that is the end.
	Look(ctx context.Context, wants []*pb.Want) (marks []proofs.Half, hops int, last bool)
	// Paths returns the signed edges to show, given the whole marks that the owner has proved to know.
	Paths(known []byte) []proofs.Link
}

// NextKeys holds a new key until the one in use has named it as its successor, as a home does.
type NextKeys interface {
	MakeNextKey() (tacnode.PeerID, error)
	// NextKey returns nil if no key waits.
	NextKey() (ed25519.PrivateKey, tacnode.PeerID, error)
	AdoptNextKey() error
	DropNextKey() error
}

// Seed is a node's share of a graph.
type Seed struct {
	Contacts map[peer.ID]tacnode.Name
	Graph    localgraph.Snapshot
}

// Handle is the inside of a running node.
type Handle struct {
	Graph *localgraph.Graph
	// Tick does all that is due by now, and tries again to reach those who were away.
	Tick func(context.Context)
	// Busy reports whether the node has syncing, announcing or collecting under way or queued.
	Busy func() bool
	// InStep reports whether the node has synced with other on their present
	// connection, up to the given status of other's.
	InStep func(other peer.ID, newest *proofs.Status) bool
}
