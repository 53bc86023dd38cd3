package audit

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// sample has five entries, an hour apart. Eve is a stranger.
func sample(t *testing.T) *tables.DB {
	db := tablestest.New()
	for i, d := range []tacnode.Decision{
		{Requester: "bob", Data: "Blog/a", Granted: true, Explanation: "<b> & \u2028"},
		{Requester: "eve", Data: "blogroll", Reason: tacnode.ReasonNoPath},
		{Requester: "bob", Data: "health", Reason: tacnode.ReasonTrust, Purposes: []tacnode.Purpose{"admin"}},
		{Requester: "eve", Data: "blog", Reason: tacnode.ReasonNoPath},
		{Requester: "eve", Data: "open", Granted: true},
	} {
		tablestest.Update(t, db, func(tx *tables.Tx) error {
			return Append(tx, tacnode.LogEntry{Time: start.Add(time.Duration(i) * time.Hour), Decision: d}, d.Requester == "bob")
		})
	}
	return db
}

func TestFilters(t *testing.T) {
	db := sample(t)
	for filter, want := range map[tacnode.LogFilter][]uint64{
		{}:                             {1, 2, 3, 4, 5},
		{Limit: 2}:                     {4, 5},
		{Peer: "eve", Refused: true}:   {2, 4},
		{Granted: true}:                {1, 5},
		{Data: "BLOG"}:                 {1, 4},
		{Purpose: "admin"}:             {3},
		{Reason: tacnode.ReasonNoPath}: {2, 4},
		{Since: start.Add(time.Hour), Until: start.Add(3 * time.Hour)}: {2, 3},
	} {
		entries, err := Find(db.View(t.Context()), filter)
		var got []uint64
		for _, entry := range entries {
			got = append(got, entry.Seq)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%+v: got %v, %v, want %v", filter, got, err, want)
		}
	}
}

func TestTamperingShows(t *testing.T) {
	alter := func(c chain, number uint64) func(*tables.Tx) error {
		return func(tx *tables.Tx) error {
			db, _, _ := c.records().Get(tx, tables.Number(number))
			return c.records().Put(tx, tables.Number(number), bytes.Replace(db, []byte(`"2026`), []byte(`"2025`), 1))
		}
	}
	remove := func(c chain, number uint64) func(*tables.Tx) error {
		return func(tx *tables.Tx) error { c.records().Delete(tx, tables.Number(number)); return nil }
	}
	if check, err := Verify(sample(t).View(t.Context())); !check.Intact || check.Entries != 5 || check.Head == "" {
		t.Errorf("untouched: %+v, %v", check, err)
	}
	for name, tamper := range map[string]func(*tables.Tx) error{
		"first altered": alter(permanent, 1), "last altered": alter(permanent, 3), "a stranger's altered": alter(rolling, 1),
		"first removed": remove(permanent, 1), "last removed": remove(permanent, 3), "a stranger's removed": remove(rolling, 1),
		"start cut off as if pruned": func(tx *tables.Tx) error {
			second, _, _ := permanent.records().Get(tx, tables.Number(2))
			return progresses.Put(tx, string(permanent), progress{Pruned: Place{1, unpack(second).Previous}})
		},
		"head removed": func(tx *tables.Tx) error { heads.Delete(tx, string(permanent)); return nil },
	} {
		db := sample(t)
		tablestest.Update(t, db, tamper)
		if check, err := Verify(db.View(t.Context())); err != nil || check.Intact || check.Problem == "" {
			t.Errorf("%s: %+v, %v", name, check, err)
		}
	}
}

func TestStrangersCannotFillTheLog(t *testing.T) {
	db := sample(t)
	huge := tacnode.Decision{Purposes: make([]tacnode.Purpose, limits.Purposes), Explanation: strings.Repeat("é", 1<<15)}
	tablestest.Update(t, db, func(tx *tables.Tx) (err error) {
		for i := 0; i < limits.StrangerRefusals+50 && err == nil; i++ {
			err = Append(tx, tacnode.LogEntry{}, false)
		}
		return Append(tx, tacnode.LogEntry{Decision: huge}, false)
	})
	view := db.View(t.Context())
	kept, _ := rolling.records().IDs(view)
	if check, err := Verify(view); !check.Intact || check.Entries != limits.StrangerRefusals+3 || len(kept) != limits.StrangerRefusals {
		t.Errorf("%d kept: %+v, %v", len(kept), check, err)
	}
	last, err := Find(view, tacnode.LogFilter{Limit: 1})
	if err != nil || len(last[0].Purposes) != limits.LoggedPurposes || len(last[0].Explanation) > 2*limits.LoggedExplanation {
		t.Errorf("the huge refusal was not cut: %v", err)
	}
}

func TestAFloodIsCounted(t *testing.T) {
	const flood = 20_000
	for name, test := range map[string]struct{ keys, logged int }{
		"one key": {1, limits.StrangerRefusalBurst}, "fresh keys": {flood, limits.SharedRefusalBurst},
	} {
		var gate Gate
		logged := 0
		for i := range flood {
			if gate.Admit(tacnode.Decision{Requester: tacnode.PeerID(fmt.Sprint(i % test.keys))}, false, start) {
				logged++
			}
		}
		if logged != test.logged || len(gate.strangers) > limits.RefusalBudgets {
			t.Errorf("%s: logged %d, and remembers %d", name, logged, len(gate.strangers))
		}
		if !gate.Admit(tacnode.Decision{Requester: "0", Granted: true}, false, start) ||
			!gate.Admit(tacnode.Decision{Requester: "contact"}, true, start) ||
			!gate.Admit(tacnode.Decision{Requester: "friend of a friend", Depth: 2}, false, start) ||
			!gate.Admit(tacnode.Decision{Requester: "later"}, false, start.Add(time.Minute)) {
			t.Errorf("%s: the flood drowned another entry", name)
		}
		db := tablestest.New()
		for _, after := range []time.Duration{time.Second, time.Minute, time.Hour} {
			testkit.Check(t, gate.Flush(t.Context(), db, start.Add(after), time.Minute))
		}
		entries, err := Find(db.View(t.Context()), tacnode.LogFilter{})
		if len(entries) != 1 || entries[0].Omitted != uint64(flood-logged) || !entries[0].Time.Equal(start.Add(time.Minute)) {
			t.Errorf("%s: the count is %+v, %v", name, entries, err)
		}
	}
}
