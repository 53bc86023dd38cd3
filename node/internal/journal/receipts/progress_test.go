package receipts

import (
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
)

func TestProgressReadsOnlyTheReceiptsThatCount(t *testing.T) {
	db, files := tablestest.New(), []tacnode.Resource{{Name: "trips/rome/1", Size: 1, SHA256: contentHash}}
	give := func(second int64, to tacnode.PeerID, data tacnode.DataName, counts bool) {
		r := tacnode.Receipt{ID: tacnode.ReceiptID(strconv.FormatInt(second, 10)), Time: time.Unix(second, 0), Owner: "alice", Requester: to, Data: data, SHA256: contentHash}
		tablestest.Update(t, db, func(tx *tables.Tx) error {
			switch {
			case data == "trips":
				r.Folder = &tacnode.ReceiptFolder{}
				packed, err := PackFolder(r, nil, files)
				return errors.Join(err, packed.Keep(tx))
			case counts:
				return Keep(tx, r)
			}
			return errors.Join(Keep(tx, r), rows.Put(tx, rowID(second, r.ID), nil)) // reading it is an error
		})
	}
	give(2, "bob", "Trips/Rome/1", true)
	give(1, "bob", "trips/rome/1", false) // as a migration may bring it: late
	give(3, "cat", "trips", true)
	give(4, "dan", "trips/rome 2/1", false)
	give(5, "dan", "trips/romes", false)
	want := func(people ...tacnode.PeerID) {
		t.Helper()
		got, err := Progress(t.Context(), db.View(t.Context()), "alice", "trips/rome", files)
		if err != nil || len(got.People) != len(people) {
			t.Fatalf("got %+v, %v", got, err)
		}
		for i, person := range got.People {
			if person.Requester != people[i] || person.Files != 1 {
				t.Errorf("got %+v, want %s with one file", person, people[i])
			}
		}
	}
	want("cat", "bob")

	tablestest.Update(t, db, Pruning{Before: time.Unix(3, 0), From: rowID(2, "")}.Begin)
	tablestest.Update(t, db, func(tx *tables.Tx) error {
		_, err := Sweep(tx, func(*tables.Tx, tacnode.ReceiptID) (bool, error) { return false, nil })
		return err
	})
	want("cat")
	if ids, err := latest.IDs(db.View(t.Context())); err != nil || len(ids) != 3 {
		t.Errorf("after a pruning the index has %q, %v", ids, err)
	}
}
