package policy

import (
	"iter"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

var (
	builtInActions = []tacnode.Action{tacnode.ActionRead, tacnode.ActionAdd}
	justRead       = builtInActions[:1:1]
)

// Actions returns read, add and the declared actions.
func (p *Policy) Actions() []tacnode.Action { return slices.Clone(p.actions) }

// CheckAction returns an error, with a suggestion, if the policy lacks the action.
func (p *Policy) CheckAction(action tacnode.Action) error {
	_, err := p.findAction(string(action.OrRead()))
	return err
}

// For returns the policy with only the rules for one action, and with none for an unknown one. [Policy.Queries],
// [Policy.PurposeSets], [Policy.Scope], [Policy.Scopes], [Policy.Widens] and [Policy.Allowing] are about that action,
// and about read on a policy that does not come from For. A decision always goes by the action in its request.
func (p *Policy) For(action tacnode.Action) *Policy {
	switch part := p.parts[action.OrRead()]; {
	case part == nil:
		return p.project(action)
	case p.time.IsZero():
		return part()
	default:
		return part().At(p.time)
	}
}

// part returns the rules for the action that p is about.
func (p *Policy) part() *Policy {
	if p.action != "" {
		return p
	}
	return p.parts[tacnode.ActionRead]()
}

// ActionsInUse returns read, and each other action that a rule names. Only the owner may do the rest.
func (p *Policy) ActionsInUse() []tacnode.Action { return slices.Clone(p.inUse) }

// eachPart yields p if it is one action's policy, and else that of each action in use.
func (p *Policy) eachPart(yield func(*Policy) bool) {
	if p.action != "" {
		yield(p)
		return
	}
	for _, action := range p.inUse {
		if !yield(p.parts[action]()) {
			return
		}
	}
}

// copies yields a rule of p as the policy of each of its actions has it, with that policy.
func (p *Policy) copies(r *rule) iter.Seq2[*Policy, *rule] {
	return func(yield func(*Policy, *rule) bool) {
		for part := range p.eachPart {
			at, found := slices.BinarySearchFunc(part.rules, r.position, func(other *rule, position int) int { return other.position - position })
			if found && !yield(part, part.rules[at]) {
				return
			}
		}
	}
}

// inEvery reports whether a test holds of a rule for each of its actions.
func (p *Policy) inEvery(r *rule, test func(*Policy, *rule) bool) bool {
	for part, own := range p.copies(r) {
		if !test(part, own) {
			return false
		}
	}
	return true
}

// bearing returns a test of whether a rule is on or below a name, or applies to it for one of its actions.
func (p *Policy) bearing(data tacnode.DataName) func(*rule) bool {
	key := data.Key()
	misses := func(part *Policy, r *rule) bool { return !r.scope.reaches(part.scopeOf(key)) }
	return func(r *rule) bool {
		return data.Covers(r.scope.name) || r.scope.covers(p.scopeOf(key)) && (r.effect == denies || !p.inEvery(r, misses))
	}
}

// namedActions returns the rule's actions, or nil if they are the default ones.
func (r *rule) namedActions() []tacnode.Action {
	if r.effect == allows && slices.Equal(r.actions, justRead) {
		return nil
	}
	return slices.Clone(r.actions)
}

func (r *rule) isFor(action tacnode.Action) bool {
	return r.actions == nil || slices.Contains(r.actions, action)
}

// divide gives each action a policy of its own, which is made when it is first used. So no rule can open,
// tighten or conflict with one for another action.
func (p *Policy) divide() {
	p.parts = make(map[tacnode.Action]func() *Policy, len(p.actions))
	for _, action := range p.actions {
		p.parts[action] = sync.OnceValue(func() *Policy { return p.project(action) })
		if action == tacnode.ActionRead || slices.ContainsFunc(p.rules, func(r *rule) bool { return slices.Contains(r.actions, action) }) {
			p.inUse = append(p.inUse, action)
		}
	}
}

// project returns the policy that the data entries and one action's rules make. The rules keep their positions.
func (p *Policy) project(action tacnode.Action) *Policy {
	part := *p
	part.action = action
	known := slices.Contains(p.actions, action)
	if known && !slices.ContainsFunc(p.rules, func(r *rule) bool { return !r.isFor(action) }) {
		return &part
	}
	part.rules, part.entries, part.scopes = nil, nil, make(map[string]*scope)
	for _, entry := range p.entries {
		s := part.scopeFor(entry.name)
		s.combine, s.intended, s.entryLine, s.restricts = entry.combine, entry.intended, entry.entryLine, entry.restricts
		part.entries = append(part.entries, s)
	}
	copies := make(map[*rule]*rule)
	for _, whole := range p.rules {
		if !known || !whole.isFor(action) {
			continue
		}
		r := *whole
		r.scope, r.condition = part.scopeFor(whole.scope.name), part.adopt(whole.condition)
		r.scope.rules[r.effect] = append(r.scope.rules[r.effect], &r)
		r.scope.closed = r.scope.closed || r.mode == tacnode.ShareOnly
		part.rules, copies[whole] = append(part.rules, &r), &r
	}
	for _, r := range part.rules {
		r.widens = slices.Clone(r.widens)
		for i, target := range r.widens {
			r.widens[i] = copies[target] // it has the same actions
		}
	}
	part.inherit()
	return &part
}

// adopt returns a condition whose exceptions are scopes of p.
func (p *Policy) adopt(c *condition) *condition {
	if c.exceptions() == nil {
		return c
	}
	own := *c
	own.except, own.parts = nil, nil
	for _, s := range c.except {
		own.except = append(own.except, p.scopeFor(s.name))
	}
	for _, part := range c.parts {
		own.parts = append(own.parts, p.adopt(part))
	}
	return &own
}

// readActions reads the declared actions. Read and add may be listed, and are there anyway.
func (r *reader) readActions(node *yaml.Node) {
	actions := slices.Clone(builtInActions)
	for _, item := range noneOrMore(r.File, node, "actions") {
		action, ok := yamlfile.Value(r.File, item, "an action", tacnode.ParseAction)
		if ok && !slices.Contains(actions, action) {
			actions = append(actions, action)
		}
		if len(actions) > maxActions || r.Full() {
			r.Errorf(node, "there are too many actions: the limit is %d", maxActions)
			return
		}
	}
	r.policy.actions = actions
}

func (p *Policy) findAction(text string) (tacnode.Action, error) {
	if strings.TrimSpace(text) == wildcard {
		return "", invalidf("actions have no wildcard: list those that you mean; a deny rule without actions bars them all")
	}
	action, err := tacnode.ParseAction(text)
	if err == nil && !slices.Contains(p.actions, action) {
		return "", invalidf("unknown action %q (not in the policy's `actions`): %s", text, suggest.Hint(string(action), texts(p.actions)))
	}
	return action, err
}

// readRuleActions reads a rule's actions, and the keys that go with add.
func (r *reader) readRuleActions(next *rule, fields map[string]*yaml.Node) {
	before := r.Count()
	if fields["actions"] == nil && next.effect == allows {
		next.actions = justRead
	}
	for _, item := range r.OneOrMore(fields["actions"], "actions") {
		if r.Full() {
			return
		}
		if action, ok := yamlfile.Value(r.File, item, "an action", r.policy.findAction); ok && !slices.Contains(next.actions, action) {
			next.actions = append(next.actions, action)
		}
	}
	if r.Count() > before {
		return
	}
	slices.SortFunc(next.actions, func(a, b tacnode.Action) int {
		return slices.Index(r.policy.actions, a) - slices.Index(r.policy.actions, b)
	})
	if next.effect == denies || !next.isFor(tacnode.ActionAdd) {
		for _, key := range []string{"quota", "review"} {
			if fields[key] != nil {
				r.Errorf(fields[key], "%s is for an allow rule with the action add: give the rule actions: [add], or remove %[1]s", key)
			}
		}
		return
	}
	if fields["quota"] == nil && !next.condition.isNobody() {
		r.Errorf(fields["actions"], "a rule that allows add needs a quota, the most that all senders together may add: write one, as in quota: 2GB")
	}
	next.intake.Quota, _ = yamlfile.Value(r.File, fields["quota"], "quota", tacnode.ParseQuota)
	review, given := r.Bool(fields["review"], "review")
	next.intake.NoReview = given && !review
}

// limitAdding gives a grant of add the quotas of the rules that made it. A widened rule counts as one of them.
func (d *decision) limitAdding(verdict *Verdict, clauses []clause) {
	rules := distinct(d.granting(clauses))
	slices.SortFunc(rules, func(a, b *rule) int { return a.position - b.position })
	verdict.SkipsReview = !slices.ContainsFunc(rules, func(r *rule) bool { return !r.intake.NoReview })
	for _, r := range rules {
		if r.intake.Quota > 0 {
			verdict.Quotas = append(verdict.Quotas, RuleQuota{Rule: r.id, Data: r.scope.name, Quota: r.intake.Quota})
		}
	}
}

// ownWays returns, of each clause that a rule above s could meet alone, the alternatives that are on s.
func ownWays(s *scope, clauses []clause) (own []clause) {
	for _, c := range clauses {
		ways := slices.DeleteFunc(slices.Clone(c.alternatives), func(r *rule) bool { return !r.isOn(s) })
		if len(ways) > 0 && len(ways) < len(c.alternatives) {
			own = append(own, clause{purpose: c.purpose, alternatives: ways})
		}
	}
	return own
}

// isOn reports whether a rule, or one that it joins, is on just that scope.
func (r *rule) isOn(s *scope) bool {
	return r.scope == s || slices.ContainsFunc(r.joins, func(c clause) bool {
		return slices.ContainsFunc(c.alternatives, func(other *rule) bool { return other.isOn(s) })
	})
}

// granting returns the rules by which the clauses, which all hold, are met.
func (d *decision) granting(clauses []clause) (rules []*rule) {
	for _, c := range clauses {
		held := c.alternatives[slices.IndexFunc(c.alternatives, func(r *rule) bool { return d.evaluate(r).outcome == Holds })]
		if held.joins != nil {
			rules = append(rules, d.granting(held.joins)...)
		} else {
			rules = append(rules, held)
		}
		if c.obligationsFrom != nil {
			rules = append(rules, c.obligationsFrom)
		}
	}
	return rules
}
