package policy

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/textfile"
)

// Review returns sentences for a node's status on where the policy does not work as written, given the
// linked nodes and stored data in options. They are a part of what [Lint] reports.
func (p *Policy) Review(options Options) (sentences []string) {
	for i, warning := range newLinters(p, options).first.byLine() {
		if i == maxReviewed {
			return append(sentences, "Your policy has more warnings: see `tacnode policy show | tacnode policy lint -`.")
		}
		place := "Your policy"
		if warning.Line > 0 {
			place += fmt.Sprintf(", line %d", warning.Line)
		}
		sentences = append(sentences, place+": "+warning.Message+".")
	}
	return sentences
}

// reviewer checks a policy against the node's linked nodes and stored data.
type reviewer struct {
	*linter
	stored func() *suggest.Names
	// sizes holds the stored data by key, once a rule has terms.
	sizes map[string]int64
	// anchors holds those that checkAnchors has seen, by the effect of the rule.
	anchors [2]map[*group]bool
}

func (l *linter) review() {
	v := &reviewer{linter: l, stored: storedNames(l.options), anchors: [2]map[*group]bool{{}, {}}}
	if !l.listsRules && l.options.Replaces > 0 {
		l.warnAt(0, "", "the file is empty of rules, so it removes all that there were (%d), and nobody gets anything; "+
			`if that is meant, write "rules: []" in it`, l.options.Replaces)
	}
	// Check what restricts access first, since the number of warnings is limited.
	v.checkRules(denies)
	for _, s := range l.entries {
		if s.restricts && !l.full() {
			v.checkEntry(s)
		}
	}
	v.checkRules(allows)
	for _, w := range l.words {
		if v.garbled(w.text) && !l.full() {
			l.warnAt(w.line, "", "the type or purpose %q %s", w.text, garbledAdvice)
		}
	}
}

func (v *reviewer) checkRules(e effect) {
	for _, r := range slices.Backward(v.rules) {
		if r.effect == e && !v.full() {
			v.checkName(r)
			v.checkTerms(r)
			v.checkDenyDepth(r)
			v.checkAnchors(r)
		}
	}
}

const garbledAdvice = "may be garbled by a file that was not UTF-8; correct it if so, save the file as UTF-8, and set it again"

func (v *reviewer) garbled(name string) bool {
	return textfile.LooksGarbled(name) || v.options.MaybeGuessed && slices.ContainsFunc(strings.Split(name, "/"), textfile.CouldBeGuessed)
}

// numberSign matches a comment that reads like the end of a name.
var numberSign = regexp.MustCompile(`^#\d`)

// nameWithComment handles a name such as `scan #2`, whose end YAML takes for a comment. It returns the
// full name, and whether that was probably meant.
func (v *reviewer) nameWithComment(r *rule) (tacnode.DataName, bool) {
	if r.comment == "" {
		return "", false
	}
	first, _, _ := strings.Cut(r.comment, " #")
	whole, short := r.scope.name+tacnode.DataName(" "+r.comment), r.scope.name+tacnode.DataName(" "+strings.TrimSpace(first))
	if v.stored().Has(whole) {
		return whole, true
	}
	return short, v.stored().Has(short) || numberSign.MatchString(first) && !v.stored().Has(r.scope.name)
}

// checkName warns of a rule that misses the data which it was written to protect.
func (v *reviewer) checkName(r *rule) {
	name := r.scope.name
	if name == everything {
		return
	}
	example := func(meant tacnode.DataName) string {
		return fmt.Sprintf("someone asks for %q, and this rule does not apply", meant)
	}
	if meant, cut := v.nameWithComment(r); cut {
		v.warn(r, example(meant), "is about %q, as YAML takes a # after a space for a comment: did you mean %q? Then put the name in quotes", name, meant)
		return
	}
	if v.stored().Has(name) {
		return
	}
	if meant, near := v.stored().Near(name); near && v.wouldRestrict(r, meant) {
		v.warn(r, example(meant), "%s", coversNothing(name, meant))
	} else if v.garbled(string(name)) {
		v.warn(r, "", "has the name %q, which %s", name, garbledAdvice)
	}
}

func coversNothing(name, meant tacnode.DataName) string {
	return fmt.Sprintf("covers nothing, as nothing is stored under %q: did you mean %q? Until the name is corrected, that data does not have this protection", name, meant)
}

// wouldRestrict reports whether r could take access away if it were on another name.
func (v *reviewer) wouldRestrict(r *rule, name tacnode.DataName) bool {
	there := v.scopeOf(name.Key())
	if there == nil {
		return r.effect == denies
	}
	moved := *r
	moved.scope = there
	others := neighbours(&moved, r.effect)
	// Names that differ in a year or a number are often both meant, and then have like rules.
	if slices.ContainsFunc(others, func(other *rule) bool { return other.scope.name.Key() == name.Key() && v.alike(r, other) }) {
		return false
	}
	return r.effect == denies || slices.ContainsFunc(others, func(other *rule) bool { return bothRequired(&moved, other) })
}

func (v *reviewer) alike(a, b *rule) bool {
	return a.purposes == b.purposes && slices.Equal(a.obligationGroups, b.obligationGroups) &&
		v.prover.implies(a.condition, b.condition) && v.prover.implies(b.condition, a.condition)
}

func (v *reviewer) checkEntry(s *scope) {
	if v.stored().Has(s.name) {
		return
	}
	meant, near := v.stored().Near(s.name)
	if twin := v.scopes[meant.Key()]; near && (twin == nil || twin.intended != s.intended || twin.combine != s.combine || !twin.restricts) {
		v.warnAt(s.entryLine, fmt.Sprintf("someone asks for %q, and this entry does not apply", meant), "the data entry %s", coversNothing(s.name, meant))
	} else if v.garbled(string(s.name)) {
		v.warnAt(s.entryLine, "", "the data entry has the name %q, which %s", s.name, garbledAdvice)
	}
}

func (v *reviewer) checkTerms(r *rule) {
	terms, has := r.terms()
	if !has || v.options.Stored == nil {
		return
	}
	if v.sizes == nil {
		v.sizes = make(map[string]int64)
		for _, resource := range v.options.Stored() {
			v.sizes[resource.Name.Key()] = resource.Size
		}
	}
	var cause string
	switch size, stored := v.sizes[terms.Key()]; {
	case !stored:
		cause = "no terms are stored under that name: "
		if meant, near := v.stored().Near(terms); near && v.sizes[meant.Key()] > 0 {
			cause += fmt.Sprintf("did you mean %q? If not, ", meant)
		}
		cause += fmt.Sprintf("add them with `tacnode put %q FILE`", terms)
	case size == 0 || size > limits.TermsBytes:
		cause = fmt.Sprintf("the terms have %d bytes, and must have from 1 to %d", size, limits.TermsBytes)
	default:
		return
	}
	v.warn(r, v.request(r.condition, r.scope, r.purposes)+", and is refused", "has agree(%s), and grants nothing while %s", terms, cause)
}

// unanswered describes what happens to requests when the edges that a deny rule needs cannot be fetched.
func (v *reviewer) unanswered(r *rule) (outcome, example string) {
	example = fmt.Sprintf("someone allowed %s %q for %s, and the answer is ", v.asks(), r.scope.name, v.purposes.first(r.purposes))
	if v.options.IgnoreUnknown {
		return "people whom it should bar are let in (unknown: ignore)", example + "granted"
	}
	return "requests are undecided", example + "undecided"
}

func (v *reviewer) checkDenyDepth(r *rule) {
	if r.effect != denies {
		return
	}
	for c := range r.condition.relationships {
		shown, from := shownDepth, ""
		if slices.ContainsFunc(c.people.members, func(id tacnode.PeerID) bool { return id != v.self }) {
			shown, from = shownDepth-1, " from another anchor"
		}
		if c.query.Depth > shown {
			outcome, example := v.unanswered(r)
			v.warn(r, example, "denies to depth %d%s, beyond what peers show by default, so wherever the graph goes on, %s; "+
				"give it a depth of at most %d, as in deny: {of: %s, type: %s, depth: %[4]d}", c.query.Depth, from, outcome, shown, c.people.name, c.types[0])
			return
		}
	}
}

func (v *reviewer) checkAnchors(r *rule) {
	for c := range r.condition.relationships {
		if v.options.Linked == nil || c.people == anybody || v.anchors[r.effect][c.people] {
			continue
		}
		v.anchors[r.effect][c.people] = true
		for _, id := range c.people.members {
			if id == v.self || v.options.Linked(id) || v.full() {
				continue
			}
			outcome, example := v.unanswered(r)
			if r.effect == allows {
				outcome, example = "nobody is let in through them", v.request(c, r.scope, r.purposes)+", and is not granted"
			}
			v.warn(r, example, "has the anchor %s, who is not linked to this node, so their edges cannot be had, and %s; "+
				"one of you must vouch for the other, and the other accept", v.member(c.people, id), outcome)
		}
	}
}

// member names one of a group, by nickname if the policy has one.
func (v *reviewer) member(g *group, id tacnode.PeerID) tacnode.Name {
	if g.set == nil {
		return g.name
	}
	name := tacnode.Name(id)
	for nickname, known := range v.people {
		if known == id && (name == tacnode.Name(id) || nickname < name) {
			name = nickname
		}
	}
	return name
}
