package pathproof

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Meeting is the owner's side of a meet-in-the-middle search, for one request. It is [decide.Evidence].
type Meeting struct {
	*Prover
	stream  Stream
	request *proofs.Request
	paths   *decide.Paths
	// remembers is set if the request came with signed edges.
	remembers bool

	// searching is set once those are not enough. edges is then the version of this node's edges, and open
	// the queries that the requester is still to look for.
	searching bool
	edges     uint64
	open      []policy.Query

	nonce []byte
	// marks has those of the certificates at which the requester's half could join the owner's, until they are proved.
	marks map[proofs.Half]proofs.Mark
	// met is set once the requester has offered one of them.
	met bool
	// hops is how far behind itself the requester has looked, and over is set once it has no more to offer.
	hops int
	over bool
	// These count what the requester has sent, against the limits. taken is the size of its signed edges.
	rounds, offered, links, taken int
}

type searchKey struct {
	requester peer.ID
	query     policy.Query
}

// Meet begins a meeting with the requester at the other end of a stream.
func (p *Prover) Meet(stream Stream, requester peer.ID) *Meeting {
	return &Meeting{Prover: p, stream: stream, paths: decide.NewPaths(requester)}
}

// Receive takes a request, and the signed edges that came with it.
func (m *Meeting) Receive(ctx context.Context, s *decide.Session, request *proofs.Request, links []*pb.Link) error {
	if len(links) > limits.RememberedLinks {
		return ErrOutOfTurn
	}
	// Parsed edges take far more memory than their encoding. If these are dropped, a search brings them again.
	if proto.Size(&pb.Held{Links: links}) > limits.UnmetBytes {
		links = nil
	}
	m.request, m.remembers = request, m.remembers || len(links) > 0
	return s.Show(ctx, links, nil)
}

// Paths returns what the requester has shown.
func (m *Meeting) Paths() *decide.Paths { return m.paths }

// MayAsk is always true: the stream's own limits bound the work.
func (m *Meeting) MayAsk() bool { return true }

// Gather has the requester look further behind itself, round by round, until the allow rules are
// settled. The edges that came with the request may be enough.
func (m *Meeting) Gather(ctx context.Context, s *decide.Session, look func() *decide.Result) error {
	r := look()
	if !m.searching && m.suffices(r, true) {
		return nil
	}
	if m.Insist(); m.rounds == 0 {
		m.open = r.Hint
	}
	for !m.over && len(m.open) > 0 {
		if wants := m.wantsFor(m.open); len(wants) == 0 {
			break
		} else if err := m.meet(ctx, s, r, wants); err != nil {
			return err
		}
		r = look()
		if m.open = m.unsearched(r, true); len(m.open) == 0 {
			return nil
		}
	}
	m.over = true
	return nil
}

// Enough reports whether the allow rules are still settled, now that the paths have been rechecked.
func (m *Meeting) Enough(r *decide.Result) bool {
	if !m.searching {
		return m.suffices(r, false) || !m.Insist()
	}
	if m.open = m.unsearched(r, false); len(m.open) > 0 {
		return false
	}
	for key, f := range r.Findings() {
		if m.met && !key.Query.Barring && !key.Forward && (m.over || m.settled(key.Query, f.Outcome, f)) {
			m.searched.Add(searchKey{m.paths.Requester, key.Query}, m.edges)
		}
	}
	m.over = true
	return true
}

// Insist makes the next Gather send the hint. It reports false if the search had begun already.
func (m *Meeting) Insist() bool {
	if m.searching {
		return false
	}
	m.searching, m.edges = true, m.Graph.Version().Edges
	return true
}

func (m *Meeting) suffices(r *decide.Result, hopeful bool) bool {
	return slices.ContainsFunc(r.List, r.Claims) && len(m.unsearched(r, hopeful)) == 0
}

func (m *Meeting) searchedBefore(query policy.Query) bool {
	edges, searched := m.searched.Get(searchKey{m.paths.Requester, query})
	return searched && edges == m.Graph.Version().Edges && m.remembers && !m.searching
}

// unsearched returns the allow queries on which more searching could change the verdict. Deny rules
// play no part, or the search's length would give them away. With hopeful, a path counts before it has
// been rechecked. A path that an earlier search found is enough. An earlier search that found none
// proves nothing, since an edge may have been issued since. The rules are given no time, so the search
// is the same, and is enough, whichever rules are in force.
func (m *Meeting) unsearched(r *decide.Result, hopeful bool) (open []policy.Query) {
	if m.over {
		return nil
	}
	for _, one := range r.List {
		open = append(open, r.Rules.Allows(one.Request, func(query policy.Query) policy.Finding {
			f := r.Find(one.Who, query)
			outcome := f.Outcome
			if hopeful && f.Claimed {
				outcome = policy.Holds
			}
			switch {
			case !m.settled(query, outcome, f) && (outcome != policy.Holds || !m.searchedBefore(query)):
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
func (m *Meeting) settled(query policy.Query, outcome policy.Outcome, f *localgraph.Finding) bool {
	if query.Anchor == policy.Anybody {
		return m.rounds > 0 || outcome == policy.Holds
	}
	// The owner knows the anchor's edges, and one step more if it is the anchor.
	known := 1
	if query.Anchor == m.Self {
		known = 2
	}
	found := outcome == policy.Holds || outcome == policy.LowTrust
	return m.hops >= m.hopsFor(query) || (found && len(f.Links) <= known+max(m.hops-1, 0))
}

// hopsFor returns how far behind itself a requester has to look. The two meet one
// hop short of the owner. Up to depth 3 the last hop costs no dial, and finds the
// path even if the owner has missed the news of a contact who is away.
func (m *Meeting) hopsFor(query policy.Query) int {
	const cheap = 3
	switch {
	case query.Depth == 1:
		return 0
	case query.Anchor == m.Self && query.Depth > cheap:
		return query.Depth - 1
	}
	return query.Depth
}

// wantsFor is the hint. It names no anchor and no threshold.
func (m *Meeting) wantsFor(queries []policy.Query) []*pb.Want {
	var wants []*pb.Want
	for _, query := range queries {
		anybody, hops := query.Anchor == policy.Anybody, m.hopsFor(query)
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

// meet is one round: the requester offers marks, the owner proves which it knows, and the requester
// shows the edges from there to itself.
func (m *Meeting) meet(ctx context.Context, s *decide.Session, r *decide.Result, wants []*pb.Want) error {
	if m.nonce == nil {
		m.nonce = proofs.NewNonce()
	}
	if err := m.stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Hint{Hint: &pb.Hint{Nonce: m.nonce, Wants: wants}}}); err != nil {
		return err
	}
	if m.rounds == 0 {
		m.mark(r)
	}
	known, err := m.receiveOffers(ctx)
	if err != nil {
		return err
	}
	if err := m.stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Known{Known: &pb.Known{Marks: known}}}); err != nil {
		return err
	}
	limit := limits.UnmetBytes
	if m.met = m.met || len(known) > 0; m.met {
		limit = limits.ShowBytes
	}
	var turn pb.FromRequester
	const bare = 16 // the size of an empty Show
	if err := m.stream.Receive(&turn, max(limit-m.taken, bare), limits.Idle); err != nil {
		return err
	}
	show := turn.GetShow()
	m.rounds, m.links, m.taken = m.rounds+1, m.links+len(show.GetLinks()), m.taken+proto.Size(show)
	if show == nil || m.links > limits.ShownLinks || len(show.GetAddresses()) > len(show.GetLinks()) {
		return ErrOutOfTurn
	}
	m.hops = int(min(show.GetHops(), tacnode.MaxDepth))
	m.over, m.paths.Partial = show.GetLast() || m.rounds > tacnode.MaxDepth, show.GetPartial()
	return s.Show(ctx, show.GetLinks(), show.GetAddresses())
}

// mark works out the marks of the certificates at which the requester could meet the owner.
func (m *Meeting) mark(r *decide.Result) {
	type start struct {
		anchor   tacnode.PeerID
		edgeType tacnode.EdgeType
	}
	done := map[start]bool{}
	var marks []proofs.Mark
	marker := proofs.NewMarker(proofs.NewMarkKey(m.request, m.nonce))
	for _, query := range r.Hint {
		if key := (start{query.Anchor, query.Type}); !done[key] && m.hopsFor(query) > 0 {
			done[key] = true
			for certificate := range r.View.Ahead(peerid.Parse(query.Anchor), query.Type) {
				marks = append(marks, marker.Mark(certificate))
			}
		}
	}
	m.marks = make(map[proofs.Half]proofs.Mark, len(marks))
	for _, mark := range marks {
		m.marks[mark.Half()] = mark
	}
}

// receiveOffers returns the whole of each offered mark that the owner knows.
func (m *Meeting) receiveOffers(ctx context.Context) (known []byte, err error) {
	const half = len(proofs.Half{})
	// The requester may be asking others before its first offer.
	for timeout := limits.SearchTime + limits.Call; ctx.Err() == nil; timeout = limits.Idle {
		var turn pb.FromRequester
		if m.rounds == 0 {
			timeout = limits.Idle
		}
		if err := m.stream.Receive(&turn, 2*half*limits.MarksPerMessage, timeout); err != nil {
			return nil, err
		}
		offer := turn.GetOffer()
		m.offered += max(len(offer.GetMarks())/half, minOffer)
		// Padding can double what a requester has to offer.
		if offer == nil || len(offer.GetMarks())%half != 0 || m.offered > 3*limits.Marks {
			return nil, ErrOutOfTurn
		}
		for offered := range slices.Chunk(offer.GetMarks(), half) {
			if mark, found := m.marks[proofs.Half(offered)]; found {
				known = append(known, mark[:]...)
				delete(m.marks, mark.Half())
			}
		}
		if !offer.GetMore() {
			return known, nil
		}
	}
	return nil, ctx.Err()
}
