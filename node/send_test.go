package node_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/proofs"
)

// takingFiles lets alice's friends add to album, under the further keys of that rule.
func takingFiles(t *testing.T, keys string) *household {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(addRule(keys))
	return h
}

func addRule(keys string) string {
	return "{data: album, actions: [add], allow: {type: friend}, " + keys + "}"
}

// parcel is files as a node takes them to send.
type parcel struct {
	tacnode.SendRequest
	content []byte
}

// parcelOf takes names and contents in turn.
func parcelOf(namesAndContents ...string) *parcel {
	p := &parcel{}
	p.Request = tacnode.Request{Owner: "alice", Data: "album", Purposes: []tacnode.Purpose{"personal"}, Agree: true}
	for i := 0; i < len(namesAndContents); i += 2 {
		content := namesAndContents[i+1]
		p.Files = append(p.Files, tacnode.Resource{
			Name: tacnode.DataName(namesAndContents[i]), Size: int64(len(content)), SHA256: tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(content)))), Executable: true,
		})
		p.content = append(p.content, content...)
	}
	return p
}

func (h *household) send(p *parcel, want error) tacnode.Sent {
	h.t.Helper()
	sent, err := h.bob.Send(h.t.Context(), p.SendRequest, bytes.NewReader(p.content[p.Offset:]))
	if !errors.Is(err, want) {
		h.t.Fatalf("sending: got %v, want %v", err, want)
	}
	if resume, ok := errors.AsType[*tacnode.ResumeError](err); ok {
		p.Offset = resume.Offset
	}
	return sent
}

var subfolder = regexp.MustCompile(`/\d{4}-\d\d-\d\d-[a-z2-7]{10}/`)

// holds checks alice's files under a name, with * for each delivery's subfolder.
func (h *household) holds(under tacnode.DataName, want string) []tacnode.Resource {
	h.t.Helper()
	files, err := h.alice.Resources(h.t.Context(), under)
	noError(h.t, err)
	var names []string
	for _, file := range files {
		if names = append(names, subfolder.ReplaceAllString(string(file.Name), "/*/")); file.Executable {
			h.t.Errorf("%s can be run", file.Name)
		}
	}
	if got := strings.Join(names, " "); got != want {
		h.t.Fatalf("alice has %q, want %q", got, want)
	}
	return files
}

func (h *household) incoming() string { return filepath.Join(h.alice.rig.Dir, "incoming") }

func (h *household) nothingWaits() {
	h.t.Helper()
	if left, _ := os.ReadDir(h.incoming()); len(left) > 0 {
		h.t.Fatalf("alice still keeps %v", left)
	}
}

func TestADeliveryWaitsOutsideTheFolderUntilAYes(t *testing.T) {
	h := takingFiles(t, "quota: 1MB}, {data: album, allow: {type: friend}")
	p := parcelOf("a.jpg", "first", "day 2/b.jpg", "second", "empty", "")
	sent := h.send(p, nil)
	h.holds("album", "")
	h.list("", "")
	if again := h.send(p, nil); !sent.AwaitsReview || !again.Repeated || again.Receipt.ID != sent.Receipt.ID {
		t.Errorf("sent %+v, and then %+v", sent, again)
	}
	h.restart(h.alice, time.Hour)
	notice := h.inbox(1)[0]
	page, err := h.alice.Delivered(t.Context(), tacnode.DeliveryQuery{ID: notice.ID})
	if err != nil || len(page.Files) != 3 || page.Next != 0 || notice.Person != "bob" || notice.Size != 11 || !strings.Contains(notice.Waiting.Connection, "vouches for them as friend") {
		t.Fatalf("the inbox shows %+v and %+v, %v", notice.Waiting, page, err)
	}
	var second strings.Builder
	if err := h.alice.ReadDelivered(t.Context(), notice.ID, "Day 2/b.jpg", &second); err != nil || second.String() != "second" {
		t.Errorf("read %q, %v", &second, err)
	}

	h.alice.store.full.Store(true)
	if h.alice.Answer(t.Context(), notice.ID, tacnode.AnswerYes) == nil {
		t.Fatal("a yes that could not be stored succeeded")
	}
	h.alice.store.full.Store(false)
	h.holds("album", "")
	h.answerOnly(tacnode.AnswerYes)
	if files := h.holds("album", "album/*/a.jpg album/*/day 2/b.jpg album/*/empty"); files[1].SHA256 != p.Files[1].SHA256 {
		t.Errorf("it arrived as %+v", files[1])
	}
	if err := h.alice.Answer(t.Context(), notice.ID, tacnode.AnswerYes); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("a second yes: %v", err)
	}
	if again := h.send(p, nil); !again.Repeated || again.AwaitsReview {
		t.Errorf("sent again as %+v", again)
	}
	h.nothingWaits()
	for _, r := range []*resident{h.alice, h.bob} {
		proof, err := r.Prove(t.Context(), sent.Receipt.ID, "day 2/b.jpg")
		noError(t, err)
		if receipt, err := proofs.VerifyProof(proof); err != nil || receipt.Action != tacnode.ActionAdd || proof.Files[0].SHA256 != p.Files[1].SHA256 {
			t.Errorf("the proof says %+v, %v", receipt, err)
		}
	}
}

func TestTheQuotaCountsWhatWaitsAndWhatWasTaken(t *testing.T) {
	h := takingFiles(t, "quota: 10kB")
	first, second := parcelOf("a", strings.Repeat("a", 6000)), parcelOf("b", strings.Repeat("b", 6000))
	h.send(parcelOf("a", "", "b", "", "c", ""), tacnode.ErrRefused)
	h.send(parcelOf("a/b/c", "x"), tacnode.ErrRefused)
	h.send(first, nil)
	h.restart(h.alice, time.Second)
	h.send(second, tacnode.ErrRefused)
	h.answerOnly(tacnode.AnswerNo)
	h.nothingWaits()
	h.send(second, nil)
	h.answerOnly(tacnode.AnswerYes)
	h.send(first, tacnode.ErrRefused)
	h.wantReasons("quota", "quota", "granted", "quota", "granted", "quota")

	_, err := h.alice.Move(t.Context(), tacnode.Move{From: "album", To: "wedding"})
	noError(t, err)
	first.Data = "wedding"
	h.send(first, tacnode.ErrRefused)
	_, err = h.alice.Remove(t.Context(), "wedding")
	noError(t, err)
	h.send(first, nil)
}

func TestAWaitingDeliveryFollowsItsFolder(t *testing.T) {
	h := takingFiles(t, "quota: 1MB")
	h.put("album/old")
	h.send(parcelOf("a", "a"), nil)
	_, err := h.alice.Move(t.Context(), tacnode.Move{From: "album", To: "wedding"})
	noError(t, err)
	if notice := h.inbox(1)[0]; notice.Data != "wedding" || !strings.Contains(notice.Text, `to "wedding"`) {
		t.Errorf("the inbox says %+v", notice)
	}
	_, err = h.alice.Remove(t.Context(), "wedding")
	noError(t, err)
	h.answerOnly(tacnode.AnswerYes)
	h.holds("album", "")
	h.holds("wedding", "wedding/*/a")
}

func TestAnUnansweredDeliveryExpires(t *testing.T) {
	h := takingFiles(t, "quota: 1MB")
	h.send(parcelOf("a", "a"), nil)
	h.advance(limits.ReviewLife - time.Hour)
	if h.inbox(1)[0].Waiting == nil {
		t.Fatal("it expired early")
	}
	h.advance(time.Hour)
	if notice := h.inbox(1)[0]; notice.Waiting != nil || !strings.Contains(notice.Text, "were deleted") {
		t.Errorf("the inbox says %+v", notice)
	}
	h.nothingWaits()
}

func TestAWaitingDeliveryOutlastsANewKeyAndCanComeAgainAfterARestore(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [" + addRule("quota: 5kB") + "]")
	send := func() {
		t.Helper()
		p := parcelOf("a", "a")
		if sent, err := bob.Send(t.Context(), p.SendRequest, bytes.NewReader(p.content)); err != nil || sent.Repeated {
			t.Fatalf("sent %+v, %v", sent, err)
		}
	}
	send()
	var backup bytes.Buffer
	noError(t, errors.Join(alice.Backup(t.Context(), &backup, "open sesame"), alice.Close()))
	noError(t, node.Restore(t.Context(), alice.dir, &backup, "open sesame"))
	alice.open()
	introduceTo(t, bob.Node, alice.Node)
	noError(t, alice.ConfirmRestore(t.Context()))
	send()

	alice.rotate()
	notices := orPanic(alice.Inbox(t.Context()))
	if len(notices) != 2 || notices[0].Waiting != nil || !strings.Contains(notices[0].Text, "ask for them again") {
		t.Fatalf("the inbox says %+v", notices)
	}
	noError(t, alice.Answer(t.Context(), notices[1].ID, tacnode.AnswerYes))
	if files := orPanic(alice.Resources(t.Context(), "album")); len(files) != 1 {
		t.Errorf("the album has %+v", files)
	}
}

func TestTheOwnerPicksWhereFilesLand(t *testing.T) {
	h := takingFiles(t, "quota: 1MB, review: false}, {data: album/public, allow: anyone")
	for _, data := range []tacnode.DataName{"album/public", "album/.git", "diary"} {
		p := parcelOf("a", "a")
		p.Data = data
		h.send(p, tacnode.ErrRefused)
	}
	p := parcelOf("public/a?", "1", ".git/config", "2", "public/A_", "3", "con.txt", "4")
	p.Data = "ALBUM"
	sent := h.send(p, nil)
	h.holds("album", "album/*/_con.txt album/*/public/a_ album/*/public/A_ (2)")
	if h.inbox(0); sent.AwaitsReview || len(sent.Skipped) != 1 || len(sent.Renamed) != 3 {
		t.Errorf("sent %+v", sent)
	}
	h.send(parcelOf("../a", "a"), tacnode.ErrInvalid)
}

func TestAddingHasItsOwnTermsConsentAndNotice(t *testing.T) {
	h := takingFiles(t, "quota: 1MB, review: false, obligations: [agree(terms), consent, notify]}, {data: album, allow: {type: friend}, obligations: [consent]")
	h.put("album/old")
	p := parcelOf("a", "a")
	_, err := h.bob.List(t.Context(), "alice", "album", "personal")
	noError(t, err)
	h.answerOnly(tacnode.AnswerYes)
	p.Agree = false
	h.send(p, tacnode.ErrObligations)
	p.Agree = true
	h.send(p, tacnode.ErrAwaitingConsent)
	h.nothingWaits()
	h.answerOnly(tacnode.AnswerYes)
	if group := h.send(p, nil).Receipt.Folder.Groups[0]; len(group.Obligations) != 3 || group.Terms == "" {
		t.Errorf("the receipt binds to %+v", group)
	}
	if text := h.inbox(1)[0].Text; text != `bob sent 1 file (1 B) to "album" for personal.` {
		t.Error(text)
	}
}

func TestAListingSaysWhereOneMayAddAndShowsNoFileForThat(t *testing.T) {
	h := takingFiles(t, "quota: 1MB}, {data: box, actions: [add], quota: 1MB, allow: {type: family}}, {data: album/x, actions: [add], deny: {type: family}")
	h.put("album/secret")
	listing, err := h.bob.List(t.Context(), "alice", "")
	if err != nil || len(listing.Items) != 0 || fmt.Sprint(listing.MayAdd) != "[{album [general] []}]" {
		t.Errorf("bob sees %+v, %v", listing, err)
	}
	shared, err := h.bob.Shared(t.Context())
	if err != nil || len(shared.Items) != 0 || len(shared.MayAdd) != 1 || shared.MayAdd[0].Nickname != "alice" {
		t.Errorf("bob sees %+v, %v", shared, err)
	}
}

func TestContentUnderNoReshareIsNotSent(t *testing.T) {
	h := takingFiles(t, "quota: 1MB, review: false}, {data: diary, allow: {type: friend}, obligations: [no-reshare]")
	h.get(nil)
	h.send(parcelOf("copy", diaryText), tacnode.ErrRefused)
	p := parcelOf("a", "a", "copy", diaryText, "z", "z")
	for i := range p.Files {
		p.Files[i].SHA256 = "" // as from a web page
	}
	if sent := h.send(p, nil); len(sent.Skipped) != 1 || sent.Skipped[0].Cause != tacnode.SkipNoReshare {
		t.Errorf("sent %+v", sent)
	}
	h.holds("album", "album/*/a album/*/z")
}

// interlude is the part of some content at which something happens.
type interlude func() error

func (i interlude) Read([]byte) (int, error) { return 0, i() }

// halfway sends a parcel, and does something once alice has written about half of it.
func (h *household) halfway(p *parcel, do func() error) error {
	half := len(p.content) / 2
	_, err := h.bob.Send(h.t.Context(), p.SendRequest, io.MultiReader(bytes.NewReader(p.content[:half]), interlude(func() error {
		noError(h.t, testkit.Eventually(func() error {
			if h.incomingBytes() < int64(half-limits.ChunkBytes) {
				return errors.New("alice has less than half")
			}
			return nil
		}))
		return do()
	}), bytes.NewReader(p.content[half:])))
	return err
}

func (h *household) incomingBytes() (size int64) {
	entries, _ := os.ReadDir(h.incoming())
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
	}
	return size
}

func largeParcel() *parcel {
	return parcelOf("a", "small", "b", strings.Repeat("0123456789", 200_000), "c", "", "d", "end")
}

func TestADeliveryGoesOnAfterEitherSideStops(t *testing.T) {
	h := takingFiles(t, "quota: 3MB, review: false")
	p, cut := largeParcel(), errors.New("cut")
	if err := h.halfway(p, func() error { return cut }); !errors.Is(err, cut) {
		t.Fatal(err)
	}
	h.restart(h.alice, time.Minute)
	h.restart(h.bob, time.Minute)
	if h.send(p, tacnode.ErrTryLater); p.Offset < 700_000 {
		t.Fatalf("it goes on at %d", p.Offset)
	}
	h.send(p, nil)
	if files := h.holds("album", "album/*/a album/*/b album/*/c album/*/d"); files[1].SHA256 != p.Files[1].SHA256 {
		t.Errorf("it arrived as %+v", files[1])
	}
}

func TestADeliveryEndsWithItsGrant(t *testing.T) {
	for name, change := range map[string]func(*household){
		"bar":         func(h *household) { h.setRules(addRule("quota: 3MB}, {data: album, deny: {peer: bob}")) },
		"lower quota": func(h *household) { h.setRules(addRule("quota: 1MB")) },
		"revocation": func(h *household) {
			_, err := h.alice.Revoke(t.Context(), "bob", "friend")
			noError(h.t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := takingFiles(t, "quota: 3MB")
			if err := h.halfway(largeParcel(), func() error { change(h); return io.EOF }); !errors.Is(err, tacnode.ErrRefused) {
				t.Fatal(err)
			}
			h.inbox(0)
			h.nothingWaits()
		})
	}
}

func TestAYesWritesOneSubfolderIntoAFolderInPlace(t *testing.T) {
	h := takingFiles(t, "quota: 15kB")
	dir := h.serve("album", "old")
	_, err := h.alice.AddFolder(t.Context(), tacnode.NewFolder{Data: "album", Dir: dir, Exclude: []string{"*.raw"}})
	noError(t, err)
	entries := func(want int) []fs.DirEntry {
		t.Helper()
		found, err := os.ReadDir(dir)
		if err != nil || len(found) != want {
			t.Fatalf("the folder has %v, %v", found, err)
		}
		return found
	}
	h.send(parcelOf("day/a", "a", "b.raw", "b"), nil)
	id := h.inbox(1)[0].ID
	noError(t, errors.Join(os.Rename(dir, dir+"-away"), os.Mkdir(dir, 0o700)))
	if err := h.alice.Answer(t.Context(), id, tacnode.AnswerYes); !errors.Is(err, tacnode.ErrTryLater) {
		t.Fatalf("a yes to an unplugged disk: %v", err)
	}
	entries(0)
	noError(t, errors.Join(os.Remove(dir), os.Rename(dir+"-away", dir)))

	// The node stops between writing the files and noting that.
	_, err = h.alice.ScanFolders(t.Context(), "")
	noError(t, err)
	h.alice.store.failAfter(1)
	if h.alice.Answer(t.Context(), id, tacnode.AnswerYes) == nil {
		t.Fatal("a yes that could not be stored succeeded")
	}
	entries(2)
	noError(t, h.alice.Close())
	h.alice.store.mend()
	h.restart(h.alice, time.Second)
	noError(t, testkit.Eventually(func() error {
		if _, err := h.alice.Delivered(t.Context(), tacnode.DeliveryQuery{ID: id}); !errors.Is(err, tacnode.ErrNotFound) {
			return errors.New("the delivery still waits")
		}
		return nil
	}))
	_, err = h.alice.ScanFolders(t.Context(), "")
	noError(t, err)
	h.holds("album", "album/*/day/a album/old")

	h.send(parcelOf("c", "c"), tacnode.ErrRefused) // what is excluded counts too
	noError(t, os.RemoveAll(filepath.Join(dir, entries(2)[0].Name())))
	_, err = h.alice.ScanFolders(t.Context(), "")
	noError(t, err)
	h.send(parcelOf("c", "c"), nil)
}
