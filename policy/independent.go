package policy

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// readMode reads the keys also and only. Either makes a rule independent: it is enough
// by itself, and no other rule has to meet it.
func (r *reader) readMode(next *rule, fields map[string]*yaml.Node) {
	for _, mode := range []tacnode.ShareMode{tacnode.ShareAlso, tacnode.ShareOnly} {
		node := fields[string(mode)]
		switch set, _ := r.Bool(node, string(mode)); {
		case !set:
		case next.effect == denies || next.independent() || fields["widens"] != nil:
			r.Errorf(node, "%s is for an allow rule, which can have just one of also, only and widens", mode)
		default:
			next.mode = mode
		}
	}
	if next.mode == tacnode.ShareOnly && next.scope != nil {
		next.scope.closed = true
	}
}

func (r *rule) independent() bool { return r.mode != "" }

func (r *rule) needsConsent() bool {
	return slices.Contains(r.obligations, tacnode.Obligation(tacnode.Consent))
}

// reaching yields s, which may be nil, and the scopes above it whose allow rules apply to it.
func (s *scope) reaching(yield func(*scope) bool) {
	for s != nil && yield(s) && !s.closed {
		s = s.parent
	}
}

// reaches reports whether the allow rules of s apply to inner.
func (s *scope) reaches(inner *scope) bool {
	for outer := range inner.reaching {
		if outer == s {
			return true
		}
	}
	return false
}

// requirements returns what the allow rules that cover s ask of a request, as clauses that must all be met.
// If the rules do not serve it, unserved names the purpose or the rule that is the cause.
func requirements(s *scope, covering []*rule, asked []askedPurpose) (clauses []clause, unserved Verdict) {
	var independent []*rule
	if slices.ContainsFunc(covering, (*rule).independent) {
		independent = slices.DeleteFunc(slices.Clone(covering), func(r *rule) bool { return !r.independent() })
		covering = slices.DeleteFunc(slices.Clone(covering), (*rule).independent)
	}
	ordinary, unserved := ordinaryClauses(s, covering, asked)
	if independent == nil {
		return ordinary, unserved
	}
	for _, each := range asked {
		own := ordinary // under `combine: all`, the ordinary rules judge the request as a whole
		if s.combine != combineAll {
			own = appendClauses(nil, s, covering, each)
		}
		serving := slices.DeleteFunc(slices.Clone(independent), func(r *rule) bool { return !r.purposes.has(each.index) })
		switch {
		case len(serving) > 0:
			clauses = append(clauses, clause{purpose: each.name, alternatives: alternatives(s, own, serving)})
		case len(own) > 0:
			clauses = append(clauses, own...)
		default:
			return nil, Verdict{Reason: tacnode.ReasonNoRule, Purpose: each.name}
		}
	}
	return clauses, Verdict{}
}

// ordinaryClauses is requirements for rules none of which is independent.
func ordinaryClauses(s *scope, rules []*rule, asked []askedPurpose) (clauses []clause, unserved Verdict) {
	var all purposeSet
	for _, each := range asked {
		all.add(each.index)
		before := len(clauses)
		if clauses = appendClauses(clauses, s, rules, each); len(clauses) == before {
			return nil, Verdict{Reason: tacnode.ReasonNoRule, Purpose: each.name}
		}
	}
	for _, r := range rules {
		if s.combine == combineAll && r.widens == nil && !r.purposes.overlaps(&all) {
			return nil, Verdict{Reason: tacnode.ReasonNoRule, Rule: r.id}
		}
	}
	return clauses, Verdict{}
}

// alternatives orders the ways to a grant. The ordinary rules come first, so that an independent rule
// changes nothing for those whom they let in. But nobody waits for a consent that their own rule does not ask for.
func alternatives(s *scope, ordinary []clause, independent []*rule) (ways []*rule) {
	if len(ordinary) > 0 && s.combine == combineAny {
		ways = ordinary[0].alternatives
	} else if len(ordinary) > 0 {
		ways = []*rule{joined(ordinary)}
	}
	first := slices.IndexFunc(ways, (*rule).needsConsent)
	if first < 0 {
		first = len(ways)
	}
	waiting := slices.DeleteFunc(slices.Clone(independent), func(r *rule) bool { return !r.needsConsent() })
	return slices.Concat(ways[:first], slices.DeleteFunc(independent, (*rule).needsConsent), ways[first:], waiting)
}

// joined returns a rule that holds if all the clauses are met, and has their obligations.
func joined(clauses []clause) *rule {
	all := &rule{joins: clauses, condition: &condition{form: formAll}}
	for _, c := range clauses {
		all.condition.parts = append(all.condition.parts, c.condition())
	}
	for _, r := range all.sources() {
		all.obligations = distinct(append(all.obligations, r.obligations...))
		all.obligationGroups = distinct(append(all.obligationGroups, r.obligationGroups...))
	}
	return all
}

// sources returns the rules of the file that bring r's obligations.
func (r *rule) sources() (rules []*rule) {
	if r.joins == nil {
		return []*rule{r}
	}
	for _, c := range r.joins {
		if c.obligationsFrom != nil && len(c.obligationsFrom.obligations) > 0 {
			rules = append(rules, c.obligationsFrom)
		}
	}
	return rules
}

func (d *decision) evaluateJoined(r *rule) result {
	all := result{outcome: Holds}
	for _, c := range r.joins {
		one := result{outcome: NoPath}
		for _, alternative := range c.alternatives {
			if one.or(d.evaluate(alternative)) {
				break
			}
		}
		if all.and(one) {
			break
		}
	}
	return all
}

// readExcept reads the names below a rule's data for which a condition does not hold.
func (r *reader) readExcept(node *yaml.Node, e effect) (except []*scope) {
	if node != nil && e == denies {
		r.Errorf(node, "except is for an allow rule: give the deny rule the names that it should cover")
	}
	for _, item := range r.OneOrMore(node, "except") {
		if name, ok := yamlfile.Value(r.File, item, "except", tacnode.ParseDataName); ok && !r.Full() {
			except = append(except, r.policy.scopeFor(name))
		}
	}
	return except
}

// exceptions returns the names that any part of c leaves out.
func (c *condition) exceptions() []*scope {
	all := slices.Clone(c.except)
	for _, part := range c.parts {
		all = append(all, part.exceptions()...)
	}
	return all
}

// checkExceptions refuses a name that leaves nothing out, since that is likely a slip.
func (r *reader) checkExceptions(next *rule) {
	for _, s := range next.condition.exceptions() {
		if next.scope != nil && (s == next.scope || !next.scope.name.Covers(s.name)) {
			r.ErrorAt(next.line, "except names %q, which is not below the rule's data: write the whole name, as in %s/…", s.name, next.scope.name)
		}
	}
}

// leavesOut reports whether c's own exceptions cover the data.
func (c *condition) leavesOut(data *scope) bool {
	return slices.ContainsFunc(c.except, func(s *scope) bool { return s.covers(data) })
}

// covers reports whether inner, which may be nil, is s or lies below it.
func (s *scope) covers(inner *scope) bool {
	for inner != nil && inner != s {
		inner = inner.parent
	}
	return inner != nil
}

// readNotFor returns the purposes that an allow rule keeps out: those listed, and all above and below them.
func (r *reader) readNotFor(node *yaml.Node, e effect) (barred purposeSet) {
	if node != nil && e == denies {
		r.Errorf(node, "not-for is for an allow rule: list what a deny rule bars under purposes")
	}
	h := r.policy.purposes
	for _, item := range r.OneOrMore(node, "not-for") {
		if r.Full() {
			break
		}
		if index, ok := yamlfile.Value(r.File, item, "a purpose", h.find); ok {
			barred.include(&h.above[index])
			barred.include(&h.below[index])
		}
	}
	return barred
}
