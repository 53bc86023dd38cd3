package policy

import (
	"reflect"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

const someExpectations = `tests:
  - {who: Bob, data: blog, purposes: [General Purpose], expect: granted}
  - {who: eve, data: blog, purposes: admin, expect: Refused}
  - {who: eve, data: blog, purposes: [admin], expect: trust}
`

func TestExpectations(t *testing.T) {
	got, err := ParseExpectations([]byte(someExpectations), "tests.yaml")
	want := []Expectation{
		{Who: "Bob", Data: "blog", Purposes: []tacnode.Purpose{"general"}, Granted: true, Line: 2},
		{Who: "eve", Data: "blog", Purposes: []tacnode.Purpose{"admin"}, Line: 3},
		{Who: "eve", Data: "blog", Purposes: []tacnode.Purpose{"admin"}, Reason: tacnode.ReasonTrust, Line: 4},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v", got, err)
	}
	for reason, met := range map[tacnode.Reason][3]bool{
		tacnode.ReasonGranted: {true, false, false}, tacnode.ReasonNoPath: {false, true, false},
		tacnode.ReasonTrust: {false, true, true}, tacnode.ReasonUndecided: {}, tacnode.ReasonUnknownPurpose: {},
	} {
		for i, e := range got {
			if e.Met(tacnode.Decision{Granted: reason == tacnode.ReasonGranted, Reason: reason}) != met[i] {
				t.Errorf("%s on line %d: want met = %v", reason, e.Line, met[i])
			}
		}
	}
}

func TestRefusedExpectations(t *testing.T) {
	for source, want := range map[string]string{
		"":           "no tests",
		"test: []":   `did you mean "tests"`,
		"version: 2": "upgrade",
		"- {who: bob, data: x, purposes: [admin]}":                 "tests.yaml:1: the test lacks expect",
		"- {who: bob, data: x, purposes: [admin], expect: grantd}": `did you mean "granted"`,
	} {
		if _, err := ParseExpectations([]byte(source), "tests.yaml"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", source, err, want)
		}
	}
}
