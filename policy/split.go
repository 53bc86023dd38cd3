package policy

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

// forAction makes a change to the rules for one action, and to no others. A rule for several
// actions that the change would touch is first split in two. A trial finds those.
func (e *editor) forAction(action tacnode.Action, change func(*editor) error) error {
	action, err := e.policy.findAction(string(action.OrRead()))
	if err != nil {
		return err
	}
	joint := e.policy.joint(action)
	if len(joint) > 0 {
		if joint, err = e.touched(action, joint, change); err != nil {
			return err
		}
		e.split(action, joint)
		if err := e.reload(); err != nil {
			return err
		}
	}
	e.action = action
	e.narrow()
	return change(e)
}

// joint returns the allow rules that are for an action and for others too.
func (p *Policy) joint(action tacnode.Action) []*rule {
	return p.where(func(r *rule) bool { return r.effect == allows && len(r.actions) > 1 && r.isFor(action) })
}

// narrow leaves the editor with the rules for its action, if it has one.
func (e *editor) narrow() {
	if e.action == "" {
		return
	}
	e.policy = e.policy.parts[e.action]()
	for _, r := range e.policy.rules {
		e.byID[idKey(r.id)] = r
	}
}

// touched tries a change with all the joint rules split. It returns those that it changes or widens, and
// with them those that widens ties to them, since these must keep the same actions.
func (e *editor) touched(action tacnode.Action, joint []*rule, change func(*editor) error) ([]*rule, error) {
	trial := &editor{}
	if err := e.write(); err != nil {
		return nil, err
	}
	if err := trial.load(e.Source, e.options); err != nil {
		return nil, err
	}
	trial.split(action, trial.policy.joint(action))
	trial.action = action
	if err := trial.reload(); err != nil {
		return nil, err
	}
	before := trial.Source
	if err := change(trial); err != nil {
		return nil, err
	}
	if err := trial.reload(); err != nil {
		return nil, err
	}
	was := read(before, e.options, false)
	tied := func(r *rule) bool { return r.widens != nil || len(r.wideners()) > 0 }
	changed, tiedOn := map[*rule]bool{}, map[*scope]bool{}
	for _, r := range joint {
		old, now := was.byID[idKey(r.id)], trial.byID[idKey(r.id)]
		changed[r] = now == nil || now.scope.name.Key() != old.scope.name.Key() || !sameRule(old, now) || !slices.Equal(idsOf(old.wideners()), idsOf(now.wideners()))
		tiedOn[r.scope] = tiedOn[r.scope] || changed[r] && tied(r)
	}
	return slices.DeleteFunc(joint, func(r *rule) bool { return !changed[r] && (!tiedOn[r.scope] || !tied(r)) }), nil
}

// wideners returns the rules that widen r.
func (r *rule) wideners() []*rule {
	return slices.DeleteFunc(slices.Clone(r.scope.rules[allows]), func(other *rule) bool { return !slices.Contains(other.widens, r) })
}

// split leaves each rule with one action, and puts a new rule for its other actions after it.
func (e *editor) split(action tacnode.Action, rules []*rule) {
	if len(rules) == 0 {
		return
	}
	for _, r := range e.policy.rules[rules[0].position:] {
		e.pin(r)
	}
	restIDs := make(map[*rule]string)
	for _, r := range rules {
		prefix := "split-"
		if strings.HasPrefix(r.id, sharePrefix) {
			prefix = sharePrefix
		}
		restIDs[r] = e.numberedID(prefix)
		e.byID[restIDs[r]] = r
	}
	for _, r := range slices.Backward(rules) {
		own, rest := e.ruleCopy(r), withoutComments(e.ruleCopy(r))
		others := slices.DeleteFunc(slices.Clone(r.actions), func(other tacnode.Action) bool { return other == action })
		setActions(own, action)
		setActions(rest, others...)
		put(rest, "id", scalar(restIDs[r]))
		var widened []string
		for _, target := range r.widens {
			widened = append(widened, restIDs[target])
		}
		if widened != nil {
			put(rest, "widens", flowList(widened))
		}
		e.ruleList.Content = slices.Replace(e.ruleList.Content, r.position, r.position+1, own, rest)
		e.notef("%s is now for %s alone, and the new rule %s for %s.", r.id, action, restIDs[r], listOf(texts(others), "and"))
	}
}

// setActions makes an allow rule one for those actions. For read alone it writes nothing.
func setActions(item *yaml.Node, actions ...tacnode.Action) {
	if slices.Equal(actions, justRead) {
		drop(item, "actions")
	} else {
		put(item, "actions", flowList(texts(actions)))
	}
	if !slices.Contains(actions, tacnode.ActionAdd) {
		drop(item, "quota")
		drop(item, "review")
	}
}

func withoutComments(node *yaml.Node) *yaml.Node {
	node.HeadComment, node.LineComment, node.FootComment = "", "", ""
	for _, child := range node.Content {
		withoutComments(child)
	}
	return node
}
