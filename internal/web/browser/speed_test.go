package browser

import (
	"flag"
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"
)

var (
	manyFiles  = flag.Int("files", 100_000, "how many files BenchmarkScrollingAndSearching has")
	manyPhotos = flag.Int("photos", 5000, "how many photos BenchmarkFirstScreen has")
)

// BenchmarkScrollingAndSearching reports the longest time between two frames. One frame takes 17 ms.
func BenchmarkScrollingAndSearching(b *testing.B) {
	chromium, owner := startChromium(b), startNode(b, "alice")
	files := tree{}
	for i := range *manyFiles {
		files[fmt.Sprintf("note-%06d.txt", i)] = "a"
	}
	owner.Run("folder", "add", "notes", files.writeTo(b, b.TempDir()))
	// Only its last digit tells this number from others, so the last key has work to do.
	last := fmt.Sprintf("%06d", *manyFiles-1)
	p := chromium.open(b, owner.link())
	var stall, search float64
	for b.Loop() {
		p.click("Your files")
		p.click("notes")
		p.see("note-000000")
		got := await[struct{ Stall, Search float64 }](p, "stalls", last, "note-"+last+".txt")
		stall, search = max(stall, got.Stall), max(search, got.Search)
	}
	b.ReportMetric(stall, "ms-longest-stall")
	b.ReportMetric(search, "ms-search")
}

// BenchmarkFirstScreen reports the time from a click on a friend's album until all thumbnails in
// the window are there. The owner has the previews, and the friend's node and browser have none.
func BenchmarkFirstScreen(b *testing.B) {
	chromium, owner := startChromium(b), startNode(b, "alice")
	files := tree{}
	for i := range *manyPhotos {
		files[fmt.Sprintf("%05d.jpg", i)] = photo(b, i)
	}
	owner.Run("folder", "add", "holiday", files.writeTo(b, b.TempDir()))
	owner.Run("share", "holiday", "--type", "friend")
	firstScreen := func(name string) float64 {
		friend := owner.befriend(b, name)
		defer friend.Stop()
		p := chromium.open(b, friend.link())
		defer p.do(chromedp.Navigate("about:blank"))
		return await[float64](p, "firstScreen", "holiday")
	}
	firstScreen("first")
	var total float64
	for i := 0; b.Loop(); i++ {
		total += firstScreen(fmt.Sprint("friend", i))
	}
	b.ReportMetric(total/float64(b.N), "ms-first-screen")
}
