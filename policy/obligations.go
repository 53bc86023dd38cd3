package policy

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// duty is all that one rule asks of one kind of obligation. It is the unit of a
// conflict, so that one rule may notify in several ways.
type duty struct {
	kind tacnode.ObligationKind
	// text is the obligations of that kind, sorted and joined.
	text string
}

func (d duty) clashes(other duty) bool { return d.kind == other.kind && d.text != other.text }

// clash returns the first two duties that conflict.
func clash(ours, theirs []duty) (a, b duty, found bool) {
	for _, a := range ours {
		if i := slices.IndexFunc(theirs, a.clashes); i >= 0 {
			return a, theirs[i], true
		}
	}
	return duty{}, duty{}, false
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
		added := duty{obligation.Kind(), string(obligation)}
		switch i := slices.IndexFunc(next.duties, added.clashes); {
		case i < 0:
			next.duties = append(next.duties, added)
		case added.kind == tacnode.Notify:
			ways := append(strings.Split(next.duties[i].text, " and "), added.text)
			slices.Sort(ways)
			next.duties[i].text = strings.Join(ways, " and ")
		default:
			r.Errorf(item, "%s and %s conflict in one rule: keep one", next.duties[i].text, obligation)
		}
		next.obligations = append(next.obligations, obligation)
	}
	// Rules share equal lists, so that a decision on a large policy touches less memory.
	key := strings.Join(texts(next.obligations), "\n")
	if first := r.byObligations[key]; first != nil {
		next.obligations, next.duties = first.obligations, first.duties
	} else {
		r.byObligations[key] = next
	}
}

// findConflicts refuses two allow rules that would put one obligation on one
// grant in two ways. Rules are pooled by scope and duty, not compared in pairs.
func (r *reader) findConflicts() {
	type pool struct {
		duty     duty
		purposes purposeSet
		rules    []*rule
	}
	pools := make(map[*scope][]*pool)
	rules := slices.Clone(r.policy.rules)
	slices.SortStableFunc(rules, func(a, b *rule) int { return a.scope.level - b.scope.level })
	for _, next := range rules {
		for _, d := range next.duties {
			if r.Full() {
				return
			}
			for s := range next.scope.outward {
				for _, p := range pools[s] {
					if p.purposes.overlaps(&next.purposes) && p.duty.clashes(d) {
						i := slices.IndexFunc(p.rules, func(other *rule) bool { return other.purposes.overlaps(&next.purposes) })
						r.conflict(p.rules[i], next, p.duty, d)
						break
					}
				}
			}
			i := slices.IndexFunc(pools[next.scope], func(p *pool) bool { return p.duty == d })
			if i < 0 {
				i, pools[next.scope] = len(pools[next.scope]), append(pools[next.scope], &pool{duty: d})
			}
			own := pools[next.scope][i]
			own.purposes.include(&next.purposes)
			own.rules = append(own.rules, next)
		}
	}
}

func (r *reader) conflict(outer, inner *rule, outerDuty, innerDuty duty) {
	r.ErrorAt(max(outer.line, inner.line),
		"conflict between the rules %s and %s: both serve %q for %s, one with %s and one with %s; "+
			"give both the same %s, or purposes that do not overlap, or remove one",
		outer, inner, inner.scope.name, r.policy.purposes.first(outer.purposes.and(&inner.purposes)),
		outerDuty.text, innerDuty.text, innerDuty.kind)
}
