package policy

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// obligationGroup is all of one rule's obligations of one kind. Conflicts are between groups, so that one
// rule may notify in several ways.
type obligationGroup struct {
	kind tacnode.ObligationKind
	// text is the obligations of that kind, sorted and joined.
	text string
}

func (d obligationGroup) conflictsWith(other obligationGroup) bool {
	return d.kind == other.kind && d.text != other.text
}

// firstConflict returns the first two groups that conflict.
func firstConflict(ours, theirs []obligationGroup) (a, b obligationGroup, found bool) {
	for _, a := range ours {
		if i := slices.IndexFunc(theirs, a.conflictsWith); i >= 0 {
			return a, theirs[i], true
		}
	}
	return obligationGroup{}, obligationGroup{}, false
}

func parseObligation(text string) (tacnode.Obligation, error) {
	obligation, err := tacnode.ParseObligation(text)
	if err == nil {
		return obligation, nil
	}
	kinds := []tacnode.ObligationKind{tacnode.Notify, tacnode.Agree, tacnode.Consent, tacnode.Retain, tacnode.NoReshare}
	head, _, _ := strings.Cut(text, "(")
	head = strings.TrimSpace(head)
	if kind, ok := suggest.Closest(head, texts(kinds)); ok && !strings.EqualFold(kind, head) {
		return "", invalidf("%v; did you mean %q?", err, kind)
	}
	return "", err
}

func (r *reader) readObligations(next *rule, node *yaml.Node) {
	items := noneOrMore(r.File, node, "obligations")
	if next.effect == denies && len(items) > 0 {
		r.Errorf(node, "a deny rule grants nothing, so it cannot have obligations: remove them")
		return
	}
	for _, item := range items {
		if r.Full() {
			return
		}
		obligation, ok := yamlfile.Value(r.File, item, "an obligation", parseObligation)
		if !ok || slices.Contains(next.obligations, obligation) {
			continue
		}
		added := obligationGroup{obligation.Kind(), string(obligation)}
		switch i := slices.IndexFunc(next.obligationGroups, added.conflictsWith); {
		case i < 0:
			next.obligationGroups = append(next.obligationGroups, added)
		case added.kind == tacnode.Notify:
			ways := append(strings.Split(next.obligationGroups[i].text, " and "), added.text)
			slices.Sort(ways)
			next.obligationGroups[i].text = strings.Join(ways, " and ")
		default:
			r.Errorf(item, "%s and %s conflict in one rule: keep one", next.obligationGroups[i].text, obligation)
		}
		next.obligations = append(next.obligations, obligation)
	}
	// Rules share equal lists, so that a decision on a large policy touches less memory.
	key := strings.Join(texts(next.obligations), "\n")
	if first := r.byObligations[key]; first != nil {
		next.obligations, next.obligationGroups = first.obligations, first.obligationGroups
	} else {
		r.byObligations[key] = next
	}
}

// findConflicts reports two allow rules that would give one grant different obligations of the same kind.
// Rules are pooled by scope and obligation, to avoid comparing every pair.
func (r *reader) findConflicts(part *Policy) {
	type pool struct {
		obligationGroup obligationGroup
		purposes        purposeSet
		rules           []*rule
	}
	pools := make(map[*scope][]*pool)
	rules := slices.Clone(part.rules)
	slices.SortStableFunc(rules, func(a, b *rule) int { return a.scope.level - b.scope.level })
	for _, next := range rules {
		for _, d := range next.obligationGroups {
			if r.Full() {
				return
			}
			for s := range next.scope.reaching {
				for _, p := range pools[s] {
					if p.purposes.overlaps(&next.purposes) && p.obligationGroup.conflictsWith(d) {
						i := slices.IndexFunc(p.rules, func(other *rule) bool { return other.purposes.overlaps(&next.purposes) })
						r.conflict(part.action, p.rules[i], next, p.obligationGroup, d)
						break
					}
				}
			}
			i := slices.IndexFunc(pools[next.scope], func(p *pool) bool { return p.obligationGroup == d })
			if i < 0 {
				i, pools[next.scope] = len(pools[next.scope]), append(pools[next.scope], &pool{obligationGroup: d})
			}
			own := pools[next.scope][i]
			own.purposes.include(&next.purposes)
			own.rules = append(own.rules, next)
		}
	}
}

func (r *reader) conflict(action tacnode.Action, outer, inner *rule, outerGroup, innerGroup obligationGroup) {
	if shared := slices.IndexFunc(outer.actions, inner.isFor); outer.actions[shared] != action {
		return // it has been reported for that action
	}
	r.ErrorAt(max(outer.line, inner.line),
		"conflict between the rules %s and %s: both serve %q for %s, one with %s and one with %s; "+
			"give both the same %s, or purposes that do not overlap, or remove one",
		outer, inner, inner.scope.name, r.policy.purposes.first(outer.purposes.and(&inner.purposes)),
		outerGroup.text, innerGroup.text, innerGroup.kind)
}
