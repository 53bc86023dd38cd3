package node_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

const day = 24 * time.Hour

// allow says yes to the one entry of the inbox.
func (h *household) allow(length time.Duration) tacnode.NoticeID {
	h.t.Helper()
	id := h.inbox(1)[0].ID
	noError(h.t, h.alice.Allow(h.t.Context(), id, tacnode.Duration(length)))
	return id
}

func (h *household) undo(id tacnode.NoticeID) tacnode.Undone {
	h.t.Helper()
	undone, err := h.alice.UndoAnswer(h.t.Context(), tacnode.Undo{ID: id})
	noError(h.t, err)
	return undone
}

func (h *household) standing(want int) []tacnode.StandingAnswer {
	h.t.Helper()
	answers, err := h.alice.StandingAnswers(h.t.Context())
	if err != nil || len(answers) != want {
		h.t.Fatalf("the answers are %+v (%v), want %d", answers, err, want)
	}
	return answers
}

func TestAYesHoldsForAsLongAsItSays(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "consent")
	h.get(tacnode.ErrAwaitingConsent)
	if err := h.alice.Allow(t.Context(), h.inbox(1)[0].ID, 0); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("a yes for no time: %v", err)
	}
	id := h.allow(90 * day)
	h.restart(h.alice, 89*day)
	h.get(nil)
	if a := h.standing(1)[0]; a.ID != id || a.Person != "bob" || !slices.Equal(a.Data, []tacnode.DataName{"diary"}) || !a.Until.Equal(h.start.Add(90*day)) {
		t.Errorf("the answer is %+v", a)
	}
	h.advance(day)
	h.standing(0)
	h.get(tacnode.ErrAwaitingConsent)
}

func TestAnAnswerIsTakenBack(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "consent")
	h.get(tacnode.ErrAwaitingConsent)
	id := h.allow(day)
	_, err := h.alice.UndoAnswer(t.Context(), tacnode.Undo{ID: id, DryRun: true})
	noError(t, err)
	h.get(nil)

	events, err := h.alice.Watch(t.Context())
	noError(t, err)
	h.undo(id)
	for event := range events {
		if event.Kind == tacnode.EventInbox && strings.Contains(event.Text, "taken back") {
			break
		}
	}
	if _, err := h.alice.UndoAnswer(t.Context(), tacnode.Undo{ID: id}); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("taking it back twice: %v", err)
	}
	h.get(tacnode.ErrAwaitingConsent)
	h.answerOnly(tacnode.AnswerNo)
	h.get(tacnode.ErrRefused)
	h.undo(h.standing(1)[0].ID)
	h.get(tacnode.ErrAwaitingConsent)
}

func TestANoOutlastsTheYesAboveIt(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p, allow: {type: friend}, obligations: [consent]}`)
	h.put("p/open", "p/secret")
	secret := diaryRequest("record")
	secret.Data = "p/secret"
	wantDiary(t, tacnode.ErrAwaitingConsent)(h.bob.Get(t.Context(), secret))
	h.answerOnly(tacnode.AnswerNo)
	h.list("p", "p?")
	yes := h.allow(365 * day)
	h.advance(31 * day)
	h.list("p", "p/open")

	if undone := h.undo(h.standing(2)[0].ID); len(undone.Remaining) != 1 || undone.Remaining[0].ID != yes {
		t.Errorf("taking back the no does not say that it opens the file: %+v", undone)
	}
	h.list("p", "p/open p/secret")
}

func TestTakingBackAYesEndsATransfer(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p, allow: {type: friend}}, {data: p/a, allow: {type: friend}, obligations: [consent]}`)
	h.write("p/a/big", make([]byte, 32<<20)) // more than a stream takes unread
	h.put("p/a/small", "p/free")
	h.list("p/a", "p/a?")
	id := h.allow(day)
	big := diaryRequest("record")
	big.Data = "p/a/big"
	file, err := h.bob.Get(t.Context(), big)
	noError(t, err)
	defer func() { _ = file.Close() }()
	folder := h.mirror("p").ask()

	h.undo(id)
	for i, want := range []error{tacnode.ErrRefused, tacnode.ErrRefused, nil} {
		noError(t, folder.Next())
		if _, err := io.Copy(io.Discard, folder); !errors.Is(err, want) {
			t.Errorf("%s ended in %v, want %v", folder.Files[i].Name, err, want)
		}
	}
	if _, err := io.Copy(io.Discard, file); err == nil {
		t.Error("a single file went on to its end")
	}
}

func TestABackupBringsBackNoYes(t *testing.T) {
	t.Parallel()
	h := &household{t: t, alice: &resident{Node: openAtHome(t, t.TempDir(), "alice")}, bob: &resident{Node: openAtHome(t, t.TempDir(), "bob")}}
	befriend(t, h.alice.Node, h.bob.Node)
	shareDiary(t, h.alice.Node, "consent")
	h.get(tacnode.ErrAwaitingConsent)
	id := h.allow(365 * day)
	var file bytes.Buffer
	noError(t, h.alice.Backup(t.Context(), &file, "open sesame"))
	h.undo(id)

	dir := t.TempDir()
	noError(t, errors.Join(h.alice.Close(), node.Restore(t.Context(), dir, &file, "open sesame")))
	h.alice.Node = openAtHome(t, dir, "")
	h.standing(0)
}
