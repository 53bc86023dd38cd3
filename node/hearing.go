package node

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// hearing is an inquiry with a requester at the other end of a stream. This file
// is the owner's half of their meeting in the middle; search.go is the other.
type hearing struct {
	*inquiry
	stream  *p2p.Stream
	ask     *pb.Ask
	request *proofs.Request

	nonce []byte
	// marks is those of the certificates that the owner could be met at, sorted.
	marks []proofs.Mark
	// met is set once the requester has offered one of them.
	met bool
	// hops is how far behind itself the requester has looked.
	hops int
	// over is set once it has no more to offer, and partial if its budget ended that.
	over, partial          bool
	rounds, offered, links int
	// taken is the size of the links that it has shown since its request.
	taken int
}

var errOutOfTurn = errors.New("the requester broke the protocol")

func (h *hearing) tell(outcome *pb.Outcome) error {
	return h.stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: outcome}})
}

func (h *hearing) receiveAsk(ctx context.Context) error {
	var turn pb.FromRequester
	if err := h.stream.Receive(&turn, limits.QuestionBytes, limits.Idle); err != nil {
		return err
	}
	request, err := proofs.ParseRequest(turn.GetAsk().GetRequest())
	switch {
	case err != nil:
		return err
	case request.Requester != h.requester || request.Owner != h.n.id || len(turn.GetAsk().GetLinks()) > limits.RememberedLinks:
		return errOutOfTurn
	}
	if err := request.Verify(); err != nil {
		return err
	}
	h.ask, h.request = turn.GetAsk(), request
	// Links take far more memory than their size, and a search will bring these again.
	if proto.Size(&pb.Held{Links: h.ask.GetLinks()}) > limits.UnmetBytes {
		h.ask.Links = nil
	}
	return h.take(ctx, proofs.ParseLinks(h.ask.GetLinks()))
}

// ruleAtOnce returns a grant if no search could change it, and else nil. Whoever
// gets no grant gets the hint, so that it tells nothing of why.
func (h *hearing) ruleAtOnce(ctx context.Context, asked question) (*ruling, error) {
	suffices := func(w *weighing, hopeful bool) bool {
		return w.claims(w.rules, asked) && len(h.unsearched(w, w.rules, []question{asked}, hopeful, true)) == 0
	}
	w := h.weigh()
	if !suffices(w, true) {
		return nil, nil // no ruling yet
	}
	r, err := h.ruleFrom(ctx, w, asked)
	if err != nil || (r.decision.Granted && suffices(r.weighing, false)) {
		return r, err
	}
	r.close()
	return nil, nil // no ruling yet
}

func (h *hearing) ruleAfterSearch(ctx context.Context, asked question) (*ruling, error) {
	var verdict policy.Verdict
	queries := h.n.rules().Queries(asked.Data, asked.Purposes)
	w, err := h.search(ctx, queries, []question{asked}, func(w *weighing) { verdict = w.decide(w.rules, asked) })
	if err != nil {
		return nil, err
	}
	if h.partial && (verdict.Reason == tacnode.ReasonNoPath || verdict.Reason == tacnode.ReasonTrust) {
		verdict = policy.Verdict{Reason: tacnode.ReasonUndecided}
	}
	return h.ruleOn(ctx, w, asked, verdict)
}

// ruleOn opens what a verdict grants. If the owner has changed something by then,
// what was opened may be newer than the verdict, so it decides again.
func (h *hearing) ruleOn(ctx context.Context, w *weighing, asked question, verdict policy.Verdict) (_ *ruling, err error) {
	for tries := 1; ; tries++ {
		r := h.n.rule(ctx, w, asked, verdict)
		if !verdict.Granted() || w.stands() {
			if verdict.Reason == tacnode.ReasonUndecided && w.isStranger(w.rules, asked) {
				r.answer = pb.Answer_ANSWER_REFUSED
			}
			return r, nil
		}
		if r.close(); tries == limits.Redecisions {
			r.refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, "the policy or the edges kept changing while it was decided")
			return r, nil
		}
		if w, err = h.settle(ctx, func(w *weighing) { verdict = w.decide(w.rules, asked) }); err != nil {
			return nil, err
		}
	}
}

func (h *hearing) ruleFrom(ctx context.Context, w *weighing, asked question) (*ruling, error) {
	var verdict policy.Verdict
	w, err := w.settle(ctx, func(w *weighing) { verdict = w.decide(w.rules, asked) })
	if err != nil {
		return nil, err
	}
	return h.ruleOn(ctx, w, asked, verdict)
}

// search has the requester look further behind itself, round by round, until the
// allow rules are settled for all that is asked. It returns the final weighing.
func (h *hearing) search(ctx context.Context, queries []policy.Query, asked []question, judge func(*weighing)) (*weighing, error) {
	edges := h.n.graph.Version().Edges
	for open := queries; ; {
		if wants := h.wantsFor(open); len(wants) == 0 {
			h.over = true
		} else if err := h.meet(ctx, queries, wants); err != nil {
			return nil, err
		}
		w := h.weigh()
		if open = h.unsearched(w, w.rules, asked, true, false); len(open) > 0 {
			continue
		}
		// A path may not survive its recheck, and then the search goes on.
		w, err := w.settle(ctx, judge)
		if err != nil {
			return nil, err
		}
		if open = h.unsearched(w, w.rules, asked, false, false); len(open) == 0 {
			h.noteSearched(w, edges)
			return w, nil
		}
	}
}

// unsearched returns the allow queries on which more searching could change the
// verdict. Deny rules play no part, or the search's length would give them away.
// With hopeful, a path that has yet to be rechecked is taken at its word. With
// recall, so is a path from an earlier search, if no edge has changed. That such a
// search found none says nothing: a path may have been made far from both ends.
func (h *hearing) unsearched(w *weighing, rules *policy.Policy, asked []question, hopeful, recall bool) (open []policy.Query) {
	if h.over {
		return nil
	}
	for _, one := range asked {
		open = append(open, rules.Allows(one.Request, func(query policy.Query) policy.Finding {
			f := w.find(h.requester, query)
			outcome := f.Outcome
			if hopeful && f.Claimed {
				outcome = policy.Holds
			}
			switch {
			case !h.settled(query, outcome, f) && (!recall || outcome != policy.Holds || !h.searchedBefore(query)):
				return policy.Finding{Outcome: policy.Unknown}
			case outcome == policy.Unknown:
				return policy.Finding{Outcome: policy.NoPath}
			}
			return policy.Finding{Outcome: outcome}
		}).Open...)
	}
	return open
}

// settled reports whether the requester has looked far enough for no shorter or
// stronger path to turn up.
func (h *hearing) settled(query policy.Query, outcome policy.Outcome, f *localgraph.Finding) bool {
	if query.Anchor == policy.Anybody {
		return h.rounds > 0 || outcome == policy.Holds
	}
	// The owner knows the anchor's edges, and one step more if it is the anchor.
	known := 1
	if query.Anchor == h.n.self {
		known = 2
	}
	found := outcome == policy.Holds || outcome == policy.LowTrust
	return h.hops >= h.hopsFor(query) || (found && len(f.Links) <= known+max(h.hops-1, 0))
}

// hopsFor returns how far behind itself a requester has to look. The two meet one
// hop short of the owner. Up to depth 3 the last hop costs no dial, and finds the
// path even if the owner has missed the news of a contact who is away.
func (h *hearing) hopsFor(query policy.Query) int {
	const cheap = 3
	switch {
	case query.Depth == 1:
		return 0
	case query.Anchor == h.n.self && query.Depth > cheap:
		return query.Depth - 1
	}
	return query.Depth
}

func (h *hearing) searchedBefore(query policy.Query) bool {
	edges, searched := h.n.memory.searched.Get(searchKey{h.requester, query})
	return searched && edges == h.n.graph.Version().Edges && len(h.ask.GetLinks()) > 0
}

func (h *hearing) noteSearched(w *weighing, edges uint64) {
	if !h.met {
		return
	}
	for key, f := range w.findings {
		if !key.query.Barring && !key.forward && (h.over || h.settled(key.query, f.Outcome, f)) {
			h.n.memory.searched.Add(searchKey{h.requester, key.query}, edges)
		}
	}
}

// wantsFor is the hint. It names no anchor and no threshold.
func (h *hearing) wantsFor(queries []policy.Query) []*pb.Want {
	var wants []*pb.Want
	for _, query := range queries {
		anybody, hops := query.Anchor == policy.Anybody, h.hopsFor(query)
		if anybody {
			hops = 0
		} else if hops == 0 {
			continue
		}
		at := slices.IndexFunc(wants, func(w *pb.Want) bool { return w.GetType() == string(query.Type) })
		if at < 0 {
			at, wants = len(wants), append(wants, &pb.Want{Type: string(query.Type)})
		}
		wants[at].Hops = max(wants[at].GetHops(), uint32(hops))
		wants[at].Anybody = wants[at].GetAnybody() || anybody
	}
	return wants
}

// meet is one round: the requester offers marks, the owner proves which it knows,
// and the requester shows the links from there to itself.
func (h *hearing) meet(ctx context.Context, queries []policy.Query, wants []*pb.Want) error {
	if h.nonce == nil {
		h.nonce = proofs.NewNonce()
	}
	if err := h.stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Hint{Hint: &pb.Hint{Nonce: h.nonce, Wants: wants}}}); err != nil {
		return err
	}
	if h.rounds == 0 {
		h.mark(queries)
	}
	known, err := h.receiveOffers(ctx)
	if err != nil {
		return err
	}
	if err := h.stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Known{Known: &pb.Known{Marks: known}}}); err != nil {
		return err
	}
	limit := limits.UnmetBytes
	if h.met = h.met || len(known) > 0; h.met {
		limit = limits.ShowBytes
	}
	var turn pb.FromRequester
	const bare = 16 // a Show without links
	if err := h.stream.Receive(&turn, max(limit-h.taken, bare), limits.Idle); err != nil {
		return err
	}
	show := turn.GetShow()
	h.rounds, h.links, h.taken = h.rounds+1, h.links+len(show.GetLinks()), h.taken+proto.Size(show)
	if show == nil || h.links > limits.ShownLinks || len(show.GetAddresses()) > len(show.GetLinks()) {
		return errOutOfTurn
	}
	h.hops = int(min(show.GetHops(), tacnode.MaxDepth))
	h.over, h.partial = show.GetLast() || h.rounds > tacnode.MaxDepth, show.GetPartial()
	for _, address := range show.GetAddresses() {
		if id, ok := p2p.AddressOwner(address); ok {
			h.addresses[id] = address
		}
	}
	return h.take(ctx, proofs.ParseLinks(show.GetLinks()))
}

func (h *hearing) mark(queries []policy.Query) {
	type start struct {
		anchor   tacnode.PeerID
		edgeType tacnode.EdgeType
	}
	done, view := map[start]bool{}, h.weigh().view
	marker := proofs.NewMarker(proofs.NewMarkKey(h.request, h.nonce))
	for _, query := range queries {
		if key := (start{query.Anchor, query.Type}); !done[key] && h.hopsFor(query) > 0 {
			done[key] = true
			for certificate := range view.Ahead(binaryID(query.Anchor), query.Type) {
				h.marks = append(h.marks, marker.Mark(certificate))
			}
		}
	}
	slices.SortFunc(h.marks, func(a, b proofs.Mark) int { return bytes.Compare(a[:], b[:]) })
}

// receiveOffers returns the whole of each offered mark that the owner knows.
func (h *hearing) receiveOffers(ctx context.Context) (known []byte, err error) {
	const half = len(proofs.Half{})
	proved := map[int]bool{}
	// The requester may be asking others before its first offer.
	for patience := limits.SearchTime + limits.Call; ctx.Err() == nil; patience = limits.Idle {
		var turn pb.FromRequester
		if h.rounds == 0 {
			patience = limits.Idle
		}
		if err := h.stream.Receive(&turn, 2*half*limits.MarksPerMessage, patience); err != nil {
			return nil, err
		}
		offer := turn.GetOffer()
		h.offered += max(len(offer.GetMarks())/half, minOffer)
		// Padding can double what a requester has to offer.
		if offer == nil || len(offer.GetMarks())%half != 0 || h.offered > 3*limits.Marks {
			return nil, errOutOfTurn
		}
		for offered := range slices.Chunk(offer.GetMarks(), half) {
			at, found := slices.BinarySearchFunc(h.marks, offered, func(m proofs.Mark, offered []byte) int { return bytes.Compare(m[:half], offered) })
			if found && !proved[at] {
				proved[at], known = true, append(known, h.marks[at][:]...)
			}
		}
		if !offer.GetMore() {
			return known, nil
		}
	}
	return nil, ctx.Err()
}

// used returns the signatures of the shown certificates that the weighing rests
// on, so that the requester can show just those next time.
func (h *hearing) used(w *weighing) (signatures [][]byte) {
	seen := map[peer.ID][]*proofs.Certificate{}
	for key, f := range w.findings {
		for _, link := range f.Links {
			shown := slices.ContainsFunc(h.shown[link.Issuer], func(l proofs.Link) bool { return l.Same(link.Certificate) })
			if shown && !key.query.Barring && f.Outcome == policy.Holds && !slices.ContainsFunc(seen[link.Issuer], link.Same) {
				seen[link.Issuer] = append(seen[link.Issuer], link.Certificate)
				signature := link.Certificate.Wire().GetSignature()
				signatures = append(signatures, signature)
				h.n.memory.verified.Add(string(signature), link.Certificate)
			}
		}
	}
	return signatures
}
