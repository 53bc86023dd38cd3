package policy

// These tests follow Hua Wang and Lili Sun, "Trust-involved access control in
// collaborative open social networks", section by section. The paper gives the
// paths of its Figure 1 and the 0.6; the other trust values are ours.

import (
	"testing"
)

var figure1 = graph{
	"alice friend bob 0.9", "alice friend colon 0.6", "bob friend dave 0.8", "colon friend dave 0.9",
	"colon friend emma 1", "emma friend dave 1", "alice colleague carl 0.7", "carl colleague gina 0",
}

const (
	p1 = `P1: (Address, Hua, Friends, Marketing, 1, 0.8, Notify (Email))`
	p2 = `P2: (Homephone, Chris, Colleague, Record, 0, 1,  $\phi$ )`
	p3 = `P3: (Address, Hua, Friends, problem solving, 1, 0.8, Notify (Email)).`
	p4 = `P4: (Homephone, Chris, Colleague, Record, 2, 1, Notify())`
	p5 = `P5: (Homephone, Chris, Colleague, Record, 2, 1, Notify(Opt-out))`
)

var huaAndChris = graph{
	"hua friend ida 0.8", "hua friend jon 0.7",
	"chris colleague kim 0.1", "kim colleague dana 0.1", "chris friend kim 1", "chris friend dana 1", "chris friend bob 1",
}

func TestSection2DepthAndTrustAreSeparateConstraints(t *testing.T) {
	expect(t, rules(`{data: near, allow: {type: friend}}`, `{data: trusted, allow: {type: friend, depth: 2, trust: 0.7}}`), figure1,
		"colon near general => granted", "dave near general => no-path",
		"colon trusted general => trust", "dave trusted general => granted", "emma trusted general => trust")
}

func TestSection2PoliciesCombineWithAndAndOr(t *testing.T) {
	expect(t, rules(`{data: or, allow: {any: [{type: friend}, {type: colleague}]}}`, `{data: and, allow: {all: [{type: friend}, {type: colleague}]}}`),
		append(graph{"alice colleague bob 1"}, figure1...),
		"carl or general => granted", "gina or general => no-path", "carl and general => no-path", "bob and general => granted")
}

func TestSection3ARelationshipIsItsShortestPaths(t *testing.T) {
	source := rules(`{data: x, allow: {type: friend, depth: 3, trust: 0.72}}`)
	expect(t, source, append(graph{"bob friend colon 1"}, figure1...),
		"dave x general => granted rule=rule-1 friend=0.72", "colon x general => trust rule=rule-1 friend=0.6")
	expect(t, "trust: min\n"+source, figure1, "dave x general => granted rule=rule-1 friend=0.8")
}

func TestSection3SeniorAndJuniorPurposes(t *testing.T) {
	expect(t, rules(`{data: x, purposes: [Admin], allow: anyone}`), nil,
		"bob x admin => granted", "bob x advertise => granted", "bob x record => granted",
		"bob x General_Purpose => no-rule", "bob x marketing => no-rule")
}

func TestSection3IntendedPurposes(t *testing.T) {
	source := "data: {x: {allow: [General Purpose], prohibit: [Admin]}}\n" + rules(`{data: x, allow: anyone}`)
	both := []string{"bob x purchase => granted", "bob x admin => purpose", "bob x general => purpose", "bob x purchase admin => purpose"}
	expect(t, "prohibition: paper\n"+source, nil, append(both, "bob x advertise => granted")...)
	expect(t, source, nil, append(both, "bob x advertise => purpose")...)
}

func TestSection3ProhibitionTakesPrecedence(t *testing.T) {
	expect(t, "data: {x: {allow: [marketing], prohibit: [marketing]}}\n"+rules(`{data: x, allow: anyone}`), nil, "bob x marketing => purpose")
}

func TestSection4Wildcards(t *testing.T) {
	expect(t, rules(`(sub, *, friend, general, 1, 1, φ)`, `(type, Alice, *, general, 1, 0, φ)`, `(far, Alice, colleague, general, *, *, φ)`), figure1,
		"emma sub general => granted", "bob sub general => trust",
		"carl type general => granted rule=rule-2 colleague=0.7", "dave type general => no-path", "gina far general => granted")
}

func TestSection4AlicesEmailAddress(t *testing.T) {
	expect(t, rules(`$(EmailAddress, Alice, Friends, Purchase, 3, 0.8, \phi)$`, `$(EmailAddress, Carl, colleague, Marketing, 1, 0, \phi)$ .`), figure1,
		"bob EmailAddress purchase => granted", "dave EmailAddress purchase => trust", "bob EmailAddress marketing => no-path",
		"gina EmailAddress marketing => granted rule=rule-2 colleague=0", "carl EmailAddress marketing => no-path")
}

func TestSection4PositiveAuthorization(t *testing.T) {
	expect(t, rules(p1), huaAndChris, "ida Address marketing => granted rule=P1 friend=0.8 [notify(email)]",
		"jon Address marketing => trust", "ida Address purchase => no-rule")
}

func TestSection4NegativeAuthorization(t *testing.T) {
	expect(t, rules(`{data: Homephone, allow: {of: chris, type: friend}}`, p2), huaAndChris,
		"kim Homephone record => denied rule=P2 colleague=0.1", "dana Homephone admin => denied rule=P2 colleague=0.01",
		"kim Homephone advertise => granted", "bob Homephone record => granted")
}

func TestSection4APoliciesForTwoPurposes(t *testing.T) {
	both := "ida Address marketing problem-solving => granted rule=P1 friend=0.8 [notify(email)]"
	expect(t, rules(p1, p3), huaAndChris, both, "ida Address problem-solving => granted rule=P3 friend=0.8 [notify(email)]")
	expect(t, "data: {Address: {combine: all}}\n"+rules(p1, p3), huaAndChris, both, "ida Address marketing => no-rule rule=P3")
}

func TestSection4ANewPolicyOnlyTightens(t *testing.T) {
	expect(t, rules(p1, `(Address, Hua, Friends, Marketing, 1, 0.5, Notify (Email))`), huaAndChris, "jon Address marketing => trust")
	expect(t, rules(p1, `(Address, Hua, Friends, Marketing, 1, 0.9, Notify (Email))`), huaAndChris, "ida Address marketing => trust")
}

func TestSection4AConflictingObligations(t *testing.T) {
	_, err := Parse([]byte(rules(p4, p5)), testOptions())
	if err == nil {
		t.Fatal("P4 and P5 were accepted together")
	}
	wantContains(t, err.Error(), "policy.yaml:3: conflict", "P4 (line 2)", "P5 (line 3)", "notify(inbox)", "notify(opt-out)", "give both the same")
}
