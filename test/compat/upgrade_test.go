//go:build compat

package compat

import (
	"maps"
	"net/http"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

// changing matches the fields that describe the moment, and not what is stored.
var changing = regexp.MustCompile(`\.(online|addrs)\b`)

// records returns all that the node's commands show of what it stores.
func (n *node) records() facts {
	f := facts{}
	f.add("the id is %s", n.identity().ID)
	for _, command := range [][]string{
		{"contact", "ls"}, {"edges"}, {"pending"}, {"ls"}, {"policy", "show"},
		{"log"}, {"log", "verify"}, {"inbox"}, {"receipt", "ls"}, {"reputation"},
	} {
		f.addJSON(n.Name+" "+valueOf(command), testkit.Decode[any](n.T, n.run(command...)), valueOf)
	}
	maps.DeleteFunc(f, func(fact string, _ bool) bool { return changing.MatchString(fact) })
	return f
}

func TestWhatTheReleaseStoredOpens(t *testing.T) {
	t.Parallel()
	old, current := build{*released, *released}, build{*today, *today}
	s := tell(t, old, old, old, map[build]facts{old: {}})
	cookie, invitation, token := s.ticket(s.ben), s.ben.invite(), s.ann.identity().Token
	backup, backedUp := filepath.Join(t.TempDir(), "backup"), s.ann.records()
	s.ann.run("backup", backup)

	// Whoever was let in still is, and nobody else.
	wantSameAccess := func() {
		s.ben.await(granted, s.get("photos/lake")...)
		s.wantData(s.ben, "photos/lake")
		s.wantData(s.ben, "diary", "--agree")
		s.ben.want(tryLater, s.get("health", "--agree")...)
		s.ben.await(refused, s.get("photos/private")...)
		s.wantReason("denied")
		s.dan.await(refused, s.get("photos/lake")...)
		s.wantReason("no-path")
	}

	for _, n := range []*node{s.ann, s.ben, s.cat, s.dan} {
		before := n.records()
		n.Stop()
		n.Program = current.command
		n.start()
		wantKept(t, before, n.records())
	}
	wantSameAccess()
	s.wantVisit(cookie, "/photos/lake", http.StatusNoContent)
	s.wantNoResharing()
	for _, receipt := range testkit.Decode[[]struct{ ID, Data string }](t, s.dan.run("receipt", "ls")) {
		if receipt.Data == "diary" && s.dan.want(granted, "receipt", "open", receipt.ID) != content("diary") {
			t.Error("the retained copy differs")
		}
	}
	newNode(t, "eve", current, facts{}).run("join", invitation)
	if s.ann.identity().Token != token {
		t.Error("the HTTP token changed")
	}

	s.ann.Stop()
	s.ann.Home = t.TempDir()
	s.ann.run("restore", backup)
	s.ann.start()
	wantKept(t, backedUp, s.ann.records())
	s.ann.run("restore", "--confirm")
	address := testkit.Decode[struct{ Addrs []string }](t, s.ann.run("id")).Addrs[0]
	s.ben.run("contact", "add", "ann", address)
	s.dan.run("contact", "add", "ann", address)
	wantSameAccess()
}
