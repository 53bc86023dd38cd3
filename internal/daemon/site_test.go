package daemon

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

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

func (b *browser) send(method, target string, headers ...string) reply {
	b.t.Helper()
	conn, err := net.Dial("tcp", b.address)
	noError(b.t, err)
	defer conn.Close()
	headers = append(headers, "Host: 127.0.0.1", "Connection: close", "Cookie: other=1; "+b.cookie)
	_, err = fmt.Fprintf(conn, "%s %s HTTP/1.1\r\n%s\r\n\r\n", method, target, strings.Join(headers, "\r\n"))
	noError(b.t, err)
	return replyOf(b.t)(http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method})) //nolint:bodyclose // replyOf closes it
}

func (b *browser) expect(method, target string, status int, headers ...string) reply {
	b.t.Helper()
	got := b.send(method, target, headers...)
	if got.status != status {
		b.t.Errorf("%s %s: %d %q, want %d", method, target, got.status, got.body, status)
	}
	return got
}

func (b *browser) enter(visitor person, data tacnode.DataName) {
	b.t.Helper()
	ticket, err := visitor.Ticket(b.t.Context(), tacnode.Request{Owner: "alice", Data: data, Purposes: []tacnode.Purpose{"record", "purchase"}, Agree: true})
	noError(b.t, err)
	link := strings.TrimPrefix(ticket.Link, siteURL)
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
		"blog/later.html", "blog/secret/index.html", "blog/secret/x.html", "blog/drafts/index.html", "blog/drafts/a.html",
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
			b.expect("HEAD", "/blog/trip.html", 200)
			b.expect("DELETE", "/blog/trip.html", 403, "X-Forwarded-Method: GET")
			for _, target := range []string{site.AuthPath, "/healthz", "/v1/status", "/v1/../.tacnode/enter", site.EnterPath + "/../../private/x.html"} {
				if got := b.send("GET", target, "X-Forwarded-Uri: /blog/trip.html", "X-Forwarded-Method: GET"); got.status < 400 {
					t.Errorf("%s is open: %+v", target, got)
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

func TestAProgramLearnsWhoIsVisiting(t *testing.T) {
	program := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header["Tacnode-Peer"], r.Header["Tacnode-Name"], r.Header["Tacnode-Purposes"])
	}))
	defer program.Close()
	alice, bob := newSiteOwner(t)
	for name, startProxy := range proxies {
		t.Run(name, func(t *testing.T) {
			b := &browser{t: t, address: startProxy(t, alice, origin{files: t.TempDir(), program: program.Listener.Addr().String()})}
			b.expect("GET", "/blog/", 401, "Tacnode-Peer: "+string(bob.ID))
			b.enter(bob, "blog")
			got := b.expect("GET", "/blog/", 200, "Tacnode-Peer: "+string(alice.ID), "Tacnode-Name: alice")
			if want := "[" + string(bob.ID) + "] [bob] [record,purchase]"; got.body != want {
				t.Errorf("the program saw %s, want %s", got.body, want)
			}
			b.expect("GET", "/blog/secret/", 403)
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
