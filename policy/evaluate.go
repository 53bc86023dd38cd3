package policy

import "github.com/tacnode/tacnode"

// result is the outcome of a condition, a rule or several rules: true, false or unknown.
type result struct {
	outcome Outcome
	// rule and purpose, then query and finding, are what decided.
	rule    *rule
	purpose tacnode.Purpose
	query   Query
	finding Finding
	// open holds the Unknown queries that could change the outcome.
	open []Query
}

// and combines r with another result that must also hold. Start from Holds. It reports whether r is final,
// which NoPath is, since that reason is reported first.
func (r *result) and(next result) (final bool) {
	rank := [...]int{Holds: 0, Unknown: 1, LowTrust: 2, NoPath: 3}
	if next.outcome == NoPath {
		*r = next
		return true
	}
	r.open = append(r.open, next.open...)
	lacksWitness := r.outcome == Holds && (r.rule == nil && next.rule != nil || r.query == Query{} && next.query != Query{})
	if rank[next.outcome] > rank[r.outcome] || next.outcome == Holds && lacksWitness {
		next.open = r.open
		*r = next
	}
	return false
}

// or combines r with an alternative. Start from NoPath. It reports whether r is final, which Holds is.
func (r *result) or(next result) (final bool) {
	rank := [...]int{NoPath: 0, LowTrust: 1, Unknown: 2}
	if next.outcome == Holds {
		*r = next
		return true
	}
	r.open = append(r.open, next.open...)
	lacksWitness := r.outcome == NoPath && r.rule == nil && r.query == Query{}
	if rank[next.outcome] > rank[r.outcome] || lacksWitness {
		next.open = r.open
		*r = next
	}
	return false
}

// evaluate tests the condition, and stops asking facts once the outcome is final.
func (c *condition) evaluate(requester tacnode.PeerID, data *scope, facts Facts) result {
	total := result{outcome: NoPath}
	if c.leavesOut(data) {
		return total
	}
	switch c.form {
	case formAnyone:
		total.outcome = Holds
	case formPeer:
		if c.people.has(requester) {
			total.outcome = Holds
		}
	case formRelationship:
		for query := range c.queries {
			if total.or(ask(query, requester, facts)) {
				break
			}
		}
	case formAny:
		for _, part := range c.parts {
			if total.or(part.evaluate(requester, data, facts)) {
				break
			}
		}
	case formAll:
		total.outcome = Holds
		for _, part := range c.parts {
			if total.and(part.evaluate(requester, data, facts)) {
				break
			}
		}
	}
	return total
}

func ask(query Query, requester tacnode.PeerID, facts Facts) result {
	// An anchor has no relationship with itself, whatever cycles the graph has.
	finding := Finding{Outcome: NoPath}
	if query.Anchor != requester {
		finding = facts(query)
	}
	if finding.Outcome == Unknown || finding.Outcome > Holds {
		return result{outcome: Unknown, open: []Query{query}}
	}
	return result{outcome: finding.Outcome, query: query, finding: finding}
}

func noFacts(Query) Finding { return Finding{} }
