package node_test

import (
	"strings"
	"testing"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
)

func TestStatusReviewsThePolicy(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	wantWarning := func(want string) {
		t.Helper()
		status, err := h.alice.Status(ctx)
		noError(t, err)
		if got := strings.Join(status.Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	edit := func(edit tacnode.PolicyEdit) {
		t.Helper()
		_, err := h.alice.EditPolicy(ctx, edit)
		noError(t, err)
	}
	edit(tacnode.PolicyEdit{Set: []byte{}})
	h.restart(h.alice, 0)
	wantWarning("removes all")

	// The first release stored "účty" like this, from a file in Windows-1250.
	released := `{"version":1,"value":{"source":"rules: [{data: úèty, deny: {of: me, type: friend}}]","people":{}}}`
	noError(t, h.alice.store.Put(ctx, datastore.NewKey("/policy"), []byte(released)))
	h.restart(h.alice, 0)
	wantWarning("may be garbled")
	edit(tacnode.PolicyEdit{Add: "{data: diary, allow: anyone}"})
	wantWarning("may be garbled")
	_, err := h.alice.Put(ctx, "účty/2026", strings.NewReader("x"))
	noError(t, err)
	wantWarning(`did you mean "účty"?`)

	edit(tacnode.PolicyEdit{Set: []byte("rules: [{data: mère, deny: {of: bob, type: friend}}]")})
	wantWarning("")
	_, err = h.alice.Revoke(ctx, "bob", "friend")
	noError(t, err)
	wantWarning("bob, who is not linked")
}
