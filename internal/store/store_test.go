package store

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/ipfs/go-datastore"
	dstest "github.com/ipfs/go-datastore/test"
	"go.etcd.io/bbolt"
	"go.uber.org/goleak"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

const writerEnv = "TACNODE_TEST_STORE_WRITER"

func TestMain(m *testing.M) {
	if path := os.Getenv(writerEnv); path != "" {
		fmt.Println(writeForever(path))
		os.Exit(1)
	}
	goleak.VerifyTestMain(m)
}

var check = testkit.Check

func open(t testing.TB, path string) *Store {
	t.Helper()
	s, err := Open(path)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func contents(t *testing.T, s *Store) map[string]string {
	t.Helper()
	all := make(map[string]string)
	check(t, s.Walk(func(key, value []byte) error { all[string(key)] = string(value); return nil }))
	return all
}

func TestIsADatastore(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "store.db"))
	for _, test := range []func(*testing.T, datastore.Datastore){
		dstest.SubtestBasicPutGet, dstest.SubtestNotFounds, dstest.SubtestPrefix, dstest.SubtestOrder, dstest.SubtestLimit,
		dstest.SubtestFilter, dstest.SubtestManyKeysAndQuery, dstest.SubtestReturnSizes, dstest.SubtestBasicSync,
	} {
		test(t, s)
		var all []change
		for key := range contents(t, s) {
			all = append(all, change{key: key})
		}
		check(t, s.commit(all))
	}
	for _, test := range dstest.BatchSubtests {
		test(t, s)
	}
}

// filled returns a closed store that has seen writes, overwrites and deletions.
func filled(t *testing.T) (path string, want map[string]string) { return filledUnder(t, "/") }

func filledUnder(t *testing.T, prefix string) (path string, want map[string]string) {
	path = filepath.Join(t.TempDir(), "store.db")
	s := open(t, path)
	for i := range 150 {
		key := datastore.NewKey(prefix + strconv.Itoa(i*7%100))
		check(t, s.Put(t.Context(), key, bytes.Repeat([]byte{byte(i)}, 50+i%30*i%5000)))
		if i%10 == 0 {
			check(t, errors.Join(s.Delete(t.Context(), key), s.checkpoint()))
		}
	}
	want = contents(t, s)
	check(t, s.Close())
	return path, want
}

// image is the contents of a store's files, by suffix.
type image map[string][]byte

// imageOf an open store is what a kill would leave.
func imageOf(t *testing.T, path string) image {
	files := image{}
	for _, suffix := range []string{"", historySuffix, walSuffix, countSuffix} {
		content, err := os.ReadFile(path + suffix)
		check(t, err)
		files[suffix] = content
	}
	return files
}

// with replaces one file. Nil removes it.
func (m image) with(suffix string, content []byte) image {
	changed := maps.Clone(m)
	changed[suffix] = content
	return changed
}

func (m image) write(t *testing.T) (path string) {
	path = filepath.Join(t.TempDir(), "store.db")
	for suffix, content := range m {
		if content != nil {
			check(t, os.WriteFile(path+suffix, content, 0o600))
		}
	}
	return path
}

// refusedOr fails unless the store is found to be damaged, or has the contents.
func (m image) refusedOr(t *testing.T, what string, want map[string]string) (refused bool) {
	t.Helper()
	path := m.write(t)
	defer os.RemoveAll(filepath.Dir(path))
	s, err := Open(path)
	if err == nil {
		defer func() { check(t, s.Close()) }()
		err = s.VerifyHistory()
	}
	if errors.Is(err, tacnode.ErrCorrupt) && strings.Contains(err.Error(), "restore") {
		return true
	} else if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	if !maps.Equal(contents(t, s), want) {
		t.Errorf("%s: the store opened with other contents", what)
	}
	return false
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	t.Run("state", func(t *testing.T) { damageEachPage(t, "/", "") })
	t.Run("history", func(t *testing.T) { damageEachPage(t, History, historySuffix) })
}

func damageEachPage(t *testing.T, prefix, suffix string) {
	path, want := filledUnder(t, prefix)
	files := imageOf(t, path)
	files[walSuffix] = files[walSuffix][:firstFrame] // or it would mend the loss of the last checkpoint
	whole := files[suffix]
	whole = whole[:len(bytes.TrimRight(whole, "\x00"))/os.Getpagesize()*os.Getpagesize()+os.Getpagesize()]
	refused, random := 0, rand.New(rand.NewPCG(1, 2))
	try := func(what string, damaged []byte) {
		if files.with(suffix, damaged).refusedOr(t, what, want) {
			refused++
		}
	}
	if try("untouched", whole); refused > 0 {
		t.Fatal("the whole store was refused")
	}
	for page, size := 0, os.Getpagesize(); page < len(whole); page += size {
		zeroed := bytes.Clone(whole)
		clear(zeroed[page : page+size])
		try(fmt.Sprint("zeroed at ", page), zeroed)
		try(fmt.Sprint("cut at ", page), whole[:page])
		if whole[page+8] == 1 { // A branch: make it its own first child, and its first key endless.
			looped, endless := bytes.Clone(whole), bytes.Clone(whole)
			copy(looped[page+pageHeader+8:], whole[page:page+8])
			endless[page+pageHeader+6] = 0x10
			try(fmt.Sprint("a loop at ", page), looped)
			try(fmt.Sprint("an endless key at ", page), endless)
		}
		for _, span := range []int{16, 16, 80, 80, size} { // Headers matter most.
			flipped, at := bytes.Clone(whole), page+random.IntN(span)
			flipped[at] ^= 1 << random.IntN(8)
			try(fmt.Sprint("flipped at ", at), flipped)
		}
	}
	if refused == 0 {
		t.Error("no damage was refused")
	}
}

// Or a backup that lacks records would replace one that has them.
func TestAWalkFindsThatRecordsAreLost(t *testing.T) {
	path, _ := filledUnder(t, History)
	s := open(t, path)
	check(t, s.history.db.Update(func(tx *bbolt.Tx) error { return tx.Bucket(recordsBucket).Delete([]byte(History + "7")) }))
	if err := s.Walk(func(_, _ []byte) error { return nil }); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

func TestAnOlderOrMissingFileIsRefused(t *testing.T) {
	path, _ := filled(t)
	older := imageOf(t, path)
	s := open(t, path)
	check(t, errors.Join(s.Put(t.Context(), datastore.NewKey("revoked"), nil), s.checkpoint(), s.Put(t.Context(), datastore.NewKey("too"), nil)))
	files := imageOf(t, path)
	for _, suffix := range []string{"", historySuffix, walSuffix} {
		for what, content := range map[string][]byte{"older": older[suffix], "missing": nil, "empty": {}} {
			if _, err := Open(files.with(suffix, content).write(t)); !errors.Is(err, tacnode.ErrCorrupt) {
				t.Errorf("%s store.db%s: %v", what, suffix, err)
			}
		}
	}
	if _, err := Open(older.with(countSuffix, files[countSuffix]).write(t)); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("all but the count older: %v", err)
	}
	if _, err := Open(files.with("", older[""]).with(historySuffix, older[historySuffix]).with(countSuffix, nil).write(t)); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("all but the log older: %v", err)
	}
}

func TestChangesBehindItsBack(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*bbolt.Tx) error
		want   string
	}{
		"a lost record":     {func(tx *bbolt.Tx) error { return tx.Bucket(recordsBucket).Delete([]byte("/7")) }, "missing"},
		"an altered record": {func(tx *bbolt.Tx) error { return tx.Bucket(recordsBucket).Put([]byte("/7"), make([]byte, 20)) }, "checksum"},
		"a newer format": {func(tx *bbolt.Tx) error {
			sealed, _ := seal(summaryKey, []byte{version + 1})
			return tx.Bucket(summaryBucket).Put(summaryKey, sealed)
		}, "newer tacnode"},
	} {
		path, _ := filled(t)
		db, err := bbolt.Open(path, 0o600, nil)
		check(t, err)
		check(t, errors.Join(db.Update(test.change), db.Close()))
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFailedWriteChangesNothing(t *testing.T) {
	path, want := filled(t)
	s := open(t, path)
	s.state.db.MaxSize = 1 << 20
	// The log takes this, and then is full, since the state has no room for it.
	want["/big"] = strings.Repeat("x", 2<<20)
	check(t, s.Put(t.Context(), datastore.NewKey("big"), []byte(want["/big"])))
	if err := s.Delete(t.Context(), datastore.NewKey("7")); err == nil || !strings.Contains(err.Error(), path) {
		t.Fatalf("a write with no room: %v", err)
	}
	if imageOf(t, path).refusedOr(t, "killed while the disk is full", want) {
		t.Error("the store of a full disk was refused")
	}
	s.state.db.MaxSize = 0
	if err := s.Put(t.Context(), datastore.NewKey(strings.Repeat("k", bbolt.MaxKeySize)), nil); err == nil {
		t.Error("a key that no checkpoint can write was taken")
	}
	writable := s.wal.file
	s.wal.file = nil
	if err := s.Delete(t.Context(), datastore.NewKey("7")); err == nil {
		t.Error("a write that the log failed to take was acknowledged")
	}
	s.wal.file = writable
	check(t, s.Put(t.Context(), datastore.NewKey("after"), []byte("room again")))
	check(t, s.Close())
	if want["/after"] = "room again"; !maps.Equal(contents(t, open(t, path)), want) {
		t.Error("the failed write left a trace")
	}
	if err := WriteError(path, &os.PathError{Err: syscall.ENOSPC}); !strings.Contains(err.Error(), "is full, and nothing was changed") {
		t.Error(err)
	}
}

// writeForever commits pairs of keys, and prints the number of each once it is acknowledged.
func writeForever(path string) error {
	ctx := context.Background()
	s, err := Open(path)
	if err != nil {
		return err
	}
	last, _ := s.Get(ctx, datastore.NewKey("a"))
	for n, _ := strconv.Atoi(string(last)); ; {
		n++
		batch, _ := s.Batch(ctx)
		value := []byte(strconv.Itoa(n))
		err := errors.Join(batch.Put(ctx, datastore.NewKey("a"), value), batch.Put(ctx, datastore.NewKey(History+"z"), value),
			batch.Put(ctx, datastore.NewKey(fmt.Sprint("filler", n)), make([]byte, 700)),
			batch.Put(ctx, datastore.NewKey("large"), make([]byte, n%4*walBytes/4)), batch.Commit(ctx)) // for many checkpoints
		if err != nil {
			return err
		}
		fmt.Println(n)
	}
}

func TestKilledWhileWriting(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store.db")
	for round := range 40 {
		writer := exec.CommandContext(t.Context(), os.Args[0])
		writer.Env = append(os.Environ(), writerEnv+"="+path)
		out, err := writer.StdoutPipe()
		check(t, err)
		check(t, writer.Start())
		acknowledged := 0
		for lines, read := bufio.NewScanner(out), 0; lines.Scan(); read++ {
			if acknowledged, err = strconv.Atoi(lines.Text()); err != nil {
				t.Fatal(lines.Text())
			}
			if read == round%7 {
				check(t, writer.Process.Kill())
			}
		}
		_ = writer.Wait()
		s := open(t, path)
		all := contents(t, s)
		if kept, _ := strconv.Atoi(all["/a"]); kept < acknowledged || all["/a"] != all[History+"z"] || len(all) != kept+3 {
			t.Fatalf("round %d: acknowledged %d, kept %s and %s in %d records", round, acknowledged, all["/a"], all[History+"z"], len(all))
		}
		check(t, s.Close())
	}
}

func BenchmarkPut(b *testing.B) {
	s := open(b, filepath.Join(b.TempDir(), "store.db"))
	for i := 0; b.Loop(); i++ {
		check(b, s.Put(b.Context(), datastore.NewKey(strconv.Itoa(i)), make([]byte, 500)))
	}
}
