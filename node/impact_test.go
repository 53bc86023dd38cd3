package node_test

import (
	"slices"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestAnImpactNamesThePurposeThatIsLost(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [" + nearFriends + "]")
	for _, barred := range []tacnode.Purpose{"marketing", "admin", "general"} {
		rule := "{data: diary, deny: {peer: bob}, purposes: [" + string(barred) + "]}"
		change, err := alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: rule, DryRun: true})
		if err != nil || len(change.Losses) != 1 || !slices.Equal(change.Losses[0].Purposes, []tacnode.Purpose{barred}) {
			t.Errorf("barring %s loses %+v, %v", barred, change.Losses, err)
		}
	}
}
