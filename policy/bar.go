package policy

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// barred returns whom and what a bar is about.
func (e *editor) barred(bar tacnode.Bar) (who *group, s *scope, err error) {
	data := everything
	if bar.Data != "" {
		if data, err = tacnode.ParseDataName(string(bar.Data)); err != nil {
			return nil, nil, err
		}
	}
	people, err := e.people([]tacnode.Name{bar.Name})
	if err != nil {
		return nil, nil, err
	}
	return people[0], e.scopeAt(data), nil
}

// bar adds a deny rule. It names a person by peer id, which outlasts any nickname. It bars every
// action, unless it is part of an edit of just one.
func (e *editor) bar(bar tacnode.Bar) error {
	who, s, err := e.barred(bar)
	if err != nil {
		return err
	}
	for _, r := range s.rules[denies] {
		if (r.actions == nil || e.action != "") && r.purposes == e.policy.purposes.all && r.condition.period.IsZero() && slices.ContainsFunc(r.condition.peers(), who.same) {
			e.ID = r.id
			return nil
		}
	}
	name := string(who.name)
	if who.set == nil {
		name = string(who.members[0])
	}
	e.ID = e.policy.barID(who.members[0], nicknames(e.options)(who))
	item := mapOf("data", scalar(string(s.name)))
	if e.action != "" {
		put(item, "actions", flowList([]string{string(e.action)}))
	}
	put(item, "deny", mapOf("peer", scalar(name)))
	e.append(withID(item, e.ID))
	return nil
}

// unbar takes someone out of the deny rules on exactly that data or, if none names them, out of those below it.
// So it undoes a bar, and a narrower bar from before that one stays.
func (e *editor) unbar(bar tacnode.Bar) error {
	who, s, err := e.barred(bar)
	if err != nil {
		return err
	}
	lifted := e.policy.where(func(r *rule) bool { return r.effect == denies && s.covers(r.scope) && r.condition.names(who, nil) })
	if slices.ContainsFunc(lifted, func(r *rule) bool { return r.scope == s }) {
		lifted = slices.DeleteFunc(lifted, func(r *rule) bool { return r.scope != s })
	}
	left := e.policy.where(func(r *rule) bool {
		holds := func(id tacnode.PeerID) bool { return r.condition.evaluate(id, nil, noFacts).outcome == Holds }
		return r.effect == denies && r.bearsOn(s) && !slices.Contains(lifted, r) && !r.condition.period.Ended(e.options.Now) && slices.ContainsFunc(who.members, holds)
	})
	staying := e.policy.describe(left, e.options)
	switch {
	case len(lifted) == 0 && len(left) > 0:
		return invalidf("that bar is part of a wider one, which you would have to lift: %s (%s)", staying[0].Text, staying[0].ID)
	case len(lifted) == 0:
		return tacnode.Errorf(tacnode.ErrNotFound, "no rule bars %s from %s by name: `tacnode shares` lists the bars", who.name, s.title())
	}
	for _, r := range staying {
		e.notef("Another bar stays: %s (%s).", r.Text, r.ID)
	}
	e.removeAll(slices.DeleteFunc(lifted, func(r *rule) bool {
		_, emptied := e.strikeFrom(r, e.ofPeers([]*group{who}), "")
		return !emptied
	}))
	return nil
}
