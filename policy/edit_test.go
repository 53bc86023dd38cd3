package policy

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

func mustEdit(t testing.TB, source string, edits ...tacnode.PolicyEdit) string {
	t.Helper()
	for _, edit := range edits {
		changed, err := Edit([]byte(source), edit, testOptions())
		if err != nil {
			t.Fatalf("%+v: %v\nin:\n%s", edit, err, source)
		}
		source = string(changed)
	}
	return source
}

func share(data tacnode.DataName, typ tacnode.EdgeType, purposes ...tacnode.Purpose) tacnode.PolicyEdit {
	return tacnode.PolicyEdit{Share: &tacnode.Share{Data: data, Type: typ, Purposes: purposes}}
}

func ids(p *Policy) (all []string) {
	for _, r := range p.rules {
		all = append(all, r.id)
	}
	return all
}

func TestAddToEveryShapeOfFile(t *testing.T) {
	for _, source := range []string{"", "# mine\n", "---\n", "{}", "trust: min # mine\n", "rules: [] # mine\n", "rules: [(a, me, friend, general, 1, 0, φ)]", fullPolicy} {
		for _, added := range []string{
			"(x, Alice, Friends, general, 1, *, φ)", "- P9: <x, me, friend, general, 1, 0>", "{data: x, allow: {type: friend}}",
			"data: x\nallow:\n  type: friend\n", "- id: mine\n  data: x\n  allow: {type: friend}\n",
		} {
			changed := mustEdit(t, source, tacnode.PolicyEdit{Add: added})
			expect(t, changed, office, "bob x general => granted", "emma x general => no-path")
			if mustParse(t, changed).Rules() != mustParse(t, source).Rules()+1 || strings.Count(changed, "#") != strings.Count(source, "#") {
				t.Errorf("%s\nbecame:\n%s", source, changed)
			}
		}
	}
}

func TestRemoveKeepsCommentsAndTheOtherIDs(t *testing.T) {
	source := mustEdit(t, fullPolicy, tacnode.PolicyEdit{Add: "(x, me, friend, general, 1, 0)"}, tacnode.PolicyEdit{Remove: "TRIP"})
	wantContains(t, source, "# Everything at once.", "# the paper's notation", "# Never this one.")
	if got := ids(mustParse(t, source)); !slices.Equal(got, []string{"rule-1", "rule-3", "rule-4"}) {
		t.Errorf("got %v from:\n%s", got, source)
	}
	source = mustEdit(t, source, tacnode.PolicyEdit{Remove: "rule-1"}, tacnode.PolicyEdit{Remove: "rule-3"}, tacnode.PolicyEdit{Remove: "rule-4"})
	if mustParse(t, source).Rules() != 0 {
		t.Errorf("rules are left in:\n%s", source)
	}
}

func TestRemoveARuleThatOthersReferTo(t *testing.T) {
	source := rules(`{data: x, allow: &near {type: friend}}`, `{data: y, allow: *near}`, `{data: z, allow: {peer: forgotten}}`)
	expect(t, mustEdit(t, source, tacnode.PolicyEdit{Remove: "rule-1"}, tacnode.PolicyEdit{Remove: "rule-3"}), office,
		"bob x general => no-rule", "bob y general => granted")
}

func TestRefusedEdits(t *testing.T) {
	for want, edit := range map[string]tacnode.PolicyEdit{
		"exactly one":                   {Add: "x", Remove: "y"},
		`did you mean "trip"`:           {Remove: "trap"},
		`the new rule: unknown type`:    {Add: "(x, me, fiend, general, 1, 0)"},
		`did you mean "mallory"`:        {Add: "{data: x, deny: {peer: malory}}"},
		"is taken":                      {Add: "{id: rule-1, data: x, allow: anyone}"},
		"one rule at a time":            {Add: "- {data: x, allow: anyone}\n- {data: y, allow: anyone}"},
		`did you mean "colleague"`:      share("x", "colleagues"),
		`did you mean "marketing"`:      share("x", "friend", "market"),
		"1 to 16":                       {Share: &tacnode.Share{Data: "x", Type: "friend", Depth: 17}},
		"more than 1":                   {Share: &tacnode.Share{Data: "x", Type: "friend", Trust: 10001}},
		"empty part":                    share("x/../y", "friend"),
		"new.yaml: this is not a text ": {Set: []byte("PK\x03\x04\x00\x00"), File: "new.yaml"},
	} {
		_, err := Edit([]byte(fullPolicy), edit, testOptions())
		if !errors.Is(err, tacnode.ErrInvalid) && !errors.Is(err, tacnode.ErrNotFound) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", edit, err, want)
		}
	}
}

func TestSetOnlyDecodes(t *testing.T) {
	if got := mustEdit(t, "not: [valid", tacnode.PolicyEdit{Set: []byte("\ufeff# caf\xe9\r\n\r\nrules:   []\r\n")}); got != "# café\n\nrules:   []\n" {
		t.Errorf("got %q", got)
	}
}

func TestASecondShareWidens(t *testing.T) {
	source := mustEdit(t, "", share("x", "friend", "admin"), share("X", "family"), share("x", "colleague", "record", "purchase"))
	t.Log(source)
	expect(t, source, office,
		"mallory x admin => granted rule=share-1 friend=1", "mallory x record => granted", "mallory x purchase => no-path",
		"emma x admin => granted rule=share-2 family=1", "emma x general => granted", "emma x purchase record => granted",
		"carl x purchase => granted", "carl x marketing => no-path", "kim x record => no-path")
	if warnings := mustParse(t, source).Warnings(); len(warnings) > 0 {
		t.Errorf("got %v", warnings)
	}
	if again := mustEdit(t, source, share("x", "family")); again != source {
		t.Errorf("the same share was added twice:\n%s", again)
	}
	expect(t, mustEdit(t, source, tacnode.PolicyEdit{Remove: "share-1"}), office,
		"mallory x admin => no-path", "emma x record => granted", "carl x record => granted", "carl x admin => no-path")
}

func TestAShareLeavesRulesOnOtherNamesInForce(t *testing.T) {
	source := mustEdit(t, rules(`{data: blog/diary, allow: {type: family}}`), share("blog", "friend"), share("blog", "colleague"))
	expect(t, source, office, "carl blog/news general => granted", "carl blog/diary general => no-path", "bob blog/diary general => granted")
	wantContains(t, fmt.Sprint(mustParse(t, source).Warnings()), "tightens share-1")

	source = mustEdit(t, rules(`{data: blog, allow: {type: friend}}`), share("blog/trip", "friend"), share("blog/trip", "family"))
	expect(t, source, office, "emma blog/trip general => no-path", "mallory blog/trip general => granted")
	wantContains(t, fmt.Sprint(mustParse(t, source).Warnings()), "rule share-2 tightens rule-1")
}

func TestAShareKeepsTheObligationsOfTheRuleThatItWidens(t *testing.T) {
	expect(t, mustEdit(t, rules(`(x, me, friend, general, 1, 0, consent)`), share("x", "family")), office,
		"emma x general => granted rule=share-1 family=1 [consent]", "mallory x general => granted rule=rule-1 friend=1 [consent]")
}

func TestARuleAddedLaterTightensShares(t *testing.T) {
	source := mustEdit(t, "", share("x", "friend"), share("x", "colleague"), tacnode.PolicyEdit{Add: "{data: x, allow: {type: family}}"})
	expect(t, source, office, "bob x general => granted", "carl x general => no-path", "emma x general => no-path")
}

func TestASecondShareThatCouldOnlyNarrowIsRefused(t *testing.T) {
	source := mustEdit(t, "", share("blog", "friend"), share("blog/trip", "friend", "admin"))
	if _, err := Edit([]byte(source), share("blog/trip", "family", "purchase"), testOptions()); err == nil || !strings.Contains(err.Error(), "take access away") {
		t.Errorf("got %v", err)
	}
}

func TestAOneLineRuleIsNoTupleForABracketInAValue(t *testing.T) {
	if source := mustEdit(t, "", tacnode.PolicyEdit{Add: `{ "data": "<x>", "allow": "anyone" }`}); !strings.Contains(source, "<x>") {
		t.Errorf("the rule became:\n%s", source)
	} else if _, err := Parse([]byte(source), testOptions()); err != nil {
		t.Error(err)
	}
}
