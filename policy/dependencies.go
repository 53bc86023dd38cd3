package policy

import (
	"iter"

	"github.com/tacnode/tacnode"
)

// Dependencies yields each query that a rule can ask, allow and deny alike, with the
// rule's id. Only the rules that cover data count, or all if that is empty.
func (p *Policy) Dependencies(data tacnode.DataName) iter.Seq2[string, Query] {
	rules := p.rules
	if data != "" {
		s := p.scopeOf(data.Key())
		rules = append(s.covering(allows), s.covering(denies)...)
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
