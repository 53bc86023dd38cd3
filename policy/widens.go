package policy

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// Widens reports whether data that had the name from could, under the name to, go to more
// people, for more purposes or with fewer obligations. It says no only when that is so on
// every graph. The empty name is one that nobody may get.
func (p *Policy) Widens(from, to tacnode.DataName) bool {
	p = p.part()
	before, after := p.scopeOf(from.Key()), p.scopeOf(to.Key())
	if before == after || after == nil {
		return false
	}
	proof := &prover{steps: maxWideningSteps}
	rulesBefore, rulesAfter := before.covering(allows), after.covering(allows)
	// Whom an exception keeps from one rule, another may let in without that rule's obligations.
	obliging := slices.DeleteFunc(slices.Clone(rulesBefore), func(r *rule) bool { return len(r.obligations) == 0 })
	if leavesException(rulesAfter, before, after) || len(rulesAfter) > 1 && leavesException(obliging, after, before) {
		return true
	}
	for index, name := range p.purposes.names {
		asked := askedPurpose{name, index}
		is := clausesFor(after, rulesAfter, asked)
		if len(is) == 0 || !after.intended.has(index) {
			continue
		}
		was := clausesFor(before, rulesBefore, asked)
		if len(was) == 0 || !before.intended.has(index) || !keepsRequired(before, after) {
			return true
		}
		allowed := &condition{form: formAll}
		for _, c := range is {
			allowed.parts = append(allowed.parts, c.condition())
		}
		for _, c := range was {
			if !slices.ContainsFunc(is, c.same) && (!proof.implies(allowed, c.condition()) || !keepsObligations(c, is)) {
				return true
			}
		}
		barred := &condition{}
		for _, r := range after.covering(denies) {
			if r.purposes.has(index) {
				barred.parts = append(barred.parts, r.condition)
			}
		}
		for _, r := range before.covering(denies) {
			if r.purposes.has(index) && !proof.implies(r.condition, barred) && !proof.excludes(allowed, r.condition) {
				return true
			}
		}
	}
	return false
}

// leavesException reports whether one of the rules leaves out before, and not after.
func leavesException(rules []*rule, before, after *scope) bool {
	return slices.ContainsFunc(rules, func(r *rule) bool {
		return slices.ContainsFunc(r.condition.exceptions(), func(s *scope) bool { return s.covers(before) && !s.covers(after) })
	})
}

// clausesFor returns what the rules ask for one purpose, leaving aside what `combine: all` adds.
func clausesFor(s *scope, covering []*rule, asked askedPurpose) []clause {
	if s == nil {
		return nil
	}
	alone := *s
	if alone.combine == combineAll {
		alone.combine = combineMatching
	}
	clauses, _ := requirements(&alone, covering, []askedPurpose{asked})
	return clauses
}

func (c clause) condition() *condition {
	either := &condition{}
	for _, r := range c.alternatives {
		either.parts = append(either.parts, r.condition)
	}
	return either
}

func (c clause) same(other clause) bool {
	return c.obligationsFrom == other.obligationsFrom && slices.Equal(c.alternatives, other.alternatives)
}

// obligingRules returns the rules one of which brings the clause's obligations.
func (c clause) obligingRules() []*rule {
	if c.obligationsFrom != nil {
		return []*rule{c.obligationsFrom}
	}
	return c.alternatives
}

// keepsObligations reports whether the clauses are sure to bring each obligation that was could bring.
// Consent counts only from the same rule, since a yes for another folder may stand.
func keepsObligations(was clause, clauses []clause) bool {
	for _, r := range was.obligingRules() {
		for _, d := range r.obligationGroups {
			lacks := func(other *rule) bool {
				return !slices.Contains(other.obligationGroups, d) || d.kind == tacnode.Consent && other != r
			}
			if !slices.ContainsFunc(clauses, func(c clause) bool { return !slices.ContainsFunc(c.obligingRules(), lacks) }) {
				return false
			}
		}
	}
	return true
}

// keepsRequired reports whether a request for after must still state the purposes that `combine: all` wanted for before.
func keepsRequired(before, after *scope) bool {
	if before.combine != combineAll {
		return true
	}
	required := after.covering(allows)
	if slices.ContainsFunc(slices.Concat(required, before.covering(allows)), (*rule).independent) {
		return after.combine == combineAll && slices.Equal(required, before.covering(allows))
	}
	return after.combine == combineAll && !slices.ContainsFunc(before.covering(allows), func(r *rule) bool {
		return r.widens == nil && !slices.ContainsFunc(required, func(other *rule) bool {
			return other.widens == nil && other.purposes.within(&r.purposes)
		})
	})
}

// Allowing returns the ids of the allow rules at, above or below a name, in file order.
func (p *Policy) Allowing(data tacnode.DataName) (ids []string) {
	p = p.part()
	for _, r := range p.rules {
		if r.effect == allows && !r.condition.isNobody() && (r.scope.reaches(p.scopeOf(data.Key())) || data.Covers(r.scope.name)) {
			ids = append(ids, r.id)
		}
	}
	return ids
}
