package node_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestARepeatedGetAgreesInItsFirstMessage(t *testing.T) {
	h := newHousehold(t, "agree(terms), notify()")
	var sent atomic.Int32
	h.bob.rig.Traffic = func(int) { sent.Add(1) }
	h.restart(h.bob, 0)
	get := func(messages int32) tacnode.Receipt {
		t.Helper()
		sent.Store(0)
		receipt := h.get(nil)
		if got := sent.Load(); got != messages {
			t.Errorf("bob sent %d messages, want %d", got, messages)
		}
		return receipt
	}
	first := get(2)
	get(1)

	unagreed := diaryRequest("record")
	unagreed.Agree = false
	wantDiary(t, tacnode.ErrObligations)(h.bob.Get(t.Context(), unagreed))

	_, err := h.alice.Put(t.Context(), "terms", strings.NewReader("Be very kind."))
	noError(t, err)
	if get(2).Terms == first.Terms {
		t.Error("the receipt has the old terms")
	}
	_, err = h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: []byte("rules: [{data: diary, allow: {type: friend}}]")})
	noError(t, err)
	if receipt := get(1); receipt.Terms != "" || len(receipt.Obligations) > 0 {
		t.Errorf("the receipt has what the owner no longer asks: %v, %v", receipt.Obligations, receipt.Terms)
	}
}
