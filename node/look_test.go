package node_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

func pictureOf(t *testing.T, width int) string {
	var encoded bytes.Buffer
	noError(t, jpeg.Encode(&encoded, image.NewGray(image.Rect(0, 0, width, 8)), nil))
	return encoded.String()
}

// album is a household in which alice shares "album" under some obligations.
type album struct {
	*household
	look tacnode.Look
}

var albumRequest = tacnode.LookRequest{Owner: "alice", Data: "album", Purposes: []tacnode.Purpose{"personal"}}

func newAlbum(t *testing.T, obligations string) *album {
	a := &album{household: newHousehold(t, "")}
	a.store("album/10.jpg", pictureOf(t, 10))
	a.store("album/9.jpg", pictureOf(t, 800))
	a.store("album/day/notes.txt", "<html>sunny")
	a.rule("{data: album, allow: {type: friend}, obligations: [" + obligations + "]}")
	return a
}

func (a *album) store(name tacnode.DataName, content string) {
	a.t.Helper()
	_, err := a.alice.Put(a.t.Context(), name, strings.NewReader(content))
	noError(a.t, err)
}

func (a *album) rule(rule string) {
	a.t.Helper()
	_, err := a.alice.EditPolicy(a.t.Context(), tacnode.PolicyEdit{Add: rule})
	noError(a.t, err)
}

// open agrees to whatever is offered.
func (a *album) open() {
	a.t.Helper()
	request := albumRequest
	for range 2 {
		var err error
		a.look, err = a.bob.OpenLook(a.t.Context(), request)
		noError(a.t, err)
		if a.look.ID != "" {
			return
		}
		for _, part := range a.look.LeftOut {
			request.Agreements = append(request.Agreements, part.Agreement)
		}
	}
}

func (a *album) page(request tacnode.BrowseRequest) tacnode.BrowsePage {
	a.t.Helper()
	request.Look = a.look.ID
	page, err := a.bob.Browse(a.t.Context(), request)
	noError(a.t, err)
	return page
}

func (a *album) wantEntries(request tacnode.BrowseRequest, want ...tacnode.DataName) {
	a.t.Helper()
	var got []tacnode.DataName
	for _, entry := range a.page(request).Entries {
		got = append(got, entry.Name)
	}
	if !slices.Equal(got, want) {
		a.t.Fatalf("%+v lists %q, want %q", request, got, want)
	}
}

func (a *album) read(name tacnode.DataName, form tacnode.Form, want error) (tacnode.ContentInfo, string) {
	a.t.Helper()
	content, err := a.bob.ReadLook(a.t.Context(), tacnode.ReadRequest{Look: a.look.ID, Name: name, Form: form})
	if !errors.Is(err, want) {
		a.t.Fatalf("the %s of %s: got %v, want %v", form, name, err, want)
	} else if err != nil {
		return tacnode.ContentInfo{}, err.Error()
	}
	data, err := io.ReadAll(content)
	noError(a.t, errors.Join(err, content.Close()))
	return content.ContentInfo, string(data)
}

func (a *album) wantWidth(name tacnode.DataName, form tacnode.Form, want int) {
	a.t.Helper()
	_, data := a.read(name, form, nil)
	if config, err := jpeg.DecodeConfig(strings.NewReader(data)); err != nil || config.Width != want {
		a.t.Fatalf("the %s of %s is %d wide (%v), want %d", form, name, config.Width, err, want)
	}
}

func (a *album) zipped(names ...tacnode.DataName) map[string]string {
	a.t.Helper()
	var out bytes.Buffer
	noError(a.t, a.bob.Zip(a.t.Context(), tacnode.ZipRequest{Look: a.look.ID, Names: names}, &out))
	archive, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	noError(a.t, err)
	files := map[string]string{}
	for _, file := range archive.File {
		content, err := file.Open()
		noError(a.t, err)
		data, err := io.ReadAll(content)
		noError(a.t, err)
		files[file.Name] = string(data)
	}
	return files
}

func (a *album) wantLogged(want int) {
	a.t.Helper()
	if entries, err := a.alice.Log(a.t.Context(), tacnode.LogFilter{}); err != nil || len(entries) != want {
		a.t.Fatalf("the log has %+v (%v), want %d entries", entries, err, want)
	}
}

func TestALookIsOneAgreementOneEntryAndOneNotice(t *testing.T) {
	a := newAlbum(t, "notify, agree(terms), retain(1h), no-reshare")
	offered, err := a.bob.OpenLook(t.Context(), albumRequest)
	if err != nil || offered.ID != "" || offered.Files != 0 || string(offered.LeftOut[0].Agreement.Terms) != "Be kind." {
		t.Fatalf("before agreeing: %+v, %v", offered, err)
	}
	agreeing := albumRequest
	agreeing.Agreements = []tacnode.Agreement{offered.LeftOut[0].Agreement}
	a.look, err = a.bob.OpenLook(t.Context(), agreeing)
	noError(t, err)
	first := a.look
	a.wantEntries(tacnode.BrowseRequest{Prefetch: 3}, "album/day", "album/9.jpg", "album/10.jpg")
	a.wantEntries(tacnode.BrowseRequest{Search: "NOTES day"}, "album/day/notes.txt")
	a.wantWidth("album/9.jpg", tacnode.FormThumbnail, 400)
	a.wantWidth("album/9.jpg", tacnode.FormScreen, 800)
	a.read("album/day/notes.txt", tacnode.FormThumbnail, errors.ErrUnsupported)
	if info, text := a.read("album/day/notes.txt", tacnode.FormOriginal, nil); text != "<html>sunny" || info.Type != "text/plain; charset=utf-8" || !info.Retained {
		t.Errorf("read %q as %+v", text, info)
	}
	if again, err := a.bob.OpenLook(t.Context(), albumRequest); err != nil || again.ID != first.ID || again.Receipt != first.Receipt {
		t.Errorf("opened again: %+v, %v", again, err)
	}
	a.wantLogged(1)
	a.inbox(1)

	for _, side := range []*resident{a.alice, a.bob} {
		kept, err := side.Receipts(t.Context())
		if err != nil || len(kept) != 1 {
			t.Fatalf("receipts: %+v, %v", kept, err)
		}
		if proven, err := proofs.VerifyReceipt(kept[0].Signed); err != nil || !proven.Look || proven.ID != first.Receipt || len(proven.Obligations) != 4 || proven.Terms == "" {
			t.Errorf("the receipt proves %+v, %v", proven, err)
		}
	}
	if files, err := os.ReadDir(a.bob.rig.Dir); err != nil || len(files) > 0 {
		t.Errorf("the requester has stored %v (%v)", files, err)
	}
	if _, err := a.bob.Put(t.Context(), "mine", strings.NewReader("<html>sunny")); !errors.Is(err, tacnode.ErrRefused) {
		t.Errorf("sharing what was seen under no-reshare: %v", err)
	}
}

func TestALookShowsNoTraceOfWhatIsBarred(t *testing.T) {
	a := newAlbum(t, "")
	a.rule("{data: album/day/private, deny: {peer: bob}}")
	a.open()
	before, look := a.page(tacnode.BrowseRequest{}), a.look
	_, missing := a.read("album/day/none.jpg", tacnode.FormThumbnail, tacnode.ErrRefused)

	a.store("album/day/private/secret.jpg", pictureOf(t, 20))
	if a.open(); !reflect.DeepEqual(a.look, look) || !reflect.DeepEqual(a.page(tacnode.BrowseRequest{}), before) {
		t.Errorf("a barred file changed %+v to %+v", before, a.page(tacnode.BrowseRequest{}))
	}
	a.wantEntries(tacnode.BrowseRequest{Search: "secret"})
	for _, form := range []tacnode.Form{tacnode.FormThumbnail, tacnode.FormScreen, tacnode.FormOriginal} {
		if _, barred := a.read("album/day/private/secret.jpg", form, tacnode.ErrRefused); barred != missing {
			t.Errorf("barred is %q, and missing %q", barred, missing)
		}
	}
	a.read("diary", tacnode.FormOriginal, tacnode.ErrInvalid)
}

func TestALookFollowsTheRulesAndTheFiles(t *testing.T) {
	a := newAlbum(t, "")
	a.open()
	a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 10)
	a.page(tacnode.BrowseRequest{Prefetch: 3})
	a.wantWidth("album/9.jpg", tacnode.FormThumbnail, 400) // by now the other has come too, or is on its way
	a.store("album/10.jpg", pictureOf(t, 30))
	a.page(tacnode.BrowseRequest{})
	a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 30)
	_, err := a.alice.Remove(t.Context(), "album/10.jpg")
	noError(t, err)
	a.read("album/10.jpg", tacnode.FormThumbnail, tacnode.ErrRefused)

	a.rule("{data: album/day, allow: {type: friend}, obligations: [notify]}")
	a.wantEntries(tacnode.BrowseRequest{}, "album/9.jpg")
	a.read("album/day/notes.txt", tacnode.FormOriginal, tacnode.ErrRefused)

	a.wantWidth("album/9.jpg", tacnode.FormThumbnail, 400)
	_, err = a.alice.Revoke(t.Context(), "bob", "friend")
	noError(t, err)
	a.read("album/9.jpg", tacnode.FormThumbnail, tacnode.ErrRefused)
	if _, err := a.bob.Browse(t.Context(), tacnode.BrowseRequest{Look: a.look.ID}); !errors.Is(err, tacnode.ErrRefused) {
		t.Errorf("browsing after a revocation: %v", err)
	}
}

func TestAFileInALookStopsWhenItsGrantDoes(t *testing.T) {
	a := newAlbum(t, "")
	const size = 48 << 20 // more than the transport takes unread
	a.store("album/film.mp4", strings.Repeat("x", size))
	a.open()
	film, err := a.bob.ReadLook(t.Context(), tacnode.ReadRequest{Look: a.look.ID, Name: "album/film.mp4", Form: tacnode.FormOriginal})
	noError(t, err)
	defer film.Close()
	a.rule("{data: album, deny: {peer: bob}}")
	if got, err := io.Copy(io.Discard, film); err == nil || got == size {
		t.Errorf("%d bytes came after the bar (%v)", got, err)
	}
}

func TestALookWaitsForConsent(t *testing.T) {
	a := newAlbum(t, "consent")
	if a.open(); a.look.ID != "" || a.look.Files != 0 || a.look.LeftOut[0].Cause != tacnode.LeftOutConsent {
		t.Fatalf("without consent: %+v", a.look)
	}
	noError(t, a.alice.Allow(t.Context(), a.inbox(1)[0].ID, tacnode.Duration(10*time.Minute)))
	a.open()
	a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 10)
	a.advance(11 * time.Minute)
	a.read("album/10.jpg", tacnode.FormThumbnail, tacnode.ErrRefused)
	a.wantEntries(tacnode.BrowseRequest{})
}

func TestWhatALookWasNotLoggedForEndsIt(t *testing.T) {
	a := newAlbum(t, "")
	request := albumRequest
	request.Agreements = []tacnode.Agreement{{Obligations: []tacnode.Obligation{tacnode.NotifyInbox}}}
	var err error
	a.look, err = a.bob.OpenLook(t.Context(), request)
	noError(t, err)
	a.rule("{data: album/9.jpg, allow: {type: friend}, obligations: [notify]}")
	a.read("album/9.jpg", tacnode.FormThumbnail, tacnode.ErrNotFound)
	a.inbox(0)
	a.open()
	a.wantWidth("album/9.jpg", tacnode.FormThumbnail, 400)
	a.inbox(1)
}

func TestLooksAreBounded(t *testing.T) {
	a := newAlbum(t, "")
	a.open()
	for i := range limits.LooksPerPeer {
		a.advance(time.Second)
		request := albumRequest
		request.Data += tacnode.DataName("/" + strings.Repeat("x", i+1))
		a.store(request.Data, "text")
		_, err := a.bob.OpenLook(t.Context(), request)
		noError(t, err)
	}
	a.read("album/9.jpg", tacnode.FormThumbnail, tacnode.ErrNotFound)
	a.open()
	a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 10)
	a.advance(limits.LookIdle)
	a.read("album/9.jpg", tacnode.FormThumbnail, tacnode.ErrNotFound)
}

func TestACoverAgreesToNothing(t *testing.T) {
	request := tacnode.CoverRequest{Owner: "alice", Data: "album", Purposes: albumRequest.Purposes}
	for obligations, want := range map[string]error{"": nil, "notify": errors.ErrUnsupported, "consent": errors.ErrUnsupported} {
		a := newAlbum(t, obligations)
		for range 3 {
			if cover, err := a.bob.Cover(t.Context(), request); !errors.Is(err, want) || (err == nil && cover.Size == 0) {
				t.Fatalf("under %q: %v", obligations, err)
			}
		}
		a.inbox(0)
		if want == nil {
			a.wantLogged(1)
		}
	}
}

func TestAlbumsTellWhatIsNew(t *testing.T) {
	a := newAlbum(t, "")
	first := func(cached bool) tacnode.Album {
		albums, err := a.bob.Albums(t.Context(), cached)
		if err != nil || len(albums.Albums) == 0 {
			t.Fatalf("%+v, %v", albums, err)
		}
		return albums.Albums[0]
	}
	found := first(false)
	if !found.Unseen || !found.Cover || found.Files != 3 || found.Nickname != "alice" {
		t.Errorf("at first: %+v", found)
	}
	_, err := a.bob.OpenLook(t.Context(), tacnode.LookRequest{Owner: tacnode.Name(found.Owner), Data: found.Data, Purposes: found.Purposes})
	noError(t, err)
	if got := first(true); got.Unseen || got.Changed {
		t.Errorf("once opened: %+v", got)
	}
	a.store("album/new.jpg", "new")
	if a.restart(a.bob, 0); first(false).NewFiles != 1 {
		t.Errorf("with a new file: %+v", first(true))
	}
}

func TestZipsAndDownloadsWithEveryKindOfOwner(t *testing.T) {
	for name, prepare := range map[string]func(*album){
		"another": (*album).open,
		"one who knows no looks": func(a *album) {
			a.alice.rig.Host.RemoveStreamHandler(protocol.ID(p2p.Look))
			if a.open(); !a.look.IconsOnly || a.page(tacnode.BrowseRequest{}).Entries[1].Preview {
				a.t.Errorf("the look is %+v", a.look)
			}
		},
		"the node itself": func(a *album) {
			a.bob = a.alice
			a.open()
			a.wantLogged(0)
		},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAlbum(t, "agree(terms)")
			prepare(a)
			all := map[string]string{"10.jpg": pictureOf(t, 10), "9.jpg": pictureOf(t, 800), "day/notes.txt": "<html>sunny"}
			if got := a.zipped(); !maps.Equal(got, all) {
				t.Errorf("the archive has %q", slices.Collect(maps.Keys(got)))
			}
			if delete(all, "9.jpg"); !maps.Equal(a.zipped("album/day", "album/10.jpg"), all) {
				t.Error("the selection is not what the archive has")
			}
			if _, got := a.read("album/10.jpg", tacnode.FormDownload, nil); got != all["10.jpg"] {
				t.Error("the download is not the file")
			}
			var cut bytes.Buffer
			err := a.bob.Zip(t.Context(), tacnode.ZipRequest{Look: a.look.ID, Names: []tacnode.DataName{"album/9.jpg", "album/gone"}}, &cut)
			if _, unreadable := zip.NewReader(bytes.NewReader(cut.Bytes()), int64(cut.Len())); err == nil || unreadable == nil {
				t.Errorf("an archive that lacks a file: %v, and reading it: %v", err, unreadable)
			}
		})
	}
}

func TestPreviewsGoWithTheirFile(t *testing.T) {
	a := newAlbum(t, "")
	a.open()
	a.wantWidth("album/10.jpg", tacnode.FormThumbnail, 10)
	a.wantWidth("album/9.jpg", tacnode.FormThumbnail, 400)
	_, err := a.alice.Remove(t.Context(), "album/10.jpg")
	noError(t, err)
	a.advance(limits.PreviewSweep)
	noError(t, testkit.Eventually(func() error {
		left, err := os.ReadDir(filepath.Join(a.alice.rig.Dir, "previews"))
		if len(left) != 1 {
			return fmt.Errorf("%d previews are left", len(left))
		}
		return err
	}))
}

func TestADeliveryHasPreviewsWhileItWaits(t *testing.T) {
	a := &album{household: takingFiles(t, "quota: 1MB")}
	a.send(parcelOf("z/sea.jpg", pictureOf(t, 12), "a.txt", "hello"), nil)
	albums, err := a.bob.Albums(t.Context(), false)
	if err != nil || len(albums.MayAdd) != 1 {
		t.Errorf("the sender's albums: %+v, %v", albums, err)
	}
	id := a.inbox(1)[0].ID
	a.bob = a.alice
	a.look, err = a.alice.OpenLook(t.Context(), tacnode.LookRequest{Delivery: id})
	noError(t, err)
	a.wantEntries(tacnode.BrowseRequest{}, "z", "a.txt")
	a.wantWidth("z/sea.jpg", tacnode.FormThumbnail, 12)
	noError(t, a.alice.Answer(t.Context(), id, tacnode.AnswerYes))
	a.read("z/sea.jpg", tacnode.FormThumbnail, tacnode.ErrNotFound)
	if progress, err := a.alice.Progress(t.Context(), "album"); err != nil || len(progress.People) > 0 {
		t.Errorf("sending counts as getting: %+v, %v", progress, err)
	}
}

func TestAZipsNamesAreSafeEverywhereAndAllArrive(t *testing.T) {
	a := newAlbum(t, "")
	for _, name := range []tacnode.DataName{"C:/Windows/x", "a:b", "a_b", "day", "nul.txt"} {
		a.store("album/"+name, string(name))
	}
	a.open()
	got := a.zipped()
	for name, want := range map[string]string{"C_/Windows/x": "C:/Windows/x", "a_b": "a:b", "a_b (2)": "a_b", "day": "day", "day (2)/notes.txt": "<html>sunny", "_nul.txt": "nul.txt"} {
		if got[name] != want {
			t.Errorf("%s is not among %q", name, slices.Sorted(maps.Keys(got)))
		}
	}
}

func TestAZipFailsIfAPartThatWasShownNeedsANewAgreement(t *testing.T) {
	a := newAlbum(t, "")
	a.store("album/other/a", "a")
	a.setRules("{data: album, allow: {type: friend}, obligations: [notify]}, {data: album/day, only: true, allow: {type: friend}}, {data: album/other, only: true, allow: {type: friend}}")
	request := albumRequest
	request.Partly = true
	var err error
	a.look, err = a.bob.OpenLook(t.Context(), request)
	noError(t, err)
	if got := a.zipped(); len(got) != 2 {
		t.Fatalf("the archive has %q", got)
	}
	a.setRules("{data: album, allow: {type: friend}, obligations: [notify]}, {data: album/day, only: true, allow: {type: friend}, obligations: [no-reshare]}, {data: album/other, only: true, allow: {type: friend}}")
	if err := a.bob.Zip(t.Context(), tacnode.ZipRequest{Look: a.look.ID}, io.Discard); !errors.Is(err, tacnode.ErrTryLater) {
		t.Errorf("an archive that lacks a folder: %v", err)
	}
}

func TestAFolderThatIsAwayIsNotEmptyInALook(t *testing.T) {
	a := newAlbum(t, "")
	dir, barred := a.serve("album/disk", "in/a"), a.serve("album/barred", "a")
	a.rule("{data: album/barred, deny: {peer: bob}}")
	a.open()
	noError(t, errors.Join(os.Rename(dir, dir+"-away"), os.Rename(barred, barred+"-away")))
	_, err := a.alice.ScanFolders(t.Context(), "")
	noError(t, err)
	for folder, want := range map[tacnode.DataName]error{"album": nil, "album/barred": nil, "album/disk": tacnode.ErrTryLater, "album/disk/in": tacnode.ErrTryLater} {
		if _, err := a.bob.Browse(t.Context(), tacnode.BrowseRequest{Look: a.look.ID, Folder: folder}); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", folder, err, want)
		}
	}
}
