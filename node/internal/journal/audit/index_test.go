package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// countingStore counts the records that are read one by one.
type countingStore struct {
	*store.Store
	gets int
}

func (s *countingStore) Get(ctx context.Context, key datastore.Key) ([]byte, error) {
	s.gets++
	return s.Store.Get(ctx, key)
}

// longLog is a log on disk whose entries are a minute apart, give or take an hour.
type longLog struct {
	*testing.T
	store  *countingStore
	db     *tables.DB
	random *rand.Rand
	added  int
}

func newLongLog(t *testing.T) *longLog {
	disk, err := store.Open(filepath.Join(t.TempDir(), "store.db"))
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, disk.Close()) })
	counting := &countingStore{Store: disk}
	return &longLog{T: t, store: counting, db: tables.New(counting), random: rand.New(rand.NewPCG(1, 2))}
}

func (l *longLog) view() *tables.Tx { return l.db.View(l.Context()) }

func (l *longLog) add(entries int, onlyRolling bool) {
	tablestest.Update(l, l.db, func(tx *tables.Tx) (err error) {
		for ; entries > 0 && err == nil; entries-- {
			pick := func(prefix string, among int) string {
				return fmt.Sprint(prefix, l.random.IntN(1+l.random.IntN(among)))
			}
			l.added++
			e := tacnode.LogEntry{Time: start.Add(time.Duration(l.added+l.random.IntN(60)) * time.Minute), Decision: tacnode.Decision{
				Requester: tacnode.PeerID(pick("p", 40)), Data: tacnode.DataName(pick("Dir", 5) + pick("/f", 50)),
				Purposes: []tacnode.Purpose{tacnode.Purpose(pick("u", 9))}, Reason: tacnode.ReasonTrust,
			}}
			if l.added%97 == 0 {
				e.Action = tacnode.ActionAdd
			}
			if e.Granted = !onlyRolling && l.random.IntN(2) == 0; e.Granted {
				e.Reason = tacnode.ReasonGranted
			}
			if e.Granted && l.random.IntN(50) == 0 {
				err = l.keepFolder(tx, &e)
			}
			err = errors.Join(err, Append(tx, e, !onlyRolling && l.random.IntN(2) == 0))
		}
		return err
	})
}

// keepFolder makes an entry the grant of a folder, with few files or with many.
func (l *longLog) keepFolder(tx *tables.Tx, e *tacnode.LogEntry) error {
	e.Data, e.Receipt, e.Files = "album", tacnode.ReceiptID(fmt.Sprint(l.added)), 1+l.random.IntN(2*indexedFiles)
	files := make([]tacnode.Resource, e.Files)
	for i := range files {
		files[i] = tacnode.Resource{Name: tacnode.DataName(fmt.Sprintf("album/%d/f", i)), SHA256: tacnode.Hash(fmt.Sprintf("%064d", i))}
	}
	packed, err := receipts.PackFolder(tacnode.Receipt{ID: e.Receipt}, nil, files)
	return errors.Join(err, packed.Keep(tx))
}

func (l *longLog) tidy() {
	for more := true; more; {
		tablestest.Update(l, l.db, func(tx *tables.Tx) (err error) {
			more, err = Tidy(tx)
			return err
		})
	}
}

func (l *longLog) tallies() Tallies {
	all, err := LastingTallies(l.view())
	testkit.Check(l, err)
	testkit.Check(l, all.AddPassing(l.view(), func(tacnode.PeerID) bool { return true }))
	return all
}

// plainly reads every entry, without the index.
func (l *longLog) plainly() (all []tacnode.LogEntry) {
	for _, c := range chains {
		r, err := c.read(l.view())
		testkit.Check(l, errors.Join(err, r.each(0, r.end.Length, func(e tacnode.LogEntry) error { all = append(all, e); return nil })))
	}
	slices.SortFunc(all, func(a, b tacnode.LogEntry) int { return int(a.Seq) - int(b.Seq) })
	return all
}

func (l *longLog) agreesWithAPlainReading() {
	l.Helper()
	all := l.plainly()
	for _, filter := range []tacnode.LogFilter{
		{Limit: 300}, {Peer: "p30"}, {Peer: "p1", Refused: true, Limit: 5}, {Peer: "nobody"}, {Action: tacnode.ActionAdd}, {Action: tacnode.ActionRead, Limit: 400}, {Data: "dir4"}, {Data: "DIR0/f40"}, {Data: "dir"},
		{Data: "album/20"}, {Data: "album/100/f"}, {Data: "album"}, {Purpose: "u8", Granted: true}, {Reason: tacnode.ReasonGranted, Limit: 20},
		{Since: start.Add(10 * time.Hour), Until: start.Add(12 * time.Hour)}, {Until: start.Add(3 * time.Hour), Limit: 7},
	} {
		f, want := search{filter, []tacnode.PeerID{tacnode.PeerID(filter.Peer), "p35"}}, []tacnode.LogEntry{}
		for _, e := range all {
			if match, _ := f.matches(l.view(), e); match {
				want = append(want, e)
			}
		}
		if filter.Limit > 0 {
			want = want[max(len(want)-filter.Limit, 0):]
		}
		if got, err := Find(l.view(), filter, "p35"); err != nil || !reflect.DeepEqual(got, want) {
			l.Errorf("%+v: got %d entries (%v), want %d", filter, len(got), err, len(want))
		}
	}
}

func TestTheIndexChangesNoAnswer(t *testing.T) {
	l := newLongLog(t)
	l.add(2500, false)
	untidy := l.tallies()
	l.tidy()
	if l.agreesWithAPlainReading(); !reflect.DeepEqual(l.tallies(), untidy) {
		t.Error("indexing changed the tallies")
	}

	// Now the rolling chain begins in the middle of a block.
	l.add(limits.StrangerRefusals-300, true)
	l.tidy()
	l.add(100, false)
	want := Tallies{}
	for _, entry := range l.plainly() {
		want.count(entry)
	}
	if l.agreesWithAPlainReading(); !reflect.DeepEqual(l.tallies(), want) {
		t.Error("the tallies are not those of the entries")
	}
	if kept, _ := rolling.summaries().IDs(l.view()); len(kept) > limits.StrangerRefusals/blockEntries+1 {
		t.Errorf("the rolling chain has %d summaries", len(kept))
	}

	l.store.gets = 0
	for _, filter := range []tacnode.LogFilter{{Peer: "x"}, {Data: "x"}, {Purpose: "x"}, {Reason: tacnode.ReasonDenied}, {Since: start.AddDate(1, 0, 0)}} {
		found, err := Find(l.view(), filter)
		if err != nil || len(found) > 0 || l.store.gets > 3*blockEntries {
			t.Errorf("%+v: %d entries (%v), after reading %d records", filter, len(found), err, l.store.gets)
		}
		l.store.gets = 0
	}
	if l.tallies(); l.store.gets > 4*blockEntries {
		t.Errorf("the tallies took %d records", l.store.gets)
	}
}

func TestALostSummaryHidesNoEntry(t *testing.T) {
	l := newLongLog(t)
	l.add(1200, false)
	l.tidy()
	tablestest.Update(t, l.db, func(tx *tables.Tx) error { permanent.summaries().Delete(tx, tables.Number(2*blockEntries)); return nil })
	if _, err := Find(l.view(), tacnode.LogFilter{Peer: "p30"}); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

func TestPruningKeepsTheChainAndTheTallies(t *testing.T) {
	l := newLongLog(t)
	l.add(2000, false)
	want := l.tallies()
	var ends []Place
	for _, hours := range []int{5, 30, 100} {
		stretch, err := Oldest(l.view(), start.Add(time.Duration(hours)*time.Hour), func(json.RawMessage, Place) error { return nil })
		if err != nil || stretch.Entries() == 0 {
			t.Fatalf("%+v, %v", stretch, err)
		}
		tablestest.Update(t, l.db, func(tx *tables.Tx) error {
			return Prune(tx, stretch, tacnode.LogEntry{Time: start.Add(50 * time.Hour), Pruned: &tacnode.Pruned{Head: stretch.To.Hash}})
		})
		ends = append(ends, stretch.To)
		for _, when := range []string{"before its records are deleted", "afterwards"} {
			if check, err := Verify(l.view()); !check.Intact || check.Pruned != stretch.To.Length || !reflect.DeepEqual(l.tallies(), want) {
				t.Errorf("pruned to hour %d, %s: %+v, %v, or other tallies", hours, when, check, err)
			}
			l.agreesWithAPlainReading()
			l.tidy()
		}
	}
	records, _ := permanent.records().IDs(l.view())
	if summaries, _ := permanent.summaries().IDs(l.view()); len(records) != 1 || len(summaries) > 0 {
		t.Errorf("%d records and %d summaries are left", len(records), len(summaries))
	}
	for _, end := range ends {
		holds, err := Holds(l.view(), end)
		if other, _ := Holds(l.view(), Place{end.Length, ends[0].Hash + "0"}); !holds || other {
			t.Errorf("at %d, it holds its own hash: %v, and another: %v (%v)", end.Length, holds, other, err)
		}
	}
}
