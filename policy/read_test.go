package policy

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tacnode/tacnode"
)

const fullPolicy = `# Everything at once.
version: 1
types: [friend, colleague, family, classmate]
purposes: {general: [admin, marketing, purchase], admin: [record]}
trust: product
prohibition: subtree
groups:
  board: [carl, dana]
data:
  health: {allow: [general], prohibit: [marketing]}
  photos: {combine: any}
rules:
  - (EmailAddress, Alice, Friends, Purchase, 3, 0.8, φ) # the paper's notation
  - id: trip
    data: blog/2026/trip
    purposes: [general]
    allow: {any: [{type: friend, depth: 2, trust: 0.7}, {of: board, type: colleague}]}
    obligations: [notify(inbox), retain(30d)]
  # Never this one.
  - {data: blog, deny: {peer: mallory}}
`

var slips = []struct {
	source string
	line   int
	want   string
}{
	{"rule: []", 1, `did you mean "rules"`},
	{"rules: []\nRules: []", 2, "repeated"},
	{"rules:", 1, "rules is empty"},
	{"rules: []\n---\nrules: []", 2, "second YAML document"},
	{"version: 2\nshiny: yes", 1, "upgrade tacnode"},
	{"version: one", 1, "version must be"},
	{"trust: 0.8", 1, "choose from product, min"},
	{"prohibition: papre", 1, `did you mean "paper"`},
	{"types: []", 1, "empty"},
	{"purposes: {}", 1, "empty"},
	{"purposes:\n  a: [b]\n  b: [c]\n  c: [b]", 4, "b → c → b"},
	{"purposes: {a: [a]}", 1, "cycle"},
	{"purposes:\n  Big Data: [a]\n  big_data: [b]", 3, "repeated"},
	{"groups: {board: []}", 1, "empty"},
	{"groups: {board: [carl, danna]}", 1, `did you mean "dana"`},
	{"groups: {a: [b], b: [a]}", 1, "do not nest"},
	{"groups: {Bob: [carl]}", 1, "rename the group"},
	{"groups: {team: [bob], Team: [carl]}", 1, "repeated"},
	{"data:\n  x: {prohibit: [marketing]}\n  X/: {allow: [general]}", 3, "repeated"},
	{"data: {x: {prohibits: [marketing]}}", 1, `did you mean "prohibit"`},
	{"data: {x: {prohibit: [markting]}}", 1, `did you mean "marketing"`},
	{"data: {x: {prohibit: }}", 1, "prohibit is empty"},
	{"data: {x: {allow: []}}", 1, "empty"},
	{"data: {x: {}}", 1, "empty"},
	{"data: {x: {combine: either}}", 1, "choose from"},
	{p1, 1, "under the key rules"},
	{"- " + p1, 1, "under the key rules"},
	{rules(`{data: x, purpose: [marketing], allow: anyone}`), 2, `did you mean "purposes"`},
	{rules(`{data: x, purposes: [], allow: anyone}`), 2, "empty"},
	{rules(`{data: x, purposes: ~, allow: anyone}`), 2, "empty"},
	{rules(`{data: x, purposes: [""], allow: anyone}`), 2, "needs a name"},
	{rules(`{data: x, allow: }`), 2, "allow is empty"},
	{rules(`{data: x, allow: {}}`), 2, "allow is empty"},
	{rules(`{data: x, allow: {all: []}}`), 2, "empty"},
	{rules(`{data: x, deny: {any: []}}`), 2, "empty"},
	{rules(`{data: x, allow: {all: [~]}}`), 2, "empty"},
	{rules(`{data: x, allow: [{type: friend}]}`), 2, "one or all"},
	{rules(`{data: x, allow: friends}`), 2, "did you mean {type: friend}"},
	{rules(`{data: x, allow: true}`), 2, "not a condition"},
	{rules(`{data: x}`), 2, "lacks allow or deny"},
	{rules(`{allow: anyone}`), 2, "lacks its data"},
	{rules(`{data: "", allow: anyone}`), 2, "empty"},
	{rules(`{data: blog/*, deny: anyone}`), 2, "already covers"},
	{rules(`{data: x, allow: anyone, deny: {peer: bob}}`), 2, "two rules"},
	{rules(`{data: x, allow: {depth: 2}}`), 2, "lacks a type"},
	{rules(`{data: x, allow: {type: firend}}`), 2, `did you mean "friend"`},
	{rules(`{data: x, allow: {type: *}}`), 2, "needs quotes"},
	{rules(`{data: x, allow: {type: friend, trsut: 0.9}}`), 2, `did you mean "trust"`},
	{rules(`{data: x, allow: {type: friend, trust:0.9}}`), 2, "space after the colon"},
	{rules(`{data: x, allow: {type: friend, trust: 0.5,9}}`), 2, "unknown key"},
	{rules(`{data: x, allow: {type: friend, trust: }}`), 2, "trust is empty"},
	{rules(`{data: x, allow: {type: friend, trust: 80}}`), 2, "write 0.8"},
	{rules(`{data: x, allow: {type: friend, trust: 0.80001}}`), 2, "four decimals"},
	{rules(`{data: x, allow: {type: friend, trust: .nan}}`), 2, "not a number"},
	{rules(`{data: x, allow: {type: friend, trust: 0.9, trust: 0}}`), 2, "repeated"},
	{rules(`{data: x, allow: {type: friend, depth: 17}}`), 2, "1 to 16"},
	{rules(`{data: x, allow: {type: friend, depth: 0}}`), 2, "deny"},
	{rules(`{data: x, allow: {type: friend, peer: bob}}`), 2, "stands alone"},
	{rules(`{data: x, allow: {type: friend, of: }}`), 2, "of is empty"},
	{rules(`{data: x, allow: {<<: {type: friend}}}`), 2, "write the keys out"},
	{rules(`{data: x, allow: {peer: !mallory bob}}`), 2, "tag"},
	{rules(`{data: x, deny: {peer: malory}}`), 2, `did you mean "mallory"`},
	{rules(`{data: x, deny: {peer: 12D3KooWabc}}`), 2, "not a peer id"},
	{rules(`{data: x, deny: {peer: "*"}}`), 2, "not a person"},
	{rules(`{data: x, deny: {of: "*", type: friend}}`), 2, "cannot use"},
	{rules(`{data: x, deny: anyone, obligations: [consent]}`), 2, "cannot have obligations"},
	{rules(`{data: x, allow: anyone, obligations: [concent]}`), 2, `did you mean "consent"`},
	{rules(`{data: x, allow: anyone, obligations: }`), 2, "empty"},
	{rules(`{data: x, allow: anyone, obligations: [retain(1d), retain(2d)]}`), 2, "conflict"},
	{rules(`{id: a, data: x, allow: anyone}`, `{id: A, data: y, allow: anyone}`), 3, "taken by the rule on line 2"},
	{rules(`{data: x, allow: anyone, widens: [gone]}`), 2, "no rule has the id"},
	{rules(`{id: a, data: x, allow: anyone, widens: [a]}`), 2, "cannot be widened"},
	{rules(`{id: a, data: x, allow: anyone}`, `{data: x/y, allow: anyone, widens: [a]}`), 3, "cannot be widened"},
	{rules(`{data: x, allow: anyone}`, `{data: x, allow: anyone, widens: [rule-1]}`), 3, "write id: rule-1"},
	{rules(`deny: (x, me, friend, general, 1, 0, φ)`), 2, "lacks its data"},
	{rules(`dney: (x, me, friend, general, 1, 0, φ)`), 2, "set Dmax to 0"},
	{rules(`(x, me, friend, general, 1)`), 2, "has 5 parts"},
	{rules(`(x, me, friend, general, 1, , φ)`), 2, "not a number"},
	{rules(`(x, me, friend, , 1, 0, φ)`), 2, "needs a name"},
	{rules(`(x, me, friend, general, 1, 0.5,8, φ)`), 2, "unknown obligation"},
	{rules(`(x, me, friend, general, 1, 0.8, #consent)`), 2, "not closed"},
	{rules(`(x, me, friend, general, 1, 0.8, Notify(email)`), 2, "not closed"},
	{rules(`(x, me, friend, general, 1, 0.8, φ) (y, me, friend, general, 0, 1, φ)`), 2, "not closed"},
	{rules(`(x, *, friend, general, 0, 1, φ)`), 2, "cannot use"},
	{rules(`(x, me, friend, general, 0, 80, φ)`), 2, "write 0.8"},
	{rules(`everyone`), 2, "not a rule"},
	{rules(``), 2, "empty"},
	{"rules:\n\t- x", 2, "tabs"},
	{"```yaml\nrules: []\n```", 1, "remove the lines"},
	{"rules:\n  - id:\u00a0a\n    data: x", 3, "line 2 has a no-break space"},
}

func TestASlipIsAnErrorWithItsLine(t *testing.T) {
	for _, slip := range slips {
		_, err := Parse([]byte(slip.source), testOptions())
		refusal, ok := errors.AsType[*tacnode.ProblemsError](err)
		if !ok || !slices.ContainsFunc(refusal.Problems, func(p tacnode.Problem) bool {
			return p.File == "policy.yaml" && p.Line == slip.line && strings.Contains(p.Message, slip.want)
		}) {
			t.Errorf("%s\ngot:  %v\nwant: line %d: %s", slip.source, err, slip.line, slip.want)
		}
	}
}

var tupleSpellings = []string{
	"(Café, Hua, Friends, Problem Solving, 2, 0.8, φ)",
	"(CAFÉ,HUA,FRIEND,PROBLEM_SOLVING,2,.80,Φ)",
	"(Café, Hua, Friends, problem-solving, 2, 0.8, ϕ).",
	"<Café, Hua, Friends, problem solving, 2, 0.8, ∅>",
	"⟨Café, Hua, Friends, problem solving, 2, 0.8, -⟩",
	`$\langle Café, Hua, Friends, problem\ solving, 2, 0.8, \phi \rangle$`,
	`(Café, Hua, Friends, problem solving, 2, 0.8,  $\phi$ )`,
	"(Café, Hua, Friends, problem solving, 2, 0.8, )",
	"(Café, Hua, Friends, problem solving, 2, 0.8)",
	"(“Café”, ‘Hua’, Friends, “problem solving”, 2, 0.8, φ)",
	"“(Café, Hua, Friends, problem solving, 2, 0.8, φ)”",
	"(Café,\u00a0Hua, Friends, problem\u00a0solving, 2, 0.8, φ)",
}

func TestTuplesAsPeopleWriteThem(t *testing.T) {
	want := []Query{{Anchor: "hua", Type: "friend", Depth: 2, Threshold: 8000, Mode: tacnode.TrustProduct}}
	for _, tuple := range tupleSpellings {
		for _, layout := range []string{"rules:\n  - %s", "rules:\n  - P1: %s", "rules:\n  - 'P1: %s'", "rules: [%s]", "rules: [P1: %s, (b, me, family, general, 1, 0, consent)]"} {
			source := fmt.Sprintf(layout, tuple)
			p := mustParse(t, source)
			got, first := p.Queries("café", []tacnode.Purpose{"problem-solving"}), p.rules[0]
			if !slices.Equal(got, want) || first.obligations != nil || strings.Contains(layout, "P1") != (first.id == "P1") || p.Rules() != 1+strings.Count(layout, "consent") {
				t.Errorf("%s: got %+v from %+v", source, got, first)
			}
		}
	}
}

func TestTuplesWithSeveralObligationsOrPurposes(t *testing.T) {
	for _, obligations := range []string{
		"Notify (Email), No Reshare, Retain(720h)", "{Notify(“Email”), no_reshare, retain(30d)}",
		"[notify(email); no-reshare; retain(30d)]", "notify(email) and no-reshare and retain(30d)",
	} {
		expect(t, rules(`("a,b", me, Families, {Marketing, Record}, 1, *, `+obligations+`)`), graph{"alice family bob 1"},
			"bob a,b marketing record => granted rule=rule-1 family=1 [notify(email) no-reshare retain(30d)]", "bob a,b purchase => no-rule")
	}
	expect(t, "rules: [(x, me, friend, general, 1, 0, Notify(Email), consent), {data: y, allow: anyone}]", figure1,
		"bob x general => granted rule=rule-1 friend=0.9 [notify(email) consent]", "kim y general => granted")
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	clean := "RULES:\n  - (“Café”, Alice, Friends, general, 1, 0.8, -)\n  - {Data: Café, DENY: {Peer: MALLORY}}\n"
	for _, saved := range []encoding.Encoding{
		unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		source, err := saved.NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		expect(t, source, append(graph{"alice friend mallory 1"}, figure1...), "bob café general => granted", "mallory café general => denied")
	}
}

func numbered(count int, format string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(strings.ReplaceAll(format, "§", fmt.Sprint(i)))
	}
	return text.String()
}

func oversized() map[string]string {
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	return map[string]string{
		"bytes":      strings.Repeat(" ", maxFileBytes+1),
		"values":     "rules: [" + strings.Repeat("a,", 1_000_000) + "]",
		"keys":       "rules: {" + strings.Repeat("a,", 290_000) + "}",
		"comments":   strings.Repeat("#\n\n", 1_000_000),
		"nesting":    "rules: [{data: x, allow: " + strings.Repeat("{all: [", 30) + "anyone" + strings.Repeat("]}", 30) + "}]",
		"brackets":   strings.Repeat("[", 200_000),
		"aliases":    laughs,
		"alias loop": "rules: &a [*a]",
		"long alias": "a: &a " + strings.Repeat("x", 1<<20) + "\nb: [" + strings.Repeat("*a,", 100) + "]",
		"rules":      "rules:\n" + numbered(maxRules+1, "- (d§, me, friend, general, 1, 0)\n"),
		"tuple":      "rules:\n- (" + strings.Repeat("x", 1<<20),
		"purposes":   "purposes: {general: [" + numbered(maxPurposes, "p§,") + "]}",
		"types":      "types: [" + numbered(maxTypes+1, "t§,") + "]",
		"groups":     "groups: {" + numbered(maxGroups+1, "g§: [bob],") + "}",
		"one rule":   "groups: {g: [" + numbered(2000, "p§,") + "]}\n" + rules(`(x, g, *, general, 1, 0)`),
		"all rules":  "groups: {g: [" + numbered(1000, "p§,") + "]}\nrules:\n" + numbered(200, "- (d§, g, *, general, 1, 0)\n"),
	}
}

func TestAPolicyPastALimitIsRefused(t *testing.T) {
	for name, source := range oversized() {
		if report := Lint([]byte(source), Options{}); len(report.Errors) != 1 || !strings.Contains(report.Errors[0].Message, "limit") {
			t.Errorf("%s: got %.300s", name, fmt.Sprint(report.Errors))
		}
	}
}

func TestNoRules(t *testing.T) {
	for _, source := range []string{"", "# nothing yet\n", "---\n", "{}", "rules: []"} {
		expect(t, source, figure1, "bob x general => no-rule", "alice x general => owner")
	}
}

func TestNamesAreCheckedUnlessThereIsNoNode(t *testing.T) {
	source := []byte(rules(`{data: x, allow: {peer: zoe}}`))
	if report := Lint(source, Options{}); len(report.Errors) > 0 || report.Rules != 1 {
		t.Errorf("lint without a node: %+v", report)
	}
	if _, err := Parse(source, Options{Owner: "alice"}); err == nil {
		t.Error("a node with no contacts accepted a stranger's name")
	}
	twins := Options{Owner: "alice", People: map[tacnode.Name]tacnode.PeerID{"Zoe": "one", "zoe": "two"}}
	if _, err := Parse(source, twins); err == nil {
		t.Error("a name that two people have was accepted")
	}
}

func TestWhatAPolicyTellsOfItself(t *testing.T) {
	p := mustParse(t, fullPolicy)
	query := func(anchor tacnode.PeerID, typ tacnode.EdgeType, depth int, trust tacnode.Trust) Query {
		return Query{Anchor: anchor, Type: typ, Depth: depth, Threshold: trust, Mode: tacnode.TrustProduct}
	}
	for _, pair := range [][2]any{
		{p.Rules(), 3},
		{slices.Sorted(maps.Keys(p.People())), []tacnode.Name{"alice", "carl", "dana", "mallory"}},
		{p.Named(), []tacnode.PeerID{"mallory"}},
		{p.Types(), defaultTypes},
		{p.Purposes(), []tacnode.Purpose{"general", "admin", "marketing", "purchase", "record"}},
		{p.Hierarchy(), map[tacnode.Purpose][]tacnode.Purpose{"general": {"admin", "marketing", "purchase"}, "admin": {"record"}}},
		{p.Scope("Blog/2026/Trip/day1"), tacnode.DataName("blog/2026/trip")},
		{p.Scope("blogroll"), tacnode.DataName("")},
		{p.Scopes("BLOG"), []tacnode.DataName{"blog", "blog/2026/trip"}},
		{len(p.Scopes("")), 5},
		{p.Queries("blog/2026/trip", nil), []Query{query("alice", "friend", 2, 7000), query("carl", "colleague", 1, 0), query("dana", "colleague", 1, 0)}},
		{len(p.Queries("emailaddress", []tacnode.Purpose{"marketing", "curiosity"})), 0},
		{p.PurposeSets("blog/2026/trip"), [][]tacnode.Purpose{{"general"}}},
		{p.PurposeSets("emailaddress"), [][]tacnode.Purpose{{"purchase"}}},
		{p.Warnings(), []tacnode.Problem{}},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("got %+v, want %+v", pair[0], pair[1])
		}
	}
}

func TestConflicts(t *testing.T) {
	rule := func(data, purpose, obligations string) string {
		return fmt.Sprintf("{data: %s, purposes: [%s], allow: anyone, obligations: [%s]}", data, purpose, obligations)
	}
	first := rule("blog", "admin", "retain(30d), notify(email)")
	for second, conflict := range map[string]bool{
		rule("Blog/trip", "record", "retain(7d)"):               true,
		rule("blog", "general", "notify()"):                     true,
		rule("blog", "admin", "notify(email), notify(webhook)"): true,
		rule("blog", "admin", "retain(720h), consent"):          false,
		rule("blog", "marketing", "retain(7d)"):                 false,
		rule("blogroll", "admin", "retain(7d)"):                 false,
		"{data: blog, deny: anyone}":                            false,
	} {
		for _, source := range []string{rules(first, second), rules(second, first)} {
			if _, err := Parse([]byte(source), testOptions()); conflict != (err != nil) || conflict && !strings.Contains(err.Error(), "conflict") {
				t.Errorf("%s: got %v", source, err)
			}
		}
	}
}

func TestATrustAsPeopleTypeIt(t *testing.T) {
	for _, rule := range []string{
		"{data: a, allow: {type: friend, trust: 80%}}", "{data: a, allow: {trust: 0,8, type: friend}}", "{data: a, allow: {type: friend, trust: 79,99%}}",
		"data: a\nallow:\n  type: friend\n  trust: 0,8", "(a, me, friend, general, 1, 0,8, φ)", "(a, me, friend, general, 1, 0,8)", "(a, me, friend, general, 1, 80%)",
	} {
		edited, err := Edit(nil, tacnode.PolicyEdit{Add: rule}, testOptions())
		if err != nil {
			t.Fatalf("%s: %v", rule, err)
		}
		for _, source := range []string{string(edited), rules(strings.ReplaceAll(rule, "\n", "\n    "))} {
			expect(t, source, graph{"alice friend bob 0.8", "alice friend carl 0.79"}, "bob a general => granted", "carl a general => trust")
		}
	}
}
