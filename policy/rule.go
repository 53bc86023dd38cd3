package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

var ruleKeys = []string{"id", "data", "purposes", "allow", "deny", "obligations", "widens"}

// laterKeys are a rule's keys too, but may also be the id before a tuple.
var laterKeys = []string{"from", "until", "also", "only", "not-for", "actions", "quota", "review"}

type rule struct {
	id string
	// position counts the rules of the file from 0.
	position, line int
	// ownID is set if the file gives the id.
	ownID            bool
	scope            *scope
	effect           effect
	condition        *condition
	obligations      []tacnode.Obligation
	obligationGroups []obligationGroup
	// widens is the rules to which this one is an alternative.
	widens []*rule
	// mode is set for an independent rule.
	mode tacnode.ShareMode
	// joins is set for a rule that is not in the file, and stands for these clauses.
	joins []clause
	// purposes is all that an allow rule serves, or all that a deny rule bars.
	purposes purposeSet
	// named and notFor are the purposes as the text has them. No named ones stands for all.
	named, notFor []tacnode.Purpose
	// actions is in the policy's order. It is nil for a deny rule that bars them all.
	actions []tacnode.Action
	// intake is set for a rule that allows add.
	intake tacnode.Intake
	// comment is what YAML cut off the end of the data name, from the # on.
	comment string
}

// String names the rule in a message.
func (r *rule) String() string { return fmt.Sprintf("%s (line %d)", r.id, r.line) }

// title names the rule at the start of a message.
func (r *rule) title() string {
	if strings.HasPrefix(r.id, "rule-") {
		return r.id
	}
	return "rule " + r.id
}

// terms returns the name of the terms to which the rule asks a requester to agree.
func (r *rule) terms() (tacnode.DataName, bool) {
	for _, obligation := range r.obligations {
		if obligation.Kind() == tacnode.Agree {
			return tacnode.DataName(obligation.Argument()), true
		}
	}
	return "", false
}

func idKey(id string) string { return tacnode.Name(id).Key() }

func parseID(text string) (string, error) {
	id, err := tacnode.ParseName(text)
	if err != nil || len(id) > maxIDBytes {
		return "", invalidf("%.40q cannot be a rule's id: use 1 to %d bytes of plain text", text, maxIDBytes)
	}
	return string(id), nil
}

func (r *reader) readRules(node *yaml.Node) {
	r.ruleList = node
	if yamlfile.Is(node, yaml.SequenceNode) {
		node.Content = rejoinTuples(node.Content)
	}
	items := r.List(node, "rules")
	if len(items) > maxRules {
		r.Errorf(items[maxRules], "there are too many rules: the limit is %d", maxRules)
		return
	}
	widened := make([]*yaml.Node, len(items))
	for i, item := range items {
		next := &rule{position: i, line: node.Content[i].Line, condition: &condition{}}
		r.policy.rules = append(r.policy.rules, next)
		if r.Full() || r.queries > maxPolicyQueries {
			continue
		}
		if fields := r.ruleFields(item); fields != nil {
			r.readRule(next, fields)
			widened[i] = fields["widens"]
		}
	}
	if r.all = r.policy.rules; r.Count() > 0 {
		return
	}
	peers := make(map[*group]bool)
	for _, each := range r.policy.rules {
		if !each.ownID {
			each.id = r.freeID("rule-", each.position+1)
			r.byID[idKey(each.id)] = each
		}
		each.condition.walk(formPeer, func(c *condition) bool {
			peers[c.people] = true
			return true
		})
	}
	for people := range peers {
		for _, id := range people.members {
			r.policy.named[id] = true
		}
	}
	r.readWidened(widened)
}

// freeID returns prefix and number, with a suffix if a rule has that id already.
func (r *reader) freeID(prefix string, number int) string {
	base := prefix + strconv.Itoa(number)
	id := base
	for suffix := 2; r.byID[id] != nil; suffix++ {
		id = base + "." + strconv.Itoa(suffix)
	}
	return id
}

// ruleFields returns a rule's keys, whichever way it is written, or nil after a problem.
func (r *reader) ruleFields(node *yaml.Node) map[string]*yaml.Node {
	if text, ok := tupleText(node); ok {
		return r.tupleFields(node, text)
	}
	before := r.Count()
	fields := r.Fields(node, "a rule", slices.Concat(ruleKeys, laterKeys)...)
	switch {
	case r.Count() > before:
	case fields["allow"] != nil && fields["deny"] != nil:
		r.Errorf(node, "a rule has either allow or deny: make this two rules")
	case fields["data"] == nil:
		r.Errorf(node, "the rule lacks its data: add a name, as in data: photos")
	case fields["allow"] == nil && fields["deny"] == nil:
		r.Errorf(node, "the rule lacks allow or deny: add one, as in allow: {type: %s}", r.policy.types[0])
	default:
		return fields
	}
	return nil
}

func (r *reader) readRule(next *rule, fields map[string]*yaml.Node) {
	if next.id, next.ownID = yamlfile.Value(r.File, fields["id"], "id", parseID); next.ownID {
		if first := r.byID[idKey(next.id)]; first != nil {
			r.Errorf(fields["id"], "the id %q is taken by the rule on line %d: give each rule its own", next.id, first.line)
		}
		r.byID[idKey(next.id)] = next
	}
	key := "allow"
	if fields["deny"] != nil {
		key, next.effect = "deny", denies
	}
	if data, ok := yamlfile.Value(r.File, fields["data"], "data", next.effect.parseData); ok {
		next.scope = r.policy.scopeFor(data)
		if fields["data"].Style == 0 {
			next.comment = strings.TrimSpace(fields["data"].LineComment)
		}
		next.scope.rules[next.effect] = append(next.scope.rules[next.effect], next)
	}
	next.purposes = r.policy.purposes.all
	if fields["purposes"] != nil {
		next.purposes = r.readPurposes(r.OneOrMore(fields["purposes"], "purposes"), next.effect)
	}
	if next.purposes != r.policy.purposes.all {
		next.named = r.policy.purposes.listed(fields["purposes"])
	}
	next.notFor = r.policy.purposes.listed(fields["not-for"])
	barred := r.readNotFor(fields["not-for"], next.effect)
	next.purposes = next.purposes.without(&barred)
	next.condition = r.readCondition(fields[key], key, next.effect)
	next.condition.period = r.readPeriod(fields["from"], fields["until"])
	r.checkExceptions(next)
	r.readRuleActions(next, fields)
	r.readMode(next, fields)
	r.countQueries(next)
	r.readObligations(next, fields["obligations"])
}

func (r *reader) countQueries(next *rule) {
	count := 0
	for leaf := range next.condition.relationships {
		count += len(leaf.people.members) * len(leaf.types)
	}
	if r.queries += count; count > maxRuleQueries || r.queries > maxPolicyQueries {
		r.ErrorAt(next.line, "groups and wildcards spell out to too many relationships: the limit is %d in a rule and %d in a policy",
			maxRuleQueries, maxPolicyQueries)
	}
}

// readWidened resolves each rule's widens key, which nodes holds by position.
func (r *reader) readWidened(nodes []*yaml.Node) {
	for i, node := range nodes {
		wider := r.policy.rules[i]
		if node != nil && (wider.effect == denies || len(wider.obligations) > 0) {
			r.Errorf(node, "widens is for an allow rule with no obligations: those of the widened rule apply")
		}
		for _, item := range r.OneOrMore(node, "widens") {
			if r.Count() > 0 {
				return // a suggestion looks at every id, so one is enough
			}
			switch target, ok := yamlfile.Value(r.File, item, "widens", r.findRule); {
			case !ok:
			case !target.ownID:
				r.Errorf(item, "write id: %s into the rule on line %d: without it, that id moves when a rule is put before it", target.id, target.line)
			case target.effect == denies || target.scope != wider.scope || target.independent() || nodes[target.position] != nil:
				r.Errorf(item, "%s cannot be widened here: name an allow rule on %q that has no widens, also or only itself", target, wider.scope.name)
			case !slices.Equal(target.actions, wider.actions):
				r.Errorf(item, "%s cannot be widened here, as it is for %s: give both rules the same actions", target, listOf(texts(target.actions), "and"))
			default:
				wider.widens = append(wider.widens, target)
			}
		}
		wider.widens = distinct(wider.widens)
	}
}

func (r *reader) findRule(id string) (*rule, error) {
	if found := r.byID[idKey(strings.TrimSpace(id))]; found != nil {
		return found, nil
	}
	hint := suggest.Hint(id, idsOf(r.policy.rules))
	if slices.ContainsFunc(r.policy.rules, func(each *rule) bool { return !each.ownID }) {
		hint += " (a rule without an id is called rule-N, N being its place in the list)"
	}
	return nil, tacnode.Errorf(tacnode.ErrNotFound, "no rule has the id %.80q: %s", id, hint)
}
