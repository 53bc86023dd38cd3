package browser

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacnode/tacnode/internal/testkit"
)

// family starts a node with two friends and a few files.
func family(t *testing.T) (alice, ben, cora *node) {
	t.Helper()
	alice = startNode(t, "Alice")
	for _, name := range []string{"Holiday/beach.txt", "Holiday/Party/cake.txt", "House rules.txt"} {
		alice.Run("put", name, testkit.File(t, "file", name))
	}
	return alice, alice.befriend(t, "Ben"), alice.befriend(t, "Cora")
}

// save waits for the preview to say those things, and then confirms the dialog.
func (p *page) save(button string, preview ...string) {
	p.t.Helper()
	p.see(preview...)
	p.click(button)
	p.do(chromedp.WaitNotPresent("dialog"))
}

func TestSharingAFolderAndChangingThat(t *testing.T) {
	alice, ben, _ := family(t)
	ben.befriend(t, "Dana")
	p := startChromium(t).open(t, alice.link())
	p.click("Your files")
	p.click("Share Holiday")
	p.see("Only you, so far.")
	p.audit("share-empty")
	p.click("Add Ben")
	p.click("Add Cora")
	p.see("2 people gain access", "Holiday for personal use")
	p.audit("share-two")
	alice.allows(false, "Ben", "Holiday")
	p.save("Share")
	if t.Logf("sharing a folder with two people took %d clicks", p.clicks); p.clicks > 6 {
		t.Error("that is more than 6")
	}
	alice.allows(true, "Ben", "Holiday")
	alice.allows(true, "Cora", "Holiday")

	t.Log("one change edits, removes and adds")
	p.click("Share Holiday")
	p.click("Edit for Ben")
	p.click("They can add pictures")
	p.click("It ends")
	p.press("Last day", "01022099")
	p.see("Can look, download and add", "2099", "add to Holiday", "up to 1 GB")
	p.audit("share-options")
	p.click("Edit for Ben")
	p.click("Remove Cora")
	p.see("Removed", "lose")
	p.click("Add Friends of friends")
	p.see("Ben's friend (", "Cora can still get it through another share")
	p.click("Edit for Friends of friends")
	p.click("Trust, purposes and conditions")
	p.click("Fully")
	p.write("Terms to accept", "house")
	p.click("House rules.txt")
	p.see("trusted fully", "terms: House rules.txt")
	p.audit("share-further")
	p.save("Save", "Cora")
	alice.allows(false, "Cora", "Holiday")
	alice.allows(true, "Ben", "Holiday", "--action", "add")
	if shares := alice.Run("shares"); strings.Count(shares, "2099") != 2 || !strings.Contains(shares, "after your review") || !strings.Contains(shares, "house rules.txt") {
		t.Errorf("the shares are:\n%s", shares)
	}

	t.Log("looking and adding are one row again, and the link is there")
	p.click("Share Holiday")
	p.click("Copy link")
	if link := await[string](p, "valueOf", "Link"); link != strings.TrimSpace(alice.Run("link", "Holiday")) {
		t.Errorf("the link is %s", link)
	}
	p.click("Edit for Ben")
	p.click("They can add pictures")
	p.save("Save", "1 person loses access", "add to Holiday")
	alice.allows(false, "Ben", "Holiday", "--action", "add")
	alice.allows(true, "Ben", "Holiday")
}

func TestSharingInsideAShareByKeyboard(t *testing.T) {
	alice, _, _ := family(t)
	alice.Run("share", "Holiday", "--with", "Ben")
	p := startChromium(t).open(t, alice.link())
	p.click("Your files")
	p.click("Holiday")
	p.click("Share Party")
	await[bool](p, "focused", "Add Friends")
	p.do(chromedp.KeyEvent(strings.Repeat(kb.Tab, 3) + kb.Enter))
	p.see("1 person gains access")
	await[bool](p, "focused", "New group")
	p.do(chromedp.KeyEvent(strings.Repeat(kb.Tab, 3) + kb.ArrowDown))
	p.see("1 person loses access")
	p.audit("share-inside")
	p.do(chromedp.KeyEvent(kb.Enter), chromedp.WaitNotPresent("dialog"))
	alice.allows(false, "Ben", "Holiday/Party")
	alice.allows(true, "Ben", "Holiday/beach.txt")
	alice.allows(true, "Cora", "Holiday/Party")

	p.click("Share Party")
	p.click("As well")
	p.save("Save", "1 person gains access")
	alice.allows(true, "Ben", "Holiday/Party")
	alice.allows(true, "Cora", "Holiday/Party")

	t.Log("it says when the share above undoes a condition")
	p.click("Share Party")
	p.click("Add Ben")
	p.click("Edit for Ben")
	p.click("Purposes and conditions")
	p.click("Ask me first")
	p.see("Those whom the share with “Ben” lets in too get Holiday/Party without consent.")
	p.click("Cancel")

	t.Log("a change from elsewhere is shown, and is not saved over")
	p.click("Share Party")
	p.click("Remove Cora")
	p.see("1 person loses access")
	alice.Run("share", "Holiday/Party", "--type", "family", "--only")
	p.see("changed elsewhere", "Family")
	p.click("Remove Family")
	p.save("Save", "gains or loses access")
	alice.allows(false, "Ben", "Holiday/Party")
}

func TestAShareThatNarrowsTheOneAboveIsShownSo(t *testing.T) {
	alice, _, _ := family(t)
	alice.Run("share", "Holiday", "--with", "Ben")
	alice.Run("share", "Holiday/Party", "--with", "Cora")
	alice.Run("share", "Holiday/Party", "--type", "family")
	p := startChromium(t).open(t, alice.link())
	p.click("Your files")
	p.click("Holiday")
	p.see("Shared with at most")
	p.click("Share Party")
	p.see("only if also in the share with Ben", "only for someone who is in both")
	p.audit("share-both")
	p.click("Only")
	p.save("Save", "1 person gains access")
	alice.allows(false, "Ben", "Holiday/Party")
	alice.allows(true, "Cora", "Holiday/Party")

	p.click("Share Party")
	p.click("As well")
	p.save("Save", "1 person gains access")
	alice.allows(true, "Ben", "Holiday/Party")
	alice.allows(true, "Cora", "Holiday/Party")
}

func TestAGroupIsMadeWithItsShare(t *testing.T) {
	alice, _, _ := family(t)
	p := startChromium(t).open(t, alice.link())
	p.click("Your files")
	p.click("Share Holiday")
	p.click("New group")
	p.write("Its name", "ben")
	p.click("Ben")
	p.click("Make the group")
	p.see("has that name already")
	p.write("Its name", "Cousins")
	p.audit("group-new")
	p.click("Make the group")
	p.click("Edit for Cousins")
	p.click("Purposes and conditions")
	p.press("What they may use it for", kb.End)
	p.click("personal")
	p.see("Tick at least one purpose.")
	p.click("personal")
	p.save("Share", "1 person gains access")
	alice.allows(true, "Ben", "Holiday")
	alice.allows(false, "Cora", "Holiday")

	p.click("People")
	p.click("Edit Cousins")
	p.see("Who is in it")
	p.click("Ben")
	p.click("Cora")
	p.see("1 person gains access", "1 person loses access")
	p.audit("group-edit")
	p.save("Save")
	alice.allows(false, "Ben", "Holiday")
	alice.allows(true, "Cora", "Holiday")
}
