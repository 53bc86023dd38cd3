package node_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/node"
)

func openAtHome(t testing.TB, dir string, name tacnode.Name) *node.Node {
	t.Helper()
	n, err := node.Open(t.Context(), node.Config{Home: dir, Name: name, Listen: []string{anyLoopbackPort}})
	noError(t, err)
	t.Cleanup(func() { noError(t, n.Close()) })
	return n
}

func TestBackupRoundTrip(t *testing.T) {
	alice, bob := openAtHome(t, t.TempDir(), "alice"), openAtHome(t, t.TempDir(), "bob")
	befriend(t, alice, bob)
	shareDiary(t, alice, "notify()")
	wantDiary(t, nil)(bob.Get(t.Context(), diaryRequest("record")))
	before, err := alice.VerifyLog(t.Context())
	noError(t, err)
	var file bytes.Buffer
	noError(t, errors.Join(alice.Backup(t.Context(), &file, "open sesame"), alice.Close()))

	dir := t.TempDir()
	noError(t, node.Restore(t.Context(), dir, &file, "open sesame"))
	alice = openAtHome(t, dir, "")
	if after, err := alice.VerifyLog(t.Context()); after != before || after.Entries != 1 {
		t.Errorf("the log was %+v and is %+v, %v", before, after, err)
	}
	// The wait for the user's confirmation outlasts a restart, and so does the confirmation.
	for _, want := range []error{tacnode.ErrTryLater, nil} {
		noError(t, alice.Close())
		alice = openAtHome(t, dir, "")
		introduceTo(t, bob, alice)
		wantDiary(t, want)(bob.Get(t.Context(), diaryRequest("record")))
		if want != nil {
			noError(t, alice.ConfirmRestore(t.Context()))
		}
	}
}

func TestAHomeKeepsItsIdentityAndNeedsItsStore(t *testing.T) {
	dir := t.TempDir()
	first, err := node.Init(dir, "alice")
	noError(t, err)
	alice := openAtHome(t, dir, "")
	if again, err := node.Init(dir, "bob"); again.ID != first.ID || again.Name != "alice" {
		t.Errorf("a second Init gave %+v, %v", again, err)
	}
	config := node.Config{Home: dir, Listen: []string{anyLoopbackPort}}
	if _, err := node.Open(t.Context(), config); !errors.Is(err, home.ErrInUse) {
		t.Errorf("a second node: %v", err)
	}
	shareDiary(t, alice, "")
	noError(t, alice.Close())
	stores, err := filepath.Glob(filepath.Join(dir, home.StoreFile+"*"))
	noError(t, err)
	for _, path := range stores {
		noError(t, os.Remove(path))
	}
	if _, err := node.Open(t.Context(), config); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("with its store gone: %v", err)
	}
}

func TestAMoveCanBeUndone(t *testing.T) {
	dir := t.TempDir()
	alice := openAtHome(t, dir, "alice")
	served, err := alice.AddFolder(t.Context(), tacnode.NewFolder{Data: "photos", Dir: t.TempDir()})
	noError(t, errors.Join(err, alice.Close()))
	var file bytes.Buffer
	if err := node.MoveOut(t.Context(), dir, &file, ""); !errors.Is(err, tacnode.ErrInvalid) {
		t.Fatalf("without a passphrase: %v", err)
	}
	noError(t, openAtHome(t, dir, "").Close())

	noError(t, node.MoveOut(t.Context(), dir, &file, "open sesame"))
	noError(t, node.Restore(t.Context(), dir, &file, "open sesame"))
	if folders, err := openAtHome(t, dir, "").Folders(t.Context()); len(folders) != 1 || folders[0].Fed || folders[0].Dir != served.Dir {
		t.Errorf("got %+v, %v", folders, err)
	}
}
