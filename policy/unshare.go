package policy

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

// Removing an allow rule can give access, since it may have tightened another. So unshare only makes
// conditions hold for fewer people, and removes a rule that holds for nobody where that changes nothing.

func (e *editor) unshare(u tacnode.Unshare) error {
	if u.Action != "" && e.action == "" {
		return e.forAction(u.Action, func(e *editor) error { return e.unshare(u) })
	}
	data, err := tacnode.ParseDataName(string(u.Data))
	if err != nil {
		return err
	}
	s := e.scopeAt(data)
	bears := e.policy.bearing(data)
	bearing := e.policy.where(func(r *rule) bool { return r.effect == allows && bears(r) })
	switch given := slices.DeleteFunc([]bool{len(u.With) > 0, u.Type != "", u.ID != ""}, func(set bool) bool { return !set }); {
	case len(given) > 1:
		return invalidf("unshare takes people, a type or an id, and only one of these")
	case len(bearing) == 0:
		return e.notShared(data, "")
	case len(u.With) > 0:
		return e.unshareWith(s, bearing, u.With)
	case u.Type != "":
		types, err := e.policy.findTypes(string(u.Type))
		if err != nil {
			return err
		}
		if taken, err := e.take(s, bearing, e.ofTypes(types)); err != nil || taken {
			return err
		}
		return e.notShared(data, " by the type "+string(u.Type))
	case u.ID != "":
		one, err := e.findRule(u.ID)
		if err != nil {
			return err
		} else if !slices.Contains(bearing, one) {
			return e.notShared(data, " by "+one.title())
		}
		_, err = e.take(s, []*rule{one}, whole)
		return err
	}
	e.unshareAll(s)
	return nil
}

func (e *editor) notShared(data tacnode.DataName, how string) error {
	if e.action != "" {
		how += " for the action " + string(e.action)
	}
	return tacnode.Errorf(tacnode.ErrNotFound, "%q is not shared%s: `tacnode shares` lists what is", data, how)
}

func (e *editor) unshareAll(s *scope) {
	e.ID = e.numberedID("unshare-")
	if at := slices.IndexFunc(s.rules[allows], closesOff); at >= 0 {
		e.ID = s.rules[allows][at].id
	}
	var above []tacnode.Action
	for part := range e.policy.eachPart {
		if slices.ContainsFunc(part.scopeOf(folderOf(s.name.Key())).covering(allows), (*rule).live) {
			above = append(above, part.action)
		}
	}
	if e.clear(s); above == nil {
		e.ID = ""
		return
	}
	item := mapOf("data", scalar(string(s.name)))
	setActions(item, above...)
	put(item, "allow", scalar(nobody))
	e.append(draft{&rule{mode: tacnode.ShareOnly}, item}.written(e.ID))
}

// closesOff reports whether all that a rule does is to keep out the rules above.
func closesOff(r *rule) bool { return r.mode == tacnode.ShareOnly && !r.live() }

func sharedAbove(s *scope) bool { return slices.ContainsFunc(s.parent.covering(allows), (*rule).live) }

// clear removes the allow rules at and below s. A name below that was closed to the rules above stays so.
func (e *editor) clear(s *scope) {
	e.removeAll(e.policy.where(func(r *rule) bool {
		if r.mode == tacnode.ShareOnly && r.scope != s && s.covers(r.scope) {
			e.rewrite(r, func(item *yaml.Node) bool { put(item, "allow", scalar(nobody)); return true })
			return false
		}
		return r.effect == allows && s.covers(r.scope)
	}))
}

// unshareWith takes people out of the rules that name them. One whom none names, and who may get the data in
// another way, can only be barred.
func (e *editor) unshareWith(s *scope, bearing []*rule, names []tacnode.Name) error {
	people, err := e.people(names)
	if err != nil {
		return err
	}
	var unnamed []tacnode.Name
	for _, g := range people {
		e.Unshared = append(e.Unshared, g.members...)
		if slices.ContainsFunc(bearing, func(r *rule) bool { return r.condition.names(g, deeper(s, r.scope)) }) {
			continue
		}
		if !slices.ContainsFunc(bearing, func(r *rule) bool { return r.condition.mayHold(g, deeper(s, r.scope)) }) {
			return e.notShared(s.name, " with "+string(g.name))
		}
		unnamed = append(unnamed, g.name)
	}
	if _, err := e.take(s, bearing, e.ofPeers(people)); err != nil {
		return err
	}
	for _, name := range unnamed {
		from := string(s.name)
		if e.action != "" {
			from = fmt.Sprintf("the action %s on %s", e.action, s.name)
		}
		e.notef("No share names %s, so they are barred from %s instead. To undo that: tacnode unbar %s %s", name, from, suggest.Word(name), suggest.Word(s.name))
		if err := e.reload(); err != nil {
			return err
		}
		if err := e.bar(tacnode.Bar{Name: name, Data: s.name}); err != nil {
			return err
		}
	}
	return nil
}

// deeper returns the longer of two scopes, one of which covers the other.
func deeper(a, b *scope) *scope {
	if a.covers(b) {
		return b
	}
	return a
}

// names reports whether c names that very person or group for the data.
func (c *condition) names(g *group, data *scope) bool {
	if c.leavesOut(data) {
		return false
	}
	return c.form == formPeer && c.people.same(g) || slices.ContainsFunc(c.parts, func(part *condition) bool { return part.names(g, data) })
}

// mayHold reports whether c could hold for one of g on some graph.
func (c *condition) mayHold(g *group, data *scope) bool {
	return slices.ContainsFunc(g.members, func(id tacnode.PeerID) bool { return c.evaluate(id, data, noFacts).outcome != NoPath })
}

// selector divides a condition into the part that an edit is about, and the rest. Either may be nil. If it
// selects nothing of a condition that joins others, it is asked about each of those.
type selector func(condition *yaml.Node) (selected, rest *yaml.Node)

func whole(c *yaml.Node) (selected, rest *yaml.Node) { return c, nil }

func (e *editor) ofPeers(people []*group) selector {
	named := e.naming(people)
	return func(c *yaml.Node) (selected, rest *yaml.Node) {
		names := itemsOf(valueOf(c, "peer"))
		others := slices.DeleteFunc(slices.Clone(names), named)
		names = slices.DeleteFunc(names, func(name *yaml.Node) bool { return !named(name) })
		return variant(c, "peer", names), variant(c, "peer", others)
	}
}

func (e *editor) ofTypes(types []tacnode.EdgeType) selector {
	return func(c *yaml.Node) (selected, rest *yaml.Node) {
		if valueOf(c, "type") == nil {
			return nil, c
		}
		var chosen, others []*yaml.Node
		all, _ := e.policy.findTypes(valueOf(c, "type").Value)
		for _, typ := range all {
			if one := variant(c, "type", []*yaml.Node{scalar(string(typ))}); slices.Contains(types, typ) {
				chosen = append(chosen, one)
			} else {
				others = append(others, one)
			}
		}
		if others == nil {
			return c, nil
		}
		return either(chosen...), either(others...)
	}
}

// variant returns a copy of a condition with other values for a key, or nil for no values.
func variant(c *yaml.Node, key string, values []*yaml.Node) *yaml.Node {
	if len(values) == 0 {
		return nil
	}
	c = withoutAliases(c)
	c.HeadComment, c.LineComment, c.FootComment = "", "", ""
	put(c, key, valueOf(mapOf(key, values...), key))
	return c
}

// either returns a condition that holds if one of the parts does. Nil holds for nobody.
func either(parts ...*yaml.Node) *yaml.Node {
	switch parts = slices.DeleteFunc(parts, func(part *yaml.Node) bool { return part == nil }); len(parts) {
	case 0:
		return nil
	case 1:
		return parts[0]
	}
	return mapOf("any", parts...)
}

// strike returns a condition without its selected parts or, if below is set, with those parts leaving out
// that name. The result is nil if it holds for nobody.
func strike(c *yaml.Node, pick selector, below tacnode.DataName) (left *yaml.Node, changed bool) {
	covers := func(name *yaml.Node) bool {
		data, _ := tacnode.ParseDataName(name.Value)
		return data.Covers(below)
	}
	if below != "" && slices.ContainsFunc(itemsOf(valueOf(c, "except")), covers) {
		return c, false
	}
	if selected, rest := pick(c); selected != nil {
		if below == "" {
			return rest, true
		}
		if selected.Kind == yaml.ScalarNode {
			selected = mapOf("any", selected)
		}
		except := flowList(nil)
		except.Content = append(itemsOf(valueOf(selected, "except")), scalar(string(below)))
		put(selected, "except", except)
		return either(rest, selected), true
	}
	for _, key := range []string{"any", "all"} {
		var parts []*yaml.Node
		for _, part := range itemsOf(valueOf(c, key)) {
			left, struck := strike(part, pick, below)
			if changed = changed || struck; left != nil {
				parts = append(parts, inPlaceOf(part, left))
			} else if key == "all" {
				return nil, true
			}
		}
		if changed && parts == nil {
			return nil, true
		} else if changed {
			setItems(valueOf(c, key), parts)
			break
		}
	}
	return c, changed
}

// strikeFrom is strike for a rule in the file. It leaves a rule that would hold for nobody as `nobody`.
func (e *editor) strikeFrom(r *rule, pick selector, below tacnode.DataName) (changed, emptied bool) {
	return e.rewrite(r, func(item *yaml.Node) bool {
		left, changed := strike(valueOf(item, r.effect.key()), pick, below)
		if emptied = left == nil; emptied {
			left = scalar(nobody)
		}
		put(item, r.effect.key(), left)
		return changed
	}), emptied
}

// take makes the selected parts of allow rules stop holding for the data of s, and reports whether there were any.
func (e *editor) take(s *scope, rules []*rule, pick selector) (taken bool, err error) {
	for _, r := range rules {
		var below tacnode.DataName
		if !s.covers(r.scope) {
			below = s.name
		}
		if changed, _ := e.strikeFrom(r, pick, below); changed {
			for part, own := range e.policy.copies(r) {
				if err := part.checkConsent(own, s.name); err != nil {
					return false, err
				}
			}
			taken = true
		}
	}
	return taken, e.prune(s.name)
}

// checkConsent refuses to take people out of a rule that asks for consent, if under `combine: any` a later
// rule might then let them in without.
func (p *Policy) checkConsent(r *rule, data tacnode.DataName) error {
	if !r.needsConsent() || r.independent() {
		return nil
	}
	for _, inner := range p.scopes {
		if inner.combine != combineAny || inner != p.scopeOf(data.Key()) && !data.Covers(inner.name) || !r.scope.reaches(inner) {
			continue
		}
		for _, later := range inner.covering(allows) {
			if later.position > r.position && later.live() && !later.independent() && !later.needsConsent() && later.purposes.overlaps(&r.purposes) {
				return invalidf("this could give access: under combine: any, those who meet both %s and %s would get %q without your consent; "+
					"unshare %[4]s first, or bar the people whom you mean", r, later, inner.name, later.id)
			}
		}
	}
	return nil
}

// prune removes the rules at and below the names that hold for nobody, unless that would let someone in.
func (e *editor) prune(names ...tacnode.DataName) error {
	dead := func(r *rule) bool {
		return r.effect == allows && !r.live() && slices.ContainsFunc(names, func(name tacnode.DataName) bool { return name.Covers(r.scope.name) })
	}
	if err := e.reload(); err != nil {
		return err
	}
	e.removeAll(e.policy.where(func(r *rule) bool { return dead(r) && e.policy.inEvery(r, (*Policy).idle) }))
	if err := e.reload(); err != nil {
		return err
	}
	succeeded := e.policy.where(func(r *rule) bool {
		return dead(r) && r.widens == nil && len(r.obligations) == 0 && r.intake.Quota == 0 && e.policy.inEvery(r, (*Policy).leads)
	})
	for _, r := range succeeded {
		e.detach(r)
	}
	e.removeAll(succeeded)
	return nil
}

// relatives returns the other ordinary allow rules that apply to some of r's data.
func (p *Policy) relatives(r *rule) []*rule {
	return p.where(func(other *rule) bool {
		return other != r && other.effect == allows && !other.independent() && (other.scope.reaches(r.scope) || r.scope.reaches(other.scope))
	})
}

// idle reports whether a rule that holds for nobody keeps nobody out either.
func (p *Policy) idle(r *rule) bool {
	if r.independent() {
		return r.mode == tacnode.ShareAlso || !sharedAbove(r.scope)
	}
	var served purposeSet
	for _, target := range r.widens {
		served.include(&target.purposes)
	}
	return r.widens != nil && (r.purposes.within(&served) || p.leads(r.widens[0])) || !slices.ContainsFunc(p.relatives(r), (*rule).live)
}

// leads reports whether all ordinary rules for r's data widen r alone, so that any of them could take its place.
func (p *Policy) leads(r *rule) bool {
	for _, s := range p.scopes {
		if s.combine == combineAll && r.scope.covers(s) {
			return false
		}
	}
	return !r.independent() && !slices.ContainsFunc(p.relatives(r), func(other *rule) bool { return !slices.Equal(other.widens, []*rule{r}) })
}

// listOf joins words as a sentence does.
func listOf(words []string, last string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " " + last + " " + words[len(words)-1]
}
