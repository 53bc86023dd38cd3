package changes

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
)

func at(second int) time.Time { return time.Unix(1e9+int64(second), 0) }

func fill(t *testing.T, db *tables.DB, device tacnode.PeerID, count int) {
	tablestest.Update(t, db, func(tx *tables.Tx) (err error) {
		for second := 1; second <= count; second++ {
			err = errors.Join(err, Put(tx, &tacnode.DeviceChange{DeviceID: device, Time: at(second)}))
		}
		return err
	})
}

func numbers(t *testing.T, db *tables.DB, device tacnode.PeerID, since, until time.Time) (found []uint64) {
	for item, err := range Newest(db.View(t.Context()), device, since, until) {
		testkit.Check(t, err)
		found = append(found, item.Row.Seq)
	}
	return found
}

func TestAFilterReadsOnlyItsMatches(t *testing.T) {
	db := tablestest.New()
	fill(t, db, "laptop", 9)
	tablestest.Update(t, db, func(tx *tables.Tx) error { // reading either of these is an error
		unreadable := tables.Table[tables.Bytes](rows.Under("laptop"))
		return errors.Join(unreadable.Put(tx, idAt(at(2)), nil), unreadable.Put(tx, idAt(at(7)), nil))
	})
	if got := numbers(t, db, "laptop", at(3), at(6)); !slices.Equal(got, []uint64{5, 4, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestAPruningTakesSeveralSteps(t *testing.T) {
	const last = limits.TidyRows + 2
	db := tablestest.New()
	fill(t, db, "laptop", last)
	fill(t, db, "phone", 2)
	tablestest.Update(t, db, func(tx *tables.Tx) error { return Prune(tx, at(last)) })
	for more := true; more; {
		tablestest.Update(t, db, func(tx *tables.Tx) (err error) {
			more, err = Sweep(tx)
			return err
		})
	}
	fill(t, db, "phone", 1)
	for device, want := range map[tacnode.PeerID]uint64{"laptop": last, "phone": 3} {
		if got := numbers(t, db, device, time.Time{}, time.Time{}); !slices.Equal(got, []uint64{want}) {
			t.Errorf("%s has %v", device, got)
		}
	}
}
