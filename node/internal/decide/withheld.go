package decide

import (
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/policy"
)

// ruleOutWithheld keeps a requester from shedding a rule's obligations by not showing
// that rule's path. For each rule that a grant has passed over, the owner searches
// forward itself. decide gives the verdict with such a search for the given queries.
func (e *Evaluation) ruleOutWithheld(asked Question, decide func(forward map[policy.Query]bool) policy.Verdict) policy.Verdict {
	forward := map[policy.Query]bool{}
	shown := decide(forward)
	if e.Paths == nil {
		return shown
	}
	for verdict := shown; ; verdict = decide(forward) {
		if verdict.Reason == tacnode.ReasonUndecided && shown.Granted() && !slices.ContainsFunc(verdict.Open, e.beyondPromise) {
			return e.withPassedObligations(asked, shown)
		}
		before := len(forward)
		for _, passed := range verdict.Passed {
			for _, query := range passed.Queries {
				// No list rules out an edge from anybody.
				if query.Anchor != policy.Anybody || e.findForward(asked.Who, query).Outcome == policy.Holds {
					forward[query] = true
				}
			}
		}
		if len(forward) == before {
			return verdict
		}
		shown = verdict
	}
}

// beyondPromise reports whether a request may fail for a query while people are away.
func (e *Evaluation) beyondPromise(query policy.Query) bool {
	return query.Barring || query.Anchor != e.Self || query.Depth > limits.OfflineDepth
}

// withPassedObligations adds to a grant the obligations of the rules that cannot be ruled out.
func (e *Evaluation) withPassedObligations(asked Question, grant policy.Verdict) policy.Verdict {
	mayHold := func(query policy.Query) bool {
		outcome := e.findForward(asked.Who, query).Outcome
		return outcome == policy.Holds || outcome == policy.Unknown
	}
	for _, passed := range grant.Passed {
		if !slices.ContainsFunc(passed.Queries, mayHold) {
			continue
		}
		for _, obligation := range passed.Obligations {
			if !slices.Contains(grant.Obligations, obligation) {
				grant.Obligations = append(grant.Obligations, obligation)
			}
			if obligation.Kind() == tacnode.Consent && !slices.Contains(grant.Consents, passed.Data) {
				grant.Consents = append(grant.Consents, passed.Data)
			}
		}
	}
	slices.SortFunc(grant.Consents, func(a, b tacnode.DataName) int { return len(a.Key()) - len(b.Key()) })
	return grant
}
