package autostart

import (
	"encoding/xml"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

const oddHome = `/home/a b/100% "$HOME" & <co>`

func TestPathsStayText(t *testing.T) {
	place := Place{System: "linux", Program: "/opt/tac node", Home: oddHome, UserDir: "/home/a b"}
	service, err := For(place)
	want := `ExecStart="/opt/tac node" --home "/home/a b/100%% \"$$HOME\" & <co>" daemon --no-init` + "\n"
	if err != nil || !strings.Contains(service.Content, want) || !strings.HasPrefix(service.Path, "/home/a b/.config/systemd/user/tacnode-") {
		t.Errorf("got %+v, %v", service, err)
	}

	place.System = "darwin"
	var plist struct {
		Arguments []string `xml:"dict>array>string"`
	}
	if service, err = For(place); err == nil {
		err = xml.Unmarshal([]byte(service.Content), &plist)
	}
	if err != nil || !slices.Equal(plist.Arguments, []string{"/opt/tac node", "--home", oddHome, "daemon", "--no-init"}) {
		t.Errorf("got %q, %v", plist.Arguments, err)
	}
}

// Go exits with 2 after a panic, as tacnode does for bad settings, so no status can be exempt.
func TestEveryFailureRestarts(t *testing.T) {
	service, err := For(Place{System: "linux"})
	if err != nil || !strings.Contains(service.Content, "\nRestart=on-failure\n") || strings.Contains(service.Content, "ExitStatus") {
		t.Errorf("got %s, %v", service.Content, err)
	}
}

func TestOlderServicesAreKnown(t *testing.T) {
	for _, system := range []string{"linux", "darwin"} {
		service, _ := For(Place{System: system, Home: oddHome + "--no-init"})
		other, _ := For(Place{System: system, Home: oddHome})
		older := strings.NewReplacer("daemon --no-init", "daemon", "<string>--no-init</string>", "").Replace(service.Content)
		if !service.Supersedes(older) || service.Supersedes(service.Content) || other.Supersedes(older) || service.Supersedes(strings.Replace(older, Mark, "", 1)) {
			t.Errorf("%s: an older file is not told from the current one, another home's or the user's own", system)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, place := range []Place{{System: "windows"}, {System: "linux", Home: "/a\nExecStartPre=/bin/false"}} {
		if _, err := For(place); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("%+v: got %v", place, err)
		}
	}
}

func TestASystemServiceRunsAsTheUser(t *testing.T) {
	place := Place{System: "linux", Program: "/bin/sh", Home: "/home/a b/node", UserDir: "/home/a b", DefaultHome: true, Account: "a.b"}
	service, err := For(place)
	if err != nil || !strings.Contains(service.Content, "[Service]\nUser=a.b\n") || !strings.Contains(service.Content, "WantedBy=multi-user.target") ||
		!strings.HasPrefix(service.Start, "sudo install -m 644 '/home/a b/.config/tacnode/tacnode-a_b.service' /etc/systemd/system/ && ") {
		t.Errorf("got %+v, %v", service, err)
	}
	if checker, err := exec.LookPath("systemd-analyze"); err == nil {
		file := filepath.Join(t.TempDir(), filepath.Base(service.Path))
		testkit.Check(t, os.WriteFile(file, []byte(service.Content), 0o600))
		// It also complains of other units, and of a machine that runs none.
		if out, _ := exec.CommandContext(t.Context(), checker, "verify", file).CombinedOutput(); strings.Contains(string(out), file+":") {
			t.Errorf("systemd says: %s", out)
		}
	}

	place.System, place.Account = "darwin", "root"
	var plist struct {
		Strings []string `xml:"dict>string"`
	}
	if service, err = For(place); err == nil {
		err = xml.Unmarshal([]byte(service.Content), &plist)
	}
	if err != nil || !slices.Contains(plist.Strings, "root") || strings.Contains(service.Start+service.Stop, "sudo") ||
		!strings.HasSuffix(service.Start, "launchctl bootstrap system /Library/LaunchDaemons/local.tacnode-root.plist") {
		t.Errorf("got %+v, %v", service, err)
	}
}
