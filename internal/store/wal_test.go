package store

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"testing"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"go.etcd.io/bbolt"
	"pgregory.net/rapid"

	"github.com/tacnode/tacnode"
)

// putBoth changes the state and the history in one commit.
func putBoth(t *testing.T, s *Store, value string) {
	check(t, s.commit([]change{put(datastore.NewKey("a"), []byte(value)), put(datastore.NewKey(History+value), []byte(value))}))
}

func TestATornFrameIsDroppedAndADamagedOneRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store.db")
	s := open(t, path)
	putBoth(t, s, "first")
	before, want, start := imageOf(t, path), contents(t, s), int(s.wal.end)
	putBoth(t, s, "second")
	after, end := imageOf(t, path), int(s.wal.end)
	log := after[walSuffix][:end]
	for at := firstFrame; at < end; at += 5 {
		flipped := bytes.Clone(log)
		flipped[at] ^= 4
		if at < start && !after.with(walSuffix, flipped).with(countSuffix, nil).refusedOr(t, "with no count", nil) {
			t.Errorf("flipped at %d: the commit after it was dropped", at)
		}
		for what, damaged := range map[string][]byte{"flipped": flipped, "cut": log[:at]} {
			what = fmt.Sprint(what, " at ", at)
			if !after.with(walSuffix, damaged).refusedOr(t, what, nil) {
				t.Errorf("%s: an acknowledged commit was dropped", what)
			}
			if at >= start && before.with(walSuffix, damaged).refusedOr(t, what, want) {
				t.Errorf("%s: a commit that was never acknowledged kept the store from opening", what)
			}
		}
	}
}

func TestACheckpointMayStopAnywhere(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store.db")
	s := open(t, path)
	putBoth(t, s, "first")
	putBoth(t, s, "second")
	for _, f := range []*file{s.history, s.state} {
		check(t, f.absorb(s.commits))
		crashed := imageOf(t, path).write(t)
		again := open(t, crashed)
		if !maps.Equal(contents(t, again), contents(t, s)) {
			t.Errorf("after %s, it has %v", f.path, contents(t, again))
		}
		if putBoth(t, again, "third"); imageOf(t, crashed).refusedOr(t, "the next crash", contents(t, again)) {
			t.Errorf("after %s and one more commit, it is refused", f.path)
		}
	}
}

func TestAValueCannotPassForAFrame(t *testing.T) {
	// Whoever knows the program, and not this store's salt, can make this frame.
	forger := open(t, filepath.Join(t.TempDir(), "store.db"))
	check(t, forger.wal.append(2, []change{put(datastore.NewKey("forged"), nil)}))
	forged := imageOf(t, forger.path)[walSuffix][firstFrame:forger.wal.end]

	s := open(t, filepath.Join(t.TempDir(), "store.db"))
	putBoth(t, s, "first")
	files := imageOf(t, s.path)
	copy(files[walSuffix][s.wal.end:], forged)
	if files.refusedOr(t, "old data after the last frame", contents(t, s)) {
		t.Error("it is refused")
	}
}

func TestACommitTouchesOnlyTheLog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store.db")
	s := open(t, path)
	putBoth(t, s, "first")
	before := imageOf(t, path)
	putBoth(t, s, "second")
	after := imageOf(t, path)
	if !bytes.Equal(before[""], after[""]) || !bytes.Equal(before[historySuffix], after[historySuffix]) || len(before[walSuffix]) != len(after[walSuffix]) {
		t.Error("a commit wrote to a bbolt file, or changed the length of the log")
	}
}

func TestAnEarlierFormatIsUpgraded(t *testing.T) {
	path, want := filled(t)
	format := func(set byte) (had byte) {
		db, err := bbolt.Open(path, 0o600, nil)
		check(t, err)
		check(t, errors.Join(db.Update(func(tx *bbolt.Tx) error {
			stated, err := readSummary(tx)
			had, stated.format = stated.format, set
			return errors.Join(err, stated.write(tx))
		}), db.Close()))
		return had
	}
	// An upgrade may have been killed after making either file.
	for _, absent := range [][]string{{historySuffix, walSuffix}, {walSuffix}, {}} {
		format(2)
		for _, suffix := range absent {
			check(t, os.Remove(path+suffix))
		}
		s := open(t, path)
		if !maps.Equal(contents(t, s), want) {
			t.Errorf("without %v, it opened with other contents", absent)
		}
		if check(t, s.Close()); format(2) != version {
			t.Error("an earlier program would still open it")
		}
	}
	earlier := imageOf(t, path)
	s := open(t, path)
	putBoth(t, s, "later")
	check(t, s.Close())
	if _, err := Open(imageOf(t, path).with("", earlier[""]).with(countSuffix, earlier[countSuffix]).write(t)); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("the files from before the upgrade, put back: %v", err)
	}
}

func TestQueriesSeeTheLogAndTheFilesAsOne(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "store.db"))
	s.state.db.NoSync, s.history.db.NoSync = true, true
	model := datastore.NewMapDatastore()
	rapid.Check(t, func(r *rapid.T) {
		prefix := rapid.SampledFrom([]string{"/a", "/b", History + "a"}).Draw(r, "prefix")
		key := rapid.Map(rapid.IntRange(0, 12), func(n int) string { return prefix + "/" + strconv.Itoa(n) })
		var changes []change
		for _, name := range rapid.SliceOfN(key, 0, 4).Draw(r, "keys") {
			if value := rapid.SliceOfN(rapid.Byte(), 0, 2).Draw(r, "value"); len(value) == 0 {
				changes = append(changes, change{key: name})
				check(t, model.Delete(t.Context(), datastore.RawKey(name)))
			} else {
				changes = append(changes, put(datastore.RawKey(name), value))
				check(t, model.Put(t.Context(), datastore.RawKey(name), value))
			}
		}
		if check(t, s.commit(changes)); rapid.IntRange(0, 4).Draw(r, "checkpoint") == 4 {
			check(t, s.checkpoint())
		}
		for _, order := range []query.Order{query.OrderByKey{}, query.OrderByKeyDescending{}} {
			q := query.Query{Prefix: prefix, Orders: []query.Order{order}, Limit: rapid.IntRange(0, 6).Draw(r, "limit")}
			for _, op := range rapid.SliceOfN(rapid.SampledFrom([]query.Op{query.GreaterThanOrEqual, query.LessThan, query.NotEqual}), 0, 2).Draw(r, "filters") {
				q.Filters = append(q.Filters, query.FilterKeyCompare{Op: op, Key: key.Draw(r, "bound")})
			}
			var answers [2][]query.Entry
			for i, from := range []datastore.Read{s, model} {
				for entry, err := range datastore.QueryIter(t.Context(), from, q) {
					check(t, err)
					answers[i] = append(answers[i], entry)
				}
			}
			if !reflect.DeepEqual(answers[0], answers[1]) {
				r.Fatalf("%v: got %v, want %v", q, answers[0], answers[1])
			}
		}
	})
}
