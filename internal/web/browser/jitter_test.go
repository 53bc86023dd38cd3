package browser

import (
	_ "embed"
	"fmt"
	"os"
	"time"

	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/tacnode/tacnode/internal/testkit"
)

//go:embed testdata/jitter.js
var jitter string

// addJitter brings out what depends on the order of answers, in the page or in a test, if TACNODE_JITTER has a duration.
func (p *page) addJitter() {
	p.t.Helper()
	setting := os.Getenv("TACNODE_JITTER")
	if setting == "" {
		return
	}
	most, err := time.ParseDuration(setting)
	testkit.Check(p.t, err)
	_, err = chromedp.Call(p.ctx, cdppage.AddScriptToEvaluateOnNewDocument, cdppage.AddScriptToEvaluateOnNewDocumentParams{
		Source: fmt.Sprintf("(%s)(%d)", jitter, most.Milliseconds()),
	})
	testkit.Check(p.t, err)
}
