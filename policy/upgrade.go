package policy

import (
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const upgradeNote = "# An upgrade added the purpose personal, and barred it below where it would have let more people in."

// Upgrade takes a policy that was written before the default hierarchy had personal. It
// returns one under which nobody gets data for personal that they get for no other purpose,
// and which decides as before for the others. Most policies come back unchanged.
func Upgrade(source []byte) ([]byte, error) {
	r := read(source, Options{}, false)
	if err := r.Err(); err != nil || r.policy.purposes != defaultHierarchy {
		return source, err
	}
	extended := map[prohibition]bool{}
	for _, key := range slices.Sorted(maps.Keys(r.policy.scopes)) {
		for _, each := range escapedByPersonal(r.policy.scopes[key], extended) {
			extended[each] = true
		}
	}
	if len(extended) == 0 {
		return source, nil
	}
	entries := r.Fields(r.Root, "the policy", policyKeys...)["data"]
	for each := range extended {
		if each.rule == nil {
			value := &entries.Content[2*slices.Index(r.policy.entries, each.scope)+1]
			*value = withPersonal(*value, "prohibit")
		} else {
			item := &r.ruleList.Content[each.rule.position]
			*item = withPersonal(r.ruleCopy(each.rule), "purposes")
		}
	}
	r.Document.HeadComment = strings.TrimSpace(r.Document.HeadComment + "\n" + upgradeNote)
	expandOrphanedAliases(r.Document, make(map[string]*yaml.Node))
	return encode(r.Document)
}

// prohibition is a deny rule or, if that is nil, a scope's data entry.
type prohibition struct {
	scope *scope
	rule  *rule
}

// escapedByPersonal returns the prohibitions that must bar personal too, for it to get no more of
// a scope than some one older purpose does. Of those purposes it takes the one that spares the widest folder.
func escapedByPersonal(s *scope, extended map[prohibition]bool) (fewest []prohibition) {
	index := defaultHierarchy.index[personal]
	if !s.intended.has(index) {
		return nil
	}
	allowing := s.covering(allows)
	if !slices.ContainsFunc(allowing, func(r *rule) bool { return r.purposes.has(index) }) {
		return nil
	}
	// general, which comes first, is served by the same rules as personal, and every prohibition bars it.
	for older := range defaultHierarchy.names {
		if older == index || slices.ContainsFunc(allowing, func(r *rule) bool { return r.purposes.has(older) != r.purposes.has(index) }) {
			continue
		}
		var escaped []prohibition // the outermost last
		for outer := range s.outward {
			if !outer.intended.has(older) && (outer.parent == nil || outer.parent.intended.has(older)) {
				escaped = append(escaped, prohibition{scope: outer})
			}
			for _, r := range outer.rules[denies] {
				if r.purposes.has(older) && !r.purposes.has(index) {
					escaped = append(escaped, prohibition{outer, r})
				}
			}
		}
		if escaped = slices.DeleteFunc(escaped, func(each prohibition) bool { return extended[each] }); len(escaped) == 0 {
			return nil
		}
		if fewest == nil || escaped[len(escaped)-1].scope.level > fewest[len(fewest)-1].scope.level {
			fewest = escaped
		}
	}
	return fewest
}

// withPersonal returns a copy of a map, with personal added to the purposes under a key.
func withPersonal(node *yaml.Node, key string) *yaml.Node {
	node = withoutAliases(node)
	list := valueOf(node, key)
	setItems(list, append(itemsOf(list), scalar(string(personal))))
	return node
}
