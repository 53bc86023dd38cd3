package browser

import (
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestWhatIsSentIsReviewedInTheInbox(t *testing.T) {
	alice, ben, cora := family(t)
	alice.Run("share", "Holiday", "--type", "friend", "--action", "add", "--quota", "10MB")
	ben.Run("send", "Alice", "Holiday", testkit.File(t, "boat.txt", "a boat"), "--purpose", "personal")
	cora.Run("send", "Alice", "Holiday", testkit.File(t, "spam.txt", "spam"), "--purpose", "personal")
	p := startChromium(t).open(t, alice.link())
	p.click("Inbox")
	p.see("Ben sent 1 file", "Cora sent 1 file")
	p.audit("deliveries")
	p.click(await[string](p, "nameWith", "Bar them: Cora"))
	p.save("Bar them", "Can no longer add to Holiday")
	p.click(await[string](p, "nameWith", "Delete: Cora"))
	p.save("Delete them", "Delete 1 file from Cora?")
	p.click(await[string](p, "nameWith", "Keep: Ben"))
	p.see("Nothing waits for you")
	if held := alice.Run("ls"); !strings.Contains(held, "boat.txt") || strings.Contains(held, "spam.txt") {
		t.Errorf("Alice has:\n%s", held)
	}
	alice.allows(false, "Cora", "Holiday", "--action", "add")
}

func TestTheInboxHasNewsAndTermsOfAFollowedFolder(t *testing.T) {
	alice, ben, _ := family(t)
	alice.Run("share", "Holiday", "--with", "Ben")
	ben.Run("follow", "add", "Alice", "Holiday", t.TempDir(), "--purpose", "personal")
	p := startChromium(t).open(t, ben.link())
	p.click("Inbox")
	alice.Run("put", "Holiday/boat.txt", testkit.File(t, "file", "a boat"))
	p.see("New in folders that you follow")
	alice.Run("share", "Holiday", "--with", "Ben", "--id", "share-1", "--no-reshare")
	alice.Run("put", "Holiday/fish.txt", testkit.File(t, "file", "a fish"))
	p.see("New terms", "You do not pass it on")
	p.audit("inbox-terms")
	p.click(await[string](p, "nameWith", "Agree: "))
	await[bool](p, "lacks", "New terms")
}
