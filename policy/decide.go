package policy

import (
	"slices"
	"time"

	"github.com/tacnode/tacnode"
)

// Decide applies the whole policy. The verdict is undecided only if an Unknown
// finding could turn a grant into a refusal or back, or change a grant's
// obligations. Facts are asked about deny rules only once the allow rules are met.
// Call it on [Policy.At] if rules may have a from or an until.
func (p *Policy) Decide(request Request, facts Facts) Verdict {
	if p.owner != "" && request.Requester == p.owner {
		return Verdict{Reason: tacnode.ReasonOwner}
	}
	if p.parts[request.Action.OrRead()] == nil {
		return Verdict{Reason: tacnode.ReasonUnknownAction}
	}
	d, known := p.begin(request, facts)
	if !known {
		return Verdict{Reason: tacnode.ReasonUnknownPurpose, Purpose: d.unknown}
	}
	for _, asked := range d.asked {
		if d.scope != nil && !d.scope.intended.has(asked.index) {
			return Verdict{Reason: tacnode.ReasonPurpose, Purpose: asked.name}
		}
	}
	verdict := d.allow()
	if !verdict.Granted() && verdict.Reason != tacnode.ReasonUndecided {
		return verdict
	}
	if !d.met {
		// A deny rule that names the requester refuses whatever the open queries bring.
		facts = noFacts
	}
	barred := d.deny(facts)
	if barred.outcome == Holds {
		return barred.verdict(tacnode.ReasonDenied, d.unmet)
	}
	open := verdict.Open
	if d.met {
		open = distinct(append(open, barred.open...))
	}
	if conflicting := d.conflicting(); conflicting != nil {
		verdict.Reason, verdict.Obligations = tacnode.ReasonObligations, conflicting
	} else if barred.outcome == Unknown && verdict.Granted() {
		return barred.verdict(tacnode.ReasonUndecided, open)
	}
	verdict.Open = open
	return verdict
}

// Allows applies the allow rules alone: no data entry's purposes, no deny rules
// and no conflicts of obligations. The reason is no-rule, no-path, trust,
// undecided or granted.
func (p *Policy) Allows(request Request, facts Facts) Verdict {
	d, known := p.begin(request, facts)
	if !known {
		return Verdict{Reason: tacnode.ReasonNoRule, Purpose: d.unknown}
	}
	return d.allow()
}

type askedPurpose struct {
	name  tacnode.Purpose
	index int
}

// decision is the state of one request.
type decision struct {
	requester tacnode.PeerID
	action    tacnode.Action
	place     bool
	facts     Facts
	time      time.Time
	scope     *scope
	asked     []askedPurpose
	askedSet  purposeSet
	unknown   tacnode.Purpose
	// results caches each rule's result, as several purposes may need it.
	results map[*rule]result

	// met is set if the allow rules hold; if they may, unmet has the open queries.
	met   bool
	unmet []Query
	// certain is the obligations that the grant has however the open queries turn out.
	certain []obligationGroup
	// obliging is the rules whose obligations the grant has, or may have.
	obliging []*rule
	// passed is the rules that did not hold, and whose obligations the grant would have if they did.
	passed []*rule
}

// begin starts a decision. It reports false if the request has no purpose, or an unknown purpose or action.
func (p *Policy) begin(request Request, facts Facts) (*decision, bool) {
	d := &decision{requester: request.Requester, action: request.Action.OrRead(), place: request.Place, facts: facts, time: p.time}
	part := p.parts[d.action]
	if part == nil {
		return d, false
	}
	d.scope = part().scopeOf(request.Data.Key())
	for _, name := range request.Purposes {
		index, ok := p.purposes.index[name]
		if !ok {
			d.unknown = name
			return d, false
		}
		if !d.askedSet.has(index) {
			d.askedSet.add(index)
			d.asked = append(d.asked, askedPurpose{name, index})
		}
	}
	return d, len(d.asked) > 0
}

// allow evaluates the allow rules.
func (d *decision) allow() Verdict {
	clauses, unserved := requirements(d.scope, d.scope.covering(allows), d.asked)
	if clauses == nil {
		return unserved
	} else if d.place {
		clauses = append(clauses, ownWays(d.scope, clauses)...)
	}
	results := make([]result, len(clauses))
	var doubts []Query
	for i, c := range clauses {
		var passed []Query
		results[i], passed = d.meet(c)
		doubts = append(doubts, passed...)
	}
	slices.SortStableFunc(results, func(a, b result) int { return a.rule.position - b.rule.position })
	total := result{outcome: Holds}
	for _, next := range results {
		if total.and(next) {
			break
		}
	}
	switch total.outcome {
	case NoPath, LowTrust:
		verdict := total.verdict(tacnode.ReasonNoPath, nil)
		if total.outcome == LowTrust {
			verdict = total.verdict(tacnode.ReasonTrust, total.open)
		}
		verdict.Missed = d.missed(clauses)
		return verdict
	case Unknown:
		d.unmet = total.open
		return total.verdict(tacnode.ReasonUndecided, append(doubts, total.open...))
	case Holds:
	}
	d.met, total.purpose = true, ""
	if slices.ContainsFunc(d.obliging, func(r *rule) bool { return !includes(d.certain, r.obligationGroups) }) {
		return Verdict{Reason: tacnode.ReasonUndecided, Rule: total.rule.id, Open: distinct(doubts)}
	}
	verdict := total.verdict(tacnode.ReasonGranted, nil)
	verdict.Obligations = d.obligations(func(obligationGroup) bool { return true })
	if d.action == tacnode.ActionAdd {
		d.limitAdding(&verdict, clauses)
	}
	for _, r := range d.obliging {
		if r.needsConsent() && !slices.Contains(verdict.Consents, r.scope.name) {
			verdict.Consents = append(verdict.Consents, r.scope.name)
		}
	}
	slices.SortFunc(verdict.Consents, func(a, b tacnode.DataName) int { return len(a.Key()) - len(b.Key()) })
	for _, r := range distinct(d.passed) {
		if includes(d.certain, r.obligationGroups) {
			continue
		}
		var queries []Query
		for c := range r.condition.relationships {
			queries = slices.AppendSeq(queries, c.queries)
		}
		for _, source := range r.sources() {
			verdict.Passed = append(verdict.Passed, PassedRule{Data: source.scope.name, Queries: queries, Obligations: slices.Clone(source.obligations)})
		}
	}
	return verdict
}

// meet evaluates a clause, and records its obligations. It also returns the open queries of earlier
// alternatives, if their answers could change those obligations.
func (d *decision) meet(c clause) (total result, doubts []Query) {
	total.outcome = NoPath
	var candidates []*rule
	for _, r := range c.alternatives {
		next := d.evaluate(r)
		next.purpose = c.purpose
		if next.outcome == Holds || next.outcome == Unknown {
			candidates = append(candidates, r)
		} else if c.obligationsFrom == nil && len(r.obligationGroups) > 0 && !d.outOfTime(r) {
			d.passed = append(d.passed, r)
		}
		if next.outcome == Unknown {
			doubts = append(doubts, next.open...)
		}
		if total.or(next) {
			break
		}
	}
	if c.obligationsFrom != nil {
		candidates = []*rule{c.obligationsFrom}
	}
	varies := false
	for _, r := range candidates {
		varies = varies || len(r.obligationGroups) != len(candidates[0].obligationGroups) || !includes(r.obligationGroups, candidates[0].obligationGroups)
		if len(r.obligationGroups) > 0 {
			d.obliging = append(d.obliging, r.sources()...)
		}
	}
	if len(candidates) > 0 {
		for _, each := range candidates[0].obligationGroups {
			lacking := func(r *rule) bool { return !slices.Contains(r.obligationGroups, each) }
			if !slices.Contains(d.certain, each) && !slices.ContainsFunc(candidates, lacking) {
				d.certain = append(d.certain, each)
			}
		}
	}
	if !varies {
		doubts = nil
	}
	return total, doubts
}

func (d *decision) evaluate(r *rule) result {
	if r.joins != nil {
		return d.evaluateJoined(r)
	}
	outcome, done := d.results[r]
	if !done {
		outcome = d.holds(r, d.facts)
		outcome.rule = r
		if d.results == nil {
			d.results = make(map[*rule]result)
		}
		d.results[r] = outcome
	}
	return outcome
}

// deny evaluates the deny rules that bar an asked purpose.
func (d *decision) deny(facts Facts) result {
	total := result{outcome: NoPath}
	for _, r := range d.scope.covering(denies) {
		i := slices.IndexFunc(d.asked, func(asked askedPurpose) bool { return r.purposes.has(asked.index) })
		if i < 0 {
			continue
		}
		next := d.holds(r, facts)
		if next.outcome != Holds && next.outcome != Unknown {
			continue
		}
		next.rule, next.purpose = r, d.asked[i].name
		if total.or(next) {
			break
		}
	}
	return total
}

// conflicting returns obligations that certainly apply and that conflict with each other, if any.
func (d *decision) conflicting() []tacnode.Obligation {
	a, b, found := firstConflict(d.certain, d.certain)
	if !found {
		return nil
	}
	return d.obligations(func(each obligationGroup) bool { return each == a || each == b })
}

// obligations lists the grant's obligations that belong to a wanted group, in file order.
func (d *decision) obligations(wanted func(obligationGroup) bool) (all []tacnode.Obligation) {
	slices.SortFunc(d.obliging, func(a, b *rule) int { return a.position - b.position })
	for _, r := range d.obliging {
		for _, obligation := range r.obligations {
			ofKind := func(each obligationGroup) bool { return each.kind == obligation.Kind() && wanted(each) }
			if slices.ContainsFunc(r.obligationGroups, ofKind) && !slices.Contains(all, obligation) {
				all = append(all, obligation)
			}
		}
	}
	return all
}

func (r *result) verdict(reason tacnode.Reason, open []Query) Verdict {
	return Verdict{Reason: reason, Rule: r.rule.id, Purpose: r.purpose, Query: r.query, Finding: r.finding, Open: distinct(open)}
}

func includes[T comparable](all, some []T) bool {
	return !slices.ContainsFunc(some, func(item T) bool { return !slices.Contains(all, item) })
}
