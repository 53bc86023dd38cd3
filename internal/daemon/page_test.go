package daemon

import (
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/web"
)

// browserStandIn keeps cookies as a browser does: by host, whatever the port.
type browserStandIn struct {
	t      *testing.T
	client *http.Client
}

type pageAnswer struct {
	status int
	header http.Header
	body   string
}

func newBrowser(t *testing.T) browserStandIn {
	jar, _ := cookiejar.New(nil) // it never fails
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return browserStandIn{t, &http.Client{Jar: jar, CheckRedirect: stay, Transport: &http.Transport{DisableKeepAlives: true}}}
}

// ask takes headers as names and values in turn.
func (b browserStandIn) ask(method, url, body string, headers ...string) pageAnswer {
	b.t.Helper()
	request, err := http.NewRequestWithContext(b.t.Context(), method, url, strings.NewReader(body))
	if err != nil {
		b.t.Fatal(err)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := b.client.Do(request)
	if err != nil {
		b.t.Fatal(err)
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		b.t.Fatal(err)
	}
	return pageAnswer{response.StatusCode, response.Header, string(content)}
}

func (b browserStandIn) get(url string, headers ...string) pageAnswer {
	b.t.Helper()
	return b.ask(http.MethodGet, url, "", headers...)
}

const pageKey = "Tacnode-Page-Key"

func (b browserStandIn) logIn(d *Daemon) (link, key string, answer pageAnswer) {
	b.t.Helper()
	identity, err := d.Identity(b.t.Context())
	if err == nil {
		link, err = web.Link(identity)
	}
	if err != nil {
		b.t.Fatal(err)
	}
	answer = b.get(link)
	key, found := strings.CutPrefix(answer.header.Get("Location"), "/#key=")
	if answer.status != http.StatusSeeOther || !found {
		b.t.Fatalf("the link gave %+v", answer)
	}
	return link, key, answer
}

func TestEveryPageSaysHowToGetIn(t *testing.T) {
	d := start(t, configFor(t))
	defer d.Close()
	for _, path := range []string{"/", "/static/js/main.js", "/login", "/v1/status", "/anything"} {
		for _, accept := range []string{"text/html", "*/*"} {
			answer := newBrowser(t).get(d.service.url+path, "Accept", accept)
			if answer.status != http.StatusUnauthorized || !strings.Contains(answer.body, "tacnode ui") || strings.Contains(answer.body, d.service.token) {
				t.Errorf("%s as %s: %+v", path, accept, answer)
			}
			if accept == "text/html" && !strings.HasPrefix(answer.header.Get("Content-Security-Policy"), "default-src 'none'") {
				t.Errorf("%s has the headers %v", path, answer.header)
			}
		}
	}
	if answer := newBrowser(t).get(d.service.url, "Authorization", "Bearer "+d.service.token); answer.status != http.StatusOK {
		t.Errorf("the page, with the token: %d", answer.status)
	}
}

func TestALinkBecomesACookieOnce(t *testing.T) {
	d := start(t, configFor(t))
	defer d.Close()
	owner := newBrowser(t)
	link, key, answer := owner.logIn(d)
	cookie, err := http.ParseSetCookie(answer.header.Get("Set-Cookie"))
	if err != nil || !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || strings.Contains(link+key+cookie.Value, d.service.token) {
		t.Errorf("the link %s gave the cookie %v, %v", link, cookie, err)
	}
	if page := owner.get(d.service.url); page.status != http.StatusOK || !strings.Contains(page.header.Get("Content-Security-Policy"), "script-src 'self';") {
		t.Errorf("the page: %+v", page)
	}
	if again := newBrowser(t).get(link); again.status != http.StatusUnauthorized || again.header.Get("Set-Cookie") != "" {
		t.Errorf("the link, in a second browser: %+v", again)
	}
	if again := owner.get(link); again.header.Get("Location") != "/" {
		t.Errorf("the link, again in the first browser: %+v", again)
	}
	for _, route := range api.Routes() {
		if status := owner.ask(route.Method, d.service.url+route.Path, "").status; status != http.StatusUnauthorized {
			t.Errorf("%s with the cookie alone: %d", route.Path, status)
		}
	}
	if status := newBrowser(t).get(d.service.url+"/v1/status", pageKey, key).status; status != http.StatusUnauthorized {
		t.Errorf("the key alone: %d", status)
	}
	for header, value := range map[string]string{"Origin": "http://127.0.0.1:1", "Host": "other.example"} {
		for _, path := range []string{"/", "/v1/status", "/login"} {
			if status := owner.get(d.service.url+path, pageKey, key, header, value).status; status != http.StatusForbidden {
				t.Errorf("%s with %s %s: %d", path, header, value, status)
			}
		}
	}
	if failure := owner.ask(http.MethodPost, d.service.url+"/v1/contacts/add", "{}", pageKey, key); failure.header.Get("Tacnode-Status") != "400" {
		t.Errorf("a failure reaches the page as %+v", failure)
	}
}

func TestNodesOnOneHostHaveTheirOwnCookies(t *testing.T) {
	first, second := start(t, configFor(t)), start(t, configFor(t))
	defer first.Close()
	defer second.Close()
	b := newBrowser(t)
	_, firstKey, firstAnswer := b.logIn(first)
	if status := b.get(second.service.url).status; status != http.StatusUnauthorized {
		t.Errorf("the second node, with the first one's cookie: %d", status)
	}
	_, secondKey, secondAnswer := b.logIn(second)
	for _, test := range []struct {
		d    *Daemon
		key  string
		want int
	}{{first, firstKey, 200}, {second, secondKey, 200}, {first, secondKey, 401}, {second, firstKey, 401}} {
		if status := b.get(test.d.service.url+"/v1/status", pageKey, test.key).status; status != test.want {
			t.Errorf("%s: %d, want %d", test.d.service.url, status, test.want)
		}
	}
	name, _, _ := strings.Cut(secondAnswer.header.Get("Set-Cookie"), "=")
	_, value, _ := strings.Cut(firstAnswer.header.Get("Set-Cookie"), "=")
	if status := newBrowser(t).get(second.service.url, "Cookie", name+"="+value).status; status != http.StatusUnauthorized {
		t.Errorf("the first node's cookie under the second one's name: %d", status)
	}
}

func TestFetchedContentCannotRenderInThePagesOrigin(t *testing.T) {
	const content = "<html><script>alert(1)</script>"
	d := start(t, configFor(t))
	defer d.Close()
	b := newBrowser(t)
	_, key, _ := b.logIn(d)
	b.ask(http.MethodPut, d.service.url+"/v1/resources/content?data=page.html", content, pageKey, key)
	got := b.ask(http.MethodPost, d.service.url+"/v1/get", `{"owner": "me", "data": "page.html", "purposes": ["general"]}`, pageKey, key, "Accept", "text/html")
	if got.body != content {
		t.Fatalf("%+v", got)
	}
	for name, want := range map[string]string{
		"Content-Type": "application/octet-stream", "Content-Disposition": "attachment",
		"X-Content-Type-Options": "nosniff", "Content-Security-Policy": "default-src 'none'; sandbox",
	} {
		if value := got.header.Get(name); value != want {
			t.Errorf("%s is %q, want %q", name, value, want)
		}
	}
	for _, path := range []string{"/v1/get", "/v1/resources/content?data=page.html", "/page.html", "/static/page.html"} {
		if answer := b.get(d.service.url+path, "Accept", "text/html"); answer.status < 400 || strings.Contains(answer.body, content) {
			t.Errorf("going to %s gives %+v", path, answer)
		}
	}
}

func TestALogInLastsUntilTheTokenChanges(t *testing.T) {
	config := configFor(t)
	d, b := start(t, config), newBrowser(t)
	_, key, _ := b.logIn(d)
	for _, want := range []int{http.StatusOK, http.StatusUnauthorized} {
		if err := d.Close(); err != nil {
			t.Fatal(err)
		}
		d = start(t, config)
		if status := b.get(d.service.url+"/v1/status", pageKey, key).status; status != want {
			t.Errorf("%d, want %d", status, want)
		}
		if err := os.Remove(filepath.Join(config.Home, tokenFile)); err != nil {
			t.Error(err)
		}
	}
	if err := d.Close(); err != nil {
		t.Error(err)
	}
}

func TestATakenOrDamagedPortGivesWayToAFreeOne(t *testing.T) {
	dir := t.TempDir()
	for _, damage := range []bool{false, false, true} { // the second time, the first listener holds the port
		if damage {
			if err := os.WriteFile(filepath.Join(dir, portFile), []byte("http"), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		listener, _, err := listenAsBefore(dir, "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		_, port, _ := net.SplitHostPort(listener.Addr().String())
		if kept, err := os.ReadFile(filepath.Join(dir, portFile)); string(kept) != port+"\n" {
			t.Errorf("it listens on %s, and keeps %q, %v", port, kept, err)
		}
	}
}
