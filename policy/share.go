package policy

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

const sharePrefix = "share-"

// draft is the rule for a share: parsed, to compare it with others, and as it will be written.
type draft struct {
	*rule
	item *yaml.Node
}

// share adds the rule for a share, or changes the one that it names.
func (e *editor) share(share tacnode.Share) (err error) {
	if share.Data, err = tacnode.ParseDataName(string(share.Data)); err != nil {
		return err
	}
	if share.Declare {
		if err := e.declare(share); err != nil {
			return err
		}
	}
	return e.forAction(share.Action, func(e *editor) error { return e.shareAction(share) })
}

func (e *editor) shareAction(share tacnode.Share) error {
	wanted, err := e.draft(share)
	if err != nil {
		return err
	}
	same := slices.DeleteFunc(slices.Clone(wanted.scope.rules[allows]), func(r *rule) bool { return !samePeople(wanted.condition, r.condition) })
	e.Overlapping, e.SamePeople = e.policy.describe(e.overlapping(wanted.rule), e.options), e.policy.describe(same, e.options)
	if share.ID != "" {
		return e.reshare(share, wanted)
	}
	if share.AskFirst && (len(same) > 0 && share.Mode != tacnode.ShareOnly || len(e.Overlapping) > 0 && share.Mode == "") {
		return tacnode.Errorf(tacnode.ErrInvalid, "other rules apply to %q too: give the share a mode, or the id of the one that it replaces", share.Data)
	}
	if at := slices.IndexFunc(same, wanted.repeats); at >= 0 && wanted.mode != tacnode.ShareOnly {
		e.ID = same[at].id
		return nil
	}
	if e.ID = e.numberedID(sharePrefix); len(same) > 0 && wanted.mode == tacnode.ShareOnly {
		e.ID = same[0].id
	}
	return e.place(wanted)
}

// place adds a share's rule, under the id e.ID. The first on a name is an ordinary rule. A later one would
// tighten those before it, so it is written to widen them or, if its obligations or its quota differ, to stand by itself.
func (e *editor) place(wanted draft) (err error) {
	switch wanted.mode {
	case tacnode.ShareOnly:
		e.clear(wanted.scope)
	case tacnode.ShareAlso:
		err = e.checkAlso(wanted.rule)
	default:
		err = e.join(wanted)
	}
	if err == nil {
		e.noteUnbound(wanted.rule)
		e.append(wanted.written(e.ID))
	}
	return err
}

// noteUnbound says which rules go before a share that stands by itself, and lack some of its obligations.
func (e *editor) noteUnbound(wanted *rule) {
	if wanted.mode != tacnode.ShareAlso {
		return
	}
	proof := &prover{steps: maxWideningSteps}
	for _, other := range wanted.scope.covering(allows) {
		has := slices.Clone(other.obligations)
		for _, target := range other.widens {
			has = append(has, target.obligations...)
		}
		lacking := slices.DeleteFunc(slices.Clone(wanted.obligations), func(o tacnode.Obligation) bool { return slices.Contains(has, o) })
		applies := other.live() && other.purposes.overlaps(&wanted.purposes) && !other.condition.period.Ended(e.options.Now) && !other.condition.leavesOut(wanted.scope)
		goesFirst := wanted.needsConsent() || !slices.Contains(has, tacnode.Obligation(tacnode.Consent))
		if len(lacking) > 0 && applies && goesFirst && !proof.excludes(wanted.condition, other.condition) {
			e.notef("Those whom %s lets in too %s %s without %s. To hold them to that, change that share or use --only.", other.id, e.action.Verb(), wanted.scope.name, listOf(texts(lacking), "and"))
		}
		if other.intake != wanted.intake && applies && goesFirst && !proof.excludes(wanted.condition, other.condition) {
			e.notef("Those whom %s lets in too add on its terms: %s.", other.id, other.intake.Words())
		}
	}
}

// join fits a share without a mode among the rules on its name.
func (e *editor) join(wanted draft) error {
	targets, err := e.policy.toWiden(wanted.rule)
	if err != nil || targets == nil {
		return err
	}
	// The obligations of a share are for its own people. Those of a rule written by hand are for the data.
	theirs := slices.ContainsFunc(targets, func(r *rule) bool { return isShare(r) && len(r.obligations) > 0 })
	switch others := e.overlapping(wanted.rule); {
	case wanted.intake.Quota > 0 && len(others) > 0:
		return invalidf("%s on %q applies too: say with --also that these people may add to %q as well, or with --only that they alone may",
			others[0].title(), others[0].scope.name, wanted.scope.name)
	case wanted.intake.Quota == 0 && len(wanted.obligations) == 0 && (!theirs || len(others) > 0):
		put(wanted.item, "widens", e.references(targets))
		return nil
	case len(others) > 0:
		return invalidf("%s on %q applies too, and this share has obligations of its own: say with --also that these people get %q as well, or with --only that they alone do",
			others[0].title(), others[0].scope.name, wanted.scope.name)
	}
	for _, target := range slices.DeleteFunc(targets, isShare) {
		wanted.obligations = distinct(append(wanted.obligations, target.obligations...))
	}
	wanted.mode = tacnode.ShareAlso
	return nil
}

// checkAlso says which narrower rules a share passes over. It refuses the one case in which it could take access
// away: it goes before a rule that needs consent, and its obligations then clash with those for another purpose.
func (e *editor) checkAlso(wanted *rule) error {
	others := e.policy.where(func(r *rule) bool { return r.effect == allows && r.bearsOn(wanted.scope) })
	goesFirst := !wanted.needsConsent() && slices.ContainsFunc(others, (*rule).needsConsent)
	for _, other := range others {
		if a, b, found := firstConflict(other.obligationGroups, wanted.obligationGroups); found && goesFirst {
			return invalidf("conflict between %s and this share: one has %s and one has %s; give both the same %s", other, a.text, b.text, a.kind)
		}
	}
	for _, other := range e.overlapping(wanted) {
		if wanted.scope.covers(other.scope) && !other.independent() {
			e.notef("These people %s %s too, whatever %s says. To leave it out: tacnode unshare %s --id %s", e.action.Verb(), other.scope.name, other.id, suggest.Word(other.scope.name), suggest.Word(e.ID))
		}
	}
	return nil
}

// reshare puts a share in the place of the rule that it names. Unless the share has a mode, the rule keeps its
// own. What has been taken out of the rule stays out.
func (e *editor) reshare(share tacnode.Share, wanted draft) error {
	old, err := e.findRule(share.ID)
	if err != nil {
		return err
	}
	if old.effect == allows && !old.isFor(e.action) {
		return invalidf("%s is for %s, and this share for %s: to replace it, add --action %s", old.title(), listOf(texts(old.actions), "and"), e.action, old.actions[0])
	}
	if old.effect == denies || old.scope != wanted.scope {
		return invalidf("%s is not a share of %q: `tacnode shares %s` lists those", old.title(), share.Data, suggest.Word(share.Data))
	}
	e.ID = old.id
	var except []string
	for _, s := range distinct(old.condition.exceptions()) {
		except = append(except, string(s.name))
	}
	finish := func(d draft, before *yaml.Node) {
		if except != nil {
			put(valueOf(d.item, "allow"), "except", flowList(except))
		}
		withCommentsOf(before, d.item)
	}
	before := e.ruleList.Content[old.position]
	widened := slices.ContainsFunc(old.scope.rules[allows], func(r *rule) bool { return slices.Contains(r.widens, old) })
	// Those who widen a rule have its obligations, and must neither shed them nor get new ones.
	obliges := widened && len(old.obligations) > 0
	alike := slices.Equal(old.obligations, wanted.obligations) && (!obliges || old.purposes == wanted.purposes)
	if share.Mode == "" && old.widens == nil && (!widened || alike) {
		wanted.mode = old.mode
		finish(wanted, before)
		e.ruleList.Content[old.position] = wanted.written(e.ID)
		return nil
	}
	if obliges && share.Mode != tacnode.ShareOnly {
		e.rewrite(old, func(item *yaml.Node) bool { put(item, "allow", scalar(nobody)); return true })
		e.ID, before = e.numberedID(sharePrefix), flowMap()
	} else {
		e.detach(old)
		e.removeAll([]*rule{old})
	}
	if err := e.reload(); err != nil {
		return err
	}
	if wanted, err = e.draft(share); err != nil {
		return err
	}
	finish(wanted, before)
	return e.place(wanted)
}

// draft checks a share against the policy's types, purposes and people.
func (e *editor) draft(share tacnode.Share) (draft, error) {
	d := draft{&rule{}, flowMap()}
	if !slices.Contains([]tacnode.ShareMode{"", tacnode.ShareAlso, tacnode.ShareOnly}, share.Mode) {
		return d, invalidf("%.40q is not a mode of a share: use also or only", share.Mode)
	}
	put(d.item, "data", scalar(string(share.Data)))
	if err := e.draftAction(d.item, share); err != nil {
		return d, err
	}
	if len(share.Purposes) > 0 {
		put(d.item, "purposes", flowList(distinct(texts(share.Purposes))))
	}
	var notFor []tacnode.Purpose
	for _, text := range share.NotFor {
		purpose, err := tacnode.ParsePurpose(string(text))
		if err != nil {
			return d, err
		}
		notFor = append(notFor, purpose)
		// People mean both, but the default hierarchy has advertise under admin.
		if _, declared := e.policy.purposes.index["advertise"]; declared && purpose == "marketing" {
			notFor = append(notFor, "advertise")
		}
	}
	if notFor != nil {
		put(d.item, "not-for", flowList(distinct(texts(notFor))))
	}
	allow, err := e.sharedWith(share)
	if err != nil {
		return d, err
	}
	put(d.item, "allow", allow)
	for i, end := range []time.Time{share.From, share.Until} {
		if !end.IsZero() {
			put(d.item, [...]string{"from", "until"}[i], scalar(end.Format(time.RFC3339Nano)))
		}
	}
	if len(share.Obligations) > 0 {
		put(d.item, "obligations", flowList(texts(share.Obligations)))
	}
	if problems := e.readAlone(d.rule, d.item).Problems(); len(problems) > 0 {
		return d, invalidf("%s", problems[0].Message)
	}
	d.scope, d.mode = e.scopeAt(share.Data), share.Mode
	d.scope.rules[allows] = slices.DeleteFunc(d.scope.rules[allows], func(r *rule) bool { return r == d.rule })
	switch {
	case d.purposes.empty():
		return d, invalidf("no purpose is left for this share, since all that it is for is kept out too")
	case d.condition.period.Ended(e.options.Now):
		return d, invalidf("this share would have ended at %s: give it a later end, or use `tacnode unshare`", tacnode.FormatTime(share.Until))
	}
	return d, nil
}

// draftAction writes a share's action, and what goes with add.
func (e *editor) draftAction(item *yaml.Node, share tacnode.Share) error {
	setActions(item, e.action)
	switch adds := e.action == tacnode.ActionAdd; {
	case !adds && (share.Quota != 0 || share.NoReview):
		return invalidf("a quota and a review are for what people send: add --action add")
	case adds && share.Quota <= 0:
		return invalidf("letting people add needs a quota, the most that all of them together may send: give one, as in --quota 2GB")
	case adds:
		put(item, "quota", scalar(share.Quota.String()))
		for _, obligation := range share.Obligations {
			if kind := obligation.Kind(); kind == tacnode.Retain || kind == tacnode.NoReshare {
				e.notef("%s binds only those who get data, so it does nothing to what these people send.", kind)
			}
		}
	}
	if share.NoReview {
		put(item, "review", literal("false"))
	}
	return nil
}

// sharedWith returns the condition of a share.
func (e *editor) sharedWith(share tacnode.Share) (*yaml.Node, error) {
	switch {
	case (share.Type == "") == (len(share.With) == 0):
		return nil, invalidf("a share needs either a type of relationship, or the people whom it is with")
	case share.Type == "" && (share.Depth != 0 || share.Trust != 0):
		return nil, invalidf("depth and trust are for a share with a type of relationship, not for one with named people")
	case share.Type == "":
		people, err := e.people(share.With)
		var names []*yaml.Node
		for _, g := range people {
			names = append(names, scalar(string(g.name)))
		}
		return mapOf("peer", names...), err
	}
	allow := mapOf("type", scalar(string(share.Type)))
	put(allow, "depth", literal(strconv.Itoa(cmp.Or(share.Depth, 1))))
	if share.Trust > 0 {
		put(allow, "trust", literal(share.Trust.String()))
	}
	return allow, nil
}

// written returns the finished rule.
func (d draft) written(id string) *yaml.Node {
	if len(d.obligations) > 0 {
		put(d.item, "obligations", flowList(texts(d.obligations)))
	}
	if d.independent() {
		put(d.item, string(d.mode), literal("true"))
	}
	return withID(d.item, id)
}

// overlapping returns the allow rules above and below a share's name that apply to some of its requests.
func (e *editor) overlapping(wanted *rule) []*rule {
	s := wanted.scope
	return e.policy.where(func(r *rule) bool {
		if r.effect == denies || r.scope == s || !r.scope.reaches(s) && !s.reaches(r.scope) || r.independent() && !r.live() {
			return false
		}
		return r.purposes.overlaps(&wanted.purposes) || s.combine == combineAll || r.scope.combine == combineAll
	})
}

// samePeople reports whether two conditions name the same people, or the same type at whatever depth and trust.
func samePeople(a, b *condition) bool {
	if a.form == formRelationship {
		return b.form == formRelationship && a.people.same(b.people) && slices.Equal(a.types, b.types)
	}
	ours, theirs := a.peers(), b.peers()
	lacking := func(among []*group) func(*group) bool {
		return func(g *group) bool { return !slices.ContainsFunc(among, g.same) }
	}
	return !slices.ContainsFunc(ours, lacking(theirs)) && !slices.ContainsFunc(theirs, lacking(ours))
}

// peers returns whom c names, if it does nothing else.
func (c *condition) peers() (people []*group) {
	if c.form == formPeer {
		return []*group{c.people}
	}
	for _, part := range c.parts {
		some := part.peers()
		if some == nil || c.form != formAny {
			return nil
		}
		people = append(people, some...)
	}
	return people
}

// repeats reports whether other, which is for the same people, already gives all that this share would.
func (d draft) repeats(other *rule) bool {
	a, b := d.condition, other.condition
	obliged := slices.Equal(d.obligations, other.obligations) || len(d.obligations) == 0 && !d.independent()
	if a.query != b.query || !a.period.Equal(b.period) || b.exceptions() != nil || d.purposes != other.purposes || !obliged || d.intake != other.intake {
		return false
	}
	return other.independent() || !d.independent() && !slices.ContainsFunc(other.scope.rules[allows], func(third *rule) bool {
		related := slices.Contains(other.widens, third) || slices.Contains(third.widens, other) || other.widens != nil && third.widens != nil
		return third != other && !related && !third.independent() && third.purposes.overlaps(&other.purposes)
	})
}

// toWiden returns the rules that a new share must widen, so that it takes no access away.
func (p *Policy) toWiden(wanted *rule) ([]*rule, error) {
	s := wanted.scope
	var plain, targets []*rule
	fresh := wanted.purposes.and(&s.intended)
	for _, other := range s.rules[allows] {
		if other.independent() {
			continue
		}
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
		if strict && !s.closed && !outer.independent() && outer.purposes.overlaps(&fresh) {
			return nil, invalidf("this share would take access away: %s already decides who gets %q for %s, and a rule on %q could only tighten it; "+
				"say with --also that these people get it as well, or with --only that they alone do",
				outer.title(), outer.scope.name, p.purposes.first(outer.purposes.and(&fresh)), s.name)
		}
	}
	if targets == nil && overlaps {
		targets = plain[:1]
	}
	return targets, nil
}
