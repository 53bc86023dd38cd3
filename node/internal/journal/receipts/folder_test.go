package receipts

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/proofs"
)

// In these tests a file's content is its name.
func fileOf(name tacnode.DataName) tacnode.Resource {
	return tacnode.Resource{Name: name, Size: int64(len(name)), SHA256: tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(name))))}
}

var album = []tacnode.Resource{
	fileOf("album/day/a"), fileOf("album/day/b"), {Name: "album/empty", EmptyFolder: true},
	fileOf("album/free"), fileOf("album/hour/c"), fileOf("album/private/d"),
}

type fileStream struct {
	io.Reader
	files []tacnode.FolderFile
}

func (s *fileStream) Close() error { return nil }

func (s *fileStream) Next() error {
	if len(s.files) == 0 {
		return io.EOF
	}
	file := s.files[0]
	s.Reader, s.files = strings.NewReader(string(file.Name[file.Offset:file.Size])), s.files[1:]
	return nil
}

func (f *fixture) signer() *proofs.Signer {
	key, _, err := crypto.GenerateEd25519Key(nil)
	check(f.t, err)
	signer, err := proofs.NewSigner(key)
	check(f.t, err)
	return signer
}

// grant signs for files of the album, the first of which comes from an offset.
func (f *fixture) grant(files []tacnode.Resource, offset int64) *tacnode.FolderDownload {
	owner, agreed := f.signer(), []tacnode.Obligation{"retain(1d)", "retain(1h)", "no-reshare"}
	request, err := f.signer().SignRequest(proofs.Plea{
		Owner: owner.ID(), Action: proofs.Folder, Data: "album", Purposes: []tacnode.Purpose{"general"}, Time: f.clock, Agreed: agreed,
	})
	check(f.t, err)
	signed, secret, err := owner.SignFolderReceipt(request, []proofs.Group{
		{Data: "album"}, {Data: "album/day", Obligations: agreed[:1]},
		{Data: "album/hour", Obligations: agreed[1:2]}, {Data: "album/private", Obligations: agreed[2:]},
	}, files, f.clock)
	check(f.t, err)
	grant := tacnode.FolderGrant{Secret: secret}
	grant.Receipt, err = signed.Export()
	check(f.t, err)
	for _, file := range files {
		grant.Files = append(grant.Files, tacnode.FolderFile{Resource: file})
	}
	grant.Files[0].Offset = offset
	return &tacnode.FolderDownload{FolderGrant: grant, FileStream: &fileStream{files: grant.Files}}
}

func (f *fixture) receiveFolder(files []tacnode.Resource, offset int64) (*tacnode.FolderDownload, error) {
	return f.ReceiveFolder(f.t.Context(), f.grant(files, offset), func(err error) { f.t.Error(err) })
}

func (f *fixture) getFolder(files []tacnode.Resource, offset int64) tacnode.ReceiptID {
	download, err := f.receiveFolder(files, offset)
	check(f.t, err)
	for download.Next() == nil {
		_, err := io.Copy(io.Discard, download)
		check(f.t, err)
	}
	check(f.t, download.Close())
	return download.Receipt.ID
}

func (f *fixture) wantCopies(id tacnode.ReceiptID, want string) {
	f.t.Helper()
	var kept []string
	for _, file := range album {
		download, err := f.OpenFile(f.t.Context(), id, file.Name)
		if errors.Is(err, tacnode.ErrNotFound) || file.EmptyFolder {
			continue
		}
		check(f.t, err)
		got, err := drain(download)
		check(f.t, err)
		kept = append(kept, got)
	}
	if got := strings.Join(kept, " "); got != want {
		f.t.Errorf("the copies are %q, want %q", got, want)
	}
}

func TestEachGroupOfAFolderHasItsOwnTime(t *testing.T) {
	f := newFixture(t)
	id := f.getFolder(album, 0)
	for _, step := range []struct {
		after   time.Duration
		copies  string
		folders int
	}{{0, "album/day/a album/day/b album/hour/c", 2}, {time.Hour, "album/day/a album/day/b", 1}, {23 * time.Hour, "", 0}} {
		f.clock = f.clock.Add(step.after)
		f.restart()
		check(t, f.Expire(t.Context()))
		f.wantCopies(id, step.copies)
		if onDisk, _ := f.folder.Files(); len(onDisk) != step.folders {
			t.Errorf("after %v more, the disk has %v", step.after, onDisk)
		}
	}
}

func TestAResumedFolderLeavesWholeCopies(t *testing.T) {
	const cut = 5
	f := newFixture(t)
	if _, err := f.receiveFolder(album, cut); !errors.Is(err, ErrStartAgain) {
		t.Fatalf("resuming what this node never saw: %v", err)
	}
	first, err := f.receiveFolder(album, 0)
	check(t, errors.Join(err, first.Next()))
	_, err = io.ReadFull(first, make([]byte, cut))
	check(t, errors.Join(err, first.Close()))
	f.wantCopies(first.Receipt.ID, "")
	f.restart()
	f.wantCopies(f.getFolder(album, cut), "album/day/a album/day/b album/hour/c")
}

func TestNoReshareBindsJustItsFilesOfAFolder(t *testing.T) {
	f := newFixture(t)
	wantBarred := func(want tacnode.DataName) {
		t.Helper()
		for _, file := range album {
			if ban, err := f.Forbidding(f.db.View(t.Context()), file.SHA256); err != nil || (ban != nil) != (file.Name == want) {
				t.Errorf("%s is barred by %v, %v", file.Name, ban, err)
			}
		}
	}
	wantBarred("")
	_, err := f.receiveFolder(album, 0) // the ban holds before a byte is read
	check(t, err)
	wantBarred("album/private/d")
	f.restart()
	wantBarred("album/private/d")
}

func TestAStoredFolderProvesEachFile(t *testing.T) {
	f := newFixture(t)
	id, view := f.getFolder(album, 0), f.db.View(t.Context())
	for name, files := range map[tacnode.DataName]int{"": len(album), "album/free": 1, "Day/B": 1, "empty": 1} {
		proof, err := Prove(view, id, name)
		check(t, err)
		if receipt, err := proofs.VerifyProof(proof); err != nil || receipt.ID != id || len(proof.Files) != files {
			t.Errorf("the proof of %q has %v: %v", name, proof.Files, err)
		}
	}
	if _, err := Prove(view, id, "album/day"); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("the proof of what is no file: %v", err)
	}
}

func TestAListTakesFewBytesAFile(t *testing.T) {
	f, files := newFixture(t), make([]tacnode.Resource, 2000)
	for i := range files {
		files[i] = fileOf(tacnode.DataName(fmt.Sprintf("album/private/summer in the mountains/IMG_%04d.jpg", i)))
	}
	list, err := lists.Get(f.db.View(t.Context()), string(f.getFolder(files, 0)))
	if check(t, err); len(list) > 40*len(files) {
		t.Errorf("%d files take %d bytes", len(files), len(list))
	}
	if _, read, ok := unpack(list); !ok || fmt.Sprint(read) != fmt.Sprint(files) {
		t.Error("the list does not come back as it was")
	}
	for _, length := range []int{0, 1, len(list) / 2, len(list) - 1} {
		if _, _, ok := unpack(list[:length]); ok {
			t.Errorf("a list cut to %d bytes is read", length)
		}
	}
}

func TestAFolderOfTheEarlierFormatIsMoved(t *testing.T) {
	f := newFixture(t)
	grant := f.grant(album, 0)
	packed, err := PackFolder(grant.Receipt, grant.Secret, album)
	check(t, err)
	until := []time.Time{f.clock.Add(time.Hour).UTC()}
	tablestest.Update(t, f.db, func(tx *tables.Tx) error {
		tables.Blobs("/receipt-files").Put(tx, string(grant.Receipt.ID), packed.list)
		return tables.Table[row]("/receipts").Put(tx, string(grant.Receipt.ID), row{Receipt: grant.Receipt, GroupsUntil: until})
	})
	for more := true; more; {
		tablestest.Update(t, f.db, func(tx *tables.Tx) (err error) {
			more, err = Migrate(tx)
			return err
		})
	}
	view := f.db.View(t.Context())
	whole, err := Prove(view, grant.Receipt.ID, "")
	check(t, err)
	_, err = proofs.VerifyProof(whole)
	check(t, err)
	moved, _ := find(view, grant.Receipt.ID)
	if from, _ := Owners(view); len(whole.Files) != len(album) || !slices.EqualFunc(moved.GroupsUntil, until, time.Time.Equal) || len(from) != 1 {
		t.Errorf("it has %d files and the deadlines %v, from %v", len(whole.Files), moved.GroupsUntil, from)
	}
}
