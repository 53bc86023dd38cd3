//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

// The first release refuses a message of many short items, and sends one all the same.
func TestALongListingReachesEitherVersion(t *testing.T) {
	t.Parallel()
	const files = 3500
	dir := t.TempDir()
	for i := range files {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, strconv.Itoa(i)), nil, 0o600))
	}
	old, current := newNode(t, "old", build{*released, *released}, facts{}), newNode(t, "new", build{*today, *today}, facts{})
	current.run("join", old.invite())
	for owner, requester := range map[*node]*node{old: current, current: old} {
		owner.run("vouch", requester.Name, "--type", "friend", "--trust", "1")
		owner.run("put", "p", dir)
		owner.run("share", "p", "--type", "friend")
		listing := testkit.Decode[struct {
			Items    []struct{ Name string }
			Complete bool
		}](t, requester.run("ls", owner.Name))
		if len(listing.Items) != files || !listing.Complete {
			t.Errorf("%s sees %d files (complete: %t)", requester.Name, len(listing.Items), listing.Complete)
		}
	}
	shared := testkit.Decode[tacnode.Shared](t, current.run("ls", "--shared"))
	if len(shared.Items) != 1 || shared.Items[0].Data != "p" || shared.Items[0].Files != files || !shared.Complete {
		t.Errorf("the first release's listing adds up to %+v", shared)
	}
}
