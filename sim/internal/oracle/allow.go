package oracle

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// way is one way to a grant for a purpose. It is met if it lacks nothing.
type way struct {
	lacks       []tacnode.Reason
	obligations []tacnode.Obligation
	// rules are those that make the grant.
	rules []Rule
}

func (w way) waits() bool { return slices.Contains(w.obligations, "consent") }

func (w way) and(other way) way {
	return way{slices.Concat(w.lacks, other.lacks), slices.Concat(w.obligations, other.obligations), slices.Concat(w.rules, other.rules)}
}

func (t evaluation) allowRules() (all way) {
	for _, purpose := range t.Purposes {
		ways := t.ways(purpose)
		if met := slices.IndexFunc(ways, func(w way) bool { return len(w.lacks) == 0 }); met >= 0 {
			all = all.and(ways[met])
			continue
		}
		for _, w := range ways {
			all.lacks = append(all.lacks, w.lacks...)
		}
	}
	return all
}

// ways lists the ordinary rules' ways, then those of the rules with also or only. But such a rule
// that needs no consent goes before the first way that does.
func (t evaluation) ways(purpose tacnode.Purpose) (ways []way) {
	switch t.combine() {
	case "any":
		for _, rule := range t.ordinary(purpose) {
			ways = append(ways, t.by(rule))
		}
	case "all":
		ways = []way{t.everyRule()}
	default:
		if len(t.ordinary(purpose)) > 0 {
			ways = []way{t.matching(purpose)}
		}
	}
	for _, rule := range t.serving(purpose) {
		if !rule.Also && !rule.Only {
			continue
		}
		at := slices.IndexFunc(ways, way.waits)
		if at < 0 || t.by(rule).waits() {
			at = len(ways)
		}
		ways = slices.Insert(ways, at, t.by(rule))
	}
	return ways
}

func (t evaluation) by(rule Rule) way { return way{t.meets(rule), rule.Obligations, []Rule{rule}} }

// meets returns what the requester lacks to meet an allow rule.
func (t evaluation) meets(rule Rule) []tacnode.Reason {
	if !t.inTime(rule) {
		return []tacnode.Reason{tacnode.ReasonNoPath}
	}
	return t.lacks(*rule.Allow)
}

// oneOf is the way by the first of the rules that the requester meets, without that rule's obligations.
func (t evaluation) oneOf(rules []Rule) (none way) {
	for _, rule := range rules {
		if len(t.meets(rule)) == 0 {
			return way{rules: []Rule{rule}}
		}
		none.lacks = append(none.lacks, t.meets(rule)...)
	}
	return none
}

// matching wants each ordinary rule for the purpose, or one that widens it.
func (t evaluation) matching(purpose tacnode.Purpose) (all way) {
	rules := t.ordinary(purpose)
	var longest []Rule
	alone := false
	for _, rule := range rules {
		if rule.Widens == nil {
			either := where(rules, func(other Rule) bool { return slices.Contains(other.Widens, rule.ID) })
			all = all.and(t.oneOf(append([]Rule{rule}, either...))).and(way{obligations: rule.Obligations, rules: []Rule{rule}})
		} else if !slices.ContainsFunc(rules, func(other Rule) bool { return len(other.Data) > len(rule.Data) }) {
			longest = append(longest, rule)
			alone = alone || !slices.ContainsFunc(rules, func(other Rule) bool { return slices.Contains(rule.Widens, other.ID) })
		}
	}
	if alone {
		all = all.and(t.oneOf(longest))
	}
	return all
}

// everyRule is the one way through the ordinary rules under `combine: all`, for all the purposes at once.
func (t evaluation) everyRule() (all way) {
	unserved := way{lacks: []tacnode.Reason{tacnode.ReasonNoRule, tacnode.ReasonPurpose}}
	for _, purpose := range t.Purposes {
		if len(t.ordinary(purpose)) == 0 {
			return unserved
		}
		all = all.and(t.matching(purpose))
	}
	for _, rule := range t.applying() {
		if !rule.Also && !rule.Only && rule.Widens == nil && !t.anyPurpose(func(p tacnode.Purpose) bool { return t.serves(rule, p) }) {
			return way{lacks: append(all.lacks, unserved.lacks...)}
		}
	}
	return all
}

// applying returns the allow rules for the action that cover the data, but for those above a rule with only.
func (t evaluation) applying() []Rule {
	covering := where(t.policy.Rules, func(rule Rule) bool { return rule.Allow != nil && rule.isFor(t.Action) && t.covered(rule.Data) })
	return where(covering, func(rule Rule) bool {
		return !slices.ContainsFunc(covering, func(other Rule) bool { return other.Only && len(other.Data) > len(rule.Data) })
	})
}

func (t evaluation) serves(rule Rule, purpose tacnode.Purpose) bool {
	related := func(out tacnode.Purpose) bool { return t.policy.below(purpose, out) || t.policy.below(out, purpose) }
	return t.policy.allows(rule.Purposes, purpose) && !slices.ContainsFunc(rule.NotFor, related)
}

func (t evaluation) serving(purpose tacnode.Purpose) []Rule {
	return where(t.applying(), func(rule Rule) bool { return t.serves(rule, purpose) })
}

func (t evaluation) ordinary(purpose tacnode.Purpose) []Rule {
	return where(t.serving(purpose), func(rule Rule) bool { return !rule.Also && !rule.Only })
}

func where(rules []Rule, test func(Rule) bool) []Rule {
	return slices.DeleteFunc(slices.Clone(rules), func(rule Rule) bool { return !test(rule) })
}
