package policy

import (
	"errors"
	"reflect"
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
		{ID: "b", Line: 7, Data: "health", Purposes: []tacnode.Purpose{"admin", "purchase"}, Peer: "board"},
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
