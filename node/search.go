package node

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"math/bits"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// search is the requester's half of the meeting in the middle. It looks backward,
// hop by hop. The owner learns only the paths from certificates that it proves to
// hold, and those who are asked do not learn who the owner is.
type search struct {
	n        *Node
	owner    peer.ID
	key      proofs.MarkKey
	deadline time.Time
	round    int

	mu     sync.Mutex
	trails map[tacnode.EdgeType]*trail
	// offers holds every mark so far, and unoffered those for the next offer.
	offers    map[proofs.Mark]meeting
	unoffered []proofs.Half
	addresses map[peer.ID][]byte
	// asked holds those who were asked, and whether they answered.
	asked map[peer.ID]bool
	links int
	// shares holds what each branch has taken of the budget.
	shares map[peer.ID]*share
	// spent ends the search; cut is set once a branch has been cut short.
	spent, cut bool
	shown      map[string]proofs.Link
}

// meeting is where a mark would have the two ends meet.
type meeting struct {
	trail *trail
	at    peer.ID
	// link is nil if only its mark is known.
	link *proofs.Link
	// via is then the link by which the mark's sender knows the node.
	via *proofs.Link
}

// share is one branch's marks and links. Each may have half of the budget, so that
// a bad voucher cannot spend all of it.
type share struct {
	marks, links int
	// pending is set for the strangers' branch.
	pending bool
}

func (n *Node) newSearch(request *proofs.Request, nonce []byte) *search {
	return &search{
		n: n, owner: request.Owner, key: proofs.NewMarkKey(request, nonce), deadline: time.Now().Add(limits.SearchTime),
		trails: map[tacnode.EdgeType]*trail{}, offers: map[proofs.Mark]meeting{},
		addresses: map[peer.ID][]byte{}, asked: map[peer.ID]bool{}, shown: map[string]proofs.Link{},
		shares: map[peer.ID]*share{},
	}
}

// meet is one round. The first uses what the node holds; each later one asks the
// next level of those who vouch for it.
func (s *search) meet(ctx context.Context, stream *p2p.Stream, wants []*pb.Want) error {
	if len(wants) > limits.Wants || s.round > tacnode.MaxDepth {
		return errors.New("the owner asks for too much")
	}
	show := &pb.Show{Hops: tacnode.MaxDepth, Last: true}
	var standIns []proofs.Link
	cheats, cheating := s.cheat()
	for _, want := range wants {
		edgeType, hops := tacnode.EdgeType(want.GetType()), int(min(want.GetHops(), tacnode.MaxDepth))
		if want.GetAnybody() && s.round == 0 {
			standIns = append(standIns, s.standIn(edgeType)...)
		}
		if hops > 0 && !cheating {
			if covered := s.look(ctx, edgeType, hops); covered < hops && !s.spent {
				show.Hops, show.Last = min(show.GetHops(), uint32(covered)), false
			}
		}
	}
	if err := s.offer(stream); err != nil {
		return err
	}
	var turn pb.FromOwner
	if err := stream.Receive(&turn, limits.ShowBytes, limits.Idle); err != nil {
		return err
	}
	s.fill(show, slices.Concat(standIns, cheats, s.pathsFrom(turn.GetKnown().GetMarks())))
	s.round++
	return stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Show{Show: show}})
}

func (s *search) cheat() ([]proofs.Link, bool) {
	if s.n.rig.Cheat == nil {
		return nil, false
	}
	return s.n.rig.Cheat()
}

// look goes one level further, and returns how many hops behind the node all
// links of the type have now been marked.
func (s *search) look(ctx context.Context, edgeType tacnode.EdgeType, hops int) int {
	t := s.trails[edgeType]
	if t == nil {
		t = newTrail(s.n.id)
		s.trails[edgeType] = t
		t.covered = s.lookAtHome(t, edgeType)
	} else if t.covered < hops {
		t.asked++
		level := t.level(t.asked)
		switch whole := s.askLevel(ctx, t, edgeType, level); {
		case len(level) == 0:
			t.covered = tacnode.MaxDepth
		case whole:
			t.covered = t.asked + 2
		default:
			// Whom a replica did not cover, the next round asks directly.
			t.covered = t.asked + 1
		}
	}
	return t.covered
}

func (s *search) lookAtHome(t *trail, edgeType tacnode.EdgeType) (covered int) {
	marker, now := proofs.NewMarker(s.key), s.n.now()
	relevant := func(links []proofs.Link) []proofs.Link {
		return slices.DeleteFunc(slices.Clone(links), func(l proofs.Link) bool { return l.Type != edgeType || l.Expired(now) })
	}
	own := relevant(s.n.graph.Received())
	if len(own) == 0 {
		return tacnode.MaxDepth
	}
	if len(s.offers) == 0 { // growing the map would cost as much as the marks do
		s.offers = make(map[proofs.Mark]meeting, s.n.linksBehind(own))
	}
	s.addLinks(t, marker, s.n.id, own)
	covered = 2
	for _, link := range own {
		if held := s.n.graph.Held(link.Issuer); held != nil {
			s.addLinks(t, marker, link.Issuer, relevant(held.Links))
		} else {
			covered = 1
		}
	}
	return covered
}

// linksBehind counts the links, and those in the replicas of their issuers.
func (n *Node) linksBehind(own []proofs.Link) int {
	count := len(own)
	for _, link := range own {
		if held := n.graph.Held(link.Issuer); held != nil {
			count += len(held.Links)
		}
	}
	return min(count, limits.CachedEdges)
}

func (s *search) addLinks(t *trail, marker *proofs.Marker, into peer.ID, links []proofs.Link) {
	if s.links += len(links); s.links > limits.CachedEdges {
		s.spent = true
		return
	}
	t.setInto(into, links)
	for i := range links {
		s.addMark(marker.Mark(links[i].Certificate), meeting{trail: t, at: into, link: &links[i]})
	}
}

func (s *search) addMark(mark proofs.Mark, m meeting) {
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
func (s *search) askLevel(ctx context.Context, t *trail, edgeType tacnode.EdgeType, level []peer.ID) bool {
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
	s.n.askEach(ctx, level, func(ctx context.Context, id peer.ID) {
		if s.shares[branches[id]].pending {
			ctx = brief
		}
		s.n.noteAsked(id)
		var answer pb.Vouchers
		err := s.n.net.Call(ctx, peers[id], p2p.Behind, questions[id], &answer, limits.AnswerBytes)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.asked[id] = err == nil
		whole = err == nil && s.addVouchers(t, edgeType, id, answer.GetVouchers(), s.shares[branches[id]]) && whole
	})
	s.spent = s.spent || ctx.Err() != nil
	return whole
}

func (s *search) addVouchers(t *trail, edgeType tacnode.EdgeType, of peer.ID, vouchers []*pb.Voucher, taken *share) (whole bool) {
	whole = true
	var links []proofs.Link
	now, before := s.n.now(), len(s.offers)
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
		if taken.marks+marks > limits.Marks/2 || (taken.pending && !link.Status.Fresh(now, s.n.lenientFresh())) {
			whole = false
			continue
		}
		for mark := range slices.Chunk(voucher.GetMarks(), len(proofs.Mark{})) {
			if len(mark) == len(proofs.Mark{}) {
				s.addMark(proofs.Mark(mark), meeting{trail: t, at: link.Issuer, via: &link})
			}
		}
	}
	taken.marks += len(s.offers) - before
	s.addLinks(t, proofs.NewMarker(s.key), of, links)
	return whole
}

// minOffer is the fewest marks in an offer.
const minOffer = 64

// offer sends the new marks, sorted and padded with random ones to a power of two,
// so that it shows only roughly how many links the node has behind it.
func (s *search) offer(stream *p2p.Stream) error {
	halves := s.unoffered
	s.unoffered = nil
	padding := make([]byte, (max(minOffer, 1<<bits.Len(uint(len(halves))))-len(halves))*len(proofs.Half{}))
	rand.Read(padding)
	for random := range slices.Chunk(padding, len(proofs.Half{})) {
		halves = append(halves, proofs.Half(random))
	}
	slices.SortFunc(halves, func(a, b proofs.Half) int { return bytes.Compare(a[:], b[:]) })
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

// pathsFrom returns the links that lead here from the certificates that the owner
// has proved to hold. An owner who only claims to gets nothing.
func (s *search) pathsFrom(known []byte) (links []proofs.Link) {
	for mark := range slices.Chunk(known, len(proofs.Mark{})) {
		if len(mark) < len(proofs.Mark{}) {
			break
		}
		// With a forged link, an owner's accomplice could name anyone and invent the mark.
		if m, offered := s.offers[proofs.Mark(mark)]; offered && (m.via == nil || m.via.Verify() == nil) {
			m.trail.met[m.at] = true
			if m.link != nil {
				links = append(links, *m.link) // its status may be newer than the owner's
			}
		}
	}
	for _, edgeType := range slices.Sorted(maps.Keys(s.trails)) {
		links = append(s.trails[edgeType].paths(), links...)
	}
	return links
}

// fill adds the links that have not been shown yet, and their issuers' addresses.
func (s *search) fill(show *pb.Show, links []proofs.Link) {
	addressed := map[peer.ID]bool{}
	for _, link := range links {
		signature := string(link.Certificate.Wire().GetSignature())
		if _, shown := s.shown[signature]; shown {
			continue
		}
		if len(s.shown) == limits.ShownLinks {
			s.spent, show.Last = true, true
			break
		}
		s.shown[signature], show.Links = link, append(show.Links, link.Wire())
		address := s.n.net.Address(link.Issuer)
		if address == nil {
			address = s.addresses[link.Issuer]
		}
		if len(address) > 0 && len(address) <= limits.AddressBytes && !addressed[link.Issuer] {
			addressed[link.Issuer], show.Addresses = true, append(show.Addresses, address)
		}
	}
	show.Partial = s.short()
}

// short reports whether a budget has kept the search from looking everywhere.
func (s *search) short() bool { return s.spent || s.cut }

// standIn answers a rule that takes an edge from anybody. To show a real one would
// give any owner who asks the name of a contact. A throwaway key repeats the
// strongest instead, which such a rule cannot tell from the real one.
func (s *search) standIn(edgeType tacnode.EdgeType) []proofs.Link {
	now := s.n.now()
	own := slices.DeleteFunc(s.n.graph.Received(), func(l proofs.Link) bool { return l.Type != edgeType || l.Expired(now) })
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
	claim := proofs.Claim{Edge: proofs.Edge{Subject: s.n.id, Type: edgeType}, Trust: strongest.Trust, Serial: 1, Time: now}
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

// away counts those who were asked and did not answer.
func (s *search) away() (count int) {
	if s == nil {
		return 0
	}
	for _, answered := range s.asked {
		if !answered {
			count++
		}
	}
	return count
}
