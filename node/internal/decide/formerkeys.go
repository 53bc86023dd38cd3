package decide

import (
	"cmp"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
)

// decideWithFormerKeys decides so that nobody gains by changing keys: what counts
// against a former key counts against the present one, and nothing counts for it.
// rely notes each finding that the verdict rests on.
func (e *Evaluation) decideWithFormerKeys(rules *policy.Policy, asked Question, forward map[policy.Query]bool, rely func(policy.Query, *localgraph.Finding) policy.Finding) policy.Verdict {
	if e.Graph.Retired(e.ID) || e.Graph.Retired(asked.Who) {
		return policy.Verdict{Reason: tacnode.ReasonDenied}
	}
	former := slices.Clone(e.account.Formerly(asked.Who))
	verdict := rules.Decide(asked.Request, func(query policy.Query) policy.Finding {
		finding := e.Find(asked.Who, query)
		if forward[query] && finding.Outcome != policy.Holds {
			finding = e.findForward(asked.Who, query)
		}
		if query.Barring || finding.Outcome != policy.Holds || len(finding.Links) == 0 {
			return rely(query, finding)
		}
		// Whoever moved an edge to a new key says so in it, so the requester cannot keep that back.
		for _, id := range finding.Links[len(finding.Links)-1].Formerly.IDs() {
			if !slices.Contains(former, id) {
				former = append(former, id)
			}
		}
		return rely(query, e.doubtNewKeys(query, e.shortestOf(former, query, finding)))
	})
	// A key may have several successors, and the rules that named it now name just one.
	for _, id := range former {
		successor := e.account.Present(id)
		if successor = cmp.Or(e.presumed[successor], successor); successor != asked.Who && !slices.Contains(former, successor) {
			former = append(former, successor)
		}
	}
	for _, id := range former {
		if verdict.Reason != tacnode.ReasonGranted {
			break
		}
		before := NewQuestion(id, asked.Data, asked.Purposes).To(asked.Action)
		barred := rules.Bars(before.Request, func(query policy.Query) policy.Finding { return rely(query, e.Find(id, query)) })
		if !barred.Granted() {
			return barred
		}
	}
	return verdict
}

// shortestOf returns the finding for a former key in place of one that holds, if
// a shorter path to that key is too weak.
func (e *Evaluation) shortestOf(former []peer.ID, query policy.Query, holding *localgraph.Finding) *localgraph.Finding {
	if query.Depth = len(holding.Links) - 1; query.Threshold == 0 || query.Depth == 0 {
		return holding
	}
	for _, id := range former {
		if shorter := e.Find(id, query); len(shorter.Paths) > 0 && shorter.Outcome != policy.Holds {
			return shorter
		}
	}
	return holding
}

// doubtNewKeys leaves a finding open if its path passes someone with a shorter path to
// a former key. Once that edge has moved, the path would not be a shortest one.
func (e *Evaluation) doubtNewKeys(query policy.Query, f *localgraph.Finding) *localgraph.Finding {
	if f.Outcome != policy.Holds || query.Threshold == 0 {
		return f
	}
	for query.Depth = 1; query.Depth < len(f.Links)-1; query.Depth++ {
		link := f.Links[query.Depth]
		for _, id := range slices.Concat(link.Formerly.IDs(), e.account.Formerly(link.Subject)) {
			if len(e.Find(id, query).Paths) > 0 {
				doubted := *f
				doubted.Outcome = policy.Unknown
				return &doubted
			}
		}
	}
	return f
}
