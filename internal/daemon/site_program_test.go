package daemon

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/fcgi"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var identityHeader = regexp.MustCompile(`(?i)^tacnode.(peer|name|purposes)$`)

// tellIdentity is a program that, like PHP or WSGI, takes any separator for a dash.
func tellIdentity(w http.ResponseWriter, r *http.Request) {
	var seen []string
	for name, values := range r.Header {
		if identityHeader.MatchString(name) {
			seen = append(seen, values...)
		}
	}
	slices.Sort(seen)
	fmt.Fprint(w, seen)
}

// forgeries are what a visitor may send to pass for alice, or for nobody.
var forgeries = [][]string{
	{"Tacnode-Peer: alice"}, {"tacnode-NAME: alice"}, {"Tacnode-Purposes: 0"},
	{"Tacnode-Peer:", "Tacnode-Peer: alice"},
	{"Tacnode_Peer: alice"}, {"TACNODE_NAME: alice"}, {"Tacnode.Purposes: alice"},
	{"Connection: Tacnode-Peer", "Tacnode_Peer: alice"},
	{"Connection: Tacnode_Peer", "Tacnode_Peer: alice"},
	{"Connection: keep-alive", "Connection: close, tacnode-name ,TACNODE-PURPOSES"},
	{"Connection: X-Forwarded-Connection, Tacnode-Peer", "X-Forwarded-Connection: close"},
}

func TestAProgramLearnsWhoIsVisiting(t *testing.T) {
	program := httptest.NewServer(http.HandlerFunc(tellIdentity))
	defer program.Close()
	fastCGI, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	defer fastCGI.Close()
	go func() { _ = fcgi.Serve(fastCGI, http.HandlerFunc(tellIdentity)) }()

	alice, bob := newSiteOwner(t)
	asBob := "[" + string(bob.ID) + " bob record,purchase]"
	const (
		root      = "    location / {"
		ownHeader = "proxy_set_header Host $host; proxy_pass http://PROGRAM;"
		cgi       = "fastcgi_param REQUEST_METHOD GET; fastcgi_param SERVER_PROTOCOL HTTP/1.1; fastcgi_pass "
		handle    = "\thandle {\n"
	)
	for _, test := range []struct {
		proxy, name string
		edits       []string
		want        string
	}{
		{"middleware", "as it is", nil, asBob},
		{"nginx", "as shipped", nil, asBob},
		{"nginx", "a header of its own", []string{"proxy_pass http://PROGRAM;", ownHeader}, asBob},
		{"nginx", "any spelling let in", []string{root, "underscores_in_headers on; ignore_invalid_headers off;\n" + root}, asBob},
		{"nginx", "a new location", []string{root, "location /blog/ { proxy_pass http://PROGRAM; }\n" + root}, asBob},
		{"nginx", "a new location with a header of its own", []string{root, "location /blog/ { " + ownHeader + " }\n" + root}, "[]"},
		{"nginx", "FastCGI", []string{"proxy_pass http://PROGRAM;", cgi + fastCGI.Addr().String() + ";"}, "[]"},
		{"caddy", "as shipped", nil, asBob},
		{"caddy", "a header of its own", []string{"reverse_proxy PROGRAM", "reverse_proxy PROGRAM {\nheader_up X-Real-IP {remote_host}\n}"}, asBob},
		{"caddy", "a new handle", []string{handle, "handle /blog/* {\nreverse_proxy PROGRAM\n}\n" + handle}, asBob},
		{"caddy", "a new handle for any path", []string{handle, "@get method GET\nhandle @get {\nreverse_proxy PROGRAM\n}\n" + handle}, asBob},
	} {
		t.Run(test.proxy+"/"+test.name, func(t *testing.T) {
			b := &browser{t: t, address: proxies[test.proxy](t, alice, origin{program: program.Listener.Addr().String(), edits: test.edits})}
			b.expect("GET", "/blog/", 401)
			b.expect("GET", "/blog/../.tacnode/enter", 401)
			if got := b.send("GET", "/blog/", "Tacnode-Peer: "+string(bob.ID)); got.status != 401 && got.status != 403 {
				t.Errorf("a header served as a ticket: %+v", got)
			}
			b.enter(bob, "blog")
			if got := b.expect("GET", "/blog/", 200); got.body != test.want {
				t.Errorf("the program saw %s, want %s", got.body, test.want)
			}
			for _, headers := range forgeries {
				got := b.send("GET", "/blog/", headers...)
				if refused := got.status == 403 && strings.Contains(got.body, "who is visiting"); !refused && got.body != test.want {
					t.Errorf("%q: %d %s, want %s or a refusal", headers, got.status, got.body, test.want)
				}
			}
			b.expect("GET", "/blog/secret/", 403)
		})
	}
}

// switchProtocols is a program that accepts any upgrade, and then waits for the visitor to leave.
func switchProtocols(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") == "" {
		return
	}
	if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
		defer conn.Close()
		fmt.Fprintf(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: %s\r\n\r\n", r.Header.Get("Upgrade"))
		_, _ = io.Copy(io.Discard, conn)
	}
}

func TestProxiesRefuseUpgradesUnlessTheOwnerOptsIn(t *testing.T) {
	program := httptest.NewServer(http.HandlerFunc(switchProtocols))
	defer program.Close()
	alice, bob := newSiteOwner(t)
	usualEdits := map[string][]string{"caddy": nil, "nginx": {
		"proxy_pass http://PROGRAM;",
		"proxy_pass http://PROGRAM; proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;",
	}}
	for name, edits := range usualEdits {
		for allowed, status := range map[string]int{"none": 403, "websocket": 101} {
			t.Run(name+"/"+allowed, func(t *testing.T) {
				edits := append(edits, "Tacnode-Allow-Upgrade none", "Tacnode-Allow-Upgrade "+allowed)
				b := &browser{t: t, address: proxies[name](t, alice, origin{program: program.Listener.Addr().String(), edits: edits})}
				b.enter(bob, "blog")
				const upgrade = "Connection: Upgrade"
				b.expect("GET", "/blog/", 200)
				b.expect("GET", "/blog/", status, upgrade, "Upgrade: WebSocket")
				b.expect("GET", "/blog/", status, upgrade, "Upgrade: websocket", "Tacnode-Allow-Upgrade: websocket", "X-Forwarded-Upgrade:")
				b.expect("GET", "/blog/", status, upgrade+", X-Forwarded-Upgrade", "Upgrade: websocket")
				b.expect("GET", "/blog/secret/", 403, upgrade, "Upgrade: websocket")
				for _, protocol := range []string{"h2c", "websocket, h2c", "none", "0"} {
					if got := b.expect("GET", "/blog/", 403, upgrade, "Upgrade: "+protocol); !strings.Contains(got.body, "upgrade") {
						t.Errorf("%s is refused with %q", protocol, got.body)
					}
				}
			})
		}
	}
}

func TestTheMiddlewareEndsWhatOutlivesARevocation(t *testing.T) {
	program := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/blog/events" {
			switchProtocols(w, r)
			return
		}
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}))
	t.Cleanup(program.Close)
	alice, bob := newSiteOwner(t)
	b := &browser{t: t, address: startMiddleware(t, alice, origin{program: program.Listener.Addr().String()})}
	b.enter(bob, "blog")
	b.expect("GET", "/blog/", 200, "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c")
	switched, socket := b.open("GET", "/blog/chat", "Connection: Upgrade", "Upgrade: websocket")
	defer switched.Body.Close()
	events, _ := b.open("GET", "/blog/events")
	defer events.Body.Close()
	if switched.StatusCode != http.StatusSwitchingProtocols || events.StatusCode != http.StatusOK {
		t.Fatalf("the WebSocket: %s, the events: %s", switched.Status, events.Status)
	}
	_, err := alice.Revoke(t.Context(), "bob", "friend")
	noError(t, err)
	if _, err := io.ReadAll(socket); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the WebSocket stays open")
	}
	if _, err := io.ReadAll(events.Body); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("the events were not cut short: %v", err)
	}
}
