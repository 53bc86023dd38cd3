package oracle

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

func example(t *testing.T) *Graph {
	t.Helper()
	var g Graph
	for line := range strings.SplitSeq("a friend b 0.9, a friend c 0.6, b friend c 1, b friend d 0.8, c friend d 0.9, "+
		"d friend a 1, a colleague e 0.7, e colleague d 0.1", ", ") {
		f := strings.Fields(line)
		trust, err := tacnode.ParseTrust(f[3])
		if err != nil {
			t.Fatal(err)
		}
		g.Vouch(tacnode.Name(f[0]), tacnode.EdgeType(f[1]), tacnode.Name(f[2]), trust)
	}
	return &g
}

func TestPaths(t *testing.T) {
	g := example(t)
	show := func(p Path, ok bool) string {
		if !ok {
			return "none"
		}
		return fmt.Sprint(p.People, p.Decimal())
	}
	for _, c := range []struct {
		Question
		shortest, detour string
	}{
		{Question{"a", "c", "friend", 3, false}, "[a c]0.6", "[a b c]0.9"},
		{Question{"a", "d", "friend", 3, false}, "[a b d]0.72", "[a b c d]0.81"},
		{Question{"a", "d", "friend", 2, true}, "[a b d]0.8", "none"},
		{Question{"a", "d", "friend", 1, false}, "none", "none"},
		{Question{"a", "d", "colleague", 2, false}, "[a e d]0.07", "none"},
		{Question{"a", "a", "friend", 9, false}, "none", "none"},
	} {
		if shortest, detour := show(g.Relationship(c.Question)), show(g.Detour(c.Question)); shortest != c.shortest || detour != c.detour {
			t.Errorf("%v: got %s and %s", c, shortest, detour)
		}
	}
}

func TestDecide(t *testing.T) {
	policy := Policy{
		Data: map[tacnode.DataName]Entry{"blog": {Prohibit: []tacnode.Purpose{"admin"}}, "blog/open": {Combine: "any"}},
		Rules: []Rule{
			{Data: "blog", Allow: &Condition{Type: "friend", Depth: 2, Trust: 7000}},
			{Data: "blog/open", Allow: &Condition{Anyone: true}},
			{Data: "blog", Purposes: []tacnode.Purpose{"marketing"}, Deny: &Condition{Type: "colleague", Depth: 2}},
		},
	}
	for request, want := range map[string]tacnode.Reason{
		"a x y": "owner", "b blog fun": "unknown-purpose", "b blog record": "purpose", "b blog general": "purpose",
		"b blogroll purchase": "no-rule", "e blog purchase": "no-path", "c blog purchase": "trust",
		"d blog/x marketing": "denied", "d blog/x purchase": "granted", "z blog/open purchase": "granted",
	} {
		f := strings.Fields(request)
		got := example(t).Decide(policy, Request{Owner: "a", Requester: tacnode.Name(f[0]), Data: tacnode.DataName(f[1]), Purposes: []tacnode.Purpose{tacnode.Purpose(f[2])}})
		if !slices.Equal(got.Reasons, []tacnode.Reason{want}) || got.Granted != (want == "granted" || want == "owner") {
			t.Errorf("%s: got %v, want %s", request, got, want)
		}
	}
}
