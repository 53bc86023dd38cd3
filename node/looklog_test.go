package node_test

import (
	"testing"

	"github.com/tacnode/tacnode"
)

func (a *album) wantLoggedFor(data tacnode.DataName, want int) {
	a.t.Helper()
	if entries, err := a.alice.Log(a.t.Context(), tacnode.LogFilter{Data: data}); err != nil || len(entries) != want {
		a.t.Fatalf("the log of %s has %+v (%v), want %d entries", data, entries, err, want)
	}
}

func TestWhatALookGainsIsLoggedBeforeItIsSeen(t *testing.T) {
	a := newAlbum(t, "notify")
	a.store("album/later/a.txt", "not yet")
	a.rule("{id: not-yet, data: album/later, deny: {peer: bob}}")
	a.open()
	for entries, gain := range []func() tacnode.DataName{
		func() tacnode.DataName { a.store("album/new.txt", "new"); return "album/new.txt" },
		func() tacnode.DataName { a.store("album/new.txt", "replaced"); return "album/new.txt" },
		func() tacnode.DataName {
			_, err := a.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Remove: "not-yet"})
			noError(t, err)
			return "album/later/a.txt"
		},
	} {
		name := gain()
		a.open()
		a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 10)
		a.wantLogged(entries + 1)
		a.read(name, tacnode.FormOriginal, nil)
		a.read(name, tacnode.FormOriginal, nil)
		a.wantLogged(entries + 2)
		a.inbox(entries + 2)
	}
}

func TestTheLogOfAFileHasLooksAndCovers(t *testing.T) {
	a := newAlbum(t, "")
	cover := func() {
		_, err := a.bob.Cover(t.Context(), tacnode.CoverRequest{Owner: "alice", Data: "album", Purposes: albumRequest.Purposes})
		noError(t, err)
	}
	cover()
	a.wantLoggedFor("album/10.jpg", 1)
	a.wantLoggedFor("album/9.jpg", 0)
	a.store("album/10.jpg", pictureOf(t, 30))
	cover()
	a.wantLoggedFor("album/10.jpg", 2)
	a.open()
	a.wantLoggedFor("album/day/notes.txt", 1)
	a.wantLoggedFor("album", 3)
	a.wantLoggedFor("diary", 0)
}
