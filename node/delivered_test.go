package node_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

func TestPuttingAFolderDeletesNothingThatWasSent(t *testing.T) {
	h := takingFiles(t, "quota: 1MB, review: false")
	h.put("album/old")
	h.send(parcelOf("a", "a"), nil)
	h.send(parcelOf("b", "b"), nil)
	for _, file := range orPanic(h.alice.Resources(t.Context(), "album")) {
		if folder, isB := strings.CutSuffix(string(file.Name), "/b"); isB {
			_, err := h.alice.Move(t.Context(), tacnode.Move{From: tacnode.DataName(folder), To: "album/from bob"})
			noError(t, err)
		}
	}
	h.restart(h.alice, time.Second)
	dir, old := t.TempDir(), h.start.Add(-time.Hour)
	noError(t, errors.Join(os.WriteFile(filepath.Join(dir, "own"), nil, 0o600), os.Chtimes(filepath.Join(dir, "own"), old, old)))
	if report, err := h.alice.PutFolder(t.Context(), tacnode.FolderUpload{Data: "album", Dir: dir}); err != nil || report.Kept != 1 {
		t.Errorf("it offers to delete %d files, %v", report.Kept, err)
	}
	_, err := h.alice.PutFolder(t.Context(), tacnode.FolderUpload{Data: "album", Dir: dir, Delete: true})
	noError(t, err)
	h.holds("album", "album/*/a album/from bob/b album/own")
}

func TestADeliveryThatFellBackToTheInboxWaitsForAYes(t *testing.T) {
	h := takingFiles(t, "quota: 1MB, review: false")
	dir := h.serve("album", "old")
	noError(t, os.Rename(dir, dir+"-away"))
	if !h.send(parcelOf("a", "a"), nil).AwaitsReview {
		t.Fatal("it went into a folder that is away")
	}
	noError(t, os.Rename(dir+"-away", dir))
	h.setRules("{data: album, deny: {peer: bob}}")
	h.restart(h.alice, time.Second)
	h.advance(limits.ReviewLife)
	if notice := h.inbox(1)[0]; !strings.Contains(notice.Text, "were deleted") {
		t.Errorf("the inbox says %q", notice.Text)
	}
	h.nothingWaits()
	if found, err := os.ReadDir(dir); err != nil || len(found) != 1 {
		t.Errorf("the folder has %v, %v", found, err)
	}
}

func TestARuleOnAFolderAboveKeepsNobodyFromAPlace(t *testing.T) {
	h := takingFiles(t, `quota: 1MB, review: false},
		{data: album/day, actions: [add], also: true, quota: 5kB, allow: {peer: bob}, obligations: [notify]},
		{data: album/other, actions: [add], also: true, quota: 1MB, allow: {type: family}`)
	listing, err := h.bob.List(t.Context(), "alice", "")
	if err != nil || len(listing.MayAdd) != 2 {
		t.Errorf("bob may add to %v, %v", listing.MayAdd, err)
	}
	send := func(data tacnode.DataName, name string, want error) tacnode.Sent {
		t.Helper()
		p := parcelOf(name, "x")
		p.Data = data
		return h.send(p, want)
	}
	if sent := send("album/day", "a", nil); !sent.AwaitsReview || len(sent.Receipt.Obligations) != 1 {
		t.Errorf("the folder's own rule was passed over: %+v", sent)
	}
	send("album/day", "b", tacnode.ErrRefused)
	send("album/other", "a", tacnode.ErrRefused)
}

// Were it held back as a copy, a sender who reads the folder could confirm a guess at a file that they may not get.
func TestADeliveryIsNoCopyOfTheOwnersFile(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: album, actions: [add], quota: 1MB, review: false, allow: {type: friend}}, {data: album, allow: {type: friend}}, {data: album/private, deny: {peer: bob}}`)
	dir := h.serve("album", "private/pin")
	noError(t, os.WriteFile(filepath.Join(dir, "private", "pin"), []byte("1234"), 0o600))
	orPanic(h.alice.ScanFolders(t.Context(), ""))
	h.send(parcelOf("guess", "1234"), nil)
	h.holds("album", "album/*/guess album/private/pin")
	h.inbox(0)
}
