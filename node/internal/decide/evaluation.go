package decide

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/policy"
)

// Evaluation is the policy and the evidence at one moment. It keeps what it has
// worked out, and notes what its verdicts rest on.
type Evaluation struct {
	*Decider
	// Rules has no time: Decide gives it Time.
	Rules *policy.Policy
	View  *localgraph.View
	Time  time.Time
	// Paths is nil if the owner searches forward itself.
	Paths *Paths
	// Spent makes a grant that rests on any path undecided. It is set once fetching has been cut short.
	Spent bool

	basis    basis
	findings map[FindingKey]*localgraph.Finding
	needs    []fetch.Need
	// presumed holds, by the old key, a new one to take for confirmed.
	presumed map[peer.ID]peer.ID
}

// FindingKey says what a finding answers.
type FindingKey struct {
	Target peer.ID
	Query  policy.Query
	// Forward is set if the owner looked for the path itself, though there is a requester.
	Forward bool
}

// basis is what decisions are made from. It is taken before the evidence is read.
type basis struct {
	rules    *policy.Policy
	graph    localgraph.Version
	contacts uint64
	// boundary is when the next rule starts or ends. It changes as the clock passes one, either way.
	boundary time.Time
}

func (d *Decider) basisAt(now time.Time) basis {
	rules := d.account.Rules()
	return basis{rules, d.Graph.Version(), d.account.ContactsVersion(), rules.NextBoundary(now)}
}

// Evaluate returns an evaluation of what the session knows now.
func (s *Session) Evaluate() *Evaluation {
	standard := localgraph.Standard{Asked: s.search.Asked}
	if s.Settings.Live {
		standard.Confirmed = s.search.Confirmed
	}
	e := s.evaluate(s.Graph, standard, s.evidence.Paths())
	e.Spent = s.search.Spent()
	return e
}

// Foresee evaluates another graph than the node's, as if every issuer had just confirmed
// its list. Presumed holds, by the old key, new ones to take for confirmed.
func (d *Decider) Foresee(graph *localgraph.Graph, presumed map[peer.ID]peer.ID) *Evaluation {
	e := d.evaluate(graph, localgraph.Standard{}, nil)
	e.presumed = presumed
	return e
}

func (d *Decider) evaluate(graph *localgraph.Graph, standard localgraph.Standard, paths *Paths) *Evaluation {
	standard.Fresh, standard.IgnoreUnknown, standard.Forward = d.Settings.Fresh, d.Settings.IgnoreUnknown, paths == nil
	var shown localgraph.Shown
	if paths != nil {
		shown = paths.Links
	}
	for {
		now := d.Now()
		basis := d.basisAt(now)
		// The rules from before a bar must not meet the edges from after it.
		if view := graph.View(standard, shown); basis.rules == d.account.Rules() {
			return &Evaluation{Decider: d, Rules: basis.rules, View: view, Time: now, Paths: paths, basis: basis, findings: map[FindingKey]*localgraph.Finding{}}
		}
	}
}

// Stands reports whether the policy, the contacts, and the edges of this node and
// of those linked with it are still as they were for the evaluation, and no rule has started or ended.
func (e *Evaluation) Stands() bool {
	now := e.basisAt(e.Now())
	now.graph.Any = e.basis.graph.Any
	return now == e.basis
}

// Find answers a query about someone.
func (e *Evaluation) Find(target peer.ID, query policy.Query) *localgraph.Finding {
	return e.find(FindingKey{target, query, false}, e.View.Relate)
}

func (e *Evaluation) findForward(target peer.ID, query policy.Query) *localgraph.Finding {
	return e.find(FindingKey{target, query, true}, e.View.RelateForward)
}

func (e *Evaluation) find(key FindingKey, relate func(policy.Query, peer.ID) localgraph.Finding) *localgraph.Finding {
	if e.findings[key] == nil {
		e.findings[key] = new(relate(key.Query, key.Target))
	}
	return e.findings[key]
}

// Findings yields all that has been found so far.
func (e *Evaluation) Findings() iter.Seq2[FindingKey, *localgraph.Finding] {
	return maps.All(e.findings)
}

// NeedLists has a session fetch every list that a path of the query could pass.
func (e *Evaluation) NeedLists(query policy.Query) {
	e.needs = append(e.needs, fetch.Need{Finding: e.Find(Stranger, query), Lists: true})
}

// Decide gives the verdict on the evidence at hand.
func (e *Evaluation) Decide(asked Question) policy.Verdict {
	return e.DecideUnder(e.Rules.At(e.Time), asked)
}

// DecideUnder is Decide with another policy than the one in force, or at another time: see [policy.Policy.At].
func (e *Evaluation) DecideUnder(rules *policy.Policy, asked Question) policy.Verdict {
	first := len(e.needs)
	rely := func(query policy.Query, finding *localgraph.Finding) policy.Finding {
		against := (finding.Outcome == policy.Holds) == query.Barring || finding.Outcome == policy.Unknown
		e.needs = append(e.needs, fetch.Need{Finding: finding, Doubted: against})
		return finding.Finding
	}
	verdict := e.ruleOutWithheld(asked, func(forward map[policy.Query]bool) policy.Verdict {
		return e.decideWithFormerKeys(rules, asked, forward, rely)
	})
	needs := e.needs[first:]
	// Only someone who seems to meet the allow rules sets the owner fetching lists. Those that
	// lead to the owner itself are the same for everyone, and are fetched once a minute at most.
	lists := e.Paths == nil || verdict.Granted() || (len(needs) > 0 && e.Claims(asked))
	for i := range needs {
		need := &needs[i]
		need.Lists, need.Doubted = lists || need.ViaOwner, need.Doubted && !verdict.Granted() && (lists || !need.ViaOwner)
	}
	if e.Spent && len(needs) > 0 && verdict.Granted() {
		return policy.Verdict{Reason: tacnode.ReasonUndecided}
	}
	return verdict
}

// Claims reports whether the allow rules are met if every known path is live, and none is shorter.
func (e *Evaluation) Claims(asked Question) bool {
	return e.Rules.At(e.Time).Allows(asked.Request, func(query policy.Query) policy.Finding {
		if e.Find(asked.Who, query).Claimed {
			return policy.Finding{Outcome: policy.Holds}
		}
		return policy.Finding{Outcome: policy.NoPath}
	}).Granted()
}

// IsStranger reports whether the requester has no path at all, and meets no allow
// rule. To tell it "try later" would set some rules and names apart from others.
func (e *Evaluation) IsStranger(asked Question) bool {
	hasPath := func(query policy.Query) bool { return len(e.Find(asked.Who, query).Paths) > 0 }
	return !slices.ContainsFunc(e.Rules.For(asked.Action).Queries(asked.Data, asked.Purposes), hasPath) && !e.Claims(asked)
}
