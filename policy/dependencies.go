package policy

import (
	"iter"

	"github.com/tacnode/tacnode"
)

// Dependencies yields each query that a rule can ask, allow and deny alike, with the
// rule's id. Only the rules that cover data count, or all if that is empty. Those of
// every action count, unless the policy comes from [Policy.For].
func (p *Policy) Dependencies(data tacnode.DataName) iter.Seq2[string, Query] {
	rules := p.rules
	if data != "" {
		rules = nil
		for part := range p.eachPart {
			rules = append(rules, part.scopeOf(data.Key()).covering(allows)...)
		}
		rules = append(rules, p.scopeOf(data.Key()).covering(denies)...)
	}
	return func(yield func(string, Query) bool) {
		for _, r := range rules {
			for leaf := range r.condition.relationships {
				for query := range leaf.queries {
					if !yield(r.id, query) {
						return
					}
				}
			}
		}
	}
}
