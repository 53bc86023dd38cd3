package policy

import (
	"cmp"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

const sharePrefix = "share-"

// share adds the rule for a share. The first on a name is an ordinary rule. A
// later one would tighten those before it, so it is written to widen them.
// `combine: any` would do that too, but would also disarm the rules on the
// folders above and the names below.
func (r *reader) share(share tacnode.Share) error {
	data, err := tacnode.ParseDataName(string(share.Data))
	if err != nil {
		return err
	}
	wanted, err := r.sharedRule(share)
	if err != nil {
		return err
	}
	r.policy.scopeFor(data)
	r.policy.inherit()
	wanted.scope = r.policy.scopeFor(data)
	if slices.ContainsFunc(wanted.scope.rules[allows], func(other *rule) bool { return repeats(wanted, other) }) {
		return nil
	}
	targets, err := r.policy.toWiden(wanted)
	if err != nil {
		return err
	}

	number := 1
	for r.byID[sharePrefix+strconv.Itoa(number)] != nil {
		number++
	}
	item := &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
	put := func(into *yaml.Node, key string, value *yaml.Node) {
		into.Content = append(into.Content, scalar(key), value)
	}
	put(item, "id", scalar(sharePrefix+strconv.Itoa(number)))
	put(item, "data", scalar(string(data)))
	if len(share.Purposes) > 0 {
		put(item, "purposes", flowList(distinct(texts(share.Purposes))))
	}
	allow, query := &yaml.Node{Kind: yaml.MappingNode}, wanted.condition.query
	put(allow, "type", scalar(string(share.Type)))
	put(allow, "depth", &yaml.Node{Kind: yaml.ScalarNode, Value: strconv.Itoa(query.Depth)})
	if query.Threshold > 0 {
		put(allow, "trust", &yaml.Node{Kind: yaml.ScalarNode, Value: query.Threshold.String()})
	}
	put(item, "allow", allow)
	if targets != nil {
		put(item, "widens", r.references(targets))
	}
	r.append(item)
	return nil
}

// sharedRule checks a share against the policy's types and purposes.
func (r *reader) sharedRule(share tacnode.Share) (*rule, error) {
	types, err := r.policy.findTypes(string(share.Type))
	if err != nil {
		return nil, err
	}
	query := Query{Mode: r.policy.mode}
	if query.Depth, err = parseDepth(strconv.Itoa(cmp.Or(share.Depth, 1))); err != nil {
		return nil, err
	}
	if query.Threshold, err = tacnode.ParseTrust(share.Trust.String()); err != nil {
		return nil, err
	}
	wanted := &rule{condition: &condition{form: formRelationship, people: r.names.known[me], types: types, query: query}}
	if len(share.Purposes) == 0 {
		wanted.purposes = r.policy.purposes.all
	}
	for _, purpose := range share.Purposes {
		index, err := r.policy.purposes.find(string(purpose))
		if err != nil {
			return nil, err
		}
		wanted.purposes.include(&r.policy.purposes.below[index])
	}
	return wanted, nil
}

// repeats reports whether other already is this share, and no other rule on that name restricts it.
func repeats(wanted, other *rule) bool {
	a, b := wanted.condition, other.condition
	if b.form != formRelationship || a.people != b.people || a.query != b.query || !slices.Equal(a.types, b.types) || wanted.purposes != other.purposes ||
		!a.period.Equal(b.period) {
		return false
	}
	return !slices.ContainsFunc(other.scope.rules[allows], func(third *rule) bool {
		related := slices.Contains(other.widens, third) || slices.Contains(third.widens, other) || other.widens != nil && third.widens != nil
		return third != other && !related && third.purposes.overlaps(&other.purposes)
	})
}

// toWiden returns the rules that a new share must widen, so that it takes no access away.
func (p *Policy) toWiden(wanted *rule) ([]*rule, error) {
	s := wanted.scope
	var plain, targets []*rule
	fresh := wanted.purposes.and(&s.intended)
	for _, other := range s.rules[allows] {
		fresh = fresh.without(&other.purposes)
		if other.widens == nil {
			if plain = append(plain, other); other.purposes.overlaps(&wanted.purposes) {
				targets = append(targets, other)
			}
		}
	}
	if plain == nil {
		return nil, nil
	}
	strict, overlaps := false, false
	for _, other := range p.scopes {
		if s.name.Covers(other.name) {
			strict = strict || other.combine != combineAny
			overlaps = overlaps || other.combine == combineAll ||
				slices.ContainsFunc(other.rules[allows], func(r *rule) bool { return r.purposes.overlaps(&wanted.purposes) })
		}
	}
	for _, outer := range s.parent.covering(allows) {
		if strict && outer.purposes.overlaps(&fresh) {
			return nil, invalidf("this share would take access away: %s already decides who gets %q for %s, and a rule on %q could only tighten it; "+
				"share %q instead, or choose other purposes, or set combine: any for %[4]q under data",
				outer.title(), outer.scope.name, p.purposes.first(outer.purposes.and(&fresh)), s.name, outer.scope.name)
		}
	}
	if targets == nil && overlaps {
		targets = plain[:1]
	}
	return targets, nil
}
