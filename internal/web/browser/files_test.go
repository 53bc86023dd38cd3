package browser

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacnode/tacnode/internal/testkit"
)

const (
	longName = "A_very_long_name_for_a_picture_of_the_whole_family_at_the_lake_2041.jpg"
	drawing  = `<svg xmlns="http://www.w3.org/2000/svg" onload="top.pwned=1"><rect width="9" height="9"/></svg>`
)

func TestTheViewerShowsEachKindAndRunsNone(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	owner.put("mixed", tree{
		"1.jpg": photo(t, 1), "2.jpg": photo(t, 2), "3.txt": "\xff\xfeG\x00r\x00\xfc\x00\xdf\x00e\x00", "4.html": "<h1>Hello</h1>" + fileContent, "5.svg": drawing,
		"6.jpg": drawing, "7.wav": silence(), "8.webm": film, "9.pdf": "%PDF-1.7", "inner/" + longName: photo(t, 3),
	})
	p := chromium.open(t, owner.link())
	p.click("Your files")
	p.click("mixed")
	await[bool](p, "hasPictures", ".cell img", "3")
	p.audit("files-mixed")
	p.click("1.jpg")
	await[bool](p, "viewing", "1.jpg")
	p.see("1 of 9")
	p.audit("viewer-picture")
	p.swipe(900, 500)
	await[bool](p, "viewing", "2.jpg")
	p.swipe(500, 900)
	await[bool](p, "viewing", "1.jpg")
	p.keys(kb.ArrowLeft)
	p.click("Next")
	await[bool](p, "viewing", "2.jpg")
	p.keys(kb.ArrowRight)
	p.see("Grüße")
	p.audit("viewer-text")
	for _, shown := range []string{"<h1>Hello</h1>", drawing, "cannot be shown"} {
		p.keys(kb.ArrowRight)
		p.see(shown)
		if got := await[struct {
			Elements int
			Ran      bool
		}](p, "rendered"); got.Elements > 0 || got.Ran {
			t.Errorf("with %q, the file became part of the page: %+v", shown, got)
		}
	}
	p.keys(kb.ArrowRight)
	await[bool](p, "playing", "audio")
	p.keys(kb.ArrowRight)
	await[bool](p, "playing", "video")
	p.keys(kb.ArrowRight)
	p.see("9 of 9", "Download it to open it")
	if name, content := p.download("Download"); name != "9.pdf" || content != "%PDF-1.7" {
		t.Errorf("the browser saved %q with %q", name, content)
	}
	p.keys(kb.Escape)
	await[bool](p, "focused", "9.pdf")

	t.Log("Back closes the viewer, and stays in the folder")
	p.keys(kb.Enter)
	p.see("9 of 9")
	p.do(chromedp.Evaluate[chromedp.Void]("history.back()"))
	await[bool](p, "noDialog")
	p.write("Search", "LAKE family")
	p.lists(longName)
	p.click("Show as a list")
	p.see("1 match", "In inner")
	p.audit("files-list")
}

func TestALongFolderByKeyboard(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	files := tree{}
	for i := 1; i <= 450; i++ {
		files[fmt.Sprint(i, ".txt")] = strings.Repeat("a", i)
	}
	owner.Run("folder", "add", "notes", files.writeTo(t, t.TempDir()))
	p := chromium.open(t, owner.link())
	p.click("Your files")
	p.click("notes")
	p.see("450 files", "These files are in")
	await[bool](p, "focusOn", "1.txt")
	p.keys(kb.End)
	await[bool](p, "focused", "450.txt")
	if cells := await[int](p, "cellsInThePage"); cells > 60 {
		t.Errorf("the page holds %d cells", cells)
	}
	p.keys(" " + kb.ArrowLeft + kb.ArrowLeft)
	await[bool](p, "focused", "448.txt")
	p.keys(" ", chromedp.KeyModifiers(kb.ModifierShift))
	p.see("3 selected")
	p.downloadZip("Download", tree{"448.txt": files["448.txt"], "449.txt": files["449.txt"], "450.txt": files["450.txt"]})
	p.click("Select all")
	p.see("450 selected")
	p.downloadZip("Download", files)
	p.keys(kb.Escape)
	p.write("Search", "45.")
	p.lists("45.txt", "145.txt", "245.txt", "345.txt", "445.txt")
	p.press("Order", kb.End)
	p.lists("445.txt", "345.txt", "245.txt", "145.txt", "45.txt")
	p.write("Search", "nothing")
	p.see("Nothing by that name")
}

func TestAnUploadSkipsWhatIsThereAndGoesOnPastABadName(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	warns := func(p *page) bool { return await[struct{ Warns bool }](p, "warnsOfLeaving").Warns }
	p := chromium.open(t, owner.link())
	p.click("Your files")
	p.see("Add your first album")
	p.audit("files-empty")
	p.click("Add")
	p.audit("files-add")
	p.click("Choose a folder")
	trip := tree{"a.txt": "one", "day 2/ bad.txt": "two", "day 2/" + fileName: fileContent, ".git/config": "secret"}.writeTo(t, filepath.Join(t.TempDir(), "trip"))
	await[bool](p, "holdUploads")
	p.do(chromedp.SetUploadFiles("input[type=file]", []string{trip}))
	p.click("People")
	p.see("Start with one person", "0 of 2 files")
	p.audit("upload-progress")
	if !warns(p) {
		t.Error("a reload would end the upload without a word")
	}
	await[bool](p, "releaseUploads")
	p.see("Added 2 files.")
	if warns(p) {
		t.Error("it still warns of a reload")
	}
	p.click("2 files left out")
	p.see("with a space", "hidden file")
	p.audit("upload-left-out")
	p.click("Close")
	p.click("Dismiss")

	p.click("Your files")
	p.click("trip")
	p.lists("day 2", "a.txt")
	await[bool](p, "drop", "a.txt", "one", "c.txt", "three", "C.TXT", "other")
	p.see("Added 2 files. 1 was there already.")
	p.lists("day 2", "a.txt", "C (2).TXT", "c.txt")
	await[bool](p, "drop", "a.txt", "two")
	p.see("A different file has that name")
	p.audit("upload-clash")
	p.click("Continue")
	p.see("Added 1 file.")
	await[bool](p, "drop", "c.txt", "newer")
	p.click("Replace")
	p.click("Continue")
	p.see("5 files · 57 bytes")
	p.click("Your files")
	p.lists("trip")
	p.click("Select")
	p.click("trip")
	portable := "day 2/_img src=x onerror=_pwned=1___ #a, {b} %41&.html"
	p.downloadZip("Download", tree{"a.txt": "one", "a (2).txt": "two", "c.txt": "newer", "C (2).TXT": "other", portable: fileContent})
}

func TestChangesToFoldersSayWhoGains(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	bob := owner.befriend(t, visitorName)
	owner.put("holiday", tree{"1.jpg": photo(t, 1), "2.jpg": photo(t, 2)})
	owner.put("private", tree{"3.jpg": photo(t, 3), "4.jpg": photo(t, 4)})
	for _, data := range []string{"holiday", "later.txt"} {
		owner.Run("share", data, "--type", "friend")
	}
	bob.Run("get", "alice", "holiday/1.jpg", "--purpose", "personal", "-o", filepath.Join(t.TempDir(), "1.jpg"))
	p := chromium.open(t, owner.link())
	p.click("Your files")
	p.see("Shared with", "Only you")
	p.audit("files-top")

	t.Log("a name that is shared already")
	await[bool](p, "drop", "later.txt", "a secret")
	p.see("Others will see these files", visitorName)
	p.click("Cancel")
	p.see("Stopped.")
	p.click("Dismiss")
	p.lists("holiday", "private")

	t.Log("moving into a shared folder")
	p.click("private")
	p.lists("3.jpg", "4.jpg")
	p.click("Select")
	p.click("Select all")
	p.see("2 selected")
	p.audit("files-selected")
	p.click("Move")
	p.click("Up one folder")
	p.see("holiday")
	p.audit("files-move")
	p.click("holiday")
	p.see("No folders in here")
	p.click("Move here")
	p.see("This changes who can see it", "1 person", visitorName)
	p.audit("files-move-impact")
	if offered := bob.Run("ls", "alice"); strings.Contains(offered, "3.jpg") {
		t.Errorf("before the owner has agreed, bob sees:\n%s", offered)
	}
	p.click("Move anyway")
	p.see("Moved 2 items.")
	p.click("Your files")
	p.click("holiday")
	p.see("Has 1 of 4")
	p.audit("files-shared")
	p.click("Details")
	p.audit("files-who-has")
	p.click("Close")

	t.Log("renaming, deleting and making")
	p.click("Select")
	p.click("Select 1.jpg")
	p.click("Rename")
	p.write("New name", "../up.jpg")
	p.click("Rename")
	p.see("no slash")
	p.audit("files-rename")
	p.write("New name", "9.jpg")
	p.click("Rename")
	p.lists("2.jpg", "3.jpg", "4.jpg", "9.jpg")
	p.click("Select")
	p.click("Select 2.jpg")
	p.click("3.jpg")
	p.click("Delete")
	p.see("deletes 2 files")
	p.audit("files-delete")
	p.click("Delete")
	p.lists("4.jpg", "9.jpg")
	p.click("Add")
	p.click("New folder")
	p.write("Name", visitorName)
	p.click("Make folder")
	p.see(visitorName, "This folder is empty", "Shared with")
	p.audit("files-new-folder")

	t.Log("a move that lets nobody in today")
	owner.put("drafts", tree{"a/plan.txt": "one", "b/plan.txt": "two", "c/other.txt": "three"})
	owner.Run("bar", visitorName, "drafts/a")
	owner.Run("share", "drafts/c", "--type", "family")
	p.click("Your files")
	p.click("drafts")
	p.lists("a", "b", "c")
	p.write("Search", "plan")
	p.lists("plan.txt", "plan.txt")
	p.click("Select")
	p.click("Select all")
	p.click("Move")
	p.click("Move here")
	p.see("2 of them are called “plan.txt”")
	p.click("Cancel")
	p.click("Stop selecting")
	p.click("Select")
	p.click("plan.txt")
	p.click("Move")
	p.click("c")
	p.see("drafts/c")
	p.click("Move here")
	p.see("There it is shared with family.", "It leaves behind your bar on", "Nobody gains or loses access today.")
}

func TestAFolderIsChosenByKeyboardAndServedInPlace(t *testing.T) {
	home := tree{"Documents/tax.txt": "tax", "Pictures/Lake/1.jpg": photo(t, 1), "Pictures/Town/2.jpg": photo(t, 2)}.writeTo(t, t.TempDir())
	chromium := startChromium(t)
	t.Setenv("HOME", home)
	owner := startNode(t, "alice")
	owner.Run("policy", "add", "{data: town, allow: anyone}")
	p := chromium.open(t, owner.link())
	p.click("Your files")
	p.click("Add")
	p.click("Use a folder where it is")
	await[bool](p, "focusOn", "Documents")
	p.keys("p" + kb.Enter)
	await[bool](p, "focused", "Lake")
	p.audit("files-serve")
	p.keys(kb.ArrowDown + kb.ArrowRight)
	p.see("No folders in here")
	p.press("Its name in tacnode", kb.Enter)
	p.see("Add 1 file?", "That name is shared already", "Anyone")
	p.audit("files-serve-confirm")
	p.click("Add")
	p.lists("2.jpg")
	p.audit("files-served")
	p.click("Stop using it")
	p.see("The files stay")
	p.click("Stop using it")
	p.see("Add your first album")
	_, err := os.Stat(filepath.Join(home, "Pictures/Town/2.jpg"))
	testkit.Check(t, err)
}

func TestWhatWasKeptBackCanBeSharedLater(t *testing.T) {
	dir := tree{"private/a.txt": "a", "open/b.txt": "b"}.writeTo(t, t.TempDir())
	owner := startNode(t, "alice")
	owner.Run("folder", "add", "album", dir)
	owner.Run("policy", "add", "{data: album/open, allow: anyone}")
	testkit.Check(t, os.Rename(filepath.Join(dir, "private/a.txt"), filepath.Join(dir, "open/a.txt")))
	owner.Run("folder", "scan")
	p := startChromium(t).open(t, owner.link())
	p.click("Inbox")
	p.clickPart("Keep back")
	p.see("Nothing waits for you")
	p.click("Your files")
	p.click("album")
	p.click("Stop using it")
	p.see("This forgets which files are held back.")
	p.click("Cancel")
	p.click("Decide on what is held back")
	p.clickPart("Share them")
	p.see("Nothing waits for you")
	if listed := owner.Run("ls"); !strings.Contains(listed, "album/open/a.txt") {
		t.Errorf("it serves:\n%s", listed)
	}
}

func TestWhatChangesDuringAnUploadIsNeitherOpenedNorLost(t *testing.T) {
	alice, _, _ := family(t)
	alice.Run("share", "Holiday", "--type", "friend")
	alice.Run("share", "Holiday/Party", "--with", "Ben", "--only")
	p := startChromium(t).open(t, alice.link())
	p.click("Your files")
	p.click("Holiday")
	p.lists("Party", "beach.txt")
	await[bool](p, "holdUploads")
	await[bool](p, "drop", "sea.txt", "from the page")
	p.see("0 of 1 file")
	p.click("Party")
	p.lists("cake.txt")
	await[bool](p, "drop", "dance.txt", "for Ben alone")
	await[bool](p, "answered", "resources/present", "3")
	alice.Run("put", "Holiday/sea.txt", testkit.File(t, "file", "from elsewhere"))
	alice.Run("mv", "Holiday/Party", "Holiday/Evening")
	await[bool](p, "releaseUploads")
	for _, why := range []string{"has taken that name meanwhile", `"Holiday/Party" was moved, renamed or deleted`} {
		p.click("1 file left out")
		p.see(why)
		p.click("Close")
		p.click("Dismiss")
	}
	if listed := alice.Run("ls"); strings.Contains(listed, "dance.txt") || !strings.Contains(listed, "14 B") {
		t.Errorf("the files are:\n%s", listed)
	}
}
