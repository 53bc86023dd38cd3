package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// may returns noon of a day in May 2030, and the zero time for 0.
func may(day int) time.Time {
	if day == 0 {
		return time.Time{}
	}
	return time.Date(2030, 5, day, 12, 0, 0, 0, time.Local)
}

func TestRulesHoldInTheirTime(t *testing.T) {
	p := mustParse(t, "data: {either: {combine: any}}\n"+rules(
		"{id: wide, data: photos, allow: {type: friend}}",
		"{id: party, data: photos/party, allow: {peer: bob}, from: 2030-05-10, until: 2030-05-12}",
		"{id: pause, data: photos, deny: {peer: carl}, from: 2030-05-11, until: 2030-05-11}",
		"{id: first, data: either, allow: {type: friend}, obligations: [consent], until: 2030-05-10}",
		"{id: second, data: either, allow: anyone}",
		"{id: base, data: notes, allow: {peer: bob}, obligations: [no-reshare], until: 2030-05-10}",
		"{id: guest, data: notes, allow: {peer: carl}, widens: [base], until: 2030-05-12}",
	))
	g := graph{"alice friend bob 1", "alice friend carl 1"}
	for _, c := range []struct {
		day           int
		request, want string
	}{
		{9, "bob photos/party", "no-path rule=party"},
		{10, "bob photos/party", "granted rule=wide friend=1"},
		{12, "bob photos/party", "granted rule=wide friend=1"},
		{13, "bob photos/party", "no-path rule=party"},
		{13, "carl photos/party", "no-path rule=party"},
		{10, "carl photos", "granted rule=wide friend=1"},
		{11, "carl photos", "denied rule=pause"},
		{12, "carl photos", "granted rule=wide friend=1"},
		{10, "bob either", "granted rule=first friend=1 [consent]"},
		{11, "bob either", "granted rule=second"},
		{11, "bob notes", "no-path rule=base"},
		{11, "carl notes", "granted rule=guest [no-reshare]"},
		{13, "carl notes", "no-path rule=base"},
		// Without a time, nothing that depends on one is granted.
		{0, "bob photos", "granted rule=wide friend=1"},
		{0, "bob photos/party", "undecided rule=party"},
		{0, "carl photos", "undecided rule=pause"},
		{0, "bob either", "undecided rule=second"},
	} {
		request := parseRequest(c.request + " general")
		verdict := p.At(may(c.day)).Decide(request, g.facts(request.Requester))
		if got := describe(verdict); got != c.want || verdict.Passed != nil {
			t.Errorf("%s on day %d: got %s, passing %v; want %s", c.request, c.day, got, verdict.Passed, c.want)
		}
	}
	request := parseRequest("carl notes general")
	if missed := p.At(may(13)).Decide(request, noFacts).Missed; len(missed) != 1 || missed[0].ID != "guest" {
		t.Errorf("carl has missed %v", missed)
	}

	var days []int
	for at := p.NextBoundary(may(1)); !at.IsZero(); at = p.NextBoundary(at) {
		days = append(days, at.Day())
	}
	if !slices.Equal(days, []int{10, 11, 12, 13}) || len(p.Boundaries("photos/a")) != 2 || len(p.Boundaries("photos")) != 4 || len(p.Boundaries("")) != 4 || len(p.Boundaries("other")) != 0 {
		t.Errorf("the boundaries are on the days %v, and for photos %v", days, p.Boundaries("photos/a"))
	}
}

func TestFaultyTimes(t *testing.T) {
	for keys, want := range map[string]string{
		"until: 7d":                           "is a length",
		"until: soon":                         "is not a date",
		"until: ":                             "until",
		"until: [2030-05-01]":                 "until",
		"from: 2030-05-02, until: 2030-05-01": "is not before",
	} {
		_, err := Parse([]byte(rules("{data: a, deny: anyone, "+keys+"}")), testOptions())
		wantContains(t, fmt.Sprint(err), "policy.yaml:2", want)
	}
	_, err := Parse([]byte(rules(
		"{data: a, allow: anyone, obligations: [retain(1d)], until: 2030-05-01}",
		"{data: a, allow: anyone, obligations: [retain(2d)], from: 2030-06-01}")), testOptions())
	wantContains(t, fmt.Sprint(err), "conflict")

	options := testOptions()
	options.Zone = latestZone
	moved := Lint([]byte(rules(`{data: a, deny: anyone, from: 2030-05-02, until: "2030-05-02T06:00:00Z"}`)), options)
	wantContains(t, fmt.Sprint(moved.Errors, moved.Warnings), "[] [", "never in force")
	expect(t, rules("until: (a, me, friend, general, 1, *)"), graph{"alice friend bob 1"}, "bob a general => granted rule=until friend=1")
}

func TestEditsKeepTimes(t *testing.T) {
	var source []byte
	for _, rule := range []string{"{data: a, allow: anyone, from: 2030-05-01T10:00:00+02:00, until: 2030-05-02}", "data: b\ndeny: anyone\nuntil: 2030-05-03 10:00:00"} {
		var err error
		if source, err = Edit(source, tacnode.PolicyEdit{Add: rule}, testOptions()); err != nil {
			t.Fatal(err)
		}
	}
	outline, err := ReadOutline(source)
	if err != nil || outline.Rules[0].From.UTC().Hour() != 8 || outline.Rules[0].Until.Day() != 3 || outline.Rules[1].Until.Hour() != 10 {
		t.Errorf("%+v, %v in:\n%s", outline.Rules, err, source)
	}
	if _, text := mustParse(t, rules(`{data: "*", deny: {peer: bob}, until: 2030-05-01}`)).Bar("bob", "bob"); text == "" {
		t.Error("a bar that ends is taken for one that lasts")
	}
}

func TestComparisonsSeeTime(t *testing.T) {
	p := mustParse(t, rules(
		"{data: always, allow: {type: friend}}",
		"{data: long, allow: {type: friend}, until: 2030-06-01}",
		"{data: short, allow: {type: friend}, until: 2030-05-01}",
		"{data: barred, allow: {type: friend}}", "{data: barred, deny: {peer: bob}}",
		"{data: paused, allow: {type: friend}}", "{data: paused, deny: {peer: bob}, until: 2030-05-01}",
	))
	for _, pair := range [][2]tacnode.DataName{{"short", "long"}, {"long", "always"}, {"barred", "paused"}} {
		if !p.Widens(pair[0], pair[1]) || p.Widens(pair[1], pair[0]) {
			t.Errorf("%s is not taken for wider than %s", pair[1], pair[0])
		}
	}
	a, b := mustParse(t, rules("{data: a, allow: anyone, until: 2030-05-01}")), mustParse(t, rules("{data: a, allow: anyone, until: 2030-05-02}"))
	if len(Differences(a, b)) != 1 {
		t.Error("a later end makes no difference")
	}
}

func TestLintSeesTime(t *testing.T) {
	options := testOptions()
	options.Now = may(15)
	const friends = "{data: a, allow: {type: friend}}"
	for want, source := range map[string]string{
		"so it lets nobody in":     rules("{data: a, allow: anyone, until: 2030-05-01}"),
		"so it bars nobody":        rules(friends, "{data: a, deny: {peer: bob}, until: 2030-05-01}"),
		`still keeps "a/b" from`:   rules(friends, "{data: a/b, allow: {type: friend}, until: 2030-05-01}"),
		"not in force at the same": rules("{data: a, allow: anyone, until: 2030-05-20}", "{data: a/b, allow: anyone, from: 2030-05-21}"),
		"":                         rules(friends, "{data: a/b, allow: {type: friend}, until: 2030-05-20}", "{data: a, deny: anyone, from: 2030-06-01}"),
	} {
		if report := Lint([]byte(source), options); len(report.Errors) > 0 || (want == "") != (len(report.Warnings) == 0) || !strings.Contains(fmt.Sprint(report.Warnings), want) {
			t.Errorf("want %q, got %v in:\n%s", want, report, source)
		}
	}
}
