package node_test

import (
	"io"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

// Each change is made at the worst moment: after the request has been decided, as the data is looked up.
func TestNoDataIsOpenedUnderAnOlderDecision(t *testing.T) {
	t.Parallel()
	changes := map[string]func(h *household) error{
		"policy": func(h *household) error {
			_, err := h.alice.EditPolicy(h.t.Context(), tacnode.PolicyEdit{Add: "{data: diary, deny: {peer: bob}}", NoImpact: true})
			return err
		},
		"edge": func(h *household) error {
			_, err := h.alice.Revoke(h.t.Context(), "bob", "friend")
			return err
		},
	}
	for name, change := range changes {
		// The owner's consent is read between the verdict and the data.
		trapped := func(t *testing.T) *household {
			h := newHousehold(t, "consent")
			h.list("diary", "diary?")
			h.answerOnly(tacnode.AnswerYes)
			h.alice.store.beforeReading("/inbox/verdicts", func() {
				if err := change(h); err != nil {
					t.Error(err)
				}
				h.put("diary", "diary/secret")
			})
			return h
		}
		t.Run(name+"/get", func(t *testing.T) { trapped(t).get(tacnode.ErrRefused) })
		t.Run(name+"/list", func(t *testing.T) { trapped(t).list("diary", "") })
	}
}

func TestAYesOpensNothingThatWasGoneByThen(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "consent")
	h.get(tacnode.ErrAwaitingConsent)
	notice := h.inbox(1)[0]
	h.alice.store.beforeReading("/inbox/verdicts", func() {
		if _, err := h.alice.Put(t.Context(), "diary", strings.NewReader("fit to be seen")); err != nil {
			t.Error(err)
		}
		if err := h.alice.Answer(t.Context(), notice.ID, tacnode.AnswerYes); err != nil {
			t.Error(err)
		}
	})
	request := diaryRequest("record")
	request.Agreed.Obligations = []tacnode.Obligation{tacnode.Obligation(tacnode.Consent)}
	download, err := h.bob.Get(t.Context(), request)
	noError(t, err)
	defer download.Close()
	if got, err := io.ReadAll(download); err != nil || string(got) != "fit to be seen" {
		t.Errorf("bob read %q, %v", got, err)
	}
}
