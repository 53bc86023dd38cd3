package node_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

func (h *household) put(names ...tacnode.DataName) {
	for _, name := range names {
		_, err := h.alice.Put(h.t.Context(), name, strings.NewReader(diaryText))
		noError(h.t, err)
	}
}

func (h *household) setRules(rules string) {
	_, err := h.alice.EditPolicy(h.t.Context(), tacnode.PolicyEdit{Set: []byte("rules: [" + rules + "]"), NoImpact: true})
	noError(h.t, err)
}

// list checks what bob sees. A name that waits for consent is written with a question mark.
func (h *household) list(under tacnode.DataName, want string) {
	h.t.Helper()
	listing, err := h.bob.List(h.t.Context(), "alice", under, "record")
	noError(h.t, err)
	var names []string
	for _, offer := range listing.Items {
		if offer.AwaitsConsent && offer.Size == 0 {
			offer.Name += "?"
		}
		names = append(names, string(offer.Name))
	}
	if got := strings.Join(names, " "); got != want || !listing.Complete {
		h.t.Fatalf("under %q bob sees %q (complete: %v), want %q", under, got, listing.Complete, want)
	}
}

func (h *household) answerOnly(answer tacnode.Answer) {
	h.t.Helper()
	noError(h.t, h.alice.Answer(h.t.Context(), h.inbox(1)[0].ID, answer))
}

func TestAListingHidesNamesThatWaitForConsent(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.put("health/scan", "health/tests/hiv", "health/mind/notes")
	h.setRules(`{data: diary, allow: {type: friend}}, {data: health, allow: {type: friend}, obligations: [consent]},
		{data: health/tests, allow: {type: friend}}, {data: health/mind, allow: {type: friend}, obligations: [consent]}`)
	get := func(name tacnode.DataName, want error) {
		t.Helper()
		request := diaryRequest("record")
		request.Data = name
		wantDiary(t, want)(h.bob.Get(t.Context(), request))
	}
	h.list("", "diary health?")
	h.list("health/tests", "")
	h.list("health/scan", "")
	h.inbox(0)

	h.list("HEALTH", "health?")
	h.answerOnly(tacnode.AnswerYes)
	h.list("health", "health/mind? health/scan health/tests/hiv")
	get("health/scan", nil)
	h.inbox(0)

	h.list("health/mind", "health/mind?")
	h.answerOnly(tacnode.AnswerNo)
	h.list("health", "health/scan health/tests/hiv")
	get("health/mind/notes", tacnode.ErrRefused)

	h.advance(8 * 24 * time.Hour)
	h.list("", "diary health?")
	get("health/scan", tacnode.ErrAwaitingConsent)
	h.answerOnly(tacnode.AnswerYes)
	h.list("", "diary health? health/scan")
}

func TestListingsAreLoggedOnceAndLeaveRecordsAlone(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "notify(inbox)")
	wantLog := func(want string) {
		t.Helper()
		entries, err := h.alice.Log(t.Context(), tacnode.LogFilter{})
		noError(t, err)
		var got []string
		for _, e := range entries {
			got = append(got, fmt.Sprintf("%s:%s:%v", e.Data, e.Reason, e.Listing))
		}
		if strings.Join(got, " ") != want {
			t.Fatalf("the log has %q, want %q", got, want)
		}
	}
	for range 3 {
		h.list("", "diary")
		h.list("terms", "")
	}
	wantLog(":granted:true terms:no-rule:true")
	h.inbox(0)
	if records, err := h.alice.Records(t.Context()); err != nil || len(records) > 0 {
		t.Errorf("listings made the records %+v, %v", records, err)
	}

	h.setRules("{data: diary, allow: {type: friend}}, {data: terms, allow: {type: friend}}")
	h.alice.store.full.Store(true)
	if listing, err := h.bob.List(t.Context(), "alice", "", "record"); err == nil {
		t.Errorf("a listing that could not be logged shows %+v", listing)
	}
	h.alice.store.full.Store(false)
	h.list("", "diary terms")
	h.advance(25 * time.Hour)
	h.list("", "diary terms")
	wantLog(":granted:true terms:no-rule:true :granted:true :granted:true")
}

// serve has alice serve a folder of empty files in place, and returns its path.
func (h *household) serve(data tacnode.DataName, names ...string) string {
	h.t.Helper()
	dir, old := filepath.Join(h.t.TempDir(), "folder"), h.start.Add(-time.Hour)
	for _, name := range names {
		path := filepath.Join(dir, name)
		noError(h.t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, nil, 0o600), os.Chtimes(path, old, old)))
	}
	_, err := h.alice.AddFolder(h.t.Context(), tacnode.NewFolder{Data: data, Dir: dir})
	noError(h.t, err)
	return dir
}

func TestALongListingComesInPagesAndIsLoggedOnce(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p, allow: {type: friend}}, {data: p/4999x, deny: {peer: bob}}, {data: p/z, allow: {type: friend}, obligations: [consent]}`)
	names := []string{"4999x/secret", "z/secret"}
	for i := range limits.PageItems + 1000 {
		names = append(names, fmt.Sprintf("%04d", i))
	}
	h.serve("p", names...)
	first, err := h.bob.ListPage(t.Context(), tacnode.ListRequest{Owner: "alice", Under: "p", Purposes: []tacnode.Purpose{"record"}})
	if err != nil || first.Next != "p/4999" || len(first.Items) != limits.PageItems+1 || !first.Items[limits.PageItems].AwaitsConsent {
		t.Fatalf("the first page has %d items and ends at %q: %v", len(first.Items), first.Next, err)
	}
	all, err := h.bob.List(t.Context(), "alice", "p", "record")
	if err != nil || !all.Complete || all.Next != "" || len(all.Items) != len(names)-1 || all.Items[0].Version == all.Items[1].Version {
		t.Fatalf("the listing has %d items (complete: %t): %v", len(all.Items), all.Complete, err)
	}
	h.wantReasons(tacnode.ReasonGranted)
}

func TestAFolderThatIsAwayIsNotGone(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p/put, allow: {type: friend}}, {data: p/disk/open, allow: {type: friend}}`)
	h.put("p/put")
	dir := h.serve("p/disk", "open/a", "shut/a")
	m := h.mirror("p")
	m.update("p/disk/open/a p/put")

	noError(t, os.Rename(dir, dir+"-away"))
	_, err := h.alice.ScanFolders(t.Context(), "")
	noError(t, err)
	m.update("p/disk/open?try-later")
	if listing, err := h.bob.List(t.Context(), "alice", "p"); err != nil || listing.Complete {
		t.Errorf("got %+v, %v", listing, err)
	}
	if _, err := h.bob.List(t.Context(), "alice", "p/disk"); !errors.Is(err, tacnode.ErrTryLater) {
		t.Errorf("listing what is away: %v", err)
	}
	h.list("p/disk/shut", "")
}
