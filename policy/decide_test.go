package policy

import (
	"slices"
	"testing"

	"github.com/tacnode/tacnode"
)

var office = graph{
	"alice friend bob 0.9", "alice family bob 0.5", "alice friend carl 0.2", "alice colleague carl 0.7",
	"alice family emma 1", "carl colleague gina 0.1", "dana colleague gina 0.3", "alice friend mallory 1",
}

func TestReasonsComeInOrder(t *testing.T) {
	source := "data: {x: {prohibit: [marketing]}, x/y: {allow: [admin]}}\n" + rules(
		`{data: x, purposes: [admin], allow: {type: friend, trust: 0.5}}`, `{data: x, deny: {peer: [mallory, kim]}}`)
	expect(t, source, office,
		"alice x curiosity => owner", "bob x => unknown-purpose", "bob x marketing curiosity => unknown-purpose",
		"bob x purchase marketing => purpose", "bob x/y/z purchase => purpose", "kim x admin purchase => no-rule",
		"kim x admin => no-path", "carl x admin => trust", "mallory x admin => denied rule=rule-2", "bob X/Y admin record admin => granted")
}

func TestTheRelationshipThatDecides(t *testing.T) {
	const weak, absent = "{type: friend, trust: 0.5}", "{type: family}"
	expect(t, "groups: {board: [kim, dana, carl]}\n"+rules(
		`{data: all, allow: {all: [`+weak+`, `+absent+`]}}`,
		`{data: any, allow: {any: [`+absent+`, `+weak+`]}}`,
		`{data: two, allow: anyone}`, `{data: two, allow: `+weak+`}`, `{data: two, allow: `+absent+`}`,
		`{data: wild, allow: {type: "*", trust: 0.5}}`,
		`{data: group, allow: {of: board, type: colleague}}`,
		`{data: exact, allow: {type: colleague, depth: 2, trust: 0.07}}`), office,
		"carl all general => no-path", "bob all general => granted rule=rule-1 friend=0.9",
		"carl any general => trust rule=rule-2 friend=0.2", "bob any general => granted rule=rule-2 family=0.5", "kim any general => no-path",
		"carl two general => no-path rule=rule-5", "bob two general => granted rule=rule-4 friend=0.9",
		"carl wild general => granted rule=rule-6 colleague=0.7", "bob wild general => granted rule=rule-6 friend=0.9",
		"gina group general => granted rule=rule-7 colleague=0.3", "gina exact general => granted rule=rule-8 colleague=0.07")
}

func TestCombineComesFromTheLongestEntryThatSetsIt(t *testing.T) {
	expect(t, "data: {a: {combine: any}, a/b: {allow: [general]}, a/b/c: {combine: matching}}\n"+rules(
		`{data: a, allow: {type: friend}, obligations: [consent]}`, `{data: a/b, allow: {type: family}, obligations: [no-reshare]}`), office,
		"emma a general => no-path", "emma a/b general => granted rule=rule-2 family=1 [no-reshare]",
		"bob a/b general => granted rule=rule-1 friend=0.9 [consent]",
		"emma a/b/c general => no-path", "bob a/b/c general => granted rule=rule-1 friend=0.9 [consent no-reshare]")
}

func TestDataNamesAreComparedByFoldedSegments(t *testing.T) {
	expect(t, rules(`{data: Straße/café, allow: anyone}`), nil,
		"bob STRASSE/cafe\u0301/menu general => granted", "bob strasse general => no-rule", "bob straße/cafés general => no-rule")
}

func TestAPurposeWithTwoParents(t *testing.T) {
	source := "purposes: {general: [a, b], a: [both], b: [both]}\ndata: {y: {prohibit: [b]}}\n" +
		rules(`{data: x, purposes: [a], allow: anyone}`, `{data: y, allow: anyone}`)
	expect(t, source, nil, "bob x both => granted", "bob x b => no-rule", "bob y both => purpose", "bob y a => granted")
}

func TestObligationsThatConflictOnlyInARequest(t *testing.T) {
	expect(t, rules(
		`{data: x, purposes: [marketing], allow: anyone, obligations: [consent, retain(1d)]}`,
		`{data: x, purposes: [purchase], allow: anyone, obligations: [retain(2d)]}`,
		`{data: y, allow: anyone, obligations: [notify(webhook), notify(email)]}`), nil,
		"bob x purchase => granted rule=rule-2 [retain(2d)]", "bob x purchase marketing => obligations rule=rule-1 [retain(1d) retain(2d)]",
		"bob y general => granted rule=rule-3 [notify(webhook) notify(email)]")
}

func TestUnknownFacts(t *testing.T) {
	p := mustParse(t, "data: {same: {combine: any}, differs: {combine: any}}\n"+rules(
		`{data: x, allow: {any: [{type: friend}, {type: family}]}}`, `{data: x, deny: {type: colleague}}`, `{data: x, deny: {peer: mallory}}`,
		`{data: same, allow: {type: friend}}`, `{data: same, allow: {type: family}}`,
		`{data: differs, allow: {type: friend}, obligations: [consent]}`, `{data: differs, allow: {type: family}}`,
		`{data: both, allow: {all: [{type: friend}, {type: family}]}}`))
	type outcomes = map[tacnode.EdgeType]Outcome
	for _, test := range []struct {
		request string
		known   outcomes
		reason  tacnode.Reason
		open    []string
	}{
		{"bob x general", nil, tacnode.ReasonUndecided, []string{"friend", "family"}},
		{"bob x general", outcomes{"family": Holds}, tacnode.ReasonUndecided, []string{"colleague"}},
		{"bob x general", outcomes{"family": Holds, "colleague": NoPath}, tacnode.ReasonGranted, nil},
		{"mallory x general", outcomes{"family": Holds}, tacnode.ReasonDenied, nil},
		{"mallory x general", outcomes{"family": NoPath}, tacnode.ReasonDenied, []string{"friend"}},
		{"bob same general", outcomes{"family": Holds}, tacnode.ReasonGranted, nil},
		{"bob differs general", outcomes{"family": Holds}, tacnode.ReasonUndecided, []string{"friend"}},
		{"bob both general", outcomes{"family": NoPath}, tacnode.ReasonNoPath, nil},
		{"bob both general", outcomes{"family": LowTrust}, tacnode.ReasonTrust, []string{"friend"}},
	} {
		verdict := p.Decide(parseRequest(test.request), func(query Query) Finding { return Finding{Outcome: test.known[query.Type]} })
		var open []string
		for _, query := range verdict.Open {
			open = append(open, string(query.Type))
		}
		if verdict.Reason != test.reason || !slices.Equal(open, test.open) {
			t.Errorf("%s with %v: got %s %v, want %s %v", test.request, test.known, verdict.Reason, open, test.reason, test.open)
		}
	}
}

func TestAllowsLeavesOutEntriesAndDenyRules(t *testing.T) {
	p := mustParse(t, "data: {x: {prohibit: [marketing]}}\n"+rules(`{data: x, allow: {type: friend}}`, `{data: x, deny: anyone}`))
	for request, want := range map[string]tacnode.Reason{
		"bob x marketing": tacnode.ReasonGranted, "kim x marketing": tacnode.ReasonNoPath, "bob x curiosity": tacnode.ReasonNoRule, "bob y general": tacnode.ReasonNoRule,
	} {
		if r := parseRequest(request); p.Allows(r, office.facts(r.Requester)).Reason != want {
			t.Errorf("%s: want %s", request, want)
		}
	}
}
