package browser

import (
	"crypto/sha256"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/tacnode/tacnode/internal/testkit"
)

// axe is axe.min.js from the npm package axe-core 4.14.1. It is no part of the program.
//
//go:embed testdata/axe-core/axe.min.js
var axe string

const axeSHA256 = "29348999450cdf2849a8e70b7912fc2da85a849da39c0d0d5394f51d4a9ed95c"

func TestAxeIsAsPublished(t *testing.T) {
	if sum := fmt.Sprintf("%x", sha256.Sum256([]byte(axe))); sum != axeSHA256 {
		t.Errorf("its SHA-256 is %s", sum)
	}
}

// audit holds what is shown to axe's rules and the finder's own, which include plain words, light and dark, at a phone's width and a
// laptop's. If TACNODE_SHOTS names a folder, it saves a picture of each there, under that name.
func (p *page) audit(name string) {
	p.t.Helper()
	if !await[struct{ Loaded bool }](p, "hasAxe").Loaded {
		p.do(chromedp.Evaluate[chromedp.Void](axe))
	}
	for _, size := range [][2]int64{{375, 740}, {1280, 900}} {
		p.do(chromedp.EmulateViewport(size[0], size[1]))
		for _, theme := range []string{"dark", "light"} {
			if faults := await[[]string](p, "violations", theme); len(faults) > 0 {
				p.t.Errorf("%s, %s at %d pixels:\n%s", name, theme, size[0], strings.Join(faults, "\n"))
			}
			p.photograph(fmt.Sprintf("%s-%d-%s.png", name, size[0], theme))
		}
	}
}

func (p *page) photograph(file string) {
	p.t.Helper()
	folder := os.Getenv("TACNODE_SHOTS")
	if folder == "" {
		return
	}
	picture, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
	testkit.Check(p.t, err)
	testkit.Check(p.t, os.WriteFile(filepath.Join(folder, file), picture, 0o600))
}
