// Package env is what every part of a node is given: the key, the graph, the store, the
// clock, and ways to start a goroutine, publish an event and keep a cache.
package env

import (
	"log/slog"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
)

// Env stays the same while a node runs.
type Env struct {
	// ID and Self are the node's peer id, as libp2p and as users write it.
	ID       peer.ID
	Self     tacnode.PeerID
	Signer   *proofs.Signer
	Graph    *localgraph.Graph
	Store    datastore.Batching
	Settings settings.Settings
	Now      func() time.Time
	Log      *slog.Logger
	Tasks    *Tasks
	// NoCaches makes the node work out everything anew, for tests of the caches.
	NoCaches bool

	// Changes counts the events that can change what the node offers.
	Changes Counter

	watchers watchers
}

// LenientFresh is how old a status may be in a search. A stricter setting is for this node's own grants.
func (e *Env) LenientFresh() time.Duration { return max(e.Settings.Fresh, settings.Default().Fresh) }
