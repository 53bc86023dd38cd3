package policy

import (
	"testing"

	"github.com/tacnode/tacnode"
)

func TestWarnings(t *testing.T) {
	const friends, family, closeFriends = "allow: {type: friend}}", "allow: {type: family}}", "allow: {type: friend, trust: 0.9}}"
	for _, test := range []struct {
		source string
		line   int // 0 if there must be no warning
		want   string
	}{
		{"data: {x: {prohibit: [admin]}}\n" + rules("{data: x/y, purposes: [record], "+friends), 3, "can never grant: the data entries"},
		{rules("{data: x/y, "+closeFriends, "{data: x, deny: {type: friend, depth: 2}}"), 2, "can never grant: rule-2 (line 3) denies"},
		{rules("{data: x, allow: {all: [{peer: bob}, {peer: carl}]}}"), 2, "can never grant: nobody"},
		{rules("{data: x, allow: {peer: bob}}", "{data: x/y, allow: {peer: carl}}"), 3, "can never grant: rule-1"},
		{rules("{data: x, "+friends, "{data: x, "+friends), 3, "changes nothing"},
		{rules("{data: x, "+friends, "{data: x/y, allow: {type: friend, depth: 2}}"), 3, "changes nothing: rule-1"},
		{rules("{data: x, "+friends, "{data: x, "+closeFriends), 2, "changes nothing: rule-2"},
		{"data: {x: {combine: any}}\n" + rules("{data: x, "+friends, "{data: x, "+closeFriends), 4, "changes nothing: rule-1"},
		{rules("{data: blog, "+friends, "{data: blgo, deny: {peer: mallory}}"), 3, "check the spelling"},
		{rules("{data: x, "+friends, "{data: x, deny: {peer: bob}}", "{data: x/y, deny: {peer: bob}}"), 4, "already bars"},
		{rules("{data: x, "+friends, "{data: x, "+family), 3, "tightens rule-1"},
		{rules("{data: x/y, "+family, "{data: x, "+friends), 2, "tightens rule-2"},
		{rules("{id: share-1, data: x, "+friends, "{data: x/y, "+closeFriends), 3, "tightens share-1"},
		{"data: {Address: {combine: all}}\n" + rules(p1, "(Address, Hua, family, purchase, 1, 0)"), 4, "tightens P1"},
		{rules("{data: x, allow: {type: friend, depth: 5}}"), 2, "beyond what peers show"},
		{rules("{data: Homephone, "+friends, p2), 3, "deny: {of: Chris, type: colleague, depth: 3}"},
		{rules(`{data: x, allow: {of: "*", type: friend}}`), 2, "anyone can satisfy"},
		{rules("{data: x, obligations: [notify(email)], " + friends), 2, "no email is set up"},
		{rules("{data: x, obligations: [notify(webhook)], " + friends), 2, "no webhook is set up"},
		{"groups: {g: [bob, kim]}\n" + rules("{data: x, allow: {of: g, type: friend}}"), 3, "anchor kim, who is not linked"},
		{rules("(x, me, friend, admin, 1, 0, retain(1d))", "(x, me, friend, purchase, 1, 0, retain(2d))"), 3, "needs both rules is refused"},

		{rules("{data: x, "+friends, "{data: x/y, "+closeFriends), 0, ""},
		{rules("{data: x, purposes: [admin], "+closeFriends, "{data: x, "+friends), 0, ""},
		{rules("{data: x, purposes: [admin], "+friends, "{data: x, purposes: [purchase], "+family), 0, ""},
		{rules("{data: x, "+friends, "{data: x, obligations: [consent], purposes: [admin], "+friends), 0, ""},
		{"data: {x: {combine: any}}\n" + rules("{data: x, "+friends, "{data: x, "+family), 0, ""},
		{rules("{data: x, allow: {type: friend, depth: 4}}", "{data: x, deny: {type: colleague, depth: 4}}"), 0, ""},
	} {
		options := testOptions()
		options.NoMail, options.NoWebhook = test.line != 4, true
		options.Linked = func(id tacnode.PeerID) bool { return id != "kim" && id != "alice" }
		report := Lint([]byte(test.source), options)
		if len(report.Errors) > 0 || len(report.Warnings) != min(test.line, 1) {
			t.Errorf("%s: got %+v", test.source, report)
			continue
		}
		for _, warning := range report.Warnings {
			t.Log(warning)
			wantContains(t, warning.Message, test.want)
			wantContains(t, warning.Example, "asks for")
			if warning.File != "policy.yaml" || warning.Line != test.line {
				t.Errorf("%s: want line %d", warning, test.line)
			}
		}
	}
}

// A yes to the outer rule does not cover the inner one, so removing that would widen access.
func TestConsentInsideConsentIsNotNeedless(t *testing.T) {
	const asks = "allow: {type: friend}, obligations: [consent]}"
	if warnings := mustParse(t, rules("{data: x, "+asks, "{data: x/y, "+asks)).Warnings(); len(warnings) > 0 {
		t.Errorf("got %v", warnings)
	}
}
