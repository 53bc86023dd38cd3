package browser

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/tacnode/tacnode/internal/testkit"
)

const albumName = `<img src=x onerror=pwned=1> & #1?`

// allow says yes to the request that waits, once it has come.
func (n *node) allow() {
	var notices []struct{ ID string }
	testkit.Check(n.T, testkit.Eventually(func() error {
		if notices = testkit.Decode[[]struct{ ID string }](n.T, n.Run("inbox", "--json")); len(notices) == 0 {
			return os.ErrNotExist
		}
		return nil
	}))
	n.Run("inbox", "yes", notices[0].ID)
}

func TestThreeClicksToAPhotoAndToTheWholeAlbum(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, ownerName)
	bob := owner.befriend(t, "bob")
	files := tree{"1.jpg": photo(t, 1), "2.jpg": photo(t, 2), "day 2/3.jpg": photo(t, 3)}
	owner.put(albumName, files)
	owner.put("lake", tree{"1.jpg": photo(t, 4)})
	owner.Run("put", "terms", testkit.File(t, "terms", termsText))
	owner.Run("share", "lake", "--type", "friend")
	// With terms, which cost a click.
	owner.Run("share", albumName, "--type", "friend", "--terms", "terms", "--notify", "--no-reshare")

	p := chromium.open(t, bob.link())
	p.see("Shared with you", ownerName, "New")
	await[bool](p, "hasPictures", ".albums img", "1")
	p.audit("shared")
	p.click(albumName)
	p.see(termsText, "pass it on")
	p.audit("album-terms")
	p.click("Agree and open")
	p.click("2.jpg")
	await[bool](p, "viewing", "2.jpg")
	if p.clicks > 3 {
		t.Errorf("it took %d clicks to look at a photo", p.clicks)
	}
	p.click("Close")
	p.audit("album")
	p.click("day 2")
	p.lists("3.jpg")
	p.do(chromedp.Reload())
	p.click("3.jpg")
	await[bool](p, "viewing", "3.jpg")
	if notices := testkit.Decode[[]struct{ Text string }](t, owner.Run("inbox", "--json")); len(notices) != 1 {
		t.Errorf("looking through the album made these notices: %q", notices)
	}

	p = chromium.open(t, owner.befriend(t, "carol").link())
	p.click(albumName)
	p.click("Agree and open")
	p.downloadZip("Download all", files)
	if p.clicks > 3 {
		t.Errorf("it took %d clicks to have the album on disk", p.clicks)
	}

	owner.Run("put", albumName+"/4.jpg", testkit.File(t, "4.jpg", photo(t, 5)))
	p.click("Shared with you")
	p.click("Refresh")
	p.see("1 new")
}

func TestAnAlbumOpensByItselfAfterAYesAndWhenItsOwnerIsBack(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	bob := owner.befriend(t, "bob")
	owner.put("diary", tree{"monday.txt": "Rain."})
	owner.put("lake", tree{"1.jpg": photo(t, 1)})
	owner.Run("share", "diary", "--type", "friend", "--consent")
	owner.Run("share", "lake", "--type", "friend")
	p := chromium.open(t, bob.link())
	p.see("Ask to see it")
	p.click("diary")
	p.click("Agree and ask")
	p.see("Waiting for alice to say yes")
	p.audit("album-waiting")
	owner.allow()
	p.lists("monday.txt")

	p.click("Shared with you")
	p.see("lake")
	owner.kill()
	p.click("lake")
	p.see("alice is away")
	p.audit("album-away")
	owner.start()
	bob.Run("contact", "add", "alice", strings.TrimSpace(owner.Run("id", "--address")))
	p.lists("1.jpg")

	owner.kill()
	p.click("Shared with you")
	p.click("Refresh")
	p.see("alice is away. What they share shows")
	p.audit("shared-away")
}

func TestAPartThatWaitsForAYesJoinsTheOpenAlbum(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	bob := owner.befriend(t, "bob")
	owner.put("lake", tree{"1.jpg": photo(t, 1), "night/2.jpg": photo(t, 2)})
	owner.Run("share", "lake", "--type", "friend")
	owner.Run("policy", "add", "{data: lake/night, allow: {type: friend}, obligations: [consent]}")
	p := chromium.open(t, bob.link())
	p.click("lake")
	p.click("Open only the rest")
	p.lists("1.jpg")
	p.click("Read the terms")
	p.audit("album-part-terms")
	p.click("Agree")
	p.see("once they have said yes")
	owner.allow()
	p.lists("night", "1.jpg")
}

func TestALinkLeadsToAnAlbumThatCanBeFollowed(t *testing.T) {
	chromium, owner, home := startChromium(t), startNode(t, "alice"), t.TempDir()
	t.Setenv("HOME", home)
	stranger := startNode(t, "bob")
	owner.put(".ssh", tree{"1.jpg": photo(t, 1)})
	owner.Run("policy", "add", "{data: .ssh, allow: anyone, purposes: [personal], obligations: [no-reshare]}")
	p := chromium.open(t, stranger.link())
	p.click("Shared with you")
	p.see("Albums from your friends show up here")
	p.audit("shared-empty")
	p.click("Open a link")
	p.write("Link", "https://example.com")
	p.click("Open")
	await[string](p, "complaint")
	p.audit("shared-link")
	p.write("Link", strings.TrimSpace(owner.Run("link", ".ssh")))
	p.click("Open")
	p.click("Agree and open")
	p.lists("1.jpg")

	p.click("Follow")
	p.see("It goes into")
	p.audit("album-follow")
	p.click("Follow")
	p.see("Following")
	owner.Run("put", ".ssh/2.jpg", testkit.File(t, "2.jpg", photo(t, 2)))
	testkit.Check(t, testkit.Eventually(func() error {
		if copies, _ := filepath.Glob(filepath.Join(home, "ssh from *", "?.jpg")); len(copies) != 2 {
			return os.ErrNotExist
		}
		return nil
	}))
	p.click("Following")
	p.audit("album-following")
	p.click("Stop following")
	await[bool](p, "focusOn", "Follow")
}

func TestPicturesAreAddedToAFriendsAlbum(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	bob := owner.befriend(t, "bob")
	owner.put("wedding", tree{"1.jpg": photo(t, 1)})
	owner.Run("share", "wedding", "--type", "friend")
	owner.Run("share", "wedding", "--type", "friend", "--action", "add", "--quota", "1MB", "--no-review")
	owner.Run("share", "letters", "--type", "friend", "--action", "add", "--quota", "1MB", "--notify")
	p := chromium.open(t, bob.link())
	p.click("wedding")
	p.click("Add pictures")
	p.do(chromedp.SetUploadFiles("input[type=file]", []string{testkit.File(t, "2.jpg", photo(t, 2)), testkit.File(t, " 3.jpg", photo(t, 3))}))
	p.see("Sent 1 file.", "1 file left out", "2 files")
	p.click("Dismiss")
	if held := owner.Run("ls"); !strings.Contains(held, "2.jpg") {
		t.Errorf("alice has:\n%s", held)
	}

	t.Log("a folder that takes files and shows none")
	p.click("Shared with you")
	p.see("You can add to it")
	p.click("letters")
	p.see("Send pictures to alice")
	p.audit("album-add-only")
	await[bool](p, "drop", "hello.txt", "Hello")
	p.see("takes them if you agree")
	p.audit("album-add-terms")
	p.click("Agree and add")
	p.see("They go in once alice has said yes")
	if inbox := owner.Run("inbox"); !strings.Contains(inbox, "letters") {
		t.Errorf("alice's inbox has:\n%s", inbox)
	}
}
