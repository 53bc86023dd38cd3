package browser

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacnode/tacnode/internal/testkit"
)

// offline is a console message about a request that found nobody, or was turned away.
func offline(message chromedp.ConsoleMessage) bool { return message.Source == "network" }

func (p *page) openYou() { p.clickPart("your name, devices and key") }

func (n *node) id() string {
	return testkit.Decode[struct{ ID string }](n.T, n.Run("id", "--json")).ID
}

func TestAFriendsFriendIsBarredFromTheInbox(t *testing.T) {
	alice, ben, _ := family(t)
	dana := ben.befriend(t, "Dana")
	alice.Run("share", "Holiday", "--type", "friend", "--depth", "2", "--notify")
	alice.Run("share", "House rules.txt", "--type", "friend", "--depth", "2", "--consent")
	dana.Run("get", alice.id(), "Holiday/beach.txt", "--purpose", "personal", "--agree")
	if _, err := dana.Try("get", alice.id(), "House rules.txt", "--purpose", "personal", "--agree"); err == nil {
		t.Fatal("Dana needed no consent")
	}
	p := startChromium(t).open(t, alice.link())
	p.click("Inbox")
	p.see("“Dana” (Ben's friend", "got Holiday/beach.txt")
	p.audit("inbox")
	p.clickPart("got \"Holiday")
	p.see("1 person loses access")
	p.audit("bar")
	p.save("Bar them")
	alice.allows(false, dana.id(), "Holiday/Party")
	alice.allows(true, "Ben", "Holiday/Party")

	p.clickPart("“Dana”")
	p.click("Bar them")
	p.save("Bar them", "House rules.txt for")
	p.see("Barred from Holiday", "Barred from everything")
	p.audit("person-barred")
	p.click("People")
	p.see("“Dana” (Ben's friend")
	p.audit("people")
	p.click("Lift the bar on " + dana.id() + " from everything")
	p.save("Lift the bar", "1 person gains access")
	alice.allows(false, dana.id(), "Holiday")
	p.click("Lift the bar on " + dana.id() + " from Holiday")
	p.save("Lift the bar", "1 person gains access")
	alice.allows(true, dana.id(), "Holiday")
}

func TestTrustIsChosenInWords(t *testing.T) {
	alice := startNode(t, "Alice")
	alice.befriend(t, "Ben")
	p := startChromium(t).open(t, alice.link())
	p.click("People")
	p.click("Invite someone")
	p.see("It works once")
	p.audit("invite")
	p.click("Close")
	p.click("Ben")
	p.see("friend, trusted a lot")
	p.audit("person")
	p.click("Change friend")
	p.click("Fairly")
	p.see("They can see what you choose", "gains or loses")
	p.audit("trust")
	p.save("Save")
	if edges := testkit.Decode[[]struct{ Trust float64 }](t, alice.Run("edges", "--json")); len(edges) != 1 || edges[0].Trust != 0.5 {
		t.Errorf("the edges are %v", edges)
	}
}

func TestTheAdvancedPartSaysWhatConcernsTheQuestion(t *testing.T) {
	alice, _, _ := family(t)
	alice.Run("share", "Holiday", "--type", "friend", "--purpose", "personal")
	alice.Run("share", "Holiday", "--with", "Cora", "--purpose", "personal", "--action", "add", "--quota", "1GB")
	alice.Run("policy", "add", "{id: slip, data: notes, allow: anyone, obligations: [agree(nothing)]}")
	p := startChromium(t).open(t, alice.link())
	p.click("People")
	p.see("One of your rules may not do what you mean.")
	p.audit("warning")
	p.advanced("Why")
	p.see("2 people", "for personal use")
	p.audit("why")
	p.press("Purpose", "general")
	p.see("Nobody for general", "It is shared for other purposes.")
	p.click("Show for every purpose")
	p.click("Why Ben")
	p.see("Granted", "A friend path")
	p.audit("why-path")
	p.press("Action", kb.ArrowDown)
	p.see("Refused", "A rule lets people add to it")

	p.advanced("Rules")
	p.audit("rules")
	p.click("Remove rule share-1")
	p.see("2 people lose access")
	await[bool](p, "lacks", "slip")
	p.audit("rule-remove")
	p.click("Cancel")
	for _, way := range [][]string{{"New rule"}, {"Rules", "Edit as text"}, {"Network"}, {"Log"}, {"Receipts"}} {
		for _, name := range way {
			p.click(name)
			await[bool](p, "arrived")
		}
		p.audit(strings.ReplaceAll(strings.ToLower(way[len(way)-1]), " ", "-"))
	}
}

func TestTheNodesMessagesGetEverydayWords(t *testing.T) {
	p := startChromium(t).open(t, startNode(t, "Alice").link())
	said, want := []string{
		"you do not vouch for bob: `tacnode edges` shows for whom you do",
		`rule share-1 tightens share-2 (line 7): a request for "node policy" must meet both`,
		"3 edges are pending: see `tacnode pending` and `tacnode decline`.",
		"the daemon cannot read notes/node.js, so the peer was revoked",
		`you already have "a", and mv replaces nothing: give the whole new name, or first delete that with tacnode rm`,
		"it was removed. To pair it again, run `tacnode device invite` on the node",
		"12D3KooWPDUwJaAmozvVRn2xWtfWwA7UjVjxYqyHyx9mBDruiCqt's node does not answer",
		`"a" came from "b". Serve it and "c" and 2 more that tacnode folder ls lists, in all 4 files?`,
	}, []string{
		"you do not trust bob",
		`a share narrows a share: a request for "node policy" must meet both`,
		"3 connections are pending",
		"tacnode cannot read notes/node.js, so the person was taken back",
		`you already have "a", and it is not replaced: choose another name`,
		"it was removed",
		"their computer does not answer",
		`"a" came from "b". Share it and "c" and 2 more, in all 4 files?`,
	}
	if got := await[[]string](p, "reworded", said...); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestANameIsAskedForAtFirstUse(t *testing.T) {
	owner, ben := startNode(t, "me"), startNode(t, "Ben")
	p := startChromium(t).open(t, owner.link())
	p.see("What should people call you?")
	p.audit("welcome")
	p.write("Your name", "Josephine")
	p.click("Save name")
	await[bool](p, "lacks", "What should people call you?")
	ben.Run("join", strings.TrimSpace(owner.Run("invite")))
	if contacts := ben.Run("contact", "ls"); !strings.Contains(contacts, "Josephine") {
		t.Errorf("Ben's contacts are:\n%s", contacts)
	}
}

func TestAKeyIsReplacedAndConfirmed(t *testing.T) {
	chromium, alice := startChromium(t), startNode(t, "Alice")
	ben := alice.befriend(t, "Ben")
	alice.Run("share", "Holiday", "--type", "friend")
	his := chromium.open(t, ben.link(), offline)
	his.openYou()
	his.click("Replace my key")
	his.click("Replace my key")
	id := await[string](his, "valueOf", "Your new id")
	his.audit("key-new")

	hers := chromium.open(t, alice.link())
	hers.click("People")
	hers.click("Confirm the new key of Ben")
	await[bool](hers, "lacks", id)
	hers.write("Their new id", alice.id())
	await[string](hers, "complaint")
	hers.audit("key-confirm")
	hers.write("Their new id", id)
	hers.save("Confirm", "access")
	alice.allows(true, id, "Holiday")
}

func TestADeviceIsPairedWorksAndIsRemoved(t *testing.T) {
	alice := startNode(t, "Alice")
	alice.befriend(t, "Ben")
	alice.Run("put", "Holiday/beach.txt", testkit.File(t, "file", "sand"))
	chromium := startChromium(t)
	p := chromium.open(t, alice.link(), offline)
	p.openYou()
	p.click("Add a device")
	p.write("What you call it", "Laptop")
	p.click("Make a code")
	command := strings.Fields(await[string](p, "valueOf", "Command"))
	p.audit("device-code")
	laptop := &node{&testkit.User{T: t, Program: alice.Program, Name: "Laptop", Home: filepath.Join(t.TempDir(), "home")}}
	laptop.Run(command[1:]...)
	p.see("Laptop is now your device.", "Remove")
	p.audit("you")

	laptop.Start()
	there := chromium.open(t, laptop.link(), offline)
	there.click("Your files")
	there.click("Share Holiday")
	there.click("Add Ben")
	there.save("Share", "1 person gains access")
	alice.allows(true, "Ben", "Holiday")
	laptop.Run("folder", "add", "Trip", tree{"map.txt": "north"}.writeTo(t, t.TempDir()))
	there.click("Trip")
	there.see("on Laptop")
	alice.Run("folder", "add", "Attic", tree{"box.txt": "old"}.writeTo(t, t.TempDir()))
	there.click("Your files")
	there.click("Attic")
	there.see("box.txt", "in a folder of your computer at home")
	there.openYou()
	there.see("This is one of your devices")
	there.audit("you-device")
	address := testkit.Decode[struct{ Addrs []string }](t, alice.Run("id", "--json")).Addrs[0]
	alice.Stop()
	there.see("Your computer at home is away")
	there.audit("away")
	alice.Start("--listen", strings.Split(address, "/p2p/")[0])
	there.see("Running")

	p = chromium.open(t, alice.link())
	p.openYou()
	p.click("Remove Laptop")
	p.save("Remove device")
	p.see("None yet")
	if _, err := laptop.Try("status"); err == nil {
		t.Error("the laptop still gets in")
	}
	p.click("Your files")
	p.click("Trip")
	p.see("Others still get the copy")
	p.click("Stop using it")
	p.save("Stop using it", "is kept until you delete it")
	p.click("Delete the copy")
	p.save("Delete", "deletes 1 file")
	if folders := alice.Run("folder", "ls"); strings.Contains(folders, "Trip") {
		t.Errorf("the folders are:\n%s", folders)
	}
}

func TestAnEndedLogInIsNotShownAsAStop(t *testing.T) {
	owner := startNode(t, "Alice")
	p := startChromium(t).open(t, owner.link(), offline)
	p.see("Running")
	owner.kill()
	p.see("tacnode does not answer")
	p.audit("stopped")
	testkit.Check(t, os.Remove(filepath.Join(owner.Home, "token")))
	owner.start()
	p.see("You are logged out")
	await[bool](p, "lacks", "does not answer")
}
