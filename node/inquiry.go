package node

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// inquiry is the owner's work on one question: it weighs what it knows, gets the
// statuses and lists that the outcome rests on, and weighs again until nothing is
// left to get. Get, Check, Who and List all decide through one.
type inquiry struct {
	n *Node
	// requester is empty when the owner asks, and searches forward itself.
	requester peer.ID
	shown     localgraph.Shown
	addresses map[peer.ID][]byte
	// forSite is set if the data is on the owner's web site, and not in the node.
	forSite bool

	// tried holds the issuers that were seen to, and whether for their list too.
	tried map[peer.ID]bool
	// rechecked holds those of them whose own word was sought, and not just a replica.
	rechecked map[peer.ID]bool
	// sources holds the peers that were asked, and whether they answered.
	sources map[peer.ID]bool
	// neighbours is the graph's, once it has been needed.
	neighbours map[peer.ID][]peer.ID
	// confirmed holds the issuers that answered themselves.
	confirmed map[peer.ID]bool
	// patience is what is left of the time for asking; spent is set once a budget is.
	patience time.Duration
	spent    bool
}

func (n *Node) inquire(requester peer.ID) *inquiry {
	n.noticeSleep()
	return &inquiry{
		n: n, requester: requester, patience: limits.SearchTime,
		shown: localgraph.Shown{}, addresses: map[peer.ID][]byte{},
		tried: map[peer.ID]bool{}, rechecked: map[peer.ID]bool{},
		sources: map[peer.ID]bool{}, confirmed: map[peer.ID]bool{},
	}
}

// take accepts links from the requester. Their statuses count at once for issuers
// whom the node knows; the rest is verified when a path gets there.
func (q *inquiry) take(ctx context.Context, links []proofs.Link) error {
	var statuses []*proofs.Status
	for _, link := range links {
		if known, found := q.n.memory.verified.Get(string(link.Certificate.Wire().GetSignature())); found && known.Same(link.Certificate) {
			link.Certificate = known
		}
		q.shown.Add(link)
		if q.n.graph.Status(link.Issuer) != nil {
			statuses = append(statuses, link.Status)
		}
	}
	return q.n.learn(ctx, statuses, nil)
}

// learn stores what came from others than its issuers.
func (n *Node) learn(ctx context.Context, statuses []*proofs.Status, lists []*proofs.List) error {
	before := n.graph.Version()
	err := n.graph.Learn(ctx, statuses, lists)
	if n.graph.Version() != before {
		for _, status := range statuses {
			if n.graph.IsLinked(status.Issuer) && !n.inStep(status.Issuer) {
				n.syncSoon(status.Issuer)
			}
		}
		n.graphChanged()
	}
	return err
}

// weighing is one look at the evidence.
type weighing struct {
	q *inquiry
	basis
	view     *localgraph.View
	findings map[findingKey]*localgraph.Finding
	// reliances is what the verdicts so far rest on.
	reliances []reliance
	// presumed holds, by the old key, a new one to take for confirmed.
	presumed map[peer.ID]peer.ID
}

type findingKey struct {
	target  peer.ID
	query   policy.Query
	forward bool
}

// basis is what a decision is made from. It is taken before the evidence is read.
type basis struct {
	rules    *policy.Policy
	version  localgraph.Version
	contacts uint64
}

func (n *Node) basis() basis { return basis{n.rules(), n.graph.Version(), n.contacts.version()} }

// stands reports whether the policy, the contacts and the edges of this node and
// of those linked with it are as they were when the weighing began.
func (w *weighing) stands() bool {
	now := w.q.n.basis()
	now.version.Any = w.version.Any
	return now == w.basis
}

// reliance is a finding that a verdict rests on.
type reliance struct {
	*localgraph.Finding
	// lists is set if the owner may go and get the lists behind it.
	lists bool
	// doubted is set if it led to a refusal, which no cached word may cause.
	doubted bool
}

func (q *inquiry) weigh() *weighing { return q.weighOn(q.n.graph) }

func (q *inquiry) weighOn(graph *localgraph.Graph) *weighing {
	s := q.n.settings
	standard := localgraph.Standard{Fresh: s.Fresh, IgnoreUnknown: s.IgnoreUnknown, Forward: q.requester == ""}
	standard.Asked = func(id peer.ID) bool { return q.rechecked[id] }
	if s.Live {
		standard.Confirmed = func(id peer.ID) bool { return q.confirmed[id] }
	}
	w := &weighing{q: q, basis: q.n.basis(), view: graph.View(standard, q.shown), findings: map[findingKey]*localgraph.Finding{}}
	if w.rules != q.n.rules() {
		return q.weighOn(graph) // the rules from before a bar must not meet the edges from after it
	}
	return w
}

func (w *weighing) find(target peer.ID, query policy.Query) *localgraph.Finding {
	return w.remember(findingKey{target, query, false}, w.view.Relate)
}

// findForward does not count on the requester to show a path.
func (w *weighing) findForward(target peer.ID, query policy.Query) *localgraph.Finding {
	return w.remember(findingKey{target, query, true}, w.view.RelateForward)
}

func (w *weighing) remember(key findingKey, relate func(policy.Query, peer.ID) localgraph.Finding) *localgraph.Finding {
	if w.findings[key] == nil {
		w.findings[key] = new(relate(key.query, key.target))
	}
	return w.findings[key]
}

// question is what is asked of a policy about one person.
type question struct {
	who peer.ID
	policy.Request
}

func newQuestion(who peer.ID, data tacnode.DataName, purposes []tacnode.Purpose) question {
	return question{who, policy.Request{Requester: textID(who), Data: data, Purposes: purposes}}
}

// decide gives the verdict on the evidence at hand, and notes what it rests on.
func (w *weighing) decide(rules *policy.Policy, asked question) policy.Verdict {
	first := len(w.reliances)
	rely := func(query policy.Query, finding *localgraph.Finding) policy.Finding {
		against := (finding.Outcome == policy.Holds) == query.Barring || finding.Outcome == policy.Unknown
		w.reliances = append(w.reliances, reliance{Finding: finding, doubted: against})
		return finding.Finding
	}
	verdict := w.ruleOutWithheld(asked, func(forward map[policy.Query]bool) policy.Verdict {
		return w.decideWithFormerKeys(rules, asked, forward, rely)
	})
	// Nobody sets the owner searching who has not met an allow rule on the face of it.
	lists := w.q.requester == "" || verdict.Granted() || (len(w.reliances) > first && w.claims(rules, asked))
	for i := range w.reliances[first:] {
		r := &w.reliances[first+i]
		r.lists, r.doubted = lists || r.ViaOwner, r.doubted && !verdict.Granted() && (lists || !r.ViaOwner)
	}
	if w.q.spent && len(w.reliances) > first && verdict.Granted() {
		return policy.Verdict{Reason: tacnode.ReasonUndecided}
	}
	return verdict
}

// claims reports whether the allow rules are met if every known path is taken at its word.
func (w *weighing) claims(rules *policy.Policy, asked question) bool {
	return rules.Allows(asked.Request, func(query policy.Query) policy.Finding {
		if w.find(asked.who, query).Claimed {
			return policy.Finding{Outcome: policy.Holds}
		}
		return policy.Finding{Outcome: policy.NoPath}
	}).Granted()
}

// isStranger reports whether the requester has no path at all, and meets no allow
// rule. To tell it "try later" would set some rules and names apart from others.
func (w *weighing) isStranger(rules *policy.Policy, asked question) bool {
	hasPath := func(query policy.Query) bool { return len(w.find(asked.who, query).Paths) > 0 }
	return !slices.ContainsFunc(rules.Queries(asked.Data, asked.Purposes), hasPath) && !w.claims(rules, asked)
}

// settle calls judge on the evidence until its verdicts rest on nothing that is
// still to be got, and returns that last weighing.
func (q *inquiry) settle(ctx context.Context, judge func(*weighing)) (*weighing, error) {
	return q.weigh().settle(ctx, judge)
}

// settle starts from a weighing that has just been made.
func (w *weighing) settle(ctx context.Context, judge func(*weighing)) (*weighing, error) {
	// Few, or a contact who never stops announcing could hold a decision up.
	const secondLooks = 4
	for q, looks := w.q, 0; ; w = q.weigh() {
		judge(w)
		if q.spent {
			return w, nil
		}
		errands, statuses := w.errands()
		// A path's statuses are kept, so that an older one cannot be replayed later.
		if err := q.n.learn(ctx, statuses, nil); err != nil {
			return nil, err
		}
		if len(errands) == 0 {
			// There may be no errand only because another inquiry has just run it.
			if looks++; q.n.graph.Version() == w.version || looks > secondLooks {
				return w, nil
			}
		}
		if err := q.run(ctx, errands); err != nil {
			return nil, err
		}
	}
}

// gaps names those whose word the queries lack.
func (w *weighing) gaps(target peer.ID, open []policy.Query) []tacnode.Gap {
	var absent []localgraph.Absent
	for _, query := range open {
		absent = append(absent, w.find(target, query).Missing...)
		if forward := w.findings[findingKey{target, query, true}]; forward != nil {
			absent = append(absent, forward.Missing...)
		}
	}
	return w.q.n.nameGaps(absent)
}

func (n *Node) nameGaps(absent []localgraph.Absent) (gaps []tacnode.Gap) {
	const most = 20
	for _, a := range absent {
		gap := tacnode.Gap{Person: n.name(a.ID), Behind: n.name(a.Behind)}
		if !slices.Contains(gaps, gap) {
			gaps = append(gaps, gap)
		}
		if len(gaps) == most {
			break
		}
	}
	return gaps
}
