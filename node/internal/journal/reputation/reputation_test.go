package reputation

import (
	"errors"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
)

func TestSuggest(t *testing.T) {
	for in, want := range map[[3]int]string{
		{0, 0, 0}: "0.5", {1, 0, 0}: "0.66", {8, 0, 0}: "0.9", {8, 4, 0}: "0.75", {8, 0, 1}: "0.45",
		{0, 4, 0}: "0.25", {100000, 0, 0}: "0.99", {8, 0, 100}: "0",
	} {
		if got := Suggest(in[0], in[1], in[2]); got.String() != want {
			t.Errorf("Suggest%v = %s, want %s", in, got, want)
		}
	}
}

func TestRecords(t *testing.T) {
	db, start := tablestest.New(), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	log := func(who tacnode.PeerID, reason tacnode.Reason, hours ...int) {
		for _, hour := range hours {
			d := tacnode.Decision{Requester: who, Reason: reason, Granted: reason == tacnode.ReasonGranted}
			tablestest.Update(t, db, func(tx *tables.Tx) error {
				return audit.Append(tx, tacnode.LogEntry{Time: start.Add(time.Duration(hour) * time.Hour), Decision: d}, false)
			})
		}
	}
	log("bob", tacnode.ReasonGranted, 0, 1, 2, 24)
	log("bob", tacnode.ReasonPurpose, 25, 26)
	log("bob", tacnode.ReasonUndecided, 50)
	log("bob", tacnode.ReasonObligations, 75)
	log("contact", tacnode.ReasonTrust, 0)
	log("stranger", tacnode.ReasonNoPath, 0)
	tablestest.Update(t, db, func(tx *tables.Tx) error {
		receipt := tacnode.Receipt{ID: "r", Requester: "bob"}
		return errors.Join(NoteBreach(tx, receipt, "first", start), NoteBreach(tx, receipt, "second", start))
	})
	tallies, err := audit.LastingTallies(db.View(t.Context()))
	if err = errors.Join(err, tallies.AddPassing(db.View(t.Context()), func(tacnode.PeerID) bool { return true })); err != nil {
		t.Fatal(err)
	}
	records, err := Records(db.View(t.Context()), tallies, func(id tacnode.PeerID) bool { return id == "contact" }, func(id tacnode.PeerID) tacnode.PeerID { return id })
	if err != nil || len(records) != 2 {
		t.Fatalf("got %+v, %v", records, err)
	}
	if bob := records[0]; bob.Grants != 4 || bob.GrantDays != 2 || bob.Refusals != 2 || bob.RefusalDays != 1 ||
		len(bob.Breaches) != 1 || bob.Suggested.String() != "0.33" || !bob.Last.Equal(start.Add(26*time.Hour)) {
		t.Errorf("got %+v", bob)
	}
}
