package node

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
func (w *weighing) decideWithFormerKeys(rules *policy.Policy, asked question, forward map[policy.Query]bool, rely func(policy.Query, *localgraph.Finding) policy.Finding) policy.Verdict {
	n := w.q.n
	if n.graph.Retired(n.id) || n.graph.Retired(asked.who) {
		return policy.Verdict{Reason: tacnode.ReasonDenied}
	}
	former := slices.Clone(n.successors.formerly(asked.who))
	verdict := rules.Decide(asked.Request, func(query policy.Query) policy.Finding {
		finding := w.find(asked.who, query)
		if forward[query] && finding.Outcome != policy.Holds {
			finding = w.findForward(asked.who, query)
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
		return rely(query, w.doubtNewKeys(query, w.shortestOf(former, query, finding)))
	})
	// A key may have several heirs, and the rules that named it now name just one.
	for _, id := range former {
		heir := n.successors.present(id)
		if heir = cmp.Or(w.presumed[heir], heir); heir != asked.who && !slices.Contains(former, heir) {
			former = append(former, heir)
		}
	}
	for _, id := range former {
		if verdict.Reason != tacnode.ReasonGranted {
			break
		}
		before := newQuestion(id, asked.Data, asked.Purposes)
		barred := rules.Bars(before.Request, func(query policy.Query) policy.Finding { return rely(query, w.find(id, query)) })
		if !barred.Granted() {
			return barred
		}
	}
	return verdict
}

// shortestOf returns the finding for a former key in place of one that holds, if
// a shorter path to that key is too weak.
func (w *weighing) shortestOf(former []peer.ID, query policy.Query, holding *localgraph.Finding) *localgraph.Finding {
	if query.Depth = len(holding.Links) - 1; query.Threshold == 0 || query.Depth == 0 {
		return holding
	}
	for _, id := range former {
		if shorter := w.find(id, query); len(shorter.Paths) > 0 && shorter.Outcome != policy.Holds {
			return shorter
		}
	}
	return holding
}

// doubtNewKeys leaves a finding open if its path passes someone with a shorter path to
// a former key. Once that edge has moved, the path would not be a shortest one.
func (w *weighing) doubtNewKeys(query policy.Query, f *localgraph.Finding) *localgraph.Finding {
	if f.Outcome != policy.Holds || query.Threshold == 0 {
		return f
	}
	for query.Depth = 1; query.Depth < len(f.Links)-1; query.Depth++ {
		link := f.Links[query.Depth]
		for _, id := range slices.Concat(link.Formerly.IDs(), w.q.n.successors.formerly(link.Subject)) {
			if len(w.find(id, query).Paths) > 0 {
				doubted := *f
				doubted.Outcome = policy.Unknown
				return &doubted
			}
		}
	}
	return f
}
