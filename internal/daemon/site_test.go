package daemon

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/site"
)

const (
	siteURL    = "https://127.0.0.1"
	sitePolicy = `rules:
  - {data: index.html, allow: anyone}
  - {data: blog, allow: {type: friend}}
  - {data: blog/secret, deny: {peer: bob}}
  - {data: blog/drafts/index.html, deny: {peer: bob}}
  - {data: blog/later.html, deny: {peer: bob}}
  - {data: blog/terms.html, allow: {type: friend}, obligations: [no-reshare]}
`
)

// browser sends paths exactly as they are written, and keeps its cookie.
type browser struct {
	t               *testing.T
	address, cookie string
}

// open returns an answer whose body is still to come, and the rest of its connection.
func (b *browser) open(method, target string, headers ...string) (*http.Response, io.Reader) {
	b.t.Helper()
	conn, err := net.Dial("tcp", b.address)
	noError(b.t, err)
	b.t.Cleanup(func() { conn.Close() })
	noError(b.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	headers = append(headers, "Host: 127.0.0.1", "Cookie: other=1; "+b.cookie)
	_, err = fmt.Fprintf(conn, "%s %s HTTP/1.1\r\n%s\r\n\r\n", method, target, strings.Join(headers, "\r\n"))
	noError(b.t, err)
	rest := bufio.NewReader(conn)
	response, err := http.ReadResponse(rest, &http.Request{Method: method})
	noError(b.t, err)
	return response, rest
}

func (b *browser) send(method, target string, headers ...string) reply {
	b.t.Helper()
	response, _ := b.open(method, target, headers...) //nolint:bodyclose // replyOf closes it
	return replyOf(b.t)(response, nil)                //nolint:bodyclose // replyOf closes it
}

func (b *browser) expect(method, target string, status int, headers ...string) reply {
	b.t.Helper()
	got := b.send(method, target, headers...)
	if got.status != status {
		b.t.Errorf("%s %s: %d %q, want %d", method, target, got.status, got.body, status)
	}
	return got
}

// links returns those of a new ticket, without the site.
func (b *browser) links(visitor person, data tacnode.DataName) (oneStep, form string) {
	b.t.Helper()
	ticket, err := visitor.Ticket(b.t.Context(), tacnode.Request{Owner: "alice", Data: data, Purposes: []tacnode.Purpose{"record", "purchase"}, Agree: true})
	noError(b.t, err)
	return strings.TrimPrefix(ticket.Link, siteURL), strings.TrimPrefix(ticket.FormLink, siteURL)
}

func (b *browser) enter(visitor person, data tacnode.DataName) {
	b.t.Helper()
	link, _ := b.links(visitor, data)
	b.expect("HEAD", link, 405)
	entered := b.expect("GET", link, 303)
	cookie, err := http.ParseSetCookie(entered.header.Get("Set-Cookie"))
	noError(b.t, err)
	if to := entered.header.Get("Location"); to != siteURL+"/"+string(data) || !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteLaxMode {
		b.t.Errorf("the link leads to %s, and sets %s", to, cookie)
	}
	b.cookie = cookie.Name + "=" + cookie.Value
	b.expect("GET", link, 401)
}

func newSiteOwner(t *testing.T) (alice, bob person) {
	alice, bob = newPerson(t, "alice", "site: "+siteURL), newPerson(t, "bob", "")
	alice.befriend(t, bob)
	alice.adopt(t, sitePolicy)
	return alice, bob
}

func TestASiteIsGuardedEntryByEntry(t *testing.T) {
	files := t.TempDir()
	for _, name := range []string{
		"index.html", "blogroll.html", "private/x.html", "blog/index.html", "blog/trip.html", "blog/café.html", "blog/terms.html",
		"blog/later.html", "blog/secret/index.html", "blog/secret/x.html", "blog/drafts/index.html", "blog/drafts/a.html", "blog/old/a.html",
	} {
		noError(t, os.MkdirAll(filepath.Join(files, filepath.Dir(name)), 0o700))
		noError(t, os.WriteFile(filepath.Join(files, name), []byte("file "+name), 0o600))
	}
	for name, startProxy := range proxies {
		t.Run(name, func(t *testing.T) {
			alice, bob := newSiteOwner(t)
			b := &browser{t: t, address: startProxy(t, alice, origin{files: files})}
			if got := b.expect("GET", "/blog/trip.html", 401); !strings.Contains(got.body, "tacnode ticket") {
				t.Errorf("a visitor without a ticket is told %q", got.body)
			}
			b.enter(bob, "blog")
			for target, file := range map[string]string{
				"/": "index.html", "/blog/": "blog/index.html", "/blog/trip.html?a=/../b": "blog/trip.html", "/%62log/caf%C3%A9.html": "blog/café.html",
				"/blog//trip.html": "blog/trip.html", "/blog/2026/../trip.html": "blog/trip.html", "/blog/drafts/a.html": "blog/drafts/a.html",
			} {
				if got := b.expect("GET", target, 200); got.body != "file "+file || got.header.Get("Cache-Control") != "private, no-cache" {
					t.Errorf("%s: %q, with %v", target, got.body, got.header)
				}
			}
			for _, target := range []string{
				"/private/x.html", "/blogroll.html", "/blog/terms.html", "/blog/later", "/blog/drafts/", "/blog/drafts/.", "/blog/drafts",
				"/blog/secret/", "/blog/secret/x.html", "/blog/SECRET/x.html", "/blog/%73ecret/x.html", "/blog//secret/x.html", "/blog/./secret/x.html",
				"/blog/../private/x.html", "/blog/%2e%2e/private/x.html", "/blog/..%2Fprivate/x.html", "/blog/secret%2Fx.html",
				"/blog/a//../../private/x.html", "/private/../blog/trip.html", "//private/x.html", "/private/x.html?/../../blog/trip.html",
			} {
				if got := b.expect("GET", target, 403, "X-Forwarded-Uri: /blog/trip.html"); strings.Contains(got.body, "bob") {
					t.Errorf("%s gives the owner's reasons: %q", target, got.body)
				}
			}
			if got := b.send("GET", "/blog/old/"); got.status < 400 {
				t.Errorf("a folder is listed: %+v", got)
			}
			b.expect("HEAD", "/blog/trip.html", 200)
			b.expect("DELETE", "/blog/trip.html", 403, "X-Forwarded-Method: GET")
			for _, target := range []string{site.AuthPath, "/healthz", "/v1/status", "/v1/../.tacnode/enter", "/private/../.tacnode/enter", "/.tacnode/ENTER", site.EnterPath + "/../../private/x.html"} {
				if got := b.send("GET", target, "X-Forwarded-Uri: /blog/trip.html", "X-Forwarded-Method: GET"); got.status < 400 {
					t.Errorf("%s is open: %+v", target, got)
				}
			}
			// The proxy takes these for the link's path. Passed on as they are, they would be the API's.
			for _, target := range []string{"/v1/x/../../.tacnode/enter", "/v1/x%2F..%2F..%2F.tacnode/enter"} {
				if got := b.send("GET", target); strings.Contains(got.body, "Bearer") {
					t.Errorf("%s reaches the API: %+v", target, got)
				}
			}

			b.enter(bob, "blog/terms.html")
			b.expect("GET", "/blog/terms.html", 200)
			b.expect("GET", "/blog/trip.html", 200)
			_, err := alice.Revoke(t.Context(), "bob", "friend")
			noError(t, err)
			b.expect("GET", "/blog/trip.html", 403)
		})
	}
}

func TestOnlyTheButtonUsesAPersonsLink(t *testing.T) {
	alice, bob := newSiteOwner(t)
	for name, startProxy := range proxies {
		t.Run(name, func(t *testing.T) {
			o := origin{files: t.TempDir()}
			if name == "nginx" { // the node must know its site even where it is not told the Host
				o.edits = []string{"proxy_set_header Host $http_host;", ""}
			}
			b := &browser{t: t, address: startProxy(t, alice, o)}
			oneStep, link := b.links(bob, "blog")
			for _, got := range []reply{
				b.expect("GET", link, 200), b.expect("GET", strings.Replace(link, "&", "&amp;", 1), 200),
				b.expect("GET", oneStep, 200, "Sec-Purpose: prefetch;prerender"), b.expect("GET", oneStep, 200, "X-Purpose: preview"),
			} {
				if !strings.Contains(got.body, `<form method="post">`) || strings.Count(got.body, "<button") != 1 || got.header.Get("Set-Cookie") != "" {
					t.Errorf("in place of a form with one button: %+v", got)
				}
				if !strings.Contains(got.header.Get("Content-Security-Policy"), "frame-ancestors 'none'") || got.header.Get("Cache-Control") != "no-store" {
					t.Errorf("the form may be framed or kept: %v", got.header)
				}
			}
			b.expect("HEAD", link, 200)
			b.expect("OPTIONS", link, 405)
			b.expect("GET", site.FormLink(oneStep[:len(oneStep)-5]), 400)
			const empty = "Content-Length: 0"
			b.expect("POST", link, 403, empty, "Sec-Fetch-Site: cross-site", "Origin: https://other.example")
			b.expect("POST", link, 403, empty, "Sec-Fetch-Site: same-site")
			b.expect("POST", link, 403, empty, "Origin: null")

			entered := b.expect("POST", link, 303, empty, "Origin: "+siteURL)
			b.cookie, _, _ = strings.Cut(entered.header.Get("Set-Cookie"), ";")
			b.expect("GET", "/blog/none.html", 404)
			if got := b.expect("POST", link, 401, empty, "Sec-Fetch-Site: same-origin"); !strings.Contains(got.body, "has been used, or is more than") ||
				!strings.Contains(got.body, "may be signed in already") || strings.Contains(got.body, "Not signed in") {
				t.Errorf("the second press is told %q", got.body)
			}
			b.expect("GET", oneStep, 401)
		})
	}
}

func TestTheAuthEndpointHasThreeAnswers(t *testing.T) {
	alice, bob := newSiteOwner(t)
	b := &browser{t: t, address: strings.TrimPrefix(alice.HTTP, "http://")}
	const get, blog = "X-Forwarded-Method: GET", "X-Forwarded-Uri: /blog"
	ask := func(method string, status int, headers ...string) {
		t.Helper()
		got := b.expect(method, site.AuthPath+"?a=b", status, headers...)
		for _, name := range []string{"Tacnode-Peer", "Tacnode-Name", "Tacnode-Purposes"} {
			if values := got.header[name]; len(values) != 1 || (values[0] != "") != (status == 204) {
				t.Errorf("%v: %s is %q", headers, name, values)
			}
		}
	}
	ask("GET", 401, get, blog)
	b.cookie = "tacnode_pass=p-" + strings.Repeat(".x", 2000)
	ask("GET", 401, get, blog)
	b.enter(bob, "blog")
	ask("GET", 204, get, blog)
	ask("POST", 204, get, blog)
	ask("GET", 403)
	ask("GET", 403, blog)
	ask("GET", 403, get, blog, "X-Forwarded-Uri: /private")
	ask("GET", 403, get, "X-Forwarded-Uri: /blog/%zz")
	ask("GET", 403, get, "X-Forwarded-Uri: /private")
}
