//go:build compat

package compat

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestVersionsWorkTogether(t *testing.T) {
	t.Parallel()
	old, current, oldCLI := build{*released, *released}, build{*today, *today}, build{*today, *released}
	before, after := facts{}, facts{}
	for _, mix := range []struct {
		name                     string
		owner, middle, requester build
	}{
		{"released owner", old, current, current},
		{"released middle", current, old, current},
		{"released requester", current, current, old},
		{"today's owner", current, old, old},
		{"today's middle", old, current, old},
		{"today's requester", old, old, current},
		{"released commands, today's daemons", oldCLI, oldCLI, oldCLI},
	} {
		t.Run(mix.name, func(t *testing.T) {
			tell(t, mix.owner, mix.middle, mix.requester, map[build]facts{old: before, current: after, oldCLI: {}})
		})
	}
	t.Run("commands print the released JSON fields", func(t *testing.T) { wantKept(t, before, after) })
}

const policy = `rules:
  - {id: photos, data: photos, allow: {type: friend, depth: 3, trust: 0.7}}
  - {id: colleagues, data: photos/private, deny: {type: colleague, depth: 3}}
  - {id: diary, data: diary, allow: {type: friend, depth: 3}, obligations: [notify(inbox), agree(terms), retain(30d), no-reshare]}
  - {id: health, data: health, allow: {type: friend, depth: 3}, obligations: [consent]}
`

// story is four nodes in a row: ann owns the data, and dan asks through ben and cat.
type story struct {
	t                  *testing.T
	ann, ben, cat, dan *node
	owner              string // ann's id
}

// content is what ann keeps under a name. It is longer than a chunk of a transfer or of a backup.
func content(data string) string { return strings.Repeat("This is "+data+".\n", 10_000) }

// tell takes the nodes through all that they do together, and ends with dan's path revoked.
func tell(t *testing.T, owner, middle, requester build, printed map[build]facts) story {
	start := func(name string, b build) *node { return newNode(t, name, b, printed[b]) }
	s := story{t: t, ann: start("ann", owner), ben: start("ben", middle), cat: start("cat", middle), dan: start("dan", requester)}
	s.owner = s.ann.identity().ID
	s.meet()
	s.share()
	s.obligations()
	s.consent()
	cookie := s.ticket(s.dan)
	s.deny()
	s.wantVisit(cookie, "/photos/private", http.StatusForbidden)

	s.ben.run("revoke", "cat", "--type", "friend")
	s.dan.await(refused, s.get("photos/lake")...)
	s.wantReason("no-path")
	s.wantVisit(cookie, "/photos/lake", http.StatusForbidden)
	s.wantData(s.ben, "photos/lake")

	for _, n := range []*node{s.ann, s.dan} {
		n.records()
	}
	s.ann.run("backup", filepath.Join(t.TempDir(), "backup"))
	return s
}

func (s story) meet() {
	for _, pair := range [][2]*node{{s.ann, s.ben}, {s.ben, s.cat}, {s.cat, s.dan}} {
		pair[1].run("join", pair[0].invite())
		pair[0].run("vouch", pair[1].Name, "--type", "friend", "--trust", "0.9")
	}
	// A path of colleagues, with a gap that ben closes later. Ann hears from him at once, and from cat only within a minute.
	s.ann.run("vouch", "ben", "--type", "colleague", "--trust", "1")
	s.cat.run("vouch", "dan", "--type", "colleague", "--trust", "1")
}

func (n *node) invite() string {
	return testkit.Decode[struct{ Code string }](n.T, n.run("invite")).Code
}

func (s story) share() {
	for _, data := range []string{"photos/lake", "photos/private", "diary", "health", "unshared"} {
		s.ann.run("put", data, s.ann.file(content(data)))
	}
	s.ann.run("put", "terms", s.ann.file("Be kind."))
	s.ann.run("policy", "lint", s.ann.file(policy))
	s.ann.run("policy", "set", s.ann.file(policy))
	s.ann.run("share", "news", "--type", "friend")
	link := testkit.Decode[struct{ Link string }](s.t, s.ann.run("link", "photos/lake")).Link

	s.dan.await(granted, "get", link, "--purpose", "general")
	s.wantData(s.dan, "photos/lake")
	if last := s.lastDecision(); last.Depth != 3 || last.Trust != 0.729 {
		s.t.Errorf("the grant was %+v", last)
	}
	s.dan.want(refused, s.get("unshared")...)
	s.dan.await(granted, s.get("photos/private")...)
	if listing := s.dan.run("ls", s.owner); !strings.Contains(listing, "photos/lake") || strings.Contains(listing, "unshared") {
		s.t.Errorf("dan is offered %s", listing)
	}
	folder := s.t.TempDir()
	s.dan.run(s.get("photos/", "-o", folder)...)
	if saved, err := os.ReadFile(filepath.Join(folder, "lake")); string(saved) != content("photos/lake") {
		s.t.Errorf("the folder's file has %d bytes: %v", len(saved), err)
	}
	s.ann.run("check", "ben", "photos/lake", "--purpose", "general")
	s.ann.run("who", "photos/lake", "--purpose", "general")
}

func (s story) obligations() {
	if out, err := s.dan.Try(s.get("diary")...); testkit.Exited(refused, err) != nil || out != "" || !strings.Contains(err.Error(), "Be kind.") {
		s.t.Errorf("without agreeing, dan got %.200q, %v", out, err)
	}
	diary, receipt := s.dan.file(""), s.dan.file("")
	id := testkit.Decode[struct{ ID string }](s.t, s.dan.run(s.get("diary", "--agree", "-o", diary, "--receipt", receipt)...)).ID
	s.ann.run("receipt", "verify", receipt)
	s.dan.run("receipt", "verify", s.dan.file(s.ann.run("receipt", "show", id)))
	if s.dan.want(granted, "receipt", "open", id) != content("diary") {
		s.t.Error("the retained copy differs")
	}
	s.wantNoResharing()
	if inbox := s.ann.run("inbox"); !strings.Contains(inbox, "diary") {
		s.t.Errorf("ann was not told: %s", inbox)
	}
}

func (s story) wantNoResharing() {
	if _, err := s.dan.Try("put", "mine", s.dan.file(content("diary"))); err == nil || !strings.Contains(err.Error(), "reshare") {
		s.t.Errorf("dan puts the diary: %v", err)
	}
}

func (s story) consent() {
	s.dan.want(tryLater, s.get("health", "--agree")...)
	for _, notice := range testkit.Decode[[]struct{ ID, Data string }](s.t, s.ann.run("inbox")) {
		if notice.Data == "health" {
			s.ann.run("inbox", "yes", notice.ID)
		}
	}
	s.wantData(s.dan, "health", "--agree")
}

// ticket returns the cookie with which the visitor is let into ann's site.
func (s story) ticket(visitor *node) string {
	link := testkit.Decode[struct{ Link string }](s.t, visitor.run("ticket", s.owner, "photos", "--purpose", "general")).Link
	cookie, _, _ := strings.Cut(s.ann.fetch(strings.TrimPrefix(link, site), http.Header{}).header.Get("Set-Cookie"), ";")
	s.wantVisit(cookie, "/photos/lake", http.StatusNoContent)
	s.wantVisit(cookie, "/unshared", http.StatusForbidden)
	return cookie
}

func (s story) deny() {
	s.ben.run("vouch", "cat", "--type", "colleague", "--trust", "1")
	s.dan.await(refused, s.get("photos/private")...)
	s.wantReason("denied")
	s.wantData(s.dan, "photos/lake")
}

func (s story) get(data string, flags ...string) []string {
	return append([]string{"get", s.owner, data, "--purpose", "general"}, flags...)
}

func (s story) wantData(requester *node, data string, flags ...string) {
	s.t.Helper()
	if got := requester.want(granted, s.get(data, flags...)...); got != content(data) {
		s.t.Errorf("%s got %.40q for %s", requester.Name, got, data)
	}
}

func (s story) wantVisit(cookie, path string, status int) {
	s.t.Helper()
	header := http.Header{"Cookie": {cookie}, "X-Forwarded-Method": {http.MethodGet}, "X-Forwarded-Uri": {path}}
	if got := s.ann.fetch("/.tacnode/auth", header); got.status != status {
		s.t.Errorf("a visit to %s is answered with %d, want %d", path, got.status, status)
	}
}

type decision struct {
	Reason string
	Depth  int
	Trust  float64
}

func (s story) lastDecision() decision {
	return testkit.Decode[[]decision](s.t, s.ann.run("log", "--limit", "1"))[0]
}

func (s story) wantReason(reason string) {
	s.t.Helper()
	if last := s.lastDecision(); last.Reason != reason {
		s.t.Errorf("the last decision was %+v, want %s", last, reason)
	}
}
