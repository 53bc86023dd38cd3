package policy_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

func TestABarCoversEverything(t *testing.T) {
	options := policy.Options{Owner: "alice", People: map[tacnode.Name]tacnode.PeerID{"bob": "bob"}}
	const source = `
data: {a: {combine: any}}
rules:
  - {data: a, allow: anyone}
  - {data: photos/trip, allow: anyone}
  - {id: bar-carol, data: "*", deny: {peer: bob}}`
	p, err := policy.Parse([]byte(source), options)
	if err != nil || len(p.Warnings()) > 0 {
		t.Fatal(err, p.Warnings())
	}
	options.Stored = func() []tacnode.Resource { return []tacnode.Resource{{Name: "a"}, {Name: "photos/trip"}} }
	if warnings := p.Review(options); len(warnings) > 0 {
		t.Errorf("the warnings are %q", warnings)
	}
	for _, data := range []tacnode.DataName{"a", "a/b", "photos/trip/1"} {
		for who, want := range map[tacnode.PeerID]tacnode.Reason{"bob": tacnode.ReasonDenied, "carol": tacnode.ReasonGranted} {
			if got := p.Decide(policy.Request{Requester: who, Data: data, Purposes: []tacnode.Purpose{"general"}}, nil); got.Reason != want {
				t.Errorf("%s asks for %s: %s, want %s", who, data, got.Reason, want)
			}
		}
	}
	if scopes := p.Scopes(""); !slices.Equal(scopes, []tacnode.DataName{"a", "photos/trip"}) || p.Scope("other") != "" {
		t.Errorf("the scopes are %q, and that of other data is %q", scopes, p.Scope("other"))
	}
	if id, rule := p.Bar("bob", "bob"); id != "bar-carol" || rule != "" {
		t.Errorf("barring bob again gives %q, %q", id, rule)
	}
	for nickname, want := range map[tacnode.Name]string{"Carol": "bar-carol-2", "}, $(x)": "bar-abcdef", "": "bar-abcdef"} {
		if id, rule := p.Bar("12D3ABCDEF", nickname); id != want || !strings.Contains(rule, want) {
			t.Errorf("barring %q gives %q, %q", nickname, id, rule)
		}
	}
	if _, err := policy.Parse([]byte(`rules: [{data: "*", allow: anyone}]`), options); err == nil {
		t.Error("an allow rule may cover everything")
	}
}
