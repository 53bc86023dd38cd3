// Package edgesync keeps a node's replicas of linked nodes up to date, and knows which of
// them are: a peer is in step while the node has all that it has announced.
//
// Records move one way only. Each node pulls what the other has for it, and a node
// with news announces that, or nudges the other to pull.
package edgesync

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"golang.org/x/sync/semaphore"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Network is how a Syncer reaches other nodes.
type Network interface {
	RelaysFor(peer.ID) bool
	Call(ctx context.Context, to p2p.Peer, p p2p.Protocol, question, answer proto.Message, limit int) error
	Connect(ctx context.Context, to p2p.Peer, p p2p.Protocol, patience time.Duration) error
	Connected(peer.ID) bool
	Keep(id peer.ID, keep bool)
	Address(peer.ID) []byte
	SetAddress(id peer.ID, signed []byte) bool
	SetTypedAddrs(peer.ID, []multiaddr.Multiaddr)
}

// Gossip carries announcements between linked nodes.
type Gossip interface {
	Announce(context.Context, *proofs.Status) ([]peer.ID, error)
	Follow(peer.ID) error
	Hears(peer.ID) bool
	Prune()
}

// Syncer is safe for concurrent use.
type Syncer struct {
	*env.Env
	account  *account.Account
	net      Network
	gossip   Gossip
	attempts Attempts
	versions versions
	opened   time.Time
	// handedOver holds the peers who have been told of this node's former keys since it opened.
	handedOver sync.Map

	announcing job
	// restUntil is for the announcing job alone. A revocation ends that rest.
	restUntil time.Time
	revoked   chan struct{}
	slots     *semaphore.Weighted
	// jobs counts the background work that is queued or under way.
	jobs atomic.Int32

	mu     sync.Mutex
	states map[peer.ID]*peerState
	// announced and shown are this node's list and edges as they were last announced.
	announced *proofs.List
	shown     uint64
	// overdue is this node's status at the last tick. Every follower should have pulled it by the next.
	overdue *proofs.Status
	// awake is when the node last looked at the clock.
	awake time.Time
}

// New returns a Syncer that does nothing until Start.
func New(e *env.Env, a *account.Account) *Syncer {
	return &Syncer{
		Env: e, account: a, versions: newVersions(), revoked: make(chan struct{}, 1),
		opened: time.Now(), slots: semaphore.NewWeighted(2 * limits.SearchParallel),
		states: map[peer.ID]*peerState{}, announced: e.Graph.List(e.ID), shown: e.Graph.Version().Edges, awake: e.Now(),
	}
}

// Start gives the Syncer its network, and gives the network the peers' stored addresses.
func (s *Syncer) Start(ctx context.Context, net Network, gossip Gossip) error {
	s.net, s.gossip = net, gossip
	for _, id := range s.account.Contacts() {
		net.SetTypedAddrs(id, text.ParseMultiaddrs(s.account.Addrs(id)))
	}
	records, err := stored.LoadAll[[]byte](ctx, s.Store, addressPrefix)
	for id, signed := range records {
		net.SetAddress(peerid.Parse(id), signed)
	}
	return err
}

// Attempts returns when each issuer was last asked for its list.
func (s *Syncer) Attempts() *Attempts { return &s.attempts }

// Learn stores statuses and lists that did not come from their issuers.
func (s *Syncer) Learn(ctx context.Context, statuses []*proofs.Status, lists []*proofs.List) error {
	before := s.Graph.Version()
	err := s.Graph.Learn(ctx, statuses, lists)
	if s.Graph.Version() != before {
		for _, status := range statuses {
			if s.Graph.IsLinked(status.Issuer) && !s.InStep(status.Issuer) {
				s.SyncSoon(status.Issuer)
			}
		}
		s.GraphChanged()
	}
	return err
}
