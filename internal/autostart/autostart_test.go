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
	want := `ExecStart="/opt/tac node" --home "/home/a b/100%% \"$$HOME\" & <co>" daemon` + "\n"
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
	if err != nil || !slices.Equal(plist.Arguments, []string{"/opt/tac node", "--home", oddHome, "daemon"}) {
		t.Errorf("got %q, %v", plist.Arguments, err)
	}
}

func TestRefusals(t *testing.T) {
	for _, place := range []Place{{System: "windows"}, {System: "linux", Home: "/a\nExecStartPre=/bin/false"}} {
		if _, err := For(place); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("%+v: got %v", place, err)
		}
	}
}
