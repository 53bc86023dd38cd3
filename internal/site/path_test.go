package site

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

var paths = map[string]string{
	"/":                   "[index.html]",
	"/blog":               "[blog]",
	"/blog/":              "[blog blog/index.html]",
	"/Blog/Trip.html":     "[Blog/Trip.html]",
	"/%62log/caf%C3%A9":   "[blog/café]",
	"/blog/cafe%CC%81":    "[blog/café]",
	"/blog/a+b%20c%3F":    "[blog/a+b c?]",
	"/blog/100%25.jpg":    "[blog/100%.jpg]",
	"/.well-known/x":      "[.well-known/x]",
	"/blog//trip":         "[blog/trip blog]",
	"/blog/./trip":        "[blog/trip blog]",
	"/blog/../private/x":  "[private/x blog]",
	"/private/../blog/x":  "[blog/x private]",
	"/blog/.":             "[blog blog/index.html]",
	"/blog/blog/..":       "[blog blog/index.html blog/blog]",
	"/blog/..":            "[index.html blog]",
	"/blog//":             "[blog blog/index.html]",
	"":                    "",
	"blog":                "",
	"*":                   "",
	"http://host/blog":    "",
	"//host/blog":         "",
	"/../blog":            "",
	"/a/b//../c":          "",
	"/a/../../b":          "",
	"/blog/%2e%2e/x":      "",
	"/blog/.%2E/x":        "",
	"/blog%2Fx":           "",
	"/blog/%252e%252e/x":  "",
	"/blog/%25u002e":      "",
	"/blog/%zz":           "",
	"/blog/..;/x":         "",
	"/blog/secret;a":      "",
	"/blog/secret#a":      "",
	"/blog/secret.":       "",
	"/blog/secret%20":     "",
	"/blog/secret::$DATA": "",
	`/blog/..\x`:          "",
	"/blog/..%5Cx":        "",
	"/blog/x%00.jpg":      "",
	"/blog/x%0A":          "",
	"/blog/%C0%AE":        "",
	"/blog/\xff":          "",
}

func TestReadPath(t *testing.T) {
	for raw, want := range paths {
		entry, err := ReadPath(raw)
		if want == "" && !errors.Is(err, tacnode.ErrInvalid) || want != "" && (err != nil || fmt.Sprint(entry.Names) != want) {
			t.Errorf("%q: %v, %v; want %s", raw, entry.Names, err, want)
		}
	}
	if _, err := ReadPath(strings.Repeat("/a", maxPathBytes)); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("a long path: %v", err)
	}
}

// FuzzReadPath holds the first name to the file that net/http would serve.
func FuzzReadPath(f *testing.F) {
	for raw := range paths {
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		entry, err := ReadPath(raw)
		parsed, parseErr := url.ParseRequestURI(raw)
		if err != nil || parseErr != nil {
			return
		}
		served := tacnode.DataName(path.Clean(parsed.Path)[1:])
		if served == "" {
			served = indexFile
		}
		if entry.Names[0].Key() != served.Key() {
			t.Errorf("%q is read as %q, and served as %q", raw, entry.Names, served)
		}
	})
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]Origin{
		"HTTPS://Blog.Example.org/": "https://blog.example.org", "http://[::1]:8080": "http://[::1]:8080",
		"blog.example.org": "", "https://example.org/blog": "", "https://a@example.org": "", "javascript:alert(1)": "", "https://": "",
	} {
		if got, err := ParseOrigin(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: %q, %v", text, got, err)
		}
	}
	const site, secret = Origin("https://example.org"), "t-0123456789abcdef01234567-1800000000-ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	for link, want := range map[string]bool{
		site.Link(secret): true, site.Link(secret + "\x1b[2J"): false, site.Link(""): false, Origin("file://x").Link(secret): false, string(site): false,
	} {
		if IsLink(link) != want {
			t.Errorf("IsLink(%q) is %t", link, !want)
		}
	}
	if got := site.URL("blog/a b?#é"); got != "https://example.org/blog/a%20b%3F%23%C3%A9" {
		t.Error(got)
	}
}
