package policy

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestOutlineHasEveryRule(t *testing.T) {
	outline, err := ReadOutline([]byte(`groups: {board: [carl]}
data:
  health: {prohibit: [marketing]}
  health/x: {combine: any}
rules:
  - P1: (Address, Hua, Friends, Problem Solving, 2, 0.8, Notify (Email))
  - &kept {id: b, data: health, purposes: [Admin, purchase], allow: {peer: board}}
  - {data: health, allow: anyone, widens: [b]}
  - {data: blog, purposes: [admin], deny: {type: "*"}}
  - {data: diary, purposes: [general], allow: {all: [{type: friend}, {type: family}]}}
`))
	if err != nil {
		t.Fatal(err)
	}
	want := []RuleOutline{
		{
			ID: "P1", Line: 6, Data: "Address", Purposes: []tacnode.Purpose{"problem-solving"}, Obligations: []tacnode.Obligation{tacnode.NotifyEmail},
			Relationship: &tacnode.Condition{Of: "Hua", Type: "friend", Depth: 2, Trust: 8000},
		},
		{
			ID: "b", Line: 7, Data: "health", Purposes: []tacnode.Purpose{"admin", "purchase"}, Peer: "board",
			Share: &tacnode.Share{Data: "health", With: []tacnode.Name{"board"}, Purposes: []tacnode.Purpose{"admin", "purchase"}},
		},
		{ID: "rule-3", Line: 8, Data: "health", Anyone: true, Widens: []string{"b"}},
		{ID: "rule-4", Line: 9, Data: "blog", Deny: true, Purposes: []tacnode.Purpose{"admin"}},
		{ID: "rule-5", Line: 10, Data: "diary"},
	}
	if !reflect.DeepEqual(outline.Rules, want) {
		t.Errorf("got  %+v\nwant %+v", outline.Rules, want)
	}
	if !reflect.DeepEqual(outline.Limited, []tacnode.DataName{"health"}) || len(outline.Types) != 4 || outline.Purposes[0].Name != general || len(outline.Purposes[0].Children) != 5 {
		t.Errorf("%+v", outline)
	}
	if _, err := ReadOutline([]byte("rules: [{data: x}]")); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("a faulty policy: %v", err)
	}
}

func TestAnOutlinesShareLeavesItsRuleAsItIs(t *testing.T) {
	source := []byte(`groups: {club: [carl]}
rules:
  - {id: a, data: photos, allow: {type: friend, depth: 2, trust: 0.7, except: [photos/drafts]}, not-for: [purchase], until: 2999-01-02T03:04:05Z}
  - {id: b, data: photos/x, allow: {peer: [bob, club]}, purposes: [personal], obligations: [consent, retain(7d)], also: true}
  - {id: c, data: diary, allow: {peer: bob}, only: true}
  - {id: d, data: photos, allow: {peer: bob}, actions: [add], quota: 1GB, review: false}
  - {id: both, data: songs, allow: {peer: bob}, actions: [read, add], quota: 1GB}
  - {id: adding, data: photos, deny: {peer: bob}, actions: [add]}
  - {id: theirs, data: notes, allow: {of: bob, type: friend}}
  - {id: partly, data: films, allow: {any: [{peer: bob}, {peer: carl, except: [films/a]}]}}
  - {id: bar, data: photos, deny: {peer: carl}}
  - {id: some, data: photos, deny: {peer: bob}, purposes: [admin]}
`)
	outline := func(source []byte) []RuleOutline {
		read, err := ReadOutline(source)
		if err != nil {
			t.Fatal(err)
		}
		return read.Rules
	}
	before := outline(source)
	for i, rule := range before {
		if (rule.Share != nil) != (i < 4) || (rule.Barred != nil) != (rule.ID == "bar") {
			t.Fatalf("%+v", rule)
		} else if rule.Share == nil {
			continue
		}
		share := *rule.Share
		share.ID = rule.ID
		edited, err := Edit(source, tacnode.PolicyEdit{Share: &share}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		if after := outline(edited); !reflect.DeepEqual(after, before) {
			t.Errorf("sharing %s again makes:\n%s", rule.ID, edited)
		}
	}
}

func TestAnOutlineSaysWhichRulesNarrowOthers(t *testing.T) {
	outline, err := ReadOutline([]byte(`data: {a/either: {combine: any}}
rules:
  - {id: top, data: a, allow: {type: friend}, purposes: [personal]}
  - {id: beside, data: a, allow: {type: family}, also: true}
  - {id: narrow, data: a/b, allow: {peer: bob}}
  - {id: deep, data: a/b/c, allow: nobody}
  - {id: also, data: a/c, allow: {peer: bob}, also: true}
  - {id: admin, data: a/d, allow: {peer: bob}, purposes: [admin]}
  - {id: adding, data: a/e, allow: {peer: bob}, actions: [add], quota: 1GB}
  - {id: either, data: a/either, allow: {peer: bob}}
  - {id: closer, data: a/f, allow: nobody, only: true}
  - {id: closed, data: a/f, allow: {peer: bob}}
  - {id: inner, data: a/f/g, allow: {peer: carl}}
`))
	if err != nil {
		t.Fatal(err)
	}
	want := map[string][]string{"narrow": {"top"}, "deep": {"top", "narrow"}, "closed": {"top"}, "inner": {"closed"}}
	for _, rule := range outline.Rules {
		if !slices.Equal(rule.Narrows, want[rule.ID]) {
			t.Errorf("%s narrows %q, want %q", rule.ID, rule.Narrows, want[rule.ID])
		}
	}
}
