package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tacnode/tacnode"
)

var (
	someData     = rapid.SampledFrom([]tacnode.DataName{"a", "a/b", "a/b/c"})
	someType     = rapid.SampledFrom([]tacnode.EdgeType{"friend", "family", "colleague"})
	somePurposes = rapid.SliceOfNDistinct(rapid.SampledFrom(defaultHierarchy.names), 1, 2, rapid.ID)
)

func pick(t *rapid.T, choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "choice") }

func drawCondition(t *rapid.T, depth int) string {
	switch kind := rapid.IntRange(0, 7).Draw(t, "form"); {
	case kind == 7:
		return pick(t, "anyone", "{peer: bob}", "{peer: kim}")
	case kind > 4 && depth > 0:
		return fmt.Sprintf("{%s: [%s, %s]}", pick(t, "any", "all"), drawCondition(t, depth-1), drawCondition(t, depth-1))
	}
	return fmt.Sprintf("{of: %s, type: %s, trust: %s}", pick(t, "me", "me", "board"), pick(t, "friend", "family", "colleague", `"*"`), pick(t, "0", "0.5"))
}

// drawPolicy returns a policy without conflicts, of written rules and shares.
func drawPolicy(t *rapid.T) string {
	source := "groups: {board: [carl, dana]}\nprohibition: " + pick(t, "subtree", "paper") + "\ndata:\n"
	for _, name := range []string{"a", "a/b"} {
		source += "  " + name + ": " + pick(t, "{allow: [general]}", "{combine: any}", "{combine: all}", "{combine: matching}", "{prohibit: [record]}") + "\n"
	}
	for range rapid.IntRange(1, 6).Draw(t, "rules") {
		purposes := pick(t, "general", strings.Join(texts(somePurposes.Draw(t, "purposes")), ", "))
		edit := tacnode.PolicyEdit{Add: fmt.Sprintf("{data: %s, purposes: [%s], ", someData.Draw(t, "data"), purposes)}
		switch pick(t, "allow", "allow", "share", "deny") {
		case "allow":
			edit.Add += fmt.Sprintf("allow: %s, obligations: [%s]}", drawCondition(t, 2), pick(t, "", "consent", "retain(1d)", "retain(2d), consent"))
		case "deny":
			edit.Add += "deny: " + drawCondition(t, 1) + "}"
		default:
			edit = drawShare(t)
		}
		if changed, err := Edit([]byte(source), edit, testOptions()); err == nil && len(Lint(changed, testOptions()).Errors) == 0 {
			source = string(changed)
		}
	}
	return source
}

func drawShare(t *rapid.T) tacnode.PolicyEdit {
	return share(someData.Draw(t, "data"), someType.Draw(t, "type"), somePurposes.Draw(t, "purposes")...)
}

// drawFacts returns facts that some graph has: each relationship is absent, weak or strong.
func drawFacts(t *rapid.T) Facts {
	strengths := make(map[Query]int)
	return func(query Query) Finding {
		edge := Query{Anchor: query.Anchor, Type: query.Type}
		if _, drawn := strengths[edge]; !drawn {
			strengths[edge] = rapid.IntRange(0, 2).Draw(t, fmt.Sprint(query.Anchor, " ", query.Type))
		}
		switch strength := strengths[edge]; {
		case strength == 1:
			return Finding{Outcome: NoPath}
		case strength == 2 && query.Threshold > 0:
			return Finding{Outcome: LowTrust}
		}
		return Finding{Outcome: Holds}
	}
}

func parseDrawn(t *rapid.T, source string) *Policy {
	t.Log(source)
	p, err := Parse([]byte(source), testOptions())
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// everyRequest is bob's for each name, with each purpose and each pair of them.
func everyRequest() (requests []Request) {
	for _, data := range []tacnode.DataName{"a", "a/b", "a/b/c"} {
		for i, first := range defaultHierarchy.names {
			for _, second := range defaultHierarchy.names[i:] {
				requests = append(requests, Request{Requester: "bob", Data: data, Purposes: distinct([]tacnode.Purpose{first, second})})
			}
		}
	}
	return requests
}

func sameAnswer(a, b Verdict) bool {
	return a.Granted() == b.Granted() && (!a.Granted() || includes(a.Obligations, b.Obligations) && includes(b.Obligations, a.Obligations))
}

func TestResolvingUnknownsNeverContradictsAVerdict(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, truth := parseDrawn(t, drawPolicy(t)), drawFacts(t)
		hidden := make(map[Query]bool)
		for _, request := range everyRequest() {
			revealed := make(map[Query]bool)
			partial := func(query Query) Finding {
				if _, drawn := hidden[query]; !drawn {
					hidden[query] = rapid.Bool().Draw(t, "hidden")
				}
				if query.Barring && p.Allows(request, truth).Reason != tacnode.ReasonGranted {
					t.Fatalf("%v: a deny rule was looked into for someone not allowed", request)
				}
				if !query.Barring && !slices.Contains(p.Queries(request.Data, request.Purposes), query) {
					t.Fatalf("%v: Queries lacks %v", request, query)
				}
				if hidden[query] && !revealed[query] {
					return Finding{}
				}
				return truth(query)
			}
			want := p.Decide(request, truth)
			if want.Reason == tacnode.ReasonUndecided || len(want.Open) > 0 {
				t.Fatalf("%v: %+v with all the facts", request, want)
			}
			// Answering what is open, round after round, ends at the true reason.
			for {
				got := p.Decide(request, partial)
				if got.Reason != tacnode.ReasonUndecided && !sameAnswer(got, want) || len(got.Open) == 0 && got.Reason != want.Reason {
					t.Fatalf("%v: got %+v, but the truth is %+v", request, got, want)
				}
				if len(got.Open) == 0 {
					break
				}
				for _, query := range got.Open {
					if !hidden[query] || revealed[query] {
						t.Fatalf("%v: %v is open, but known", request, query)
					}
					revealed[query] = true
				}
			}
		}
	})
}

func TestAFurtherShareNeverNarrows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		source, edit, facts := drawPolicy(t), drawShare(t), drawFacts(t)
		before := parseDrawn(t, source)
		if s := before.scopes[edit.Share.Data.Key()]; s == nil || s.rules[allows] == nil {
			return
		}
		changed, err := Edit([]byte(source), edit, testOptions())
		if err != nil {
			if !strings.Contains(err.Error(), "take access away") {
				t.Fatal(err)
			}
			return
		}
		after := parseDrawn(t, string(changed))
		shared := facts(Query{Anchor: "alice", Type: edit.Share.Type}).Outcome == Holds
		for _, request := range everyRequest() {
			was, is := before.Decide(request, facts), after.Decide(request, facts)
			if was.Granted() && !sameAnswer(was, is) || !was.Granted() && is.Granted() && (!shared || !edit.Share.Data.Covers(request.Data)) {
				t.Fatalf("%v: was %s, is %s", request, describe(was), describe(is))
			}
		}
	})
}

func TestPurposeSetsFindAnyWayIn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, facts := parseDrawn(t, drawPolicy(t)), drawFacts(t)
		for _, request := range everyRequest() {
			granted := func(purposes []tacnode.Purpose) bool {
				return p.Decide(Request{Requester: "bob", Data: request.Data, Purposes: purposes}, facts).Granted()
			}
			if granted(request.Purposes) && !slices.ContainsFunc(p.PurposeSets(request.Data), granted) {
				t.Fatalf("%v is granted, but none of %v", request, p.PurposeSets(request.Data))
			}
		}
	})
}

func TestARuleSaidToChangeNothingCanBeRemoved(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		source, facts := drawPolicy(t), drawFacts(t)
		before := parseDrawn(t, source)
		for _, warning := range before.Warnings() {
			id, _, needless := strings.Cut(strings.TrimPrefix(warning.Message, "rule "), " changes nothing")
			if !needless {
				continue
			}
			changed, err := Edit([]byte(source), tacnode.PolicyEdit{Remove: id}, testOptions())
			if err != nil {
				t.Fatal(err)
			}
			after := parseDrawn(t, string(changed))
			for _, request := range everyRequest() {
				if was, is := before.Decide(request, facts), after.Decide(request, facts); !sameAnswer(was, is) {
					t.Fatalf("%s\n%v: was %s, is %s", warning, request, describe(was), describe(is))
				}
			}
		}
	})
}
