package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// linter finds what is legal in one action's rules but probably not meant.
type linter struct {
	*Policy
	options Options
	// self stands for the owner, also where none is given.
	self   tacnode.PeerID
	prover prover
	// servedBelow is what the allow rules at or below each scope serve.
	servedBelow map[*scope]*purposeSet
	// mixedBelow marks the scopes below which an entry changes the combine mode.
	mixedBelow map[*scope]bool
	// alternatives is the rules that widen each rule.
	alternatives map[*rule][]*rule
	warnings     *[]tacnode.Problem
}

// linters has one linter for each action in use. They share a list of warnings.
type linters struct {
	byPart map[*Policy]*linter
	// first is the one for read.
	first *linter
}

// newLinters returns the linters of a policy, which have reviewed it.
func newLinters(p *Policy, options Options) linters {
	all, warnings := linters{byPart: make(map[*Policy]*linter)}, new([]tacnode.Problem)
	for part := range p.eachPart {
		l := &linter{Policy: part, options: options, self: cmp.Or(p.owner, me), prover: prover{steps: maxLintSteps / len(p.inUse)}, warnings: warnings}
		l.review()
		all.byPart[part], all.first = l, cmp.Or(all.first, l)
	}
	return all
}

func lint(p *Policy, options Options) []tacnode.Problem {
	all := newLinters(p, options)
	for _, l := range all.byPart {
		l.survey()
	}
	// Check the newest rules first, so that the warnings about an edit are not lost to the limit.
	for _, r := range slices.Backward(p.rules) {
		if l := all.first; l.full() {
			l.warnAt(r.line, "", "after %d warnings, the rules up to here were not checked for more", len(*l.warnings))
			break
		}
		all.check(p, r)
	}
	return all.first.byLine()
}

// check checks a rule for each of its actions. A deny rule is needless only if it is so for all of them.
func (all linters) check(p *Policy, whole *rule) {
	needless := whole.effect == denies && p.inEvery(whole, func(part *Policy, r *rule) bool { return all.byPart[part].whyNeedless(r) != "" })
	for part, r := range p.copies(whole) {
		l := all.byPart[part]
		switch {
		case l.outOfTime(r):
			continue
		case needless:
			l.warn(r, l.request(r.condition, r.scope, r.purposes)+", and is refused without this rule too", "changes nothing: %s", l.whyNeedless(r))
			needless = false
		case r.live() && !l.neverGrants(r):
			l.checkAllow(r)
			l.checkReview(r)
		}
		l.checkRelationships(r)
		l.checkNotices(r)
	}
}

// survey notes what lies below each scope, and which rules widen which.
func (l *linter) survey() {
	l.servedBelow, l.mixedBelow, l.alternatives = make(map[*scope]*purposeSet), make(map[*scope]bool), make(map[*rule][]*rule)
	for _, s := range l.scopes {
		l.servedBelow[s] = new(purposeSet)
	}
	for _, s := range l.scopes {
		var served purposeSet
		for _, r := range s.rules[allows] {
			served.include(&r.purposes)
			for _, target := range r.widens {
				l.alternatives[target] = append(l.alternatives[target], r)
			}
		}
		for outer := range s.outward {
			l.servedBelow[outer].include(&served)
			l.mixedBelow[outer] = l.mixedBelow[outer] || outer.combine != s.combine
		}
	}
}

func (l *linter) full() bool { return len(*l.warnings) >= maxWarnings }

func (l *linter) byLine() []tacnode.Problem {
	slices.SortStableFunc(*l.warnings, func(a, b tacnode.Problem) int { return a.Line - b.Line })
	return *l.warnings
}

// warnForAction is warn for what may be true of just one of a rule's actions.
func (l *linter) warnForAction(r *rule, example, format string, args ...any) {
	if len(r.actions) > 1 {
		l.warnAt(r.line, example, "for the action %s, %s %s", l.action, r.title(), fmt.Sprintf(format, args...))
	} else {
		l.warn(r, example, format, args...)
	}
}

func (l *linter) warn(r *rule, example, format string, args ...any) {
	l.warnAt(r.line, example, "%s %s", r.title(), fmt.Sprintf(format, args...))
}

func (l *linter) warnAt(line int, example, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	// Another action's linter may have said so already.
	if !slices.ContainsFunc(*l.warnings, func(w tacnode.Problem) bool { return w.Line == line && w.Message == message }) {
		*l.warnings = append(*l.warnings, tacnode.Problem{File: l.options.File, Line: line, Message: message, Example: example})
	}
}

// asks is the verb of an example request.
func (l *linter) asks() string {
	if l.action.IsRead() {
		return "asks for"
	}
	return "asks to " + l.action.Verb()
}

// request describes someone who meets c and asks for the data of s.
func (l *linter) request(c *condition, s *scope, purposes purposeSet) string {
	if intended := purposes.and(&s.intended); !intended.empty() {
		purposes = intended
	}
	return fmt.Sprintf("%s %s %q for %s", l.someone(c), l.asks(), s.name, l.purposes.first(purposes))
}

func (l *linter) someone(c *condition) string {
	switch c.form {
	case formAnyone:
		return "a stranger"
	case formPeer:
		return l.person(c.people)
	case formAny:
		if c.isNobody() {
			return "someone"
		}
		return l.someone(c.parts[0])
	case formAll:
		return l.someone(c.parts[0]) + " who meets the rest of the rule"
	case formRelationship:
	}
	text := fmt.Sprintf("a %s contact of %s", c.types[0], l.person(c.people))
	if c.query.Depth > 1 {
		text += fmt.Sprintf(" at depth %d", c.query.Depth)
	}
	if c.query.Threshold > 0 {
		text += " with trust " + c.query.Threshold.String()
	}
	return text
}

func (l *linter) person(g *group) string {
	switch {
	case g == anybody:
		return "a key made a moment ago"
	case g.set != nil:
		return "a member of " + string(g.name)
	case g.members[0] == l.self:
		return "the owner"
	}
	return string(g.name)
}

// neighbours returns up to maxCompared other rules of one effect that cover r's data, the nearest first.
func neighbours(r *rule, e effect) (others []*rule) {
	for s := range r.scope.outward {
		rules := s.rules[e]
		at, _ := slices.BinarySearchFunc(rules, r.position, func(other *rule, position int) int { return other.position - position })
		for _, other := range rules[max(0, min(at-maxCompared/2, len(rules)-maxCompared)):] {
			if len(others) == maxCompared {
				return others
			}
			if other != r {
				others = append(others, other)
			}
		}
		if s.closed && e == allows {
			break
		}
	}
	return others
}

// bothRequired reports whether a request must meet both r and other, which covers r's data.
func bothRequired(r, other *rule) bool {
	if r.scope.combine == combineAny || other.widens != nil || slices.Contains(r.widens, other) || r.independent() || other.independent() {
		return false
	}
	return r.scope.combine == combineAll && r.widens == nil || r.purposes.overlaps(&other.purposes)
}

// widest returns the condition "r, or any rule that widens r".
func (l *linter) widest(r *rule) *condition {
	either := &condition{parts: []*condition{r.condition}}
	for _, wider := range l.alternatives[r][:min(len(l.alternatives[r]), maxCompared)] {
		either.parts = append(either.parts, wider.condition)
	}
	return either
}

func (l *linter) neverGrants(r *rule) bool {
	never := func(format string, args ...any) bool {
		l.warnForAction(r, l.request(r.condition, r.scope, r.purposes)+", and is refused", "can never grant: "+format, args...)
		return true
	}
	left := r.purposes.and(&r.scope.intended)
	if left.empty() {
		return never("the data entries that cover %q rule out every purpose that it serves; change them, or its purposes", r.scope.name)
	}
	if quota := r.intake.Quota; l.action == tacnode.ActionAdd && quota > 0 && quota < limits.EntryRoom {
		return never("its quota of %s has no room for a file, which counts for at least %s; write a larger one, with its unit", quota, tacnode.Quota(limits.EntryRoom))
	}
	if people, listed := l.prover.only(r.condition); listed && !slices.ContainsFunc(people, func(id tacnode.PeerID) bool { return id != l.self }) {
		l.warnForAction(r, fmt.Sprintf("anyone else %s %q for %s, and is refused", l.asks(), r.scope.name, l.purposes.first(left)),
			"can never grant: nobody but the owner could meet its condition; for one of several people, use any")
		return true
	}
	for _, other := range neighbours(r, denies) {
		if left.overlaps(&other.purposes) && l.prover.implies(r.condition, other.condition) {
			if left = left.without(&other.purposes); left.empty() {
				if isShare(r) && other.position > r.position && strings.HasPrefix(other.id, barPrefix) {
					return true // a bar is meant to override the shares before it
				}
				return never("%s denies everyone whom it allows; narrow that rule, or remove this one", other)
			}
		}
	}
	for _, other := range neighbours(r, allows) {
		if !bothRequired(r, other) || l.mixedBelow[r.scope] {
			continue
		}
		if r.scope.combine == combineAll && !other.purposes.overlaps(&r.scope.intended) {
			return never("under combine: all a request must also state a purpose of %s, and the data entries rule those out", other)
		}
		if left.within(&other.purposes) && l.neverTogether(r, other) {
			return never("%s must hold too, and is not in force at the same time; change the time of one, or remove it", other)
		}
		if left.within(&other.purposes) && l.prover.excludes(r.condition, l.widest(other)) {
			return never("%s must hold too, and names other people; to let either in, name them all in one rule", other)
		}
	}
	return false
}

func (l *linter) checkAllow(r *rule) {
	others := neighbours(r, allows)
	for _, other := range others {
		// Of two rules that say the same, the later one is the needless one.
		twin := other.scope == r.scope && other.position > r.position && l.replaces(r, other)
		if l.replaces(other, r) && !twin {
			remedy := "remove this rule"
			if len(r.actions) > 1 {
				remedy = "take that action out of this rule"
			}
			advice := "lets in everyone whom it does; " + remedy
			if bothRequired(r, other) {
				advice = "must hold too, and tightens it to the same people or fewer; " + remedy + ", or change that rule to widen access"
			}
			l.warnForAction(r, l.request(r.condition, r.scope, r.purposes)+", and gets the same answer without this rule", "changes nothing: %s %s", other, advice)
			return
		}
	}
	for _, other := range others {
		if l.tightens(r, other) || l.bypasses(other, r) {
			break
		}
	}
	for _, other := range others {
		if a, b, found := firstConflict(other.obligationGroups, r.obligationGroups); found && (other.scope != r.scope || other.position < r.position) {
			both := l.request(r.condition, r.scope, r.purposes) + " and " + string(l.purposes.first(other.purposes))
			l.warnForAction(r, both, "has %s where %s has %s, so a request that needs both rules is refused; give both the same %s", b.text, other, a.text, a.kind)
			break
		}
	}
}

// replaces reports whether r adds nothing to other, which covers its data.
func (l *linter) replaces(other, r *rule) bool {
	switch {
	case !r.purposes.within(&other.purposes) || l.mixedBelow[r.scope] || l.alternatives[r] != nil:
		return false
	case r.independent() || other.independent():
		return false
	case l.action == tacnode.ActionAdd && r.scope.combine != combineAny && r.widens == nil && (r.intake.Quota < other.intake.Quota || other.intake.NoReview && !r.intake.NoReview):
		return false // It adds a limit of its own.
	case r.scope.combine == combineAny:
		return other.position < r.position && l.prover.implies(r.condition, other.condition)
	case r.widens != nil:
		alternative := slices.Equal(r.widens, []*rule{other}) || slices.Equal(r.widens, other.widens)
		return alternative && l.prover.implies(r.condition, other.condition)
	case other.widens != nil || r.scope.combine == combineAll && r.purposes != other.purposes:
		return false
	case other.scope != r.scope && slices.ContainsFunc(r.obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Consent }):
		return false // It needs a yes of its own.
	}
	return includes(other.obligationGroups, r.obligationGroups) && l.prover.implies(l.widest(other), r.condition)
}

// tightens warns if one of r and other refuses someone whom the other lets in, and reports whether it
// warned. A plainly stricter case of another rule is taken to be intended, unless one of them came from
// `share`.
func (l *linter) tightens(r, other *rule) bool {
	sameData := other.scope == r.scope
	if !bothRequired(r, other) || sameData && other.position > r.position && r.widens == nil {
		return false
	}
	looser, stricter := r, other
	if l.prover.implies(r.condition, l.widest(other)) {
		if !isShare(other) && !isShare(r) || l.prover.implies(other.condition, l.widest(r)) {
			return false
		}
		looser, stricter = other, r
	} else if sameData && !isShare(r) && other.purposes != r.purposes && other.purposes.within(&r.purposes) &&
		l.prover.implies(other.condition, r.condition) {
		return false
	}
	purposes := r.purposes.and(&other.purposes)
	if purposes.empty() {
		purposes = r.purposes
	}
	example := fmt.Sprintf("%s, and is refused unless %s holds too", l.request(looser.condition, r.scope, purposes), stricter.title())
	free := r
	if r.widens != nil || l.alternatives[r] != nil { // also does not go with widens
		free = other
	}
	advice := fmt.Sprintf("if either should be enough, add also: true to %s (for a share: --also), or set combine: any for %q under data", free.title(), r.scope.name)
	how := "tightens %s"
	if looser == r {
		how = "tightens %s, which also tightens it"
		if l.prover.implies(other.condition, l.widest(r)) {
			how = "reaches fewer people than it says, as %s tightens it"
		}
	}
	l.warnForAction(r, example, "%s: a request for %q must meet both; %s", fmt.Sprintf(how, other), r.scope.name, advice)
	return true
}

// bypasses warns if an independent rule lets in people whom r, written by hand for a longer name, seems to keep out.
func (l *linter) bypasses(other, r *rule) bool {
	if !other.independent() || r.independent() || isShare(r) || other.scope == r.scope || r.scope.combine == combineAny ||
		!other.purposes.overlaps(&r.purposes) || l.prover.implies(other.condition, l.widest(r)) {
		return false
	}
	l.warnForAction(r, l.request(other.condition, r.scope, r.purposes.and(&other.purposes))+", and need not meet this rule",
		"does not restrict %s, which is enough by itself; to keep %q from those people, add only: true to this rule", other, r.scope.name)
	return true
}

func isShare(r *rule) bool { return r.widens != nil || strings.HasPrefix(r.id, sharePrefix) }

// whyNeedless returns "" unless a deny rule changes nothing.
func (l *linter) whyNeedless(r *rule) string {
	served := *l.servedBelow[r.scope]
	above := neighbours(r, allows)
	for _, other := range above {
		served.include(&other.purposes)
	}
	if served = served.and(&r.scope.intended); !served.overlaps(&r.purposes) && len(above) < maxCompared && r.scope.name != everything {
		if r.actions != nil {
			return fmt.Sprintf("no rule allows %s on %q for a purpose that it bars; check its actions, and the spelling of the data name", l.action, r.scope.name)
		}
		return fmt.Sprintf("no rule allows %q for a purpose that it bars; check the spelling of the data name", r.scope.name)
	}
	covers := func(wide, narrow *rule) bool {
		everyAction := wide.actions == nil || narrow.actions != nil && includes(wide.actions, narrow.actions)
		return everyAction && narrow.purposes.within(&wide.purposes) && l.prover.implies(narrow.condition, wide.condition)
	}
	for _, other := range neighbours(r, denies) {
		if twin := other.scope == r.scope && other.position > r.position && covers(r, other); !twin && covers(other, r) {
			return fmt.Sprintf("%s already bars everyone whom it does; remove this rule", other)
		}
	}
	return ""
}

// checkReview warns of a rule by which strangers could put files among the owner's unseen.
func (l *linter) checkReview(r *rule) {
	tightened := slices.ContainsFunc(neighbours(r, allows), func(other *rule) bool { return bothRequired(r, other) && r.purposes.within(&other.purposes) })
	if l.action == tacnode.ActionAdd && r.intake.NoReview && !tightened && r.condition.evaluate("", r.scope, noFacts).outcome == Holds {
		l.warn(r, l.request(&condition{form: formAnyone}, r.scope, r.purposes)+", and what they send goes in at once",
			"lets anyone add without your review, so strangers can put files before all who get %q; remove review: false, or name who may add", r.scope.name)
	}
}

func (l *linter) checkRelationships(r *rule) {
	var deep, open bool
	for c := range r.condition.relationships {
		if r.effect == allows && c.query.Depth > shownDepth && c.people != anybody && !deep {
			deep = true
			l.warn(r, l.request(c, r.scope, r.purposes), "allows to depth %d, beyond what peers show by default, so a request from far away may be undecided; "+
				"use a depth of %d or less, or have everyone raise their reach", c.query.Depth, shownDepth)
		}
		if c.people == anybody && !open {
			open = true
			l.warn(r, l.request(c, r.scope, r.purposes), `has the anchor "*", which anyone can satisfy by making a second key and vouching for the first; name an anchor`)
		}
	}
}

func (l *linter) checkNotices(r *rule) {
	for _, obligation := range r.obligations {
		if obligation == tacnode.NotifyEmail && l.options.NoMail || obligation == tacnode.NotifyWebhook && l.options.NoWebhook {
			l.warn(r, l.request(r.condition, r.scope, r.purposes), "has %s, but no %s is set up, so only the inbox gets the notice; add it to settings.yaml",
				obligation, obligation.Argument())
		}
	}
}
