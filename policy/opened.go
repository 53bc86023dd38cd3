package policy

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// Opened returns, in words, the allow rules that data comes under by a move, and the deny rules that it leaves
// behind. They may matter tomorrow to someone whose access stays the same today. The later policy is from [Move].
func Opened(before, after *Policy, from, to tacnode.DataName, options Options) (shares, bars []tacnode.Rule) {
	reached, left := map[string]bool{}, map[string]bool{}
	for _, action := range after.inUse {
		was, is := before.For(action), after.For(action)
		markBeyond(left, was.applying(denies, from), is.applying(denies, to))
		// A share is not named if it is sure to let in nobody new. Widens can tell only if no rule goes along.
		if len(was.Scopes(from)) == 0 && !was.Widens(from, to) {
			continue
		}
		markBeyond(reached, is.applying(allows, to), was.applying(allows, from))
		// Ordinary rules narrow each other, so those that stay reach further once one is left behind.
		staying := is.ordinary(to)
		if slices.ContainsFunc(was.ordinary(from), func(id string) bool { return !slices.Contains(staying, id) }) {
			for _, id := range is.applying(allows, to) {
				reached[id] = reached[id] || slices.Contains(staying, id)
			}
		}
	}
	describe := func(ids map[string]bool) []tacnode.Rule {
		return after.describe(after.where(func(r *rule) bool { return ids[r.id] && !r.condition.period.Ended(options.Now) }), options)
	}
	return describe(reached), describe(left)
}

// applying returns the ids of the rules that can let someone in to a name, or keep someone out.
func (p *Policy) applying(e effect, data tacnode.DataName) []string {
	s := p.scopeOf(data.Key())
	return idsOf(slices.DeleteFunc(s.covering(e), func(r *rule) bool { return r.condition.isNobody() || r.condition.leavesOut(s) }))
}

// ordinary returns the ids of the allow rules on a name that are not enough by themselves.
func (p *Policy) ordinary(data tacnode.DataName) []string {
	return idsOf(slices.DeleteFunc(p.scopeOf(data.Key()).covering(allows), (*rule).independent))
}

func markBeyond(marks map[string]bool, ids, others []string) {
	for _, id := range ids {
		if !slices.Contains(others, id) {
			marks[id] = true
		}
	}
}
