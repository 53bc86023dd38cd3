package pathproof

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// search is a requester's own source of paths. It looks backward, hop by hop.
// The owner learns only the paths from certificates that it proves to
// hold, and those who are asked do not learn who the owner is.
type search struct {
	*Prover
	owner    peer.ID
	key      proofs.MarkKey
	deadline time.Time
	// standIns are shown with the first paths.
	standIns []proofs.Link
	round    int

	mu     sync.Mutex
	behind map[tacnode.EdgeType]*backlinks
	// offers holds every mark so far, and unoffered those for the next offer.
	offers    map[proofs.Mark]junction
	unoffered []proofs.Half
	addresses map[peer.ID][]byte
	// asked holds those who were asked, and whether they answered.
	asked map[peer.ID]bool
	links int
	// shares holds what each branch has taken of the budget.
	shares map[peer.ID]*share
	// spent ends the search; cut is set once a branch has been cut short.
	spent, cut bool
}

// junction is the point at which the two halves of a path join, if the owner knows its mark.
type junction struct {
	backlinks *backlinks
	at        peer.ID
	// link is nil if only its mark is known.
	link *proofs.Link
	// via is then the edge by which the mark's sender knows the node.
	via *proofs.Link
}

// share is one branch's marks and edges. Each may have half of the budget, so that a bad voucher
// cannot spend all of it.
type share struct {
	marks, links int
	// pending is set for the strangers' branch.
	pending bool
}

// Look uses what the node holds in the first round. Each later one asks the next level
// of those who vouch for it.
func (s *search) Look(ctx context.Context, wants []*pb.Want) (marks []proofs.Half, hops int, last bool) {
	hops, last = tacnode.MaxDepth, true
	for _, want := range wants {
		edgeType, wanted := tacnode.EdgeType(want.GetType()), int(min(want.GetHops(), tacnode.MaxDepth))
		if want.GetAnybody() && s.round == 0 {
			s.standIns = append(s.standIns, s.standIn(edgeType)...)
		}
		if wanted > 0 {
			if covered := s.look(ctx, edgeType, wanted); covered < wanted && !s.spent {
				hops, last = min(hops, covered), false
			}
		}
	}
	marks, s.unoffered, s.round = s.unoffered, nil, s.round+1
	return marks, hops, last
}

// look goes one level further, and returns how many hops behind the node all edges of the type have
// now been marked.
func (s *search) look(ctx context.Context, edgeType tacnode.EdgeType, hops int) int {
	t := s.behind[edgeType]
	if t == nil {
		t = newBacklinks(s.ID)
		s.behind[edgeType] = t
		t.covered = s.lookLocally(t, edgeType)
	} else if t.covered < hops {
		t.asked++
		level := t.level(t.asked)
		switch whole := s.askLevel(ctx, t, edgeType, level); {
		case len(level) == 0:
			t.covered = tacnode.MaxDepth
		case whole:
			t.covered = t.asked + 2
		default:
			// The next round directly asks the nodes that no replica covered.
			t.covered = t.asked + 1
		}
	}
	return t.covered
}

func (s *search) lookLocally(t *backlinks, edgeType tacnode.EdgeType) (covered int) {
	marker, now := proofs.NewMarker(s.key), s.Now()
	relevant := func(links []proofs.Link) []proofs.Link {
		return slices.DeleteFunc(slices.Clone(links), func(l proofs.Link) bool { return l.Type != edgeType || l.Expired(now) })
	}
	own := relevant(s.Graph.Received())
	if len(own) == 0 {
		return tacnode.MaxDepth
	}
	if len(s.offers) == 0 { // growing the map would cost as much as the marks do
		s.offers = make(map[proofs.Mark]junction, s.linksBehind(own))
	}
	s.addLinks(t, marker, s.ID, own)
	covered = 2
	for _, link := range own {
		if held := s.Graph.Held(link.Issuer); held != nil {
			s.addLinks(t, marker, link.Issuer, relevant(held.Links))
		} else {
			covered = 1
		}
	}
	return covered
}

// linksBehind counts the edges, and those in the replicas of their issuers.
func (s *search) linksBehind(own []proofs.Link) int {
	count := len(own)
	for _, link := range own {
		if held := s.Graph.Held(link.Issuer); held != nil {
			count += len(held.Links)
		}
	}
	return min(count, limits.CachedEdges)
}

func (s *search) addLinks(t *backlinks, marker *proofs.Marker, into peer.ID, links []proofs.Link) {
	if s.links += len(links); s.links > limits.CachedEdges {
		s.spent = true
		return
	}
	t.setInto(into, links)
	for i := range links {
		s.addMark(marker.Mark(links[i].Certificate), junction{backlinks: t, at: into, link: &links[i]})
	}
}

func (s *search) addMark(mark proofs.Mark, m junction) {
	if _, seen := s.offers[mark]; seen {
		return
	}
	if len(s.offers) == limits.Marks {
		s.spent = true
		return
	}
	s.offers[mark], s.unoffered = m, append(s.unoffered, mark.Half())
}

// askLevel asks each node of a level who vouches for it, and reports whether all
// answered, with the marks from all their replicas.
func (s *search) askLevel(ctx context.Context, t *backlinks, edgeType tacnode.EdgeType, level []peer.ID) bool {
	ctx, cancel := context.WithDeadline(ctx, s.deadline)
	defer cancel()
	// Strangers whose edges are pending get one wait for all of them.
	brief, cancel := context.WithTimeout(ctx, limits.Call)
	defer cancel()
	// The owner is no third party, and must not learn this node's edges from a chain.
	level = t.inTurns(slices.DeleteFunc(slices.Clone(level), func(id peer.ID) bool { return id == s.owner }))
	if room := limits.SearchPeers - len(s.asked); len(level) > room {
		level, s.spent = level[:room], true
	}
	questions, peers, branches := map[peer.ID]*pb.Behind{}, map[peer.ID]p2p.Peer{}, map[peer.ID]peer.ID{}
	for _, id := range level {
		questions[id] = &pb.Behind{Type: string(edgeType), Key: s.key[:]}
		if chain := t.chain(id); len(chain) > 1 {
			questions[id].Chain = proofs.WireLinks(chain)
		}
		peers[id] = p2p.Peer{ID: id, Address: s.addresses[id], Needed: true}
		if branches[id] = t.branch(id); s.shares[branches[id]] == nil {
			s.shares[branches[id]] = &share{pending: branches[id] == ""}
		}
	}
	whole := true
	timeFor := func(id peer.ID) context.Context {
		if s.shares[branches[id]].pending {
			return brief
		}
		return ctx
	}
	dial := func(_ context.Context, id peer.ID) error {
		s.config.Asking(id)
		return s.config.Net.Connect(timeFor(id), peers[id], p2p.Behind, limits.Dial)
	}
	env.DialEach(ctx, level, dial, func(_ context.Context, id peer.ID, err error) {
		var answer pb.Vouchers
		if err == nil {
			err = s.config.Net.Call(timeFor(id), peers[id], p2p.Behind, questions[id], &answer, limits.AnswerBytes)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.asked[id] = err == nil
		whole = err == nil && s.addVouchers(t, edgeType, id, answer.GetVouchers(), s.shares[branches[id]]) && whole
	})
	s.spent = s.spent || ctx.Err() != nil
	return whole
}

func (s *search) addVouchers(t *backlinks, edgeType tacnode.EdgeType, of peer.ID, vouchers []*pb.Voucher, taken *share) (whole bool) {
	whole = true
	var links []proofs.Link
	now, before := s.Now(), len(s.offers)
	for _, voucher := range vouchers[:min(len(vouchers), limits.Edges)] {
		link, err := proofs.ParseLink(voucher.GetLink())
		if err != nil || link.Subject != of || link.Type != edgeType {
			continue
		}
		if taken.links++; taken.links > limits.CachedEdges/2 {
			s.cut, whole = true, false
			break
		}
		links, whole = append(links, link), whole && voucher.GetReplica()
		if s.addresses[link.Issuer] == nil && len(voucher.GetAddress()) <= limits.AddressBytes {
			s.addresses[link.Issuer] = voucher.GetAddress()
		}
		// Marks that are passed over lose nothing: the next round asks the issuer itself.
		marks := len(s.offers) - before + len(voucher.GetMarks())/len(proofs.Mark{})
		if taken.marks+marks > limits.Marks/2 || (taken.pending && !link.Status.Fresh(now, s.LenientFresh())) {
			whole = false
			continue
		}
		for mark := range slices.Chunk(voucher.GetMarks(), len(proofs.Mark{})) {
			if len(mark) == len(proofs.Mark{}) {
				s.addMark(proofs.Mark(mark), junction{backlinks: t, at: link.Issuer, via: &link})
			}
		}
	}
	taken.marks += len(s.offers) - before
	s.addLinks(t, proofs.NewMarker(s.key), of, links)
	return whole
}

// Paths returns the signed edges that lead here from the certificates that the owner has proved to
// hold. An owner who only claims to gets nothing.
func (s *search) Paths(known []byte) (links []proofs.Link) {
	for mark := range slices.Chunk(known, len(proofs.Mark{})) {
		if len(mark) < len(proofs.Mark{}) {
			break
		}
		// With a forged edge, an owner's accomplice could name anyone and invent the mark.
		if m, offered := s.offers[proofs.Mark(mark)]; offered && (m.via == nil || m.via.Verify() == nil) {
			m.backlinks.met[m.at] = true
			if m.link != nil {
				links = append(links, *m.link) // its status may be newer than the owner's
			}
		}
	}
	for _, edgeType := range slices.Sorted(maps.Keys(s.behind)) {
		links = append(s.behind[edgeType].paths(), links...)
	}
	links, s.standIns = append(s.standIns, links...), nil
	return links
}

// standIn answers a rule that takes an edge from anybody. To show a real one would
// give any owner who asks the name of a contact. A throwaway key repeats the
// strongest instead, which such a rule cannot tell from the real one.
func (s *search) standIn(edgeType tacnode.EdgeType) []proofs.Link {
	now := s.Now()
	own := slices.DeleteFunc(s.Graph.Received(), func(l proofs.Link) bool { return l.Type != edgeType || l.Expired(now) })
	if len(own) == 0 {
		return nil
	}
	strongest := slices.MaxFunc(own, func(a, b proofs.Link) int { return int(a.Trust) - int(b.Trust) })
	key, _, err := crypto.GenerateEd25519Key(nil)
	if err != nil {
		return nil
	}
	signer, err := proofs.NewSigner(key)
	if err != nil {
		return nil
	}
	claim := proofs.Claim{Edge: proofs.Edge{Subject: s.ID, Type: edgeType}, Trust: strongest.Trust, Serial: 1, Time: now}
	certificate, err := signer.Certify(claim)
	if err != nil {
		return nil
	}
	list, err := signer.SignList(proofs.Heading{Time: now, Reach: 1}, []proofs.Link{{Certificate: certificate}})
	if err != nil {
		return nil
	}
	return list.Links
}
