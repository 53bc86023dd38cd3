package decide

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Evidence is where a decision's paths come from: the owner's own search, a requester
// on a stream, or a pass to a web site.
type Evidence interface {
	// Paths returns what a requester has shown. It is nil if the owner searches forward itself.
	Paths() *Paths
	// Gather gets the paths that could settle the allow rules. It calls look, at least
	// once and after its last change to Paths, to see how the questions stand.
	Gather(ctx context.Context, s *Session, look func() *Result) error
	// Enough reports whether no more gathering could change the verdicts.
	Enough(*Result) bool
	// MayAsk reports whether the owner may now ask other nodes for the decision's sake.
	MayAsk() bool
}

// Paths is the links that a requester has shown. They count for its own request only.
type Paths struct {
	Requester peer.ID
	Links     localgraph.Shown
	// Name is what the requester calls itself, as it came. It decides nothing.
	Name string
	// Addresses holds the signed address records of the links' issuers.
	Addresses map[peer.ID][]byte
	// Partial is set if the requester's search ran out of time or room.
	Partial bool
}

// NewPaths returns those of a requester who has shown nothing yet.
func NewPaths(requester peer.ID) *Paths {
	return &Paths{Requester: requester, Links: localgraph.Shown{}, Addresses: map[peer.ID][]byte{}}
}

// AddAddresses takes the signed address records that verify.
func (p *Paths) AddAddresses(records [][]byte) {
	for _, record := range records {
		if id, ok := p2p.AddressOwner(record); ok {
			p.Addresses[id] = record
		}
	}
}

// Show adds links and addresses to the evidence's paths. Their statuses count at once
// for issuers whom the node knows; the rest is verified when a path gets there.
func (s *Session) Show(ctx context.Context, links []*pb.Link, addresses [][]byte) error {
	paths := s.evidence.Paths()
	paths.AddAddresses(addresses)
	var statuses []*proofs.Status
	for _, link := range proofs.ParseLinks(links) {
		if known, found := s.verified.Get(string(link.Certificate.Wire().GetSignature())); found && known.Same(link.Certificate) {
			link.Certificate = known
		}
		paths.Links.Add(link)
		if s.Graph.Status(link.Issuer) != nil {
			statuses = append(statuses, link.Status)
		}
	}
	return s.search.Learn(ctx, statuses)
}

// Used returns the signatures of the shown certificates that the evaluation's allowing
// paths have, so that the requester can show just those next time.
func (e *Evaluation) Used() (signatures [][]byte) {
	seen := map[string]bool{}
	for key, f := range e.findings {
		if key.Query.Barring || f.Outcome != policy.Holds {
			continue
		}
		for _, link := range f.Links {
			signature := link.Certificate.Wire().GetSignature()
			if !seen[string(signature)] && slices.ContainsFunc(e.Paths.Links[link.Issuer], func(l proofs.Link) bool { return l.Same(link.Certificate) }) {
				seen[string(signature)], signatures = true, append(signatures, signature)
				e.verified.Add(string(signature), link.Certificate)
			}
		}
	}
	return signatures
}

// OwnSearch is the evidence when nobody shows any: the owner fetches every list on the way.
type OwnSearch struct{}

// Paths returns nil.
func (OwnSearch) Paths() *Paths { return nil }

// Gather has nothing to get.
func (OwnSearch) Gather(_ context.Context, _ *Session, look func() *Result) error {
	look()
	return nil
}

// Enough is always true.
func (OwnSearch) Enough(*Result) bool { return true }

// MayAsk is always true.
func (OwnSearch) MayAsk() bool { return true }

// Shown is the paths that an earlier grant was given on, and no others. So deciding
// again never makes the owner search forward for a path.
type Shown struct {
	OwnSearch
	Earlier *Paths
	// Ask, if set, stands in for MayAsk.
	Ask func() bool
}

// Paths returns the earlier ones.
func (s Shown) Paths() *Paths { return s.Earlier }

// MayAsk is true unless Ask says no.
func (s Shown) MayAsk() bool { return s.Ask == nil || s.Ask() }
