package policy

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tacnode/tacnode"
)

func TestWhichMovesWiden(t *testing.T) {
	p := mustParse(t, "data: {a/health: {prohibit: [marketing]}, a/either: {combine: any}}\n"+rules(
		"{data: a, allow: {type: friend, depth: 2}}",
		"{data: a/denied, deny: {peer: bob}}",
		"{data: a/denied too, deny: {peer: [bob, kim]}}",
		"{data: a/narrow, allow: {type: family}}",
		"{data: a/bound, allow: anyone, obligations: [no-reshare]}",
		"{data: a/ask, allow: anyone, obligations: [consent]}",
		"{data: a/ask too, allow: anyone, obligations: [consent]}",
		"{data: a/either, allow: {type: family}}",
		"{data: alike, allow: {type: friend, depth: 2}}",
		"{data: near, allow: {type: friend}}",
		"{data: records, purposes: [record], allow: {type: friend, depth: 2}}",
		`{data: "*", deny: {peer: mallory}}`,
	))
	// Each move widens, and the way back does not.
	for _, move := range []string{"a/denied>a", "a/denied too>a/denied", "a/narrow>a", "a/health>a", "a/bound>a", "a/ask>a", "a>a/either", "near>a", "records>a", "unshared>a", ">a"} {
		from, to, _ := strings.Cut(move, ">")
		if !p.Widens(tacnode.DataName(from), tacnode.DataName(to)) || p.Widens(tacnode.DataName(to), tacnode.DataName(from)) {
			t.Errorf("%s should widen, and only that way", move)
		}
	}
	if p.Widens("a/x", "A/y/z") || p.Widens("a", "alike") || p.Widens("a/ask/x", "a/ask/y") || !p.Widens("a/ask", "a/ask too") {
		t.Error("names with like rules are told apart, or two consents are not")
	}
}

func TestAMoveThatDoesNotWidenGivesNobodyMore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, facts := parseDrawn(t, drawPolicy(t)), drawFacts(t)
		for _, request := range everyRequest() {
			after := p.Decide(request, facts)
			for _, from := range []tacnode.DataName{"", "a", "a/b", "a/b/c"} {
				before := p.Decide(Request{Requester: request.Requester, Data: from, Purposes: request.Purposes}, facts)
				if after.Granted() && (!before.Granted() || !includes(after.Obligations, before.Obligations)) && !p.Widens(from, request.Data) {
					t.Fatalf("%v gets %+v, but %+v under %q", request, after, before, from)
				}
			}
		}
	})
}

func TestAMoveIntoAnExceptionCanShedAnObligation(t *testing.T) {
	p := mustParse(t, "data: {a: {combine: any}}\n"+rules(
		"{data: a, allow: {type: friend, except: [a/out]}, obligations: [no-reshare]}",
		"{data: a, allow: {type: family}}",
	))
	obligations := func(data tacnode.DataName) []tacnode.Obligation {
		return p.Decide(Request{Data: data, Purposes: []tacnode.Purpose{"general"}}, func(Query) Finding { return Finding{Outcome: Holds} }).Obligations
	}
	if len(obligations("a/x")) != 1 || len(obligations("a/out/x")) != 0 || !p.Widens("a/x", "a/out/x") {
		t.Errorf("%v becomes %v, and widens is %t", obligations("a/x"), obligations("a/out/x"), p.Widens("a/x", "a/out/x"))
	}
}
