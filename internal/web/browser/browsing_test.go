package browser

import (
	"archive/zip"
	"bytes"
	_ "embed"
	"encoding/binary"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/tacnode/tacnode/internal/testkit"
)

//go:embed testdata/browsing.js
var browsing string

// film is a second of changing colour, which Chromium recorded from a canvas.
//
//go:embed testdata/clip.webm
var film string

// photo returns a JPEG that differs for each number.
func photo(t testing.TB, number int) string {
	t.Helper()
	picture := image.NewRGBA(image.Rect(0, 0, 320, 240))
	for y := range 240 {
		for x := range 320 {
			picture.Set(x, y, color.RGBA{uint8(number * 40), uint8(y), uint8(x/2 + number/6), 255})
		}
	}
	var encoded bytes.Buffer
	testkit.Check(t, jpeg.Encode(&encoded, picture, nil))
	return encoded.String()
}

// silence returns a second of it, as a WAV file.
func silence() string {
	const rate = 8000
	words := func(values ...uint32) (encoded []byte) {
		for _, value := range values {
			encoded = binary.LittleEndian.AppendUint32(encoded, value)
		}
		return encoded
	}
	return "RIFF" + string(words(36+rate)) + "WAVEfmt " + string(words(16, 1<<16|1, rate, rate, 8<<16|1)) + "data" + string(words(rate)) + strings.Repeat("\x80", rate)
}

// tree holds the content of files by their paths.
type tree map[string]string

func (files tree) writeTo(t testing.TB, dir string) string {
	t.Helper()
	for name, content := range files {
		path := filepath.Join(dir, name)
		testkit.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		testkit.Check(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return dir
}

func (n *node) put(data string, files tree) { n.Run("put", data, files.writeTo(n.T, n.T.TempDir())) }

// downloadZip clicks, and checks that the browser saves a zip of just those files, in a folder or not.
func (p *page) downloadZip(name string, want tree) {
	p.t.Helper()
	file, content := p.download(name)
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	testkit.Check(p.t, err)
	got := tree{}
	for _, entry := range archive.File {
		opened, err := entry.Open()
		testkit.Check(p.t, err)
		held, err := io.ReadAll(opened)
		testkit.Check(p.t, err)
		got[strings.TrimPrefix(entry.Name, strings.TrimSuffix(file, ".zip")+"/")] = string(held)
	}
	if !strings.HasSuffix(file, ".zip") || !maps.Equal(got, want) {
		p.t.Errorf("%s has %q, and should have %q with their content", file, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

// lists waits until the browser shows just these, in this order.
func (p *page) lists(names ...string) {
	p.t.Helper()
	await[bool](p, "listed", names...)
}

// keys presses keys wherever the focus is.
func (p *page) keys(keys string, modifiers ...chromedp.KeyOption) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys, modifiers...))
}

// swipe moves a finger across the window.
func (p *page) swipe(from, to float64) {
	p.t.Helper()
	for _, touch := range []input.DispatchTouchEventParams{
		{Type: input.DispatchTouchEventTypeTouchStart, TouchPoints: []*input.TouchPoint{{X: from, Y: 300}}},
		{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: []*input.TouchPoint{{X: to, Y: 305}}},
		{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}},
	} {
		_, err := chromedp.Call(p.ctx, input.DispatchTouchEvent, touch)
		testkit.Check(p.t, err)
	}
}
