package node_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/node/internal/journal/outbox/mailtest"
	"github.com/tacnode/tacnode/proofs"
)

func TestAGrantLeavesALogEntryReceiptsAndANotice(t *testing.T) {
	h := newHousehold(t, "notify(email)") // With no mail server, the inbox still gets it.
	events, err := h.alice.Watch(t.Context())
	noError(t, err)
	receipt := h.get(nil)
	wantDiary(t, tacnode.ErrRefused)(h.bob.Get(t.Context(), tacnode.Request{Owner: "alice", Data: "terms", Purposes: []tacnode.Purpose{"record"}}))

	for _, r := range []*resident{h.alice, h.bob} {
		kept, err := r.Receipts(t.Context())
		if err != nil || len(kept) != 1 || !reflect.DeepEqual(kept[0].Signed, receipt.Signed) {
			t.Fatalf("kept %+v, %v", kept, err)
		}
		_, err = proofs.VerifyReceipt(kept[0].Signed)
		noError(t, err)
	}
	entries, err := h.alice.Log(t.Context(), tacnode.LogFilter{Peer: "Bob"})
	if err != nil || len(entries) != 2 || entries[0].Receipt != receipt.ID || entries[1].Reason != tacnode.ReasonNoRule {
		t.Errorf("the log has %+v, %v", entries, err)
	}
	if check, err := h.alice.VerifyLog(t.Context()); !check.Intact || check.Entries != 2 {
		t.Errorf("the log's check is %+v, %v", check, err)
	}
	notice := h.inbox(1)[0]
	if notice.Text != `bob got "diary" for record.` || notice.Receipt != receipt.ID {
		t.Errorf("the notice is %+v", notice)
	}
	noError(t, h.alice.Answer(t.Context(), notice.ID, tacnode.AnswerDismiss))
	h.inbox(0)

	h.restart(h.alice, 0)
	var decisions, notices int
	for event := range events { // Closing the node ends it.
		if event.Decision != nil {
			decisions++
		} else if event.Notice != nil {
			notices++
		}
	}
	if decisions != 2 || notices != 1 {
		t.Errorf("watched %d decisions and %d notices", decisions, notices)
	}
}

func TestNoGrantGoesUnlogged(t *testing.T) {
	h := newHousehold(t, "")
	h.get(nil)
	h.alice.store.full.Store(true)
	h.get(tacnode.ErrTryLater)
	if status, err := h.alice.Status(t.Context()); !strings.Contains(fmt.Sprint(status.Warnings), "the disk is full") {
		t.Errorf("status warns of %q, %v", status.Warnings, err)
	}
	h.alice.store.full.Store(false)
	h.get(nil)
}

func TestNotifyByMail(t *testing.T) {
	server := mailtest.Start(t, settings.StartTLS)
	h := newHousehold(t, "notify(email)", func(s *settings.Settings) { s.Mail = server.Settings })
	receipt := h.get(nil)
	if message := string(<-server.Messages); !strings.Contains(message, `bob got "diary" for record.`) || !strings.Contains(message, string(receipt.ID)) {
		t.Errorf("the mail is:\n%s", message)
	}
	h.inbox(1)
}

func TestAWebhookWaitsOutARestart(t *testing.T) {
	var up atomic.Bool
	attempts := make(chan tacnode.Notice, 8)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var notice tacnode.Notice
		if json.NewDecoder(r.Body).Decode(&notice) != nil || !up.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		attempts <- notice
	}))
	t.Cleanup(server.Close)
	h := newHousehold(t, "notify(webhook)", func(s *settings.Settings) { s.Webhook.URL = server.URL })
	receipt := h.get(nil)
	<-attempts
	up.Store(true)
	h.restart(h.alice, 0)
	h.advance(0)
	if notice := <-attempts; notice.Receipt != receipt.ID || notice.Person != "bob" {
		t.Errorf("the webhook got %+v", notice)
	}
}

func TestOptOut(t *testing.T) {
	h := newHousehold(t, "notify(opt-out)")
	odd := diaryRequest("record")
	odd.Data = "diary/\"}, #1:\u00a0é\u200d\U0001F600\ufeff" // It must stay one name in the new rule.
	_, err := h.alice.Put(t.Context(), odd.Data, strings.NewReader(diaryText))
	noError(t, err)
	wantDiary(t, nil)(h.bob.Get(t.Context(), odd))
	noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, tacnode.AnswerOptOut))
	wantDiary(t, tacnode.ErrRefused)(h.bob.Get(t.Context(), odd))

	h.get(nil)
	h.get(nil)
	for _, notice := range h.inbox(2) {
		noError(t, h.alice.Answer(t.Context(), notice.ID, tacnode.AnswerOptOut))
	}
	h.get(tacnode.ErrRefused)
	if d, err := h.alice.Check(t.Context(), "bob", "diary", "marketing"); d.Reason != tacnode.ReasonDenied {
		t.Errorf("for another purpose: %+v, %v", d, err)
	}
	h.inbox(0)
}

func TestAgreeToTerms(t *testing.T) {
	h := newHousehold(t, "agree(terms)")
	request := diaryRequest("record")
	request.Agree = false
	_, err := h.bob.Get(t.Context(), request)
	offer, ok := errors.AsType[*tacnode.ObligationsError](err)
	if !ok || string(offer.Agreement.Terms) != "Be kind." {
		t.Fatalf("got %v, with %+v", err, offer)
	}
	request.Agreed = offer.Agreement
	if receipt := wantDiary(t, nil)(h.bob.Get(t.Context(), request)); string(receipt.Terms) != fmt.Sprintf("%x", sha256.Sum256(offer.Agreement.Terms)) {
		t.Errorf("the receipt names the terms %q", receipt.Terms)
	}
	_, err = h.alice.Put(t.Context(), "terms", strings.NewReader("Pay me."))
	noError(t, err)
	wantDiary(t, tacnode.ErrObligations)(h.bob.Get(t.Context(), request))
}

func TestConsent(t *testing.T) {
	h := newHousehold(t, "consent")
	if d, err := h.alice.Check(t.Context(), "bob", "diary", "record"); d.Granted || d.Reason != tacnode.ReasonObligations {
		t.Errorf("check gives %+v, %v", d, err)
	}
	h.inbox(0)
	h.get(tacnode.ErrAwaitingConsent)
	h.get(tacnode.ErrAwaitingConsent)
	h.restart(h.alice, 0)
	noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, "Yes"))
	h.get(nil)

	wantDiary(t, tacnode.ErrAwaitingConsent)(h.bob.Get(t.Context(), diaryRequest("marketing")))
	noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, tacnode.AnswerNo))
	wantDiary(t, tacnode.ErrRefused)(h.bob.Get(t.Context(), diaryRequest("marketing")))
	h.inbox(0)

	h.advance(7 * 24 * time.Hour)
	h.get(tacnode.ErrAwaitingConsent)
	noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, tacnode.AnswerYes))
	_, err := h.alice.Revoke(t.Context(), "bob", "friend")
	noError(t, err)
	h.get(tacnode.ErrRefused)
}

func TestRetain(t *testing.T) {
	for name, pass := range map[string]func(*household, time.Duration){
		"running": (*household).advance,
		"stopped": func(h *household, by time.Duration) { h.restart(h.bob, by) },
	} {
		t.Run(name, func(t *testing.T) {
			h := newHousehold(t, "retain(1h)")
			receipt := h.get(nil)
			for _, want := range []struct {
				err   error
				files int
			}{{nil, 1}, {tacnode.ErrNotFound, 0}} {
				pass(h, 30*time.Minute)
				wantDiary(t, want.err)(h.bob.Copy(t.Context(), receipt.ID))
				if files, _ := filepath.Glob(filepath.Join(h.bob.rig.Dir, "*", "*")); len(files) != want.files {
					t.Errorf("bob has the files %v, want %d", files, want.files)
				}
			}
		})
	}
}

func TestAResumedTransferLeavesACopy(t *testing.T) {
	const cut = 4
	for name, test := range map[string]struct {
		pause  time.Duration
		offset int64
	}{"at once": {0, cut}, "after the first part has expired": {2 * time.Hour, 0}} {
		t.Run(name, func(t *testing.T) {
			h, request := newHousehold(t, "retain(1h)"), diaryRequest("record")
			first, err := h.bob.Get(t.Context(), request)
			noError(t, err)
			_, err = io.ReadFull(first, make([]byte, cut))
			noError(t, errors.Join(err, first.Close()))
			h.restart(h.bob, test.pause)

			request.Resume = tacnode.Resume{SHA256: first.Receipt.SHA256, Offset: cut}
			second, err := h.bob.Get(t.Context(), request)
			noError(t, err)
			rest, err := io.ReadAll(second)
			if err = errors.Join(err, second.Close()); err != nil || second.Offset != test.offset || string(rest) != diaryText[test.offset:] {
				t.Fatalf("from %d came %q, %v", second.Offset, rest, err)
			}
			wantDiary(t, nil)(h.bob.Copy(t.Context(), second.Receipt.ID))
		})
	}
}

func TestNoReshare(t *testing.T) {
	h := newHousehold(t, "no-reshare")
	h.get(nil)
	h.restart(h.bob, 0)
	if _, err := h.bob.Put(t.Context(), "gossip", strings.NewReader(diaryText)); !errors.Is(err, tacnode.ErrRefused) || !strings.Contains(err.Error(), `alice's "diary"`) {
		t.Errorf("bob's put gave %v", err)
	}
	_, err := h.bob.Put(t.Context(), "own", strings.NewReader("my own words"))
	noError(t, err)
	if held, err := h.bob.Resources(t.Context(), ""); len(held) != 1 {
		t.Errorf("bob holds %+v, %v", held, err)
	}
	wantDiary(t, nil)(h.alice.Get(t.Context(), diaryRequest("record")))
	_, err = h.alice.Put(t.Context(), "again", strings.NewReader(diaryText))
	noError(t, err)
}

func TestABreachLowersTheSuggestionAndNoEdge(t *testing.T) {
	h := newHousehold(t, "")
	receipt := h.get(nil)
	if err := h.bob.Breach(t.Context(), receipt.ID, ""); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("a breach noted by the requester: %v", err)
	}
	for _, want := range []string{"0.66", "0.33", "0.33"} {
		records, err := h.alice.Records(t.Context())
		if err != nil || len(records) != 1 || records[0].Person != "bob" || records[0].Suggested.String() != want {
			t.Errorf("got %+v, %v, want %s", records, err, want)
		}
		noError(t, h.alice.Breach(t.Context(), receipt.ID, "posted it"))
	}
	if edges, err := h.alice.Edges(t.Context()); len(edges) != 1 || edges[0].Trust != 9000 {
		t.Errorf("the edges are %+v, %v", edges, err)
	}
}

func TestAgreeingAtThePromptLeavesNoRefusal(t *testing.T) {
	h := newHousehold(t, "no-reshare")
	request := diaryRequest("record")
	request.Agree = false
	prompt := func() tacnode.Agreement {
		_, err := h.bob.Get(t.Context(), request)
		offer, ok := errors.AsType[*tacnode.ObligationsError](err)
		if !ok {
			t.Fatalf("got %v, want obligations", err)
		}
		return offer.Agreement
	}
	agreed := request
	agreed.Agreed = prompt()
	wantDiary(t, nil)(h.bob.Get(t.Context(), agreed))
	h.wantReasons(tacnode.ReasonGranted)

	prompt() // One who walks away is logged, also if the node stops first.
	h.restart(h.alice, 0)
	h.wantReasons(tacnode.ReasonGranted, tacnode.ReasonObligations)
}
