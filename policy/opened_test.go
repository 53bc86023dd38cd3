package policy

import (
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

func TestWhatAMoveOpens(t *testing.T) {
	source := rules(
		"{id: friends, data: album, allow: {type: friend, except: album/hidden}}",
		"{id: guests, data: album, actions: [add], quota: 1GB, allow: {type: family}}",
		"{id: over, data: album, allow: anyone, until: 2020-01-01}",
		"{id: closed, data: album/closed, actions: [read, add], allow: nobody, only: true}",
		"{id: inner, data: album/inner, allow: {type: family}}",
		"{id: no-bob, data: private, deny: {peer: bob}}",
		"{id: own-share, data: private/trip, allow: {type: family}}",
		"{id: own-bar, data: private/trip, deny: {peer: kim}}",
		"{id: all, data: open, allow: anyone}",
		`{id: everywhere, data: "*", deny: {peer: mallory}}`,
	)
	before := mustParse(t, source)
	options := testOptions()
	options.Now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for move, want := range map[string]string{
		"private/trip>album/trip":     "friends guests no-bob",
		"private/trip>elsewhere":      "no-bob",
		"private/trip>private/other":  "",
		"private/x>album/closed/x":    "no-bob",
		"album/closed/x>ALBUM/x":      "friends guests",
		"album/inner/x>album/x":       "friends",
		"album/inner/x>album/inner/y": "",
		"album/inner>inner":           "inner",
		"album/hidden/x>album/x":      "friends",
		"album/hidden>album/secret":   "",
		"album/x>private/x":           "",
		"open/x>album/x":              "guests",
		"album>photos":                "",
		"unshared>private/trip/later": "own-share",
	} {
		from, to, _ := strings.Cut(move, ">")
		moved, err := Move([]byte(source), tacnode.DataName(from), tacnode.DataName(to), options)
		if err != nil {
			t.Fatal(err)
		}
		shares, bars := Opened(before, mustParse(t, string(moved)), tacnode.DataName(from), tacnode.DataName(to), options)
		var got []string
		for _, r := range append(shares, bars...) {
			got = append(got, r.ID)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s opens %q, want %q", move, got, want)
		}
	}
}
