package node_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

func (h *household) put(names ...tacnode.DataName) {
	for _, name := range names {
		_, err := h.alice.Put(h.t.Context(), name, strings.NewReader(diaryText))
		noError(h.t, err)
	}
}

func (h *household) setRules(rules string) {
	_, err := h.alice.EditPolicy(h.t.Context(), tacnode.PolicyEdit{Set: []byte("rules: [" + rules + "]"), NoImpact: true})
	noError(h.t, err)
}

// list checks what bob sees. A name that waits for consent is written with a question mark.
func (h *household) list(under tacnode.DataName, want string) {
	h.t.Helper()
	listing, err := h.bob.List(h.t.Context(), "alice", under, "record")
	noError(h.t, err)
	var names []string
	for _, offer := range listing.Items {
		if offer.AwaitsConsent && offer.Size == 0 {
			offer.Name += "?"
		}
		names = append(names, string(offer.Name))
	}
	if got := strings.Join(names, " "); got != want || !listing.Complete {
		h.t.Fatalf("under %q bob sees %q (complete: %v), want %q", under, got, listing.Complete, want)
	}
}

func (h *household) answerOnly(answer tacnode.Answer) {
	h.t.Helper()
	noError(h.t, h.alice.Answer(h.t.Context(), h.inbox(1)[0].ID, answer))
}

func TestAListingHidesNamesThatWaitForConsent(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.put("health/scan", "health/tests/hiv", "health/mind/notes")
	h.setRules(`{data: diary, allow: {type: friend}}, {data: health, allow: {type: friend}, obligations: [consent]},
		{data: health/tests, allow: {type: friend}}, {data: health/mind, allow: {type: friend}, obligations: [consent]}`)
	get := func(name tacnode.DataName, want error) {
		t.Helper()
		request := diaryRequest("record")
		request.Data = name
		wantDiary(t, want)(h.bob.Get(t.Context(), request))
	}
	h.list("", "diary health?")
	h.list("health/tests", "")
	h.list("health/scan", "")
	h.inbox(0)

	h.list("HEALTH", "health?")
	h.answerOnly(tacnode.AnswerYes)
	h.list("health", "health/mind? health/scan health/tests/hiv")
	get("health/scan", nil)
	h.inbox(0)

	h.list("health/mind", "health/mind?")
	h.answerOnly(tacnode.AnswerNo)
	h.list("health", "health/scan health/tests/hiv")
	get("health/mind/notes", tacnode.ErrRefused)

	h.advance(8 * 24 * time.Hour)
	h.list("", "diary health?")
	get("health/scan", tacnode.ErrAwaitingConsent)
	h.answerOnly(tacnode.AnswerYes)
	h.list("", "diary health? health/scan")
}

func TestListingsAreLoggedOnceAndLeaveRecordsAlone(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "notify(inbox)")
	wantLog := func(want string) {
		t.Helper()
		entries, err := h.alice.Log(t.Context(), tacnode.LogFilter{})
		noError(t, err)
		var got []string
		for _, e := range entries {
			got = append(got, fmt.Sprintf("%s:%s:%v", e.Data, e.Reason, e.Listing))
		}
		if strings.Join(got, " ") != want {
			t.Fatalf("the log has %q, want %q", got, want)
		}
	}
	for range 3 {
		h.list("", "diary")
		h.list("terms", "")
	}
	wantLog(":granted:true terms:no-rule:true")
	h.inbox(0)
	if records, err := h.alice.Records(t.Context()); err != nil || len(records) > 0 {
		t.Errorf("listings made the records %+v, %v", records, err)
	}

	h.setRules("{data: diary, allow: {type: friend}}, {data: terms, allow: {type: friend}}")
	h.alice.store.full.Store(true)
	if listing, err := h.bob.List(t.Context(), "alice", "", "record"); err == nil {
		t.Errorf("a listing that could not be logged shows %+v", listing)
	}
	h.alice.store.full.Store(false)
	h.list("", "diary terms")
	h.advance(25 * time.Hour)
	h.list("", "diary terms")
	wantLog(":granted:true terms:no-rule:true :granted:true :granted:true")
}
