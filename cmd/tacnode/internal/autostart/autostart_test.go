package autostart

import (
	"encoding/xml"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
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
