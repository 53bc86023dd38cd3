package pathproof

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/proofs"
)

// Proof is the requester's side of a meet-in-the-middle search, for one request.
type Proof struct {
	*Prover
	owner peer.ID
	// remembered is shown unasked. The search is nil until the owner sends a hint.
	remembered workedLinks
	search     *search
	source     rig.PathSource
	rounds     int
	// shown holds the signed edges that were shown after a hint, by signature.
	shown map[string]proofs.Link
}

type workedLinks struct {
	links []proofs.Link
	// edges is the version of this node's edges when it found them.
	edges uint64
}

// Prove begins a proof to an owner, with the signed edges of its last grants. If an edge near this
// node has changed since, it starts with none: a search may find something else.
func (p *Prover) Prove(owner peer.ID) *Proof {
	proof := &Proof{Prover: p, owner: owner, remembered: workedLinks{edges: p.Graph.Version().Edges}, shown: map[string]proofs.Link{}}
	last, found := p.worked.Get(owner)
	if !found || last.edges != proof.remembered.edges {
		return proof
	}
	for _, link := range last.links {
		if newest := p.Graph.Status(link.Issuer); newest.Compare(link.Status) > 0 {
			link.Status = newest
		}
		if link.Status.Lists(link.Certificate) {
			proof.remembered.links = append(proof.remembered.links, link)
		}
	}
	return proof
}

// Remembered returns the signed edges to send with the request.
func (p *Proof) Remembered() []proofs.Link { return p.remembered.links }

// Meet answers a hint with one round: it offers marks, hears which the owner knows, and shows the paths from there.
func (p *Proof) Meet(ctx context.Context, stream Stream, request *proofs.Request, hint *pb.Hint) error {
	if p.rounds++; len(hint.GetWants()) > limits.Wants || p.rounds > tacnode.MaxDepth+1 {
		return errors.New("the owner asks for too much")
	}
	if p.search == nil {
		p.search = &search{
			Prover: p.Prover, owner: p.owner, key: proofs.NewMarkKey(request, hint.GetNonce()), deadline: time.Now().Add(limits.SearchTime),
			behind: map[tacnode.EdgeType]*backlinks{}, offers: map[proofs.Mark]junction{},
			addresses: map[peer.ID][]byte{}, asked: map[peer.ID]bool{}, shares: map[peer.ID]*share{},
		}
		p.source = p.config.Source(p.search)
	}
	marks, hops, last := p.source.Look(ctx, hint.GetWants())
	if err := offer(stream, marks); err != nil {
		return err
	}
	var turn pb.FromOwner
	if err := stream.Receive(&turn, limits.ShowBytes, limits.Idle); err != nil {
		return err
	}
	show := &pb.Show{Hops: uint32(hops), Last: last}
	p.fill(show, p.source.Paths(turn.GetKnown().GetMarks()))
	return stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Show{Show: show}})
}

// minOffer is the fewest marks in an offer.
const minOffer = 64

// offer sends the new marks, sorted and padded with random ones to a power of two, so that it shows
// only roughly how many edges lead toward the node.
func offer(stream Stream, halves []proofs.Half) error {
	padding := make([]byte, (max(minOffer, 1<<bits.Len(uint(len(halves))))-len(halves))*len(proofs.Half{}))
	rand.Read(padding)
	for random := range slices.Chunk(padding, len(proofs.Half{})) {
		halves = append(halves, proofs.Half(random))
	}
	slices.SortFunc(halves, func(a, b proofs.Half) int {
		return cmp.Compare(binary.BigEndian.Uint64(a[:]), binary.BigEndian.Uint64(b[:]))
	})
	for sent := 0; sent < len(halves); {
		offer := &pb.Offer{}
		for _, half := range halves[sent:min(len(halves), sent+limits.MarksPerMessage)] {
			offer.Marks, sent = append(offer.Marks, half[:]...), sent+1
		}
		offer.More = sent < len(halves)
		if err := stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Offer{Offer: offer}}); err != nil {
			return err
		}
	}
	return nil
}

// fill adds the signed edges that have not been shown yet, and their issuers' addresses.
func (p *Proof) fill(show *pb.Show, links []proofs.Link) {
	addressed := map[peer.ID]bool{}
	for _, link := range links {
		signature := string(link.Certificate.Wire().GetSignature())
		if _, shown := p.shown[signature]; shown {
			continue
		}
		if len(p.shown) == limits.ShownLinks {
			p.search.spent, show.Last = true, true
			break
		}
		p.shown[signature], show.Links = link, append(show.Links, link.Wire())
		address := p.config.Net.Address(link.Issuer)
		if address == nil {
			address = p.search.addresses[link.Issuer]
		}
		if len(address) > 0 && len(address) <= limits.AddressBytes && !addressed[link.Issuer] {
			addressed[link.Issuer], show.Addresses = true, append(show.Addresses, address)
		}
	}
	show.Partial = p.Short()
}

// Remember keeps the signed edges that the owner says a grant rests on, for the next request.
func (p *Proof) Remember(signatures [][]byte) {
	if p.search == nil {
		return
	}
	var links []proofs.Link
	for _, signature := range signatures {
		if link, shown := p.shown[string(signature)]; shown {
			links = append(links, link)
		}
	}
	for _, link := range p.remembered.links {
		if !slices.ContainsFunc(links, func(l proofs.Link) bool { return l.Same(link.Certificate) }) {
			links = append(links, link)
		}
	}
	p.worked.Add(p.owner, workedLinks{links[:min(len(links), limits.RememberedLinks)], p.remembered.edges})
}

// Short reports whether a budget has kept the search from looking everywhere.
func (p *Proof) Short() bool { return p.search != nil && (p.search.spent || p.search.cut) }

// Away counts those who were asked and did not answer.
func (p *Proof) Away() (count int) {
	if p.search == nil {
		return 0
	}
	for _, answered := range p.search.asked {
		if !answered {
			count++
		}
	}
	return count
}
