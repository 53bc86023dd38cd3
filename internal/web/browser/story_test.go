package browser

import (
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tacnode/tacnode/internal/testkit"
)

// Names and content that would run, or would break a rule's syntax, if they were ever more than text.
const (
	ownerName   = `<b>Al"ice</b> & '{x}'`
	visitorName = `<img src=x onerror=pwned=1>`
	fileName    = `<img src=x onerror="pwned=1">: #a, {b} %41&.html`
	fileContent = `<script>pwned = opener.pwned = 1</script>`
	termsText   = `Be kind. <img src=x onerror="pwned=1">`
)

func TestTwoFreshNodesByClickingAlone(t *testing.T) {
	chromium := startChromium(t)
	alice := chromium.open(t, startNode(t, "alice").link())
	bob := chromium.open(t, startNode(t, visitorName).link())
	alice.see("Start with one person")
	alice.audit("people-empty")
	alice.checkScreens()

	t.Log("invite")
	bob.click("Invite someone")
	code := await[string](bob, "valueOf", "Invitation code")
	alice.click("People")
	alice.click("Join with a code")
	alice.write("Their invitation code", "not a code")
	alice.click("Join")
	await[string](alice, "complaint")
	alice.write("Their invitation code", code)
	alice.write("What you call them", visitorName)
	alice.click("Join")
	alice.see(visitorName, "Being a contact gives no access")
	bob.see("alice", "They have not said")
	bob.click("Rename")
	bob.write("What you call them", ownerName)
	bob.click("Rename")
	bob.see(ownerName, "They have not said")

	t.Log("vouch")
	alice.click("Say how you know them")
	alice.click("As a number")
	alice.press("Trust", kb.PageUp)
	alice.click("Save")
	alice.see("friend, trusted 90%", "They have accepted.")
	bob.see("friend, trusted 90%")
	alice.advanced("Network")
	if people := await[[]string](alice, "drawn", "2"); !slices.Equal(people, []string{visitorName, "You"}) {
		t.Errorf("the drawing has %q", people)
	}

	t.Log("share")
	alice.click("Your files")
	await[bool](alice, "drop", "terms", termsText)
	alice.see("Added 1 file.")
	alice.click("Add")
	alice.click("Choose files")
	alice.do(chromedp.SetUploadFiles("input[type=file]", []string{testkit.File(t, fileName, fileContent)}))
	alice.lists(fileName, "terms")
	alice.advanced("Rules")
	alice.click("New rule")
	alice.write("Data", fileName)
	alice.press("How far", kb.ArrowDown)
	alice.press("Trusted at least", kb.End)
	alice.see("trusted at least 100%", "gains or loses access")
	alice.press("Trusted at least", strings.Repeat(kb.PageDown, 3))
	alice.click("marketing")
	alice.click("Ask me first")
	alice.write("Terms to accept", "ter")
	alice.click("terms")
	sentence := "Your friends, up to 2 steps away, trusted at least 70%, may get " + fileName + " for any purpose but marketing."
	alice.see(sentence, "1 person gains access")
	alice.click("Save rule")
	alice.see("Rules", sentence, "asks first")

	t.Log("get, with consent")
	bob.click("See what they share")
	bob.click(fileName)
	bob.see(termsText)
	bob.click("Agree and ask")
	bob.see("They have been asked")
	alice.click("Inbox")
	alice.see(visitorName + " asks to list and get all of " + fileName)
	alice.clickPart("Allow: ")
	alice.see("Nothing waits for you")
	if saved, content := bob.download("Download"); content != fileContent || !strings.HasSuffix(saved, ".html") {
		t.Errorf("the browser saved %q with %q", saved, content)
	}
	bob.advanced("Receipts")
	bob.see("You got", fileName)

	t.Log("why")
	alice.advanced("Why")
	alice.press("Purpose", "admin")
	alice.click("Why " + visitorName)
	alice.see("A trust of at least 70%", "The best shortest path has 90%.")
	alice.press("Purpose", "marketing")
	alice.see("Refused: no rule")

	t.Log("a link")
	alice.click("Your files")
	alice.click("Share " + fileName)
	alice.click("Copy link")
	link := await[string](alice, "valueOf", "Link")
	alice.click("Cancel")
	bob.click("Shared with you")
	bob.click("Open a link")
	bob.write("Link", link)
	bob.click("Open")
	bob.lists(fileName)

	t.Log("revoke")
	alice.click("People")
	alice.click(visitorName)
	alice.click("Take back friend")
	alice.see("1 person loses access")
	alice.click("Take it back")
	alice.see("Being a contact gives no access")
	alice.advanced("Log")
	alice.see("Granted")
	bob.do(chromedp.Reload())
	bob.see("This is not shared with you")
	bob.click("Back")
	bob.see("Nothing is shared with you yet")
	alice.see("No relationship")
	alice.write("Data", "other")
	alice.see("Nothing matches")

	alice.checkScreens()
	bob.checkScreens()
}

func TestAStrangerFromPendingToBarred(t *testing.T) {
	chromium, owner, stranger := startChromium(t), startNode(t, "alice"), startNode(t, "bob")
	owner.kill()
	owner.Configure("site: https://blog.example\n")
	owner.start()
	owner.Run("put", "blog/post", testkit.File(t, "post", fileContent))
	owner.Run("policy", "add", "{data: blog, allow: anyone, obligations: [notify(opt-out), retain(1d)]}")
	stranger.Run("contact", "add", "alice", strings.TrimSpace(owner.Run("id", "--address")))
	stranger.Run("vouch", "alice", "--type", "colleague", "--trust", "0.07")
	alice, bob := chromium.open(t, owner.link()), chromium.open(t, stranger.link())

	bob.click("People")
	alice.see("who is not a contact, says that they know you", "colleague, trusted 7%")
	alice.clickPart("Accept ")
	alice.see("Nobody gains or loses access")
	alice.click("Accept")
	bob.click("alice")
	bob.see("They have accepted.")

	bob.click("See what they share")
	bob.click("blog")
	bob.click("Agree and open")
	bob.click("post")
	bob.download("Download")
	bob.click("Close")
	bob.click("Shared with you")
	bob.click("Visit a web site")
	bob.write("Name", "blog/post")
	bob.audit("shared-site")
	bob.click("Ask")
	bob.click("Agree and continue")
	bob.see("Open blog.example")
	bob.click("Close")
	bob.advanced("Receipts")
	bob.clickPart(", for blog/post")
	_, receipt := bob.download("Save the receipt")
	stranger.Run("receipt", "verify", testkit.File(t, "receipt.json", receipt))
	if _, kept := bob.download("Download the kept copy"); kept != fileContent {
		t.Errorf("the kept copy is %q", kept)
	}

	alice.click("Inbox")
	alice.clickPart("Bar them: ")
	alice.click("Bar them")
	alice.see("is barred.")
	alice.advanced("Rules")
	alice.see("is barred from blog.")
}

func TestRemovingSomeoneOffersToBarThem(t *testing.T) {
	chromium := startChromium(t)
	nodes := map[string]*node{"alice": startNode(t, "alice"), "carl": startNode(t, "carl"), visitorName: startNode(t, "bob")}
	for _, edge := range [][3]string{{"carl", visitorName, "1"}, {"alice", "carl", "0.9"}, {"alice", visitorName, "0.2"}} {
		from, to := nodes[edge[0]], nodes[edge[1]]
		from.Run("contact", "add", edge[1], strings.TrimSpace(to.Run("id", "--address")))
		to.Run("contact", "add", edge[0], strings.TrimSpace(from.Run("id", "--address")))
		from.Run("vouch", edge[1], "--type", "friend", "--trust", edge[2])
	}
	nodes["alice"].Run("share", "photos", "--type", "friend", "--depth", "2", "--trust", "0.5")
	alice := chromium.open(t, nodes["alice"].link())
	alice.click("People")
	alice.click(visitorName)
	alice.click("Change friend")
	alice.see("Nobody gains or loses access")
	alice.click("Fully")
	alice.see("1 person gains access")
	alice.click("Cancel")

	alice.click("Remove contact")
	alice.see("Unless you bar them, they will get photos.", "1 person gains access")
	alice.click("Bar them too")
	alice.see("Nobody gains or loses access")
	alice.click("Remove contact")
	alice.see("Removed and barred")
	alice.advanced("Rules")
	alice.see("is barred from everything.")
	if who := nodes["alice"].Run("who", "photos", "--purpose", "general"); strings.Contains(who, "12D3") || !strings.Contains(who, "carl") {
		t.Errorf("those with access are:\n%s", who)
	}
}

func TestTheInboxSaysWhenAYesCoversAFolder(t *testing.T) {
	chromium, owner, bob := startChromium(t), startNode(t, "alice"), startNode(t, "bob")
	bob.Run("contact", "add", "alice", strings.TrimSpace(owner.Run("id", "--address")))
	owner.Run("contact", "add", "bob", strings.TrimSpace(bob.Run("id", "--address")))
	owner.Run("policy", "add", "{data: diary, allow: {peer: bob}, obligations: [consent]}")
	owner.Run("put", "diary/monday", testkit.File(t, "monday", fileContent))
	bob.Run("ls", "alice", "--under", "diary")
	alice := chromium.open(t, owner.link())
	alice.click("Inbox")
	alice.see("bob asks to list and get all of diary")
}

func TestManyPeopleAreDrawnAPageAtATime(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	p := chromium.open(t, owner.link())
	pages := await[[][]int](p, "pagesOfPeople", "800", "20")
	var drawn []int
	for _, people := range pages {
		if drawn = append(drawn, people...); len(people) > 20 {
			t.Errorf("one drawing has %d people", len(people))
		}
	}
	if slices.Reverse(drawn); len(slices.Compact(drawn)) != 800 || !slices.IsSorted(drawn) {
		t.Errorf("not everyone is drawn once, the most trusted first: %v", pages)
	}
}

func TestTheFormKeepsWhatItCannotShow(t *testing.T) {
	const intricate = `# why this is so
data:
  diary: {prohibit: [marketing]}
rules:
  - {id: both, data: diary, allow: {all: [{type: friend}, {type: family, depth: 2}]}}
`
	chromium, owner := startChromium(t), startNode(t, ownerName)
	p := chromium.open(t, owner.link())
	p.advanced("Rules")
	p.click("Edit as text")
	p.write("Policy", strings.Replace(intricate, "family", "famly", 1))
	p.see("Line 5", `did you mean "family"`)
	p.write("Policy", intricate)
	p.click("Save policy")
	p.see("The policy is saved.")

	p.advanced("Rules")
	p.see("People who meet a combined condition may get diary")
	p.click("New rule")
	p.write("Data", "diary")
	p.press("People", kb.End)
	p.see("Anyone gains access")
	for _, purpose := range []string{"general", "purchase"} {
		p.click(purpose)
	}
	p.see("Anyone at all may get diary for purchase.")
	p.click("Save rule")
	p.see("an alternative to both")
	p.click("Remove rule rule-2")
	p.see("Anyone loses access")
	p.click("Remove rule")
	p.see("The rule is removed.")
	if now := owner.Run("policy", "show"); now != intricate {
		t.Errorf("the policy became:\n%s", now)
	}

	t.Log("text that is being typed does not undo a change from elsewhere")
	p.click("Edit as text")
	p.write("Policy", intricate+"  - {data: notes, allow: anyone}\n")
	owner.Run("policy", "add", "{id: barred, data: diary, deny: anyone}")
	p.see("changed elsewhere")
	p.click("Save policy")
	p.see("That did not work")
	if now := owner.Run("policy", "show"); !strings.Contains(now, "barred") {
		t.Errorf("the policy became:\n%s", now)
	}
	p.click("Close")
	p.click("Discard changes")
	p.see("with 2 rules")
}

func TestALogInOutlastsARestartAndNotALogOut(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	p := chromium.open(t, owner.link(), func(message chromedp.ConsoleMessage) bool { return message.Source == "network" })
	p.see("Start with one person")
	owner.kill()
	p.see("tacnode does not answer")
	owner.start()
	p.see("Running")
	p.clickPart("your name, devices and key")
	p.click("Log this browser out")
	p.do(chromedp.WaitNotPresent("nav"))
	p.see("You are logged out", "tacnode ui")
	p.audit("logged-out")
}

func TestARuleShowsItsTime(t *testing.T) {
	chromium, owner := startChromium(t), startNode(t, "alice")
	owner.Run("policy", "add", "{data: past, allow: anyone, until: 2020-06-15T12:00}")
	owner.Run("policy", "add", "{data: future, allow: anyone, from: 2999-06-15T12:00}")
	p := chromium.open(t, owner.link())
	p.advanced("Rules")
	p.see("may get past for any purpose, until", "2020", "Ended", "may get future for any purpose, from", "2999", "Not started")
}
