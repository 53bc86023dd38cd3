package policy

import (
	"slices"
	"time"

	"github.com/tacnode/tacnode"
)

// Outline is a policy as data, for a form to show. It leaves out groups and data
// entries, so a policy cannot be written back from it: change one with [Edit].
type Outline struct {
	// Version changes with the text. An edit that is given it is refused once the text is another.
	Version string             `json:"version"`
	Types   []tacnode.EdgeType `json:"types"`
	// Actions has read, add and the declared ones.
	Actions []tacnode.Action `json:"actions"`
	// Purposes has each purpose before those below it.
	Purposes []PurposeOutline `json:"purposes"`
	Rules    []RuleOutline    `json:"rules"`
	// Limited names the data that a data entry keeps from some purpose.
	Limited []tacnode.DataName `json:"limited"`
}

// PurposeOutline is a purpose, and those directly below it.
type PurposeOutline struct {
	Name     tacnode.Purpose   `json:"name"`
	Children []tacnode.Purpose `json:"children"`
}

// RuleOutline is one rule.
type RuleOutline struct {
	ID   string           `json:"id"`
	Line int              `json:"line"`
	Data tacnode.DataName `json:"data"`
	Deny bool             `json:"deny"`
	// Purposes are those that the rule names; none stands for all.
	Purposes    []tacnode.Purpose    `json:"purposes"`
	Obligations []tacnode.Obligation `json:"obligations"`
	Widens      []string             `json:"widens"`
	// Narrows names the rules on the folders above that must hold as well as this one, unless a rule on its name has only.
	Narrows []string `json:"narrows,omitempty"`
	// Actions and Intake are as in a [tacnode.Rule].
	Actions []tacnode.Action `json:"actions,omitempty"`
	Intake  tacnode.Intake   `json:"intake,omitzero"`
	// From and Until are the rule's [tacnode.Period].
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`

	// Mode is set for a rule with also or only. Text is set, and says all of the rule, if it has a mode,
	// names actions, leaves data out or holds for nobody.
	Mode tacnode.ShareMode `json:"mode,omitempty"`
	Text string            `json:"text,omitempty"`

	// At most one of these says whom the rule is about. None is set for a condition
	// that joins others, or that has any type, nor with Text.
	Anyone       bool               `json:"anyone,omitempty"`
	Peer         tacnode.Name       `json:"peer,omitempty"`
	Relationship *tacnode.Condition `json:"relationship,omitempty"`

	// Share is set for an allow rule that a share can say. With this rule's ID, it would leave the rule as it is.
	Share *tacnode.Share `json:"share,omitempty"`
	// Barred is set for a deny rule that names people or groups, for every action and purpose, and all time.
	Barred []tacnode.Name `json:"barred,omitempty"`
	// Except is the data that is left out of the rule, or of a part of its condition.
	Except []tacnode.DataName `json:"except,omitempty"`
	// Nobody is set if the rule holds for nobody.
	Nobody bool `json:"nobody,omitempty"`
}

// ReadOutline returns the outline of a policy. People keep the names that the
// text gives them, which are not checked.
func ReadOutline(source []byte) (Outline, error) {
	r := read(source, Options{}, false)
	if err := r.Err(); err != nil {
		return Outline{}, err
	}
	p := r.policy
	outline := Outline{Version: versionOf(source), Types: p.Types(), Actions: p.Actions()}
	for _, name := range p.purposes.names {
		outline.Purposes = append(outline.Purposes, PurposeOutline{name, slices.Clone(p.purposes.children[name])})
	}
	for _, each := range p.rules {
		outline.Rules = append(outline.Rules, r.outline(each))
	}
	for _, s := range p.scopes {
		if s.intended != p.purposes.all && (s.parent == nil || s.intended != s.parent.intended) {
			outline.Limited = append(outline.Limited, s.name)
		}
	}
	slices.Sort(outline.Limited)
	return outline, nil
}

func (r *reader) outline(each *rule) RuleOutline {
	out := RuleOutline{
		ID: each.id, Line: each.line, Data: each.scope.name, Deny: each.effect == denies,
		Purposes: each.named, Obligations: each.obligations, From: each.condition.period.From, Until: each.condition.period.Until,
		Actions: each.namedActions(), Intake: each.intake,
	}
	if each.notFor != nil {
		out.Purposes = r.policy.purposes.topmost(each.purposes)
	}
	for _, widened := range each.widens {
		out.Widens = append(out.Widens, widened.id)
	}
	for _, s := range distinct(each.condition.exceptions()) {
		out.Except = append(out.Except, s.name)
	}
	out.Nobody = each.condition.isNobody()
	if each.effect == allows {
		out.Share, out.Narrows = each.asShare(), r.policy.narrowedBy(each)
	} else if each.actions == nil && each.purposes == r.policy.purposes.all && each.condition.period.IsZero() && out.Except == nil {
		out.Barred = namesOf(each.condition.peers())
	}
	switch c := each.condition; {
	case each.independent() || out.Actions != nil || c.isNobody() || c.exceptions() != nil:
		out.Mode, out.Text = each.mode, r.policy.describe([]*rule{each}, r.options)[0].Text
	case c.form == formAnyone:
		out.Anyone = true
	case c.form == formPeer:
		out.Peer = c.people.name
	case c.form == formRelationship && len(c.types) == 1:
		out.Relationship = &tacnode.Condition{Of: c.people.name, Type: c.types[0], Depth: c.query.Depth, Trust: c.query.Threshold}
	}
	return out
}

// narrowedBy returns the ids of the ordinary rules above an allow rule that combine with it.
func (p *Policy) narrowedBy(r *rule) (ids []string) {
	if r.independent() || r.scope.combine == combineAny {
		return nil
	}
	for _, action := range r.actions {
		above := p.For(action).scopeOf(folderOf(r.scope.name.Key())).covering(allows)
		ids = append(ids, idsOf(slices.DeleteFunc(above, func(other *rule) bool {
			return other.independent() || r.scope.combine != combineAll && !other.purposes.overlaps(&r.purposes)
		}))...)
	}
	return distinct(ids)
}

// asShare returns the share that says all of an allow rule, or nil if there is none.
func (r *rule) asShare() *tacnode.Share {
	c := r.condition
	share := &tacnode.Share{
		Data: r.scope.name, With: namesOf(c.peers()), Purposes: r.named, NotFor: r.notFor,
		Obligations: r.obligations, From: c.period.From, Until: c.period.Until,
		Action: r.actions[0].OmitRead(), Quota: r.intake.Quota, NoReview: r.intake.NoReview,
	}
	switch {
	case len(r.actions) > 1:
		return nil
	case len(c.exceptions()) != len(c.except): // a share leaves data out for all its people, or for none
		return nil
	case share.With != nil:
		return share
	case c.form == formRelationship && len(c.types) == 1 && c.people.name == me:
		share.Type, share.Depth, share.Trust = c.types[0], c.query.Depth, c.query.Threshold
		return share
	}
	return nil
}

func namesOf(people []*group) (names []tacnode.Name) {
	for _, g := range people {
		names = append(names, g.name)
	}
	return names
}
