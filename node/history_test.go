package node_test

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
)

func (h *household) now() time.Time { return h.alice.rig.Now() }

func (h *household) verifiedLog() tacnode.LogCheck {
	h.t.Helper()
	check, err := h.alice.VerifyLog(h.t.Context())
	if err != nil || !check.Intact {
		h.t.Fatalf("the log: %+v, %v", check, err)
	}
	return check
}

func (h *household) prune(r *resident, prune tacnode.LogPrune) tacnode.Pruned {
	h.t.Helper()
	done, err := r.PruneLog(h.t.Context(), prune)
	noError(h.t, err)
	return done
}

func TestPruningKeepsWhatStillBinds(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	got := map[string]tacnode.ReceiptID{}
	for _, obligation := range []string{"", "notify()", "retain(1h)", "retain(30d)", "no-reshare"} {
		h.setRules("{data: diary, allow: {type: friend}, obligations: [" + obligation + "]}")
		got[obligation] = h.get(nil).ID
	}
	noError(t, h.alice.Breach(ctx, got["notify()"], "told everyone"))
	h.advance(2 * time.Hour)
	before := h.now()
	h.advance(time.Minute)
	got["later"] = h.get(nil).ID
	records, err := h.alice.Records(ctx)
	noError(t, err)
	whole := h.verifiedLog()

	for _, refused := range []time.Time{{}, h.now().Add(time.Hour)} {
		if _, err := h.alice.PruneLog(ctx, tacnode.LogPrune{Before: refused}); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("before %v: %v", refused, err)
		}
	}
	plan := h.prune(h.alice, tacnode.LogPrune{Before: before, DryRun: true})
	if plan.Entries != 5 || plan.Receipts != 2 || plan.Kept != 3 || h.verifiedLog() != whole {
		t.Errorf("a dry run gave %+v, or changed the log", plan)
	}
	if done := h.prune(h.alice, tacnode.LogPrune{Before: before}); done != plan {
		t.Errorf("pruned %+v, and planned %+v", done, plan)
	}
	h.prune(h.bob, tacnode.LogPrune{Before: before})
	h.restart(h.alice, 0)

	entries, err := h.alice.Log(ctx, tacnode.LogFilter{})
	if check := h.verifiedLog(); err != nil || check.Pruned != 5 || len(entries) != 2 || entries[1].Pruned == nil || *entries[1].Pruned != plan {
		t.Errorf("%+v has %+v, %v", check, entries, err)
	}
	if after, err := h.alice.Records(ctx); err != nil || !reflect.DeepEqual(after, records) {
		t.Errorf("the records were %+v, and are %+v, %v", records, after, err)
	}
	for r, kept := range map[*resident][]string{h.alice: {"notify()", "retain(30d)", "no-reshare", "later"}, h.bob: {"retain(30d)", "no-reshare", "later"}} {
		for which, id := range got {
			if _, err := r.FindReceipts(ctx, tacnode.ReceiptFilter{ID: id[:8]}); (err == nil) != slices.Contains(kept, which) {
				t.Errorf("%s's receipt under %q: %v", r.rig.Settings.Name, which, err)
			}
		}
	}
	wantDiary(t, nil)(h.bob.Copy(ctx, got["retain(30d)"]))
	if _, err := h.bob.Put(ctx, "leak", strings.NewReader(diaryText)); !errors.Is(err, tacnode.ErrRefused) {
		t.Errorf("sharing it after the pruning: %v", err)
	}
}

func TestAPruningThatIsCutOffIsWholeOrAbsent(t *testing.T) {
	for writes := int64(0); ; writes++ {
		h := newHousehold(t, "")
		h.get(nil)
		h.advance(time.Minute)
		h.alice.store.failAfter(writes)
		_, failure := h.alice.PruneLog(t.Context(), tacnode.LogPrune{Before: h.now()})
		h.alice.store.mend()
		h.restart(h.alice, 0)
		left, err := h.alice.Receipts(t.Context())
		if pruned := h.verifiedLog().Pruned; err != nil || int(pruned)+len(left) != 1 || (pruned == 0) != (writes == 0) {
			t.Errorf("after %d writes, %d entries are pruned and %d receipts left (%v)", writes, pruned, len(left), err)
		}
		if failure == nil {
			return
		}
	}
}

func TestAnExportVerifiesAndJoinsTheLog(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	h.setRules("{data: diary, allow: {type: friend}}, {data: album, allow: {type: friend}}")
	_, err := h.alice.Put(ctx, "album/<1>", strings.NewReader("a picture"))
	noError(t, err)
	export := func() string {
		h.get(nil)
		h.advance(time.Minute)
		var file bytes.Buffer
		noError(t, h.alice.ExportLog(ctx, &file, tacnode.LogExport{Before: h.now()}))
		return file.String()
	}
	verify := func(r *resident, file string) tacnode.ExportCheck {
		check, err := r.VerifyExport(ctx, strings.NewReader(file))
		noError(t, err)
		return check
	}
	folder, err := h.bob.GetFolder(ctx, tacnode.FolderRequest{Request: tacnode.Request{Owner: "alice", Data: "album", Purposes: []tacnode.Purpose{"record"}}})
	noError(t, errors.Join(err, folder.Close()))
	early, first := export(), export()
	h.prune(h.alice, tacnode.LogPrune{Before: h.now()})
	second := export()
	a, b := verify(h.alice, first), verify(h.alice, second)
	if !a.Joins || a.Entries != 3 || a.Receipts != 3 || !b.Joins || b.After != a.Head || b.Head != h.verifiedLog().Head || !verify(h.alice, early).Joins {
		t.Errorf("got %+v and then %+v, or the early one does not join", a, b)
	}
	if _, err := h.alice.Prove(ctx, folder.Receipt.ID, ""); !errors.Is(err, tacnode.ErrNotFound) || !strings.Contains(first, `"proof":`) {
		t.Errorf("the folder's files are not in the export, or still in the node: %v", err)
	}
	if other := verify(h.bob, first); !other.Intact || other.Joins {
		t.Errorf("at another node: %+v", other)
	}
	if !verify(h.alice, "\ufeff"+strings.ReplaceAll(first, "\n", "\r\n")).Joins {
		t.Error("it does not verify as an editor saves it")
	}

	lines := strings.SplitAfter(first, "\n")
	damaged := []string{first + second, first[:len(first)-9]}
	for i := 1; i < len(lines)-1; i++ {
		damaged = append(damaged, strings.Join(slices.Delete(slices.Clone(lines), i, i+1), ""))
		if altered := slices.Clone(lines); strings.Contains(lines[i], `"record"`) {
			altered[i] = strings.Replace(lines[i], `"record"`, `"admin"`, 1)
			damaged = append(damaged, strings.Join(altered, ""))
		}
	}
	for _, file := range damaged {
		if check := verify(h.alice, file); check.Intact || check.Joins || check.Problem == "" {
			t.Errorf("%+v for:\n%s", check, file)
		}
	}
	for file, want := range map[string]string{"": "not an export", "{}": "not an export", strings.Replace(first, `"version":1`, `"version":2`, 1): "newer tacnode"} {
		if _, err := h.alice.VerifyExport(ctx, strings.NewReader(file)); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v", file, err)
		}
	}
}

func TestStrangersFillOnlyTheirOwnRoom(t *testing.T) {
	h, ctx := newHousehold(t, "", func(s *settings.Settings) { s.StrangerLog = 5000 }), t.Context()
	h.setRules("{data: diary, allow: anyone, obligations: [notify()]}")
	eve, cat := h.moveIn("eve"), h.moveIn("cat")
	introduceTo(t, h.bob.Node, cat.Node)
	introduceTo(t, cat.Node, h.bob.Node)
	_, err := h.bob.Vouch(ctx, tacnode.Vouch{Subject: "cat", Type: "friend", Trust: tacnode.FullTrust})
	noError(t, err)
	introduceTo(t, eve.Node, h.alice.Node)
	introduceTo(t, cat.Node, h.alice.Node)

	granted := 0
	for ; granted < 10; granted++ {
		download, err := eve.Get(ctx, diaryRequest("record"))
		if err != nil {
			break
		}
		wantDiary(t, nil)(download, nil)
		h.advance(time.Second)
	}
	wantDiary(t, tacnode.ErrTryLater)(eve.Get(ctx, diaryRequest("record")))
	grants, _ := h.alice.Log(ctx, tacnode.LogFilter{Granted: true})
	refusals, _ := h.alice.Log(ctx, tacnode.LogFilter{Reason: tacnode.ReasonUndecided})
	if given, _ := h.alice.Receipts(ctx); granted == 0 || granted > 4 || len(grants) != granted || len(given) != granted || len(refusals) < 2 {
		t.Fatalf("eve got it %d times, with %d grants, %d receipts and %d refusals", granted, len(grants), len(given), len(refusals))
	}
	warned := func() bool {
		status, err := h.alice.Status(ctx)
		noError(t, errors.Join(err, h.alice.Health(ctx)))
		return strings.Contains(strings.Join(status.Warnings, " "), "log prune")
	}
	if told := h.inbox(granted + 1)[granted]; told.Kind != tacnode.NoticeLogFull || !warned() {
		t.Errorf("alice is told %+v, or status is silent", told)
	}

	eveID := eve.rig.Host.ID().String()
	for rule, want := range map[string]error{"allow: {peer: " + eveID + "}": nil, "allow: anyone}, {data: other, deny: {peer: " + eveID + "}": tacnode.ErrTryLater} {
		h.setRules("{data: diary, " + rule + "}")
		introduceTo(t, eve.Node, h.alice.Node)
		wantDiary(t, want)(eve.Get(ctx, diaryRequest("record")))
	}
	h.setRules("{data: diary, allow: anyone}")

	h.get(nil)
	noError(t, testkit.Eventually(func() error { // once alice has bob's edge to cat
		download, err := cat.Get(ctx, diaryRequest("record"))
		if err == nil {
			err = download.Close()
		}
		return err
	}))
	h.restart(h.alice, time.Minute)
	if !warned() {
		t.Error("a restart made room")
	}
	if h.prune(h.alice, tacnode.LogPrune{Before: h.now()}); warned() {
		t.Error("pruning made no room")
	}
	_ = eve.rig.Host.Network().ClosePeer(h.alice.rig.Host.ID())
	introduceTo(t, eve.Node, h.alice.Node)
	wantDiary(t, nil)(eve.Get(ctx, diaryRequest("record")))
}

func TestARefusalAsAStrangerCountsOnceTheyAreAContact(t *testing.T) {
	h := newHousehold(t, "")
	eve := h.moveIn("eve")
	introduceTo(t, eve.Node, h.alice.Node)
	wantDiary(t, tacnode.ErrRefused)(eve.Get(t.Context(), diaryRequest("record")))
	noError(t, h.alice.Close())
	noError(t, tables.New(h.alice.store).Update(t.Context(), func(tx *tables.Tx) (err error) {
		for range 300 { // so that the refusal is indexed
			err = errors.Join(err, audit.Append(tx, tacnode.LogEntry{Omitted: 1}, false))
		}
		return err
	}))
	h.restart(h.alice, 0)
	if records, err := h.alice.Records(t.Context()); err != nil || len(records) > 0 {
		t.Errorf("as a stranger: %+v, %v", records, err)
	}
	introduceTo(t, h.alice.Node, eve.Node)
	if records, err := h.alice.Records(t.Context()); err != nil || len(records) != 1 || records[0].Refusals != 1 {
		t.Errorf("as a contact: %+v, %v", records, err)
	}
}
