// Package fetch gets the statuses and lists that a decision rests on from their issuers,
// or from nodes that keep a replica, and answers the same question for others.
package fetch

import (
	"context"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Network is how a Fetcher reaches other nodes.
type Network interface {
	Call(ctx context.Context, to p2p.Peer, p p2p.Protocol, question, answer proto.Message, limit int) error
	Connect(ctx context.Context, to p2p.Peer, p p2p.Protocol, patience time.Duration) error
	Connected(peer.ID) bool
	Address(peer.ID) []byte
}

// Sync is what a Fetcher needs of [edgesync.Syncer].
type Sync interface {
	NoticeSleep()
	InStep(peer.ID) bool
	InStepUpTo(peer.ID, *proofs.Status) bool
	Attempts() *edgesync.Attempts
	Pull(ctx context.Context, id peer.ID, needed bool) error
	Learn(context.Context, []*proofs.Status, []*proofs.List) error
	SignedAfter() int64
	RenewFor(ctx context.Context, signedAfter int64) error
}

// Fetcher is safe for concurrent use.
type Fetcher struct {
	*env.Env
	net  Network
	sync Sync
	// asking is told of each third party that is asked.
	asking func(peer.ID)
	// addresses holds the records of issuers whose lists were fetched.
	addresses *lru.Cache[peer.ID, []byte]
}

// New returns a Fetcher.
func New(e *env.Env, net Network, sync Sync, asking func(peer.ID)) *Fetcher {
	return &Fetcher{Env: e, net: net, sync: sync, asking: asking, addresses: env.NewRecent[peer.ID, []byte]()}
}

// Need is a finding that a verdict rests on.
type Need struct {
	*localgraph.Finding
	// Lists is set if the lists behind it may be fetched, and not just the statuses on its paths.
	Lists bool
	// Doubted is set if it led to a refusal. A refusal is rechecked, even if its issuers were asked a moment ago.
	Doubted bool
}

// Options is how one decision may ask.
type Options struct {
	// Requester is empty if there is none. Addresses holds the signed records that it has shown.
	Requester peer.ID
	Addresses map[peer.ID][]byte
	// MayAsk is asked before each round of questions.
	MayAsk func() bool
	// Patience is the time for all rounds together.
	Patience time.Duration
}

// Search is the fetching for one decision. It asks for nothing twice, so it comes to an end.
type Search struct {
	*Fetcher
	Options
	// tried holds the issuers that were looked up, and whether for their list too.
	tried map[peer.ID]bool
	// rechecked holds the issuers whose current status was sought, for which an old replica would not do.
	rechecked map[peer.ID]bool
	// confirmed holds the issuers that answered themselves.
	confirmed map[peer.ID]bool
	// sources holds the peers that were asked, and whether they answered.
	sources map[peer.ID]bool
	// neighbours is the graph's, once it has been needed.
	neighbours map[peer.ID][]peer.ID
	spent      bool
}

// Begin starts the fetching for one decision.
func (f *Fetcher) Begin(options Options) *Search {
	f.sync.NoticeSleep()
	return &Search{
		Fetcher: f, Options: options,
		tried: map[peer.ID]bool{}, rechecked: map[peer.ID]bool{}, confirmed: map[peer.ID]bool{}, sources: map[peer.ID]bool{},
	}
}

// Fetch gets what the needs rest on, as far as that is due, and reports whether anything was.
func (s *Search) Fetch(ctx context.Context, needs []Need) (due bool, err error) {
	lookups, statuses := s.plan(needs)
	// A path's statuses are kept, so that an older one cannot be replayed later.
	if err := s.Learn(ctx, statuses); err != nil || len(lookups) == 0 {
		return false, err
	}
	if s.spent = !s.MayAsk(); s.spent {
		return true, nil
	}
	return true, s.run(ctx, lookups)
}

// Learn stores statuses that a requester has shown.
func (s *Search) Learn(ctx context.Context, statuses []*proofs.Status) error {
	return s.sync.Learn(ctx, statuses, nil)
}

// Asked reports whether the search has tried to get the issuer's current status.
func (s *Search) Asked(id peer.ID) bool { return s.rechecked[id] }

// Confirmed reports whether the issuer itself has answered.
func (s *Search) Confirmed(id peer.ID) bool { return s.confirmed[id] }

// Spent reports whether the search has run out of time or of peers to ask.
func (s *Search) Spent() bool { return s.spent }

// Announced reports whether all the issuers whose edges led to a refusal announce their changes to this node.
func (s *Search) Announced(needs []Need) bool {
	silent := func(id peer.ID) bool { return id != s.ID && !s.sync.InStep(id) }
	for _, need := range needs {
		if !need.Doubted {
			continue
		}
		for _, link := range slices.Concat(need.Paths...) {
			if silent(link.Issuer) {
				return false
			}
		}
		for stop := range need.Stops() {
			if silent(stop.ID()) {
				return false
			}
		}
	}
	return true
}
