package impact

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
)

// compareOverTime compares now, and again whenever a rule starts or ends, since nobody is asked at that time.
func (r *report) compareOverTime(scope actionScope, people []peer.ID, removed bool) {
	now := r.after.Time
	defer func() { r.after.Time = now }()
	ends := slices.Concat(r.before.rules.For(scope.action).Boundaries(r.former(scope.data)), r.after.rules.For(scope.action).Boundaries(scope.data))
	ends = slices.DeleteFunc(ends, func(t time.Time) bool { return !t.After(now) })
	slices.SortFunc(ends, time.Time.Compare)

	lists := []*[]access{&r.gains, &r.losses, &r.mayGain, &r.keeps, &r.obliged}
	lines := make([]timeline, len(lists))
	for i, list := range lists {
		lines[i] = timeline{list, len(*list), map[peer.ID]int{}}
	}
	var period tacnode.Period
	for _, period.Until = range append(slices.CompactFunc(ends, time.Time.Equal), time.Time{}) {
		r.compare(scope, people, removed)
		for i := range lines {
			lines[i].date(period)
		}
		period.From, r.after.Time = period.Until, period.Until
	}
}

// timeline gives periods to the entries that a list gets for one scope.
type timeline struct {
	list *[]access
	// dated counts the entries that have theirs, and last has the place of each person's latest.
	dated int
	last  map[peer.ID]int
}

// date gives the new entries a period, and joins each to one that it continues.
func (t *timeline) date(period tacnode.Period) {
	list, added := (*t.list)[:t.dated], (*t.list)[t.dated:]
	for _, a := range added {
		if i, found := t.last[a.who]; found && list[i].period.Until.Equal(period.From) && slices.Equal(list[i].purposes, a.purposes) && a.equal(list[i].obligationChange) {
			list[i].period.Until = period.Until
			continue
		}
		a.period, t.last[a.who] = period, len(list)
		list = append(list, a)
	}
	*t.list, t.dated = list, len(list)
}
