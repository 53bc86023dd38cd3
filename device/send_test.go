package device_test

import (
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

func TestADeviceSendsItsOwnFilesAndAnotherReviewsThem(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	bob.meet(alice)
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: album, actions: [add], quota: 1MB, allow: {peer: bob}}", NoImpact: true}))
	_, laptop := alice.pair("laptop")
	_, phone := bob.pair("phone")
	files := tacnode.LocalSend{
		Request: tacnode.Request{Owner: "alice", Data: "album", Purposes: []tacnode.Purpose{"personal"}},
		Paths:   []string{testkit.File(t, "cake.jpg", "cake")},
	}
	if first, again := must(phone.SendFiles(ctx, files)), must(phone.SendFiles(ctx, files)); !first.AwaitsReview || !again.Repeated {
		t.Errorf("sent %+v, and then %+v", first, again)
	}
	if changes := must(bob.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "phone"})); !strings.Contains(changes[0].Text, "album") {
		t.Errorf("the node's log has %+v", changes)
	}
	id := must(laptop.Inbox(ctx))[0].ID
	var content strings.Builder
	testkit.Check(t, laptop.ReadDelivered(ctx, id, must(laptop.Delivered(ctx, tacnode.DeliveryQuery{ID: id})).Files[0].Name, &content))
	testkit.Check(t, laptop.Answer(ctx, id, tacnode.AnswerYes))
	wantLog(t, alice, "laptop", "done inbox/answer id="+string(id)+` answer=yes entry="bob sent 1 file`)
	if stored := must(alice.Resources(ctx, "album")); content.String() != "cake" || len(stored) != 1 {
		t.Errorf("the laptop saw %q, and the album has %+v", &content, stored)
	}
}
