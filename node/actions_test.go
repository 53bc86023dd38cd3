package node_test

import (
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

func TestNoDoorTakesAddingForReading(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "", withSite)
	h.setRules(`{data: diary, actions: add, quota: 1MB, allow: {type: friend}}`)
	for range 2 { // the second time, from the cache
		for action, want := range map[tacnode.Action]tacnode.Reason{"Add": tacnode.ReasonGranted, "": tacnode.ReasonNoRule, "edit": tacnode.ReasonUnknownAction} {
			if d, err := h.alice.CheckAction(t.Context(), "bob", action, "diary", "record"); err != nil || d.Reason != want {
				t.Errorf("%q is %s, %v", action, d.Reason, err)
			}
		}
	}
	h.get(tacnode.ErrRefused)
	if ticket, err := h.bob.Ticket(t.Context(), diaryRequest("record")); err == nil {
		t.Errorf("got the ticket %+v", ticket)
	}
	if readers, err := h.alice.Readers(t.Context(), "diary"); err != nil || len(readers.Access) > 0 {
		t.Errorf("the readers are %+v, %v", readers, err)
	}
}

func TestAYesIsForOneAction(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: diary, actions: [read, add], quota: 1MB, allow: {type: friend}, obligations: [consent]},
		{data: diary, actions: add, deny: {type: family}, until: ` + h.in(time.Second) + `}`)
	h.get(tacnode.ErrAwaitingConsent)
	if err := h.alice.Answer(t.Context(), h.inbox(1)[0].ID, tacnode.AnswerYes); err != nil {
		t.Fatal(err)
	}
	if d, err := h.alice.CheckAction(t.Context(), "bob", tacnode.ActionAdd, "diary", "record"); err != nil || d.Granted || !d.AwaitsConsent {
		t.Errorf("after a yes to reading, adding is %+v, %v", d, err)
	}
	h.at(2 * time.Second) // the end of a rule for add does not end that yes
	h.get(nil)
}
