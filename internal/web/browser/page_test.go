package browser

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// patience bounds each wait. Only a failing test comes near it.
const patience = time.Minute

// finder has the functions by which a test finds things as a person would: by their words.
//
//go:embed testdata/find.js
var finder string

// chromium is one browser, whose windows share cookies as they do for a person.
type chromium struct {
	ctx       context.Context
	downloads string
}

func startChromium(t testing.TB) *chromium {
	t.Helper()
	program(t)
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path == "" {
			path, _ = exec.LookPath(name)
		}
	}
	if path == "" && os.Getenv("TACNODE_NEED_BROWSER") != "" {
		t.Fatal("there is no chromium on the PATH, and TACNODE_NEED_BROWSER is set")
	} else if path == "" {
		t.Skip("there is no chromium on the PATH: install it to test the web page")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.WindowSize(1280, 900), chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(patience), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 { // as root, Chromium does not start with its sandbox
		options = append(options, chromedp.NoSandbox)
	}
	c := &chromium{downloads: t.TempDir()}
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(release)
	c.ctx, release = chromedp.NewContext(allocator)
	t.Cleanup(release)
	err := chromedp.Do(c.ctx)
	if err == nil {
		_, err = chromedp.CallBrowser(c.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
			Behavior: browser.SetDownloadBehaviorBehaviorAllowAndName, DownloadPath: c.downloads, EventsEnabled: new(true),
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// page is a window with one node's page in it.
type page struct {
	t   testing.TB
	ctx context.Context
	*chromium
	// clicks counts those that the test has made.
	clicks int
}

// open fails the test if the window's console gets an error or a warning, other than `expected` ones.
func (c *chromium) open(t testing.TB, link string, expected ...func(chromedp.ConsoleMessage) bool) *page {
	t.Helper()
	ctx, closeWindow := chromedp.NewContext(c.ctx)
	messages, read := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(read)
	next:
		for message, err := range messages {
			if err != nil {
				return
			}
			for _, is := range expected {
				if is(message) {
					continue next
				}
			}
			if message.Type != "debug" {
				t.Errorf("the console says: %s", message)
			}
		}
	}()
	t.Cleanup(func() {
		closeWindow()
		<-read
	})
	p := &page{t: t, ctx: ctx, chromium: c}
	p.addJitter()
	p.do(chromedp.Navigate(link))
	return p
}

func (p *page) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// await calls a function of the finder until it returns something.
func await[T any](p *page, function string, args ...string) T {
	p.t.Helper()
	quoted, _ := json.Marshal(append([]string{}, args...)) // strings always encode
	script := fmt.Sprintf("(() => {%s; return until(() => %s(...%s), %d)})()", finder+browsing, function, quoted, patience.Milliseconds())
	ctx, cancel := context.WithTimeout(p.ctx, 2*patience)
	defer cancel()
	result, err := chromedp.Run(ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s%s: %v", function, quoted, err)
	}
	return result
}

// click moves the mouse to the link, button or label with that name, and clicks.
func (p *page) click(name string) {
	p.t.Helper()
	p.clickAt("aim", name)
}

// clickPart clicks the first link or button whose name holds that part. The rest may change meanwhile.
func (p *page) clickPart(part string) {
	p.t.Helper()
	p.clickAt("aimAtPart", part)
}

func (p *page) clickAt(aim, name string) {
	p.t.Helper()
	p.clicks++
	// A live list can move between aiming and clicking. The finder then swallows the click.
	for hit := false; !hit; hit = await[struct{ Hit bool }](p, "landed").Hit {
		place := await[struct{ X, Y float64 }](p, aim, name)
		p.do(chromedp.MouseClickXY(place.X, place.Y))
	}
}

// advanced goes to a screen of the advanced part.
func (p *page) advanced(name string) {
	p.t.Helper()
	p.click("Advanced")
	await[bool](p, "arrived")
	p.click(name)
	await[bool](p, "arrived")
}

// write replaces the text of the field with that label.
func (p *page) write(label, text string) {
	p.t.Helper()
	await[bool](p, "enter", label)
	if _, err := chromedp.Call(p.ctx, input.InsertText, input.InsertTextParams{Text: text}); err != nil {
		p.t.Fatal(err)
	}
}

// press sends keys to the field with that label.
func (p *page) press(label, keys string) {
	p.t.Helper()
	await[bool](p, "enter", label)
	p.do(chromedp.KeyEvent(keys))
}

// see waits until the open dialog, or else the page, shows each text.
func (p *page) see(texts ...string) {
	p.t.Helper()
	await[bool](p, "shows", texts...)
}

// download clicks, and returns the name and the content of the file that the browser saves.
func (p *page) download(name string) (file, content string) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	begun, progress := chromedp.BrowserEvents(ctx, browser.DownloadWillBegin), chromedp.BrowserEvents(ctx, browser.DownloadProgress)
	p.click(name)
	for event, err := range begun {
		if err != nil {
			shown, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			p.t.Fatalf("%q began no download: %v. The page shows:\n%s", name, err, shown)
		}
		file = event.SuggestedFilename
		break
	}
	for event, err := range progress {
		if err != nil {
			p.t.Fatalf("nothing was saved: %v", err)
		}
		if event.State == browser.DownloadProgressStateCompleted {
			saved, err := os.ReadFile(filepath.Join(p.downloads, event.GUID))
			if err != nil {
				p.t.Fatal(err)
			}
			return file, string(saved)
		}
	}
	p.t.Fatal("nothing was saved")
	return "", ""
}

// checkScreens visits every screen at a phone's width. Each must fit, name all its
// controls, and hold no element that came from a name.
func (p *page) checkScreens() {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(360, 740))
	for _, way := range [][]string{
		{"People"}, {"Your files"}, {"Shared with you"}, {"Inbox"},
		{"Advanced"}, {"Network"}, {"Rules"}, {"New rule"}, {"Rules", "Edit as text"}, {"Receipts"}, {"Log"},
	} {
		for _, name := range way {
			p.click(name)
			await[bool](p, "arrived")
		}
		if faults := await[[]string](p, "faults"); len(faults) > 0 {
			p.t.Errorf("%v: %q", way, faults)
		}
	}
	p.do(chromedp.EmulateReset())
}
