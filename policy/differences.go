package policy

import (
	"maps"
	"slices"

	"github.com/tacnode/tacnode"
)

// Differences returns the names, sorted, for which two policies may grant to
// different people. For any name whose [Policy.Scope] in both is not among them,
// they grant alike. It is about every action, unless the policies come from [Policy.For].
func Differences(a, b *Policy) []tacnode.DataName {
	if a.action == "" || b.action == "" {
		var names []tacnode.DataName
		for _, action := range distinct(slices.Concat(a.inUse, b.inUse)) {
			names = append(names, Differences(a.For(action), b.For(action))...)
		}
		slices.Sort(names)
		return slices.Compact(names)
	}
	samePurposes := slices.Equal(a.purposes.names, b.purposes.names)
	names := map[string]tacnode.DataName{}
	for _, p := range []*Policy{a, b} {
		for key, s := range p.scopes {
			if !samePurposes || !sameScope(a.scopeOf(key), b.scopeOf(key)) {
				names[key] = s.name
			}
		}
	}
	return slices.Sorted(maps.Values(names))
}

func sameScope(a, b *scope) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.combine == b.combine && a.intended == b.intended &&
		slices.EqualFunc(a.covering(allows), b.covering(allows), sameRule) &&
		slices.EqualFunc(a.covering(denies), b.covering(denies), sameRule)
}

func sameRule(a, b *rule) bool {
	return a.id == b.id && a.mode == b.mode && a.intake == b.intake && slices.Equal(a.actions, b.actions) &&
		a.purposes == b.purposes && slices.Equal(a.obligations, b.obligations) &&
		sameCondition(a.condition, b.condition) &&
		slices.EqualFunc(a.widens, b.widens, func(a, b *rule) bool { return a.id == b.id })
}

func sameCondition(a, b *condition) bool {
	if a.form != b.form || a.query != b.query || !a.period.Equal(b.period) || !slices.Equal(a.types, b.types) || (a.people == nil) != (b.people == nil) {
		return false
	}
	if !slices.EqualFunc(a.except, b.except, func(a, b *scope) bool { return a.name.Key() == b.name.Key() }) {
		return false
	}
	return (a.people == nil || slices.Equal(a.people.members, b.people.members)) && slices.EqualFunc(a.parts, b.parts, sameCondition)
}
