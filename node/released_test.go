package node_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ipfs/go-datastore"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/proofs"
)

// Each folder in testdata/released has two homes and a backup, as a release wrote
// them. They are never changed: every later version must open them, whole.
const (
	releasedHomes      = "testdata/released"
	releasedPassphrase = "correct horse battery staple"
)

var release = flag.String("release", "", "write this version's homes to a new folder of this name in "+releasedHomes)

func TestReleasedHomesOpen(t *testing.T) {
	if *release != "" {
		writeReleasedHomes(t, filepath.Join(releasedHomes, *release))
	}
	folders, err := os.ReadDir(releasedHomes)
	if noError(t, err); len(folders) == 0 {
		t.Fatal("there is no released home")
	}
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) {
			dir := t.TempDir()
			noError(t, os.CopyFS(dir, os.DirFS(filepath.Join(releasedHomes, folder.Name()))))
			alice, bob := openAtHome(t, filepath.Join(dir, "alice"), ""), openAtHome(t, filepath.Join(dir, "bob"), "")
			wantAlicesRecords(t, alice)
			introduceTo(t, bob, alice)
			wantDiary(t, nil)(bob.Get(t.Context(), diaryRequest("general")))
			wantDiary(t, nil)(bob.Get(t.Context(), diaryRequest("personal")))
			wantDiary(t, tacnode.ErrRefused)(bob.Get(t.Context(), tacnode.Request{Owner: "alice", Data: "terms", Purposes: []tacnode.Purpose{"personal"}}))
			if _, err := bob.Put(t.Context(), "mine", strings.NewReader(diaryText)); err == nil {
				t.Error("bob's node has forgotten no-reshare")
			}
			noError(t, alice.Close())
			noError(t, bob.Close())

			backup, err := os.ReadFile(filepath.Join(dir, "alice.backup"))
			noError(t, err)
			noError(t, node.Restore(t.Context(), filepath.Join(dir, "restored"), bytes.NewReader(backup), releasedPassphrase))
			wantAlicesRecords(t, openAtHome(t, filepath.Join(dir, "restored"), ""))
		})
	}
}

func TestAMigrationThatIsCutOffGoesOn(t *testing.T) {
	for writes, opened := int64(0), false; !opened; writes++ {
		dir := t.TempDir()
		noError(t, os.CopyFS(dir, os.DirFS(filepath.Join(releasedHomes, "1", "alice"))))
		own, err := home.Open(dir)
		noError(t, err)
		raw, err := own.Key("")
		noError(t, errors.Join(err, own.Close()))
		key, err := crypto.UnmarshalEd25519PrivateKey(raw)
		noError(t, err)
		host, err := libp2p.New(libp2p.Identity(key), libp2p.NoListenAddrs, libp2p.DisableMetrics())
		noError(t, err)
		disk, err := store.Open(own.Path(home.StoreFile))
		noError(t, err)
		failing := &fallibleStore{Batching: disk}
		failing.failAfter(writes)
		cut, err := node.Open(t.Context(), node.Config{Rig: &rig.Rig{Host: host, Store: failing, Dir: own.Path(home.FilesDir), Settings: settings.Default()}})
		if opened = err == nil; opened {
			noError(t, cut.Close())
		}
		noError(t, errors.Join(host.Close(), disk.Close()))
		if opened && writes < 2 {
			t.Fatalf("it opened after %d writes, so nothing was cut off", writes)
		}
		wantAlicesRecords(t, openAtHome(t, dir, ""))
	}
}

func wantAlicesRecords(t *testing.T, alice *node.Node) {
	t.Helper()
	ctx := t.Context()
	status, err := alice.Status(ctx)
	noError(t, err)
	if got := [...]int{status.Contacts, status.Linked, status.Issued, status.Held, status.Resources, status.Rules}; status.Name != "alice" || got != [...]int{1, 1, 1, 1, 2, 1} {
		t.Errorf("%s has %v contacts, links, issued and held edges, resources and rules", status.Name, got)
	}
	edges, err := alice.Edges(ctx)
	if noError(t, err); edges[0].SubjectName != "bob" || edges[0].Trust != 9000 || edges[1].Type != "colleague" {
		t.Errorf("the edges are %+v", edges)
	}
	if check, err := alice.VerifyLog(ctx); err != nil || !check.Intact || check.Entries != 2 {
		t.Errorf("the log: %+v, %v", check, err)
	}
	if notices, err := alice.Inbox(ctx); err != nil || len(notices) != 1 {
		t.Errorf("the inbox: %+v, %v", notices, err)
	}
	receipts, err := alice.Receipts(ctx)
	if noError(t, err); len(receipts) != 1 {
		t.Fatalf("the receipts are %+v", receipts)
	}
	_, err = proofs.VerifyReceipt(receipts[0].Signed)
	noError(t, err)
}

func writeReleasedHomes(t *testing.T, dir string) {
	noError(t, os.MkdirAll(releasedHomes, 0o755))
	noError(t, os.Mkdir(dir, 0o755))
	alice, bob := openAtHome(t, filepath.Join(dir, "alice"), "alice"), openAtHome(t, filepath.Join(dir, "bob"), "bob")
	befriend(t, alice, bob)
	_, err := bob.Vouch(t.Context(), tacnode.Vouch{Subject: "alice", Type: "colleague", Trust: 5000})
	noError(t, err)
	shareDiary(t, alice, "notify(), agree(terms), no-reshare")
	wantDiary(t, nil)(bob.Get(t.Context(), diaryRequest("general")))
	wantDiary(t, tacnode.ErrRefused)(bob.Get(t.Context(), diaryRequest("curiosity")))
	var backup bytes.Buffer
	noError(t, alice.Backup(t.Context(), &backup, releasedPassphrase))
	noError(t, os.WriteFile(filepath.Join(dir, "alice.backup"), backup.Bytes(), 0o600))
	noError(t, alice.Close())
	noError(t, bob.Close())
}

func TestPersonalOpensNoStoredPolicy(t *testing.T) {
	t.Parallel()
	const source = "data: {diary: {prohibit: [admin, marketing, purchase, problem-solving]}}\nrules: [{data: diary, allow: anyone}, {data: terms, allow: anyone}]"
	h := newHousehold(t, "")
	want := func(data tacnode.DataName, granted bool) {
		t.Helper()
		if d, err := h.alice.Check(t.Context(), "bob", data, "personal"); err != nil || d.Granted != granted {
			t.Errorf("%s, %v", d.Explanation, err)
		}
	}
	asReleased := fmt.Appendf(nil, `{"version":1,"value":{"source":%q,"people":{}}}`, source)
	noError(t, h.alice.store.Put(t.Context(), datastore.RawKey("/policy"), asReleased))
	for i := range 2 {
		h.restart(h.alice, 0)
		want("diary", false)
		want("terms", true)
		_, err := h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: fmt.Sprintf("{data: other%d, allow: anyone}", i)})
		noError(t, err)
	}
	// The same text, set today, means what it says.
	_, err := h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: []byte(source)})
	noError(t, err)
	h.restart(h.alice, 0)
	want("diary", true)
}
