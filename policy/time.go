package policy

import (
	"cmp"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// The zones in which a day starts first and last.
var (
	earliestZone = time.FixedZone("", 14*60*60)
	latestZone   = time.FixedZone("", -12*60*60)
)

// readPeriod reads a rule's from and until, either of which may be nil.
func (r *reader) readPeriod(from, until *yaml.Node) tacnode.Period {
	parse := func(text string) (tacnode.Period, error) {
		return tacnode.ParseWhen(text, time.Time{}, cmp.Or(r.options.Zone, time.Local))
	}
	first, hasFrom := yamlfile.Value(r.File, from, "from", parse)
	last, hasUntil := yamlfile.Value(r.File, until, "until", parse)
	if hasFrom && hasUntil {
		// A stored policy must still be read after its owner has moved, so no error depends on the zone.
		_, east := tacnode.ParsePeriod(from.Value, until.Value, time.Time{}, earliestZone)
		if _, west := tacnode.ParsePeriod(from.Value, until.Value, time.Time{}, latestZone); east != nil && west != nil {
			r.Errorf(until, "%v", east)
		}
	}
	return tacnode.Period{From: first.From, Until: last.Until}
}

// overlap returns the time that is in both periods.
func overlap(a, b tacnode.Period) tacnode.Period {
	if b.From.After(a.From) {
		a.From = b.From
	}
	if !b.Until.IsZero() && !a.Ended(b.Until) {
		a.Until = b.Until
	}
	return a
}

// within reports whether all of inner is in outer.
func within(inner, outer tacnode.Period) bool { return overlap(inner, outer).Equal(inner) }

// At returns the policy as it decides at a time. One that has not been given a time leaves each verdict
// undecided that depends on a rule's from or until.
func (p *Policy) At(t time.Time) *Policy {
	timed := *p
	timed.time = t
	return &timed
}

// outOfTime reports whether the rule is known not to be in force.
func (d *decision) outOfTime(r *rule) bool {
	return !d.time.IsZero() && !r.condition.period.Contains(d.time)
}

// holds evaluates a rule's condition at the time of the decision. Without a time, nobody is known to meet a
// rule that has a period.
func (d *decision) holds(r *rule, facts Facts) result {
	if d.outOfTime(r) {
		return result{outcome: NoPath}
	}
	outcome := r.condition.evaluate(d.requester, d.scope, facts)
	if outcome.outcome == Holds && d.time.IsZero() && !r.condition.period.IsZero() {
		return result{outcome: Unknown}
	}
	return outcome
}

// missed returns the clauses' rules that are out of their time, but for those that name other people.
func (d *decision) missed(clauses []clause) (missed []TimedRule) {
	for _, c := range clauses {
		for _, r := range c.alternatives {
			if r.joins != nil {
				missed = append(missed, d.missed(r.joins)...)
			} else if d.outOfTime(r) && r.condition.evaluate(d.requester, d.scope, noFacts).outcome != NoPath {
				missed = append(missed, TimedRule{r.id, r.condition.period})
			}
		}
	}
	return distinct(missed)
}

// boundariesOf returns the times at which the rules start and end, in order.
func boundariesOf(rules []*rule) (times []time.Time) {
	for _, r := range rules {
		for _, end := range []time.Time{r.condition.period.From, r.condition.period.Until} {
			if !end.IsZero() {
				times = append(times, end)
			}
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	return slices.CompactFunc(times, time.Time.Equal)
}

// NextBoundary returns the first time after t at which a rule starts or ends, or the zero time if there is
// none. Until then the clock changes no verdict.
func (p *Policy) NextBoundary(t time.Time) time.Time {
	next, found := slices.BinarySearchFunc(p.boundaries, t, time.Time.Compare)
	if found {
		next++
	}
	if next == len(p.boundaries) {
		return time.Time{}
	}
	return p.boundaries[next]
}

// Boundaries returns, in order, the times at which a rule at, above or below a name starts or ends. The
// empty name stands for all.
func (p *Policy) Boundaries(data tacnode.DataName) []time.Time {
	if len(p.boundaries) == 0 {
		return nil
	}
	return boundariesOf(slices.DeleteFunc(slices.Clone(p.rules), func(r *rule) bool {
		return r.condition.period.IsZero() || r.scope.name != everything && !r.scope.name.Covers(data) && !data.Covers(r.scope.name)
	}))
}

// outOfTime warns of a rule that is never in force from now on, and reports whether it did.
func (l *linter) outOfTime(r *rule) bool {
	period := r.condition.period
	cause := "is never in force, as it ends before it starts in this time zone"
	if !period.Empty() {
		if !period.Ended(l.options.Now) {
			return false
		}
		cause = "ended at " + tacnode.FormatTime(period.Until)
	}
	example := l.request(r.condition, r.scope, r.purposes)
	if r.effect == denies {
		l.warn(r, example+", and this rule does not apply", "%s, so it bars nobody; change its time, or remove it", cause)
		return true
	}
	for _, other := range neighbours(r, allows) {
		if r.widens == nil && bothRequired(r, other) && !other.condition.period.Ended(l.options.Now) {
			l.warn(r, l.request(other.condition, r.scope, r.purposes)+", and is refused",
				"%s, and still keeps %q from those whom %s lets in; removing it gives them access", cause, r.scope.name, other)
			return true
		}
	}
	l.warn(r, example+", and this rule does not let them in", "%s, so it lets nobody in; change its time, or remove it", cause)
	return true
}

// neverTogether reports whether other, and each rule that widens it, is out of its time for all that is left of r's.
func (l *linter) neverTogether(r, other *rule) bool {
	left := overlap(r.condition.period, tacnode.Period{From: l.options.Now})
	meets := func(each *rule) bool { return !overlap(left, each.condition.period).Empty() }
	return !meets(other) && !slices.ContainsFunc(l.alternatives[other], meets)
}
