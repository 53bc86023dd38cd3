package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// Describe returns, in words, the rules and data entries that bear on data, or all for the empty name. People
// have the nicknames in options, and its Now tells what has ended.
func (p *Policy) Describe(data tacnode.DataName, options Options) []tacnode.Rule {
	s := p.scopeOf(data.Key())
	described := p.describe(p.where(p.bearing(data)), options)
	for _, entry := range p.entries {
		barred := p.purposes.all
		if entry.parent != nil {
			barred = entry.parent.intended
		}
		barred = barred.without(&entry.intended)
		for index := range p.purposes.names { // one that is barred only for what is below it goes without saying
			if p.purposes.below[index].overlaps(&entry.intended) {
				barred[index/64] &^= 1 << (index % 64)
			}
		}
		if !barred.empty() && (data.Covers(entry.name) || entry.covers(s)) {
			text := fmt.Sprintf("%s is never given for %s", entry.name, listOf(texts(p.purposes.topmost(barred)), "or"))
			described = append(described, tacnode.Rule{Data: entry.name, Deny: true, Text: text})
		}
	}
	return described
}

// Changes returns, in words, the rules that only the later policy has, those that it has in another form, and
// those that it lacks.
func Changes(before, after *Policy, options Options) (added, changed, removed []tacnode.Rule) {
	old := make(map[string]*rule, len(before.rules))
	for _, r := range before.rules {
		old[r.id] = r
	}
	words := wording{after, options, nicknames(options)}
	added, changed = []tacnode.Rule{}, []tacnode.Rule{}
	for _, r := range after.rules {
		switch was := old[r.id]; {
		case was == nil:
			added = append(added, words.rule(r))
		case was.scope.name == r.scope.name && sameRule(was, r):
		case (wording{before, options, words.name}).rule(was).Text != words.rule(r).Text:
			changed = append(changed, words.rule(r))
		}
		delete(old, r.id)
	}
	return added, changed, before.describe(before.where(func(r *rule) bool { return old[r.id] != nil }), options)
}

func (p *Policy) describe(rules []*rule, options Options) []tacnode.Rule {
	described, words := []tacnode.Rule{}, wording{p, options, nicknames(options)}
	for _, r := range rules {
		described = append(described, words.rule(r))
	}
	return described
}

// nicknames returns a function that names a group, or a person by nickname if they have one.
func nicknames(options Options) func(*group) tacnode.Name {
	names := make(map[tacnode.PeerID]tacnode.Name, len(options.People))
	for name, id := range options.People {
		names[id] = max(names[id], name)
	}
	return func(g *group) tacnode.Name {
		if g.set != nil {
			return g.name
		}
		return cmp.Or(names[g.members[0]], g.name)
	}
}

// wording puts a policy's rules into sentences.
type wording struct {
	*Policy
	options Options
	name    func(*group) tacnode.Name
}

func (s *scope) title() string {
	if s.name == everything {
		return "all your data"
	}
	return string(s.name)
}

func (w wording) rule(r *rule) tacnode.Rule {
	period := r.condition.period
	described := tacnode.Rule{ID: r.id, Data: r.scope.name, Deny: r.effect == denies, From: period.From, Until: period.Until, Ended: period.Ended(w.options.Now)}
	described.Actions, described.Intake = r.namedActions(), r.intake
	verb, bar, may, let := "is", "bar", "may", "do"
	if described.Ended {
		verb, bar, may, let = "was", "barred", "could", "did"
	}
	var verbs []string
	for _, action := range described.Actions {
		verbs = append(verbs, action.Verb())
	}
	var parts []string
	switch who := w.people(r.condition); {
	case r.effect == denies && verbs != nil:
		parts = append(parts, fmt.Sprintf("you %s not let %s %s %s", let, who, listOf(verbs, "or"), r.scope.title()))
	case r.effect == denies:
		parts = append(parts, fmt.Sprintf("you %s %s from %s", bar, who, r.scope.title()))
	case closesOff(r):
		described.Text = fmt.Sprintf("%s is left out of the shares above it", r.scope.name)
		if verbs != nil {
			described.Text += " for " + listOf(texts(r.actions), "and")
		}
		return described
	case !r.live():
		described.Text = fmt.Sprintf("%s is no longer shared by this rule, which stays since removing it could give access", r.scope.name)
		return described
	case verbs != nil:
		parts = append(parts, fmt.Sprintf("%s %s %s %s", who, may, listOf(verbs, "and"), r.scope.name))
	default:
		parts = append(parts, fmt.Sprintf("%s %s shared with %s", r.scope.name, verb, who))
	}
	if len(r.named) > 0 {
		parts = append(parts, "for "+listOf(texts(r.named), "and"))
	}
	if len(r.notFor) > 0 {
		parts = append(parts, "not for "+listOf(texts(r.notFor), "or"))
	}
	if !period.IsZero() {
		parts = append(parts, period.String())
	}
	if limit := w.limit(r); limit != "" {
		parts = append(parts, limit)
	}
	sentence := []string{strings.Join(parts, ", ")}
	for _, source := range append([]*rule{r}, r.widens...) {
		if source.intake.Quota > 0 {
			sentence = append(sentence, "they add "+source.intake.Words())
		}
		for _, obligation := range source.obligations {
			sentence = append(sentence, obligationInWords(obligation))
		}
	}
	described.Text = strings.Join(distinct(sentence), "; ")
	return described
}

// limit says how the rules above and beside an allow rule bear on it.
func (w wording) limit(r *rule) string {
	if r.effect == denies {
		return ""
	} else if r.mode == tacnode.ShareOnly {
		return "in place of any share above it"
	}
	proof := prover{steps: maxCompared * maxCompared}
	var tighter []*rule
	for _, own := range w.copies(r) {
		tighter = append(tighter, slices.DeleteFunc(neighbours(own, allows), func(other *rule) bool {
			return !bothRequired(own, other) || proof.implies(own.condition, other.condition)
		})...)
	}
	if len(tighter) == 0 {
		return ""
	}
	return "if they also meet " + listOf(distinct(idsOf(tighter)), "and")
}

func (w wording) people(c *condition) string {
	var text string
	switch c.form {
	case formAnyone:
		text = anyone
	case formPeer:
		if text = string(w.name(c.people)); c.people.set != nil {
			text = "the group " + text
		}
	case formRelationship:
		text = w.relationship(c)
	case formAny, formAll:
		var parts []string
		for _, part := range c.parts {
			if parts = append(parts, w.people(part)); len(part.parts) > 1 && part.form != c.form {
				parts[len(parts)-1] = "(" + parts[len(parts)-1] + ")"
			}
		}
		if text = cmp.Or(listOf(parts, "and"), nobody); c.form == formAll {
			text = strings.Join(parts, " who are also ")
		}
	}
	if len(c.except) == 0 {
		return text
	}
	var names []string
	for _, s := range c.except {
		names = append(names, string(s.name))
	}
	return fmt.Sprintf("%s (without %s)", text, listOf(names, "and"))
}

func (w wording) relationship(c *condition) string {
	whose := string(w.name(c.people)) + "'s"
	if c.people == anybody {
		whose = "anybody's"
	} else if c.people.set == nil && c.people.members[0] == cmp.Or(w.owner, me) {
		whose = "your"
	}
	text := fmt.Sprintf("%s %s contacts", whose, c.types[0])
	if len(c.types) > 1 {
		text = whose + " contacts of any type"
	}
	if c.query.Depth > 1 {
		text += fmt.Sprintf(" up to %d steps away", c.query.Depth)
	}
	if c.query.Threshold > 0 {
		text += fmt.Sprintf(" with trust %s or more", c.query.Threshold)
	}
	return text
}

func obligationInWords(obligation tacnode.Obligation) string {
	switch obligation.Kind() {
	case tacnode.Notify:
		if obligation == tacnode.NotifyInbox || obligation == tacnode.NotifyOptOut {
			return "you are told"
		}
		return "you are told by " + obligation.Argument()
	case tacnode.Agree:
		return "they agree to the terms in " + obligation.Argument()
	case tacnode.Consent:
		return "you are asked first"
	case tacnode.Retain:
		return "they keep it for at most " + obligation.Argument()
	case tacnode.NoReshare:
		return "they do not pass it on"
	}
	return string(obligation)
}
