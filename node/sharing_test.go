package node_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestEditsAtOnceLoseNothing(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	const each = 10
	var all sync.WaitGroup
	for i := range each {
		data := tacnode.DataName(fmt.Sprint("album", i))
		for _, edit := range []tacnode.PolicyEdit{
			{Share: &tacnode.Share{Data: data, Type: "family"}},
			{Bar: &tacnode.Bar{Name: "bob", Data: data}},
			{AddToGroup: &tacnode.Group{Name: tacnode.Name(data), Members: []tacnode.Name{"bob"}}},
		} {
			all.Go(func() {
				edit.NoImpact = true
				if _, err := h.alice.EditPolicy(ctx, edit); err != nil {
					t.Error(err)
				}
			})
		}
	}
	_, err := h.alice.Move(ctx, tacnode.Move{From: "diary", To: "journal"})
	all.Wait()
	noError(t, err)
	h.restart(h.alice, 0)
	rules, err := h.alice.Shares(ctx, "")
	noError(t, err)
	groups, err := h.alice.Groups(ctx)
	if err != nil || len(rules) != 2*each+1 || rules[0].Data != "journal" || len(groups) != each {
		t.Errorf("%v, with %v and %v", err, rules, groups)
	}
}

func TestARenameIsWholeOrNotAtAll(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	_, err := h.alice.EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte("rules:\n  # his own\n  - {data: diary, allow: {peer: Bob}}\n  - (cv, bob, friends, general, 1, *) # theirs\n")})
	noError(t, err)
	want := func(person tacnode.Name, data tacnode.DataName) {
		t.Helper()
		for range 2 {
			held, _ := h.alice.Resources(ctx, "")
			source, _ := h.alice.Policy(ctx)
			d, err := h.alice.Check(ctx, person, data, "general")
			if err != nil || !d.Granted || len(held) != 2 || held[0].Name != data || strings.Count(source, "#") != 2 {
				t.Fatalf("%v, %s and %v under\n%s", err, d.Reason, held, source)
			}
			request := diaryRequest("general")
			request.Data = data
			download, err := h.bob.Get(ctx, request)
			noError(t, err)
			noError(t, download.Close())
			h.restart(h.alice, 0)
		}
	}
	rename := func() (moved, renamed error) {
		_, renamed = h.alice.RenameContact(ctx, "bob", "robert")
		_, moved = h.alice.Move(ctx, tacnode.Move{From: "diary", To: "old/journal"})
		return moved, renamed
	}
	h.alice.store.full.Store(true)
	if moved, renamed := rename(); moved == nil || renamed == nil {
		t.Fatalf("on a full disk: %v, %v", moved, renamed)
	}
	h.alice.store.full.Store(false)
	want("bob", "diary")
	if moved, renamed := rename(); moved != nil || renamed != nil {
		t.Fatal(moved, renamed)
	}
	want("robert", "old/journal")
}

func TestAMoveSaysWhatItOpens(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	_, err := h.alice.Put(ctx, "private/trip/secret", strings.NewReader("x"))
	noError(t, err)
	_, err = h.alice.EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte(`rules:
  - {data: private, allow: {peer: bob, except: private/trip/secret}, obligations: [consent]}
  - {data: open, allow: {peer: bob}}`)})
	noError(t, err)
	moved, err := h.alice.Move(ctx, tacnode.Move{From: "private/trip", To: "open/trip"})
	noError(t, err)
	if len(moved.Gains) != 1 || moved.Gains[0].Data != "open/trip/secret" {
		t.Errorf("the gains are %v", moved.Gains)
	}
	if len(moved.ComesUnder) != 1 || moved.ComesUnder[0].Data != "open" || len(moved.LeavesBehind) != 0 {
		t.Errorf("it comes under %v, and leaves behind %v", moved.ComesUnder, moved.LeavesBehind)
	}
	if changes := moved.ObligationChanges; len(changes) != 1 || fmt.Sprint(changes[0].Data, changes[0].Dropped) != "open/trip[consent]" {
		t.Errorf("the changes of obligations are %v", changes)
	}
}
