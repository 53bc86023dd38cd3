//go:build compat

package compat

import (
	"io"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/testkit"
)

// The first release logs a refusal for each request that does not agree at once.
func TestALookAtTheFirstReleaseAgreesOnce(t *testing.T) {
	t.Parallel()
	old, current := newNode(t, "old", build{*released, *released}, facts{}), newNode(t, "new", build{*today, *today}, facts{})
	current.run("join", old.invite())
	old.run("vouch", current.Name, "--type", "friend", "--trust", "1")
	old.run("put", "p/a", old.file("a lake"))
	old.run("policy", "set", old.file("rules: [{data: p, allow: {type: friend}, obligations: [notify]}]"))
	c := client.New(current.Home)
	defer c.Close()

	request := tacnode.LookRequest{Owner: "old", Data: "p", Purposes: []tacnode.Purpose{"general"}}
	offered, err := c.OpenLook(t.Context(), request)
	if err != nil || offered.ID != "" || len(offered.LeftOut) != 1 {
		t.Fatalf("before agreeing: %+v, %v", offered, err)
	}
	agreeing := request
	agreeing.Agreements = []tacnode.Agreement{offered.LeftOut[0].Agreement}
	look, err := c.OpenLook(t.Context(), agreeing)
	check(t, err)
	if again, err := c.OpenLook(t.Context(), request); err != nil || again.ID != look.ID {
		t.Errorf("opened again: %+v, %v", again, err)
	}
	file, err := c.ReadLook(t.Context(), tacnode.ReadRequest{Look: look.ID, Name: "p/a", Form: tacnode.FormOriginal})
	check(t, err)
	defer file.Close()
	if content, err := io.ReadAll(file); err != nil || string(content) != "a lake" {
		t.Errorf("got %q, %v", content, err)
	}
	check(t, c.Zip(t.Context(), tacnode.ZipRequest{Look: look.ID}, io.Discard))
	if logged := testkit.Decode[[]decision](t, old.run("log")); len(logged) != 2 {
		t.Errorf("two grants are logged as %+v", logged)
	}
}
