//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestAReleaseRefusesWhatItWouldMisread(t *testing.T) {
	t.Parallel()
	old := build{*released, *released}
	for _, rule := range []string{
		"{data: a, allow: anyone, until: 2020-01-01}",
		"{data: a, allow: anyone, from: 2999-01-01}",
		"{data: a, deny: anyone, purposes: [personal]}",
		"{data: a, allow: anyone, actions: [add], quota: 1MB}",
	} {
		n := newNode(t, "ann", build{*today, *today}, facts{})
		n.run("policy", "add", rule)
		n.Stop()
		n.Program = old.command
		if out, err := n.Try("daemon"); err == nil || !strings.Contains(out+err.Error(), "use a newer tacnode") {
			t.Errorf("the release's daemon ended with %v on a home with %s", err, rule)
		}
		n.want(refused, "policy", "lint", n.file("rules: ["+rule+"]"))
	}
}

func TestAReleaseMakesNoIdentityInADevicesHome(t *testing.T) {
	t.Parallel()
	now := build{*today, *today}
	ann := newNode(t, "ann", now, facts{})
	laptop := &testkit.User{T: t, Program: now.command, Name: "laptop", Home: t.TempDir()}
	laptop.Run("device", "join", strings.TrimSpace(ann.Run("device", "invite")))
	laptop.Program = build{*released, *released}.command
	for _, command := range []string{"init", "daemon"} {
		_, err := laptop.Try(command)
		check(t, testkit.Exited(2, err))
	}
	if _, err := os.Stat(filepath.Join(laptop.Home, "identity.key")); err == nil {
		t.Error("the release has made a key")
	}
}

func TestANewPurposeOpensNothing(t *testing.T) {
	t.Parallel()
	n := newNode(t, "ann", build{*released, *released}, facts{})
	n.run("policy", "set", n.file(`
data: {shut: {prohibit: [admin, marketing, purchase, problem-solving]}, open: {prohibit: marketing}}
rules: [{data: shut, allow: anyone}, {data: open, allow: anyone}]`))
	n.Stop()
	n.Program = build{*today, *today}.command
	n.start()
	stranger := newNode(t, "ben", build{*today, *today}, facts{}).identity().ID
	n.want(refused, "check", stranger, "shut", "--purpose", "personal")
	n.want(granted, "check", stranger, "open", "--purpose", "personal")
	n.want(refused, "check", stranger, "open", "--purpose", "personal", "--action", "add")
}
