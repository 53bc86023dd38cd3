package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tacnode/tacnode"
)

const releasedPurposes = "purposes: {general: [admin, marketing, purchase, problem-solving], admin: [advertise, record]}\n"

func TestUpgrade(t *testing.T) {
	for _, source := range []string{
		"",
		"# kept\ndata: {a: {prohibit: marketing}}\n" + rules("(a, me, friend, general, 1, *)", "{data: a, purposes: [admin], deny: {peer: bob}}"),
		releasedPurposes + "data: {a: {prohibit: [admin, marketing, purchase, problem-solving]}}\n" + rules("{data: a, allow: anyone}"),
	} {
		if got, err := Upgrade([]byte(source)); err != nil || string(got) != source {
			t.Errorf("%v, and\n%s\nbecame\n%s", err, source, got)
		}
	}
	upgraded, err := Upgrade([]byte(`# mine
data:
  a: {prohibit: marketing}
  a/shut: &shut {prohibit: [admin, purchase, problem-solving]} # all the rest
  b: *shut
rules:
  - {data: a, allow: anyone}
  - {data: b, allow: anyone}
  - P2: (a/tuple, me, colleague, {admin, purchase, problem-solving}, 0, 1, φ)
`))
	if err != nil {
		t.Fatal(err)
	}
	wantContains(t, string(upgraded), "# mine", "# all the rest", upgradeNote)
	expect(t, string(upgraded), graph{"alice colleague carl 1"},
		"bob a personal => granted", "bob a/shut personal => purpose", "bob b personal => granted", "bob b marketing => granted",
		"bob a/tuple personal => granted", "carl a/tuple personal => denied rule=P2 colleague=1")
}

func TestAnUpgradeLetsNobodyIn(t *testing.T) {
	names := []string{"a", "a/b", "a/b/c", "d"}
	old := []string{"general", "admin", "marketing", "purchase", "problem-solving", "advertise", "record"}
	list := rapid.Map(rapid.OneOf(
		rapid.SliceOfNDistinct(rapid.SampledFrom(old), 1, 2, rapid.ID),
		rapid.SliceOfNDistinct(rapid.SampledFrom(old[1:5]), 2, 4, rapid.ID),
	), func(purposes []string) string { return "[" + strings.Join(purposes, ", ") + "]" })
	condition := rapid.SampledFrom([]string{"anyone", "{peer: bob}", "{type: friend}", "{type: family}"})
	g := graph{"alice friend bob 1", "alice friend carl 1", "alice family carl 1", "alice family dave 1"}
	saved, served := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		source := "prohibition: " + rapid.SampledFrom([]string{"subtree", "paper"}).Draw(t, "prohibition") + "\ndata:\n"
		for _, name := range rapid.SliceOfNDistinct(rapid.SampledFrom(names), 1, 2, rapid.ID).Draw(t, "entries") {
			source += fmt.Sprintf("  %s: {combine: %s, %s: %s}\n", name, rapid.SampledFrom([]string{"matching", "any", "all"}).Draw(t, "combine"),
				rapid.SampledFrom([]string{"prohibit", "prohibit", "allow"}).Draw(t, "key"), list.Draw(t, "purposes"))
		}
		lines := []string{"{data: a, allow: " + condition.Draw(t, "condition") + "}"}
		for range rapid.IntRange(1, 5).Draw(t, "rules") {
			lines = append(lines, fmt.Sprintf("{data: %s, purposes: %s, %s: %s}", rapid.SampledFrom(names).Draw(t, "data"), list.Draw(t, "purposes"),
				rapid.SampledFrom([]string{"allow", "deny"}).Draw(t, "effect"), condition.Draw(t, "condition")))
		}
		source += rules(lines...)
		upgraded, err := Upgrade([]byte(source))
		if again, _ := Upgrade(upgraded); err != nil || string(again) != string(upgraded) {
			t.Fatalf("%v, or a second upgrade changes\n%s", err, upgraded)
		}
		before, _ := Parse([]byte(releasedPurposes+source), testOptions())
		naive, _ := Parse([]byte(source), testOptions())
		after, err := Parse(upgraded, testOptions())
		if err != nil {
			t.Fatalf("%v in\n%s", err, upgraded)
		}
		for _, who := range []tacnode.PeerID{"bob", "carl", "dave", "mallory"} {
			for _, name := range names {
				gets := func(p *Policy) bool {
					return slices.ContainsFunc(append(p.PurposeSets(tacnode.DataName(name)), []tacnode.Purpose{personal}), func(purposes []tacnode.Purpose) bool {
						return p.Decide(Request{Requester: who, Data: tacnode.DataName(name), Purposes: purposes}, g.facts(who)).Granted()
					})
				}
				if gets(after) != gets(before) {
					t.Fatalf("%s gets %s: %t before, and not so under\n%s", who, name, gets(before), upgraded)
				} else if gets(naive) != gets(before) {
					saved++
				}
				for _, purpose := range append(old, string(personal)) {
					request := parseRequest(fmt.Sprint(who, " ", name, " ", purpose))
					was, is := describe(before.Decide(request, g.facts(who))), after.Decide(request, g.facts(who))
					if purpose != string(personal) && was != describe(is) {
						t.Fatalf("%v: %s became %s under\n%s", request, was, describe(is), upgraded)
					} else if purpose == string(personal) && is.Granted() {
						served++
					}
				}
			}
		}
	})
	if saved == 0 || served == 0 {
		t.Errorf("the upgrade kept %d out, and %d got data for personal", saved, served)
	}
}

func TestKeepingOutMarketing(t *testing.T) {
	expect(t, rules("{data: a, allow: anyone}", "{data: a, deny: anyone, purposes: [marketing, advertise]}"), nil,
		"bob a marketing => denied", "bob a advertise => denied", "bob a admin => denied", "bob a general => denied",
		"bob a personal => granted", "bob a record => granted")
}
