package browser

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestWhatIsSentIsReviewedInTheInbox(t *testing.T) {
	alice, ben, cora := family(t)
	alice.Run("share", "Holiday", "--type", "friend", "--action", "add", "--quota", "10MB")
	photos := tree{"boat.jpg": photo(t, 1), "fish.jpg": photo(t, 2), "sun.jpg": photo(t, 5), "notes.txt": "Fine weather"}
	ben.Run("send", "Alice", "Holiday", photos.writeTo(t, filepath.Join(t.TempDir(), "Day 2")), "--purpose", "personal")
	cora.Run("send", "Alice", "Holiday", testkit.File(t, "spam.txt", "spam"), "--purpose", "personal")
	p := startChromium(t).open(t, alice.link())
	p.click("Inbox")
	p.see("Ben sent 4 files", "Cora sent 1 file", "spam.txt")
	await[bool](p, "hasPictures", ".strip img", "3")
	p.audit("deliveries")
	p.clickPart("Bar them: Cora")
	p.save("Bar them", "Can no longer add to Holiday")
	p.clickPart("Delete all: Cora")
	p.save("Delete them", "Delete 1 file from Cora?")
	p.clickPart("Look through 4 files")
	p.click("Day 2")
	await[bool](p, "hasPictures", ".cells img", "3")
	p.audit("delivery")
	p.clickPart("Keep all: Ben")
	p.see("Nothing waits for you")
	if held := alice.Run("ls"); !strings.Contains(held, "boat.jpg") || strings.Contains(held, "spam.txt") {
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
	p.clickPart("Agree: ")
	await[bool](p, "lacks", "New terms")
}
