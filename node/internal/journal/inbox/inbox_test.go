package inbox

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func request(who tacnode.PeerID, data tacnode.DataName, purposes ...tacnode.Purpose) tacnode.Decision {
	return tacnode.Decision{Requester: who, Data: data, Purposes: purposes}
}

func ask(t *testing.T, db *tables.DB, d tacnode.Decision, known bool) (notice *tacnode.Notice) {
	tablestest.Update(t, db, func(tx *tables.Tx) (err error) { notice, err = Ask(tx, d, known, start); return err })
	return notice
}

func TestAnAnswerHoldsForOneRequestAndForAWhile(t *testing.T) {
	for answer, test := range map[tacnode.Answer]struct {
		want  Consent
		holds time.Duration
	}{tacnode.AnswerYes: {Given, yesHolds}, tacnode.AnswerNo: {Refused, noHolds}, tacnode.AnswerDismiss: {Awaited, time.Hour}} {
		db, d := tablestest.New(), request("bob", "Diary", "admin", "record")
		notice := ask(t, db, d, true)
		if ask(t, db, request("bob", "diary", "record", "admin", "record"), true) != nil {
			t.Error("one request was asked twice")
		}
		tablestest.Update(t, db, func(tx *tables.Tx) error { return Answer(tx, notice.ID, answer, start) })
		tablestest.Update(t, db, func(tx *tables.Tx) error { return Prune(tx, start.Add(test.holds-1)) })
		view := db.View(t.Context())
		for after, want := range map[time.Duration]Consent{test.holds - 1: test.want, test.holds: Awaited} {
			if got, err := ConsentTo(view, d, start.Add(after)); got != want {
				t.Errorf("%s, after %v: %s, %v", answer, after, got, err)
			}
		}
		for _, other := range []tacnode.Decision{request("eve", "diary", "admin", "record"), request("bob", "diary/1", "admin", "record"), request("bob", "diary", "admin")} {
			if got, _ := ConsentTo(view, other, start); got != Awaited {
				t.Errorf("%s holds for %+v too", answer, other)
			}
		}
		if again := ask(t, db, d, true); (again != nil) != (answer == tacnode.AnswerDismiss) {
			t.Errorf("after %s, asking again gave %v", answer, again)
		}
		tablestest.Update(t, db, func(tx *tables.Tx) error { return Prune(tx, start.Add(noHolds)) })
		answers, _ := verdicts.IDs(view)
		if waiting, _ := Waiting(view); waiting+len(answers) != 0 {
			t.Errorf("after %s, pruning left %d and %v", answer, waiting, answers)
		}
	}
}

func TestRequestsForConsentAreBounded(t *testing.T) {
	db := tablestest.New()
	taken := func(known bool, nth func(string) tacnode.Decision) (count int) {
		for ask(t, db, nth(fmt.Sprint(count)), known) != nil && count <= limits.Consents {
			count++
		}
		return count
	}
	one := taken(true, func(n string) tacnode.Decision { return request("bob", tacnode.DataName(n)) })
	strangers := taken(false, func(n string) tacnode.Decision { return request(tacnode.PeerID("s"+n), "a") })
	known := taken(true, func(n string) tacnode.Decision { return request(tacnode.PeerID("k"+n), "a") })
	if one != limits.ConsentsPerPeer || one+strangers != limits.StrangerConsents || one+strangers+known != limits.Consents {
		t.Errorf("took %d of one peer, %d of strangers and %d of known peers", one, strangers, known)
	}
}

func TestNoticesAreBoundedAndSpareQuestions(t *testing.T) {
	db, d := tablestest.New(), request("bob", "a")
	question := ask(t, db, d, true)
	tablestest.Update(t, db, func(tx *tables.Tx) (err error) {
		if notice, _ := Notify(tx, tacnode.LogEntry{Decision: d, Time: start}, false); notice != nil {
			t.Error("a notice with no obligation")
		}
		d.Obligations = []tacnode.Obligation{tacnode.NotifyInbox, tacnode.NotifyEmail}
		for i := 0; i < limits.Notices+5 && err == nil; i++ {
			_, err = Notify(tx, tacnode.LogEntry{Decision: d, Time: start}, false)
		}
		return err
	})
	view := db.View(t.Context())
	if all, err := List(view); len(all) != limits.Notices+1 || all[0].ID != question.ID || all[1].ID != "7" {
		t.Errorf("the inbox has %d entries, %v", len(all), err)
	}
	for id, want := range map[tacnode.NoticeID]error{"7": tacnode.ErrInvalid, "2": tacnode.ErrNotFound, "": tacnode.ErrNotFound, "../7": tacnode.ErrNotFound, "1": nil} {
		if _, err := Find(view, id, tacnode.AnswerYes); !errors.Is(err, want) {
			t.Errorf("yes to %q: %v, want %v", id, err, want)
		}
	}
}

func TestStrangersPushOutOnlyTheirOwnNotices(t *testing.T) {
	db, d := tablestest.New(), request("bob", "a")
	d.Obligations = []tacnode.Obligation{tacnode.NotifyInbox}
	kept := func(stranger bool, added int) (byKind map[tacnode.PeerID]int) {
		tablestest.Update(t, db, func(tx *tables.Tx) (err error) {
			for d.Requester = tacnode.PeerID(fmt.Sprint(stranger)); added > 0 && err == nil; added-- {
				_, err = Notify(tx, tacnode.LogEntry{Decision: d, Time: start}, stranger)
			}
			return err
		})
		all, _ := List(db.View(t.Context()))
		byKind = map[tacnode.PeerID]int{}
		for _, notice := range all {
			byKind[notice.Requester]++
		}
		return byKind
	}
	kept(false, 3)
	if got := kept(true, limits.Notices+1); got["false"] != 3 || got["true"] != limits.StrangerNotices {
		t.Errorf("after a flood: %v", got)
	}
	if got := kept(false, limits.Notices+1); got["false"] != limits.Notices || got["true"] != limits.StrangerNotices {
		t.Errorf("after many of a contact: %v", got)
	}
}

func TestAYesOfTheFirstReleaseCanBeTakenBack(t *testing.T) {
	db, d := tablestest.New(), request("bob", "diary", "record")
	tablestest.Update(t, db, func(tx *tables.Tx) error {
		if err := verdicts.Put(tx, consentKey(d.Requester, d.Action, d.Data, d.Purposes), verdict{Consent: Given, Until: start.Add(time.Hour)}); err != nil {
			return err
		}
		answers, err := Standing(tx, start)
		if err != nil || len(answers) != 1 || answers[0].Requester != "bob" {
			t.Fatalf("the answers are %+v, %v", answers, err)
		}
		_, err = Undo(tx, tacnode.Undo{ID: answers[0].ID}, start)
		return err
	})
	if got, err := ConsentTo(db.View(t.Context()), d, start); got != Awaited {
		t.Errorf("got %s, %v", got, err)
	}
}
