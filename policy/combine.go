package policy

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// clause is a requirement for one purpose, which is met if any one of its rules holds.
type clause struct {
	purpose      tacnode.Purpose
	alternatives []*rule
	// obligationsFrom, if set, is the rule whose obligations apply, whichever alternative holds.
	obligationsFrom *rule
}

// appendClauses adds what the allow rules that cover s ask for one purpose. It
// adds nothing if none of them serves it.
func appendClauses(clauses []clause, s *scope, covering []*rule, asked askedPurpose) []clause {
	var serving, widening []*rule
	var deepest *scope
	for _, r := range covering {
		if r.purposes.has(asked.index) {
			serving = append(serving, r)
			if deepest == nil || r.scope.level > deepest.level {
				deepest = r.scope
			}
		}
	}
	if serving == nil {
		return clauses
	}
	if s.combine == combineAny {
		return append(clauses, clause{purpose: asked.name, alternatives: serving})
	}
	var wider map[*rule][]*rule
	alone := false
	for _, r := range serving {
		if r.widens == nil {
			continue
		}
		if wider == nil {
			wider = make(map[*rule][]*rule)
		}
		for _, target := range r.widens {
			wider[target] = append(wider[target], r)
		}
		// A widening rule counts by itself for a purpose that its targets do not serve. But it must not restrict a
		// rule on a longer name, so only the deepest ones do.
		if r.scope == deepest {
			widening = append(widening, r)
			alone = alone || !slices.ContainsFunc(r.widens, func(target *rule) bool { return target.purposes.has(asked.index) })
		}
	}
	for _, r := range serving {
		if r.widens == nil {
			clauses = append(clauses, clause{asked.name, append([]*rule{r}, wider[r]...), r})
		}
	}
	if alone {
		clauses = append(clauses, clause{purpose: asked.name, alternatives: widening})
	}
	return clauses
}

// PurposeSets returns the lists of purposes worth asking for data with, most
// general first: if any list gets it for someone, one of these does. Under
// `combine: all` at most 256 combinations are tried.
func (p *Policy) PurposeSets(data tacnode.DataName) [][]tacnode.Purpose {
	s := p.part().scopeOf(data.Key())
	if s == nil {
		return nil
	}
	allowing := s.covering(allows)
	useful := p.distinctPurposes(s, allowing)
	var lists [][]tacnode.Purpose
	// What is granted for several purposes is granted for each, unless the rules must all be served.
	for _, index := range useful {
		if s.combine != combineAll || slices.ContainsFunc(allowing, func(r *rule) bool { return r.independent() && r.purposes.has(index) }) {
			lists = append(lists, []tacnode.Purpose{p.purposes.names[index]})
		}
	}
	if s.combine != combineAll {
		return lists
	}
	required := slices.DeleteFunc(allowing, func(r *rule) bool { return r.widens != nil || r.independent() })
	for _, chosen := range coveringSets(required, useful) {
		var list []tacnode.Purpose
		for _, index := range useful {
			if chosen.has(index) {
				list = append(list, p.purposes.names[index])
			}
		}
		lists = append(lists, list)
	}
	return lists
}

// distinctPurposes groups the purposes allowed for s by the rules that apply to them, and returns the most
// general of each group.
func (p *Policy) distinctPurposes(s *scope, allowing []*rule) (useful []int) {
	var served purposeSet
	var sets []purposeSet
	for _, r := range append(s.covering(denies), allowing...) {
		sets = append(sets, r.purposes)
		if r.effect == allows {
			served.include(&r.purposes)
		}
	}
	sets = distinct(sets)
	seen := make(map[string]bool)
	signature := make([]byte, len(sets))
	for index := range p.purposes.names {
		if !served.has(index) || !s.intended.has(index) {
			continue
		}
		for i := range sets {
			if signature[i] = 0; sets[i].has(index) {
				signature[i] = 1
			}
		}
		if !seen[string(signature)] {
			seen[string(signature)] = true
			useful = append(useful, index)
		}
	}
	return useful
}

// coveringSets returns sets of the useful purposes in which every rule serves at least one purpose.
func coveringSets(rules []*rule, useful []int) []purposeSet {
	if len(rules) == 0 || slices.ContainsFunc(rules, func(r *rule) bool { return !slices.ContainsFunc(useful, r.purposes.has) }) {
		return nil
	}
	var found []purposeSet
	var extend func(chosen purposeSet, rest []*rule)
	extend = func(chosen purposeSet, rest []*rule) {
		i := slices.IndexFunc(rest, func(r *rule) bool { return !r.purposes.overlaps(&chosen) })
		if i < 0 {
			found = append(found, chosen)
			return
		}
		for _, index := range useful {
			if rest[i].purposes.has(index) && len(found) < maxPurposeLists {
				more := chosen
				more.add(index)
				extend(more, rest[i+1:])
			}
		}
	}
	extend(purposeSet{}, rules)
	return distinct(found)
}
