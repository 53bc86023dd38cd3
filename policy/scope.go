package policy

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// combine says how allow rules add up.
type combine string

const (
	combineMatching combine = "matching"
	combineAll      combine = "all"
	combineAny      combine = "any"
)

// effect is what a rule does when its condition holds.
type effect uint8

const (
	allows effect = iota
	denies
)

// scope is a data name that has rules or an entry. A decision looks only at the
// scopes that cover its name, so its cost does not grow with the policy.
type scope struct {
	name tacnode.DataName
	// parent is the longest other scope that covers this one; level counts them all.
	parent *scope
	level  int
	rules  [2][]*rule // by effect, in file order
	// combine and intended are the entry's own until inherit adds those of the folders above.
	combine  combine
	intended purposeSet
	// entryLine is 0 without an entry. restricts is set if the entry can take access away.
	entryLine int
	restricts bool
	// closed is set if a rule with `only` keeps the allow rules above from applying.
	closed bool
}

// scopeFor returns the scope of exactly that name, and makes it if need be.
func (p *Policy) scopeFor(name tacnode.DataName) *scope {
	key := name.Key()
	if p.scopes[key] == nil {
		p.scopes[key] = &scope{name: name, intended: p.purposes.all}
	}
	return p.scopes[key]
}

// scopeOf returns the longest scope that covers the name with that key, or nil.
func (p *Policy) scopeOf(key string) *scope {
	for ; key != ""; key = folderOf(key) {
		if s := p.scopes[key]; s != nil {
			return s
		}
	}
	return p.scopes[wildcard]
}

func folderOf(key string) string { return key[:max(0, strings.LastIndexByte(key, '/'))] }

// inherit sets each scope's parent, and hands purposes and combine modes down from it.
func (p *Policy) inherit() {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(p.scopes)), func(key string) bool { return key == wildcard })
	slices.SortFunc(keys, func(a, b string) int { return len(a) - len(b) })
	for _, key := range keys {
		s := p.scopes[key]
		if s.parent = p.scopeOf(folderOf(key)); s.parent != nil {
			s.level = s.parent.level + 1
			s.intended = s.intended.and(&s.parent.intended)
			s.combine = cmp.Or(s.combine, s.parent.combine)
		}
		s.combine = cmp.Or(s.combine, combineMatching)
	}
}

// outward yields s, which may be nil, and the scopes that cover it, longest first.
func (s *scope) outward(yield func(*scope) bool) {
	for s != nil && yield(s) {
		s = s.parent
	}
}

// covering returns the rules of one effect that cover s, in file order.
func (s *scope) covering(e effect) []*rule {
	var rules []*rule
	for outer := range s.outward {
		if rules = append(rules, outer.rules[e]...); outer.closed && e == allows {
			break
		}
	}
	slices.SortFunc(rules, func(a, b *rule) int { return a.position - b.position })
	return rules
}
