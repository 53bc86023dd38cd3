package browser

import (
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestAFriendsFriendLooksAroundAndIsAllowedForAWhile(t *testing.T) {
	chromium, owner, bob, guest := startChromium(t), startNode(t, "alice"), startNode(t, "bob"), startNode(t, "dana")
	owner.Run("contact", "add", "bob", strings.TrimSpace(bob.Run("id", "--address")))
	guest.Run("contact", "add", "bob", strings.TrimSpace(bob.Run("id", "--address")))
	bob.Run("contact", "add", "alice", strings.TrimSpace(owner.Run("id", "--address")))
	bob.Run("contact", "add", "dana", strings.TrimSpace(guest.Run("id", "--address")))
	owner.Run("vouch", "bob", "--type", "friend", "--trust", "1")
	bob.Run("vouch", "dana", "--type", "friend", "--trust", "1")
	owner.Run("policy", "add", "{data: diary, allow: {type: friend, depth: 2}, obligations: [consent]}")
	owner.Run("put", "diary/monday", testkit.File(t, "monday", fileContent))

	dana := chromium.open(t, guest.link())
	dana.see("diary", "“alice” · knows bob")
	dana.click("diary")
	dana.click("Agree and ask")
	dana.see("They have been asked")

	alice := chromium.open(t, owner.link())
	alice.click("Your files")
	alice.click("diary")
	alice.see("bob's friend", "Not opened yet")
	alice.click("Inbox")
	alice.see("“dana” (bob's friend")
	alice.clickPart("Choose how long: ")
	alice.click("Allow")
	alice.see("Your answers")
	if shared := guest.Run("ls", "--shared"); !strings.Contains(shared, "diary/") {
		t.Errorf("after a yes, dana sees:\n%s", shared)
	}
	alice.clickPart("Take back the")
	alice.see("Taken back")
	if shared := guest.Run("ls", "--shared"); !strings.Contains(shared, "not shown") {
		t.Errorf("with the yes taken back, dana sees:\n%s", shared)
	}
}
