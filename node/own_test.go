package node_test

import (
	"errors"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestMakingAFolderReplacesNothing(t *testing.T) {
	a := newAlbum(t, "")
	for name, want := range map[tacnode.DataName]error{
		"album/new": nil, "ALBUM/9.jpg": tacnode.ErrInvalid, "album/day": tacnode.ErrInvalid, "album/9.jpg/in": tacnode.ErrInvalid, "../up": tacnode.ErrInvalid,
	} {
		if _, err := a.alice.MakeFolder(t.Context(), name); !errors.Is(err, want) {
			t.Errorf("making %s: got %v, want %v", name, err, want)
		}
	}
	a.open()
	a.wantEntries(tacnode.BrowseRequest{}, "album/day", "album/new", "album/9.jpg", "album/10.jpg")
}

func TestPresentTellsWhatAnUploadWouldDo(t *testing.T) {
	h := newHousehold(t, "")
	stored, err := h.alice.Resources(t.Context(), "diary")
	noError(t, err)
	diary := stored[0]
	for file, want := range map[tacnode.Candidate]tacnode.PresenceState{
		{Name: "new"}:                     tacnode.PresenceAbsent,
		{Name: "Diary", Size: diary.Size}: tacnode.PresenceSameSize,
		{Name: "diary", Size: 1}:          tacnode.PresenceDifferent,
		{Name: `a\b`}:                     tacnode.PresenceBad,
		{Name: "diary/page"}:              tacnode.PresenceBad,
		{Name: "diary", Size: diary.Size, SHA256: diary.SHA256}: tacnode.PresenceSame,
		{Name: "diary", Size: diary.Size, SHA256: "00"}:         tacnode.PresenceDifferent,
	} {
		if got, err := h.alice.Present(t.Context(), []tacnode.Candidate{file}); err != nil || got[0].State != want {
			t.Errorf("%+v is %+v (%v), want %s", file, got, err, want)
		}
	}
}

func TestProgressCountsPresentContent(t *testing.T) {
	a := newAlbum(t, "")
	want := func(files int64) {
		t.Helper()
		got, err := a.alice.Progress(t.Context(), "album")
		if err != nil || got.Files != 3 || len(got.People) != 1 || got.People[0].Name != "bob" || got.People[0].Files != files || !got.People[0].Looked {
			t.Fatalf("got %+v (%v), want bob with %d of 3", got, err, files)
		}
	}
	a.open()
	want(0)
	a.read("album/9.jpg", tacnode.FormDownload, nil)
	a.zipped("album/9.jpg", "album/day")
	want(2)
	a.store("album/9.jpg", "changed")
	want(1)
}

func TestANewNameHoldsAtOnce(t *testing.T) {
	h := newHousehold(t, "")
	_, err := h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: "{data: terms, allow: {of: alice, type: friend}}"})
	noError(t, err)
	for _, taken := range []tacnode.Name{"Bob", "anyone", ""} {
		if _, err := h.alice.SetName(t.Context(), taken); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("the name %q: %v", taken, err)
		}
	}
	for _, name := range []tacnode.Name{"Ann", "alice"} {
		if identity, err := h.alice.SetName(t.Context(), name); err != nil || identity.Name != name {
			t.Fatalf("got %+v, %v", identity, err)
		}
		if decision, err := h.alice.Check(t.Context(), "bob", "terms", "personal"); err != nil || !decision.Granted {
			t.Errorf("the rule with the old name: %+v, %v", decision, err)
		}
	}
}
