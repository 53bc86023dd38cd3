package resources

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
)

var check = testkit.Check

func admitAll(*tables.Tx, tacnode.Resource) error { return nil }

// library holds the names, each with itself as its content.
func library(t *testing.T, names ...tacnode.DataName) *Library {
	lib, err := Open(t.Context(), tablestest.New(), Folder(filepath.Join(t.TempDir(), "shared")))
	check(t, err)
	for _, name := range names {
		put(t, lib, name, string(name))
	}
	return lib
}

func put(t *testing.T, lib *Library, name tacnode.DataName, content string) {
	if _, err := lib.Put(t.Context(), name, strings.NewReader(content), time.Now(), admitAll); err != nil {
		t.Error(err)
	}
}

func read(t *testing.T, lib *Library, name tacnode.DataName) string {
	t.Helper()
	_, content, err := lib.Get(t.Context(), name)
	check(t, err)
	raw, err := io.ReadAll(content)
	check(t, errors.Join(err, content.Close()))
	return string(raw)
}

func wantFiles(t *testing.T, lib *Library, count int) []string {
	t.Helper()
	files, err := lib.folder.Files()
	if err != nil || len(files) != count || slices.ContainsFunc(files, func(f string) bool { return !IsFile(f) }) {
		t.Fatalf("the folder has %v (%v), want %d files", files, err, count)
	}
	return files
}

func TestNamesIgnoreCaseAndMatchWholeSegments(t *testing.T) {
	lib := library(t, "blog", "Blog/Straße", "blog/2026/trip", "blogroll")
	put(t, lib, "BLOG/STRASSE", "new")
	if got := read(t, lib, "blog/straße"); got != "new" {
		t.Errorf("read %q", got)
	}
	wantFiles(t, lib, 4)
	listed, err := lib.List(t.Context(), "BLOG")
	check(t, err)
	removed, err := lib.Remove(t.Context(), "blog")
	if err != nil || len(removed) != 3 || !slices.Equal(listed, removed) {
		t.Errorf("listed %v, removed %v, %v", listed, removed, err)
	}
	wantFiles(t, lib, 1)
	if _, err := lib.Remove(t.Context(), "blog"); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("a second Remove: %v", err)
	}
}

func TestAFailedPutLeavesTheOldContent(t *testing.T) {
	lib, failure := library(t, "a"), errors.New("no")
	_, cut := lib.Put(t.Context(), "a", io.MultiReader(strings.NewReader("half"), iotest.ErrReader(failure)), time.Now(), admitAll)
	_, refused := lib.Put(t.Context(), "a", strings.NewReader("whole"), time.Now(), func(*tables.Tx, tacnode.Resource) error { return failure })
	if !errors.Is(cut, failure) || !errors.Is(refused, failure) || read(t, lib, "a") != "a" {
		t.Errorf("got %v and %v", cut, refused)
	}
	wantFiles(t, lib, 1)
}

func TestOpenSweepsWhatACrashLeft(t *testing.T) {
	lib := library(t, "a")
	for _, file := range []string{".partial", strings.Repeat("ab", idBytes)} {
		check(t, os.WriteFile(lib.folder.Path(file), nil, 0o600))
	}
	lib, err := Open(t.Context(), lib.db, lib.folder)
	check(t, err)
	if wantFiles(t, lib, 1); read(t, lib, "a") != "a" {
		t.Error("the content changed")
	}
}

func TestDamagedContentIsNotServed(t *testing.T) {
	lib := library(t, "abc")
	path, outside := lib.folder.Path(wantFiles(t, lib, 1)[0]), filepath.Join(t.TempDir(), "key")
	check(t, errors.Join(os.Truncate(path, 1), os.WriteFile(outside, []byte("key"), 0o600)))
	if _, _, err := lib.Get(t.Context(), "abc"); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("a cut file: %v", err)
	}
	if err := errors.Join(os.Remove(path), os.Symlink(outside, path)); err != nil {
		t.Skip("no links here:", err)
	}
	if _, _, err := lib.Get(t.Context(), "abc"); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("a link out of the folder: %v", err)
	}
}

func TestReadingWhileReplacing(t *testing.T) {
	lib := library(t, "a")
	var writers sync.WaitGroup
	defer writers.Wait()
	for _, content := range []string{"bb", "ccc"} {
		writers.Go(func() {
			for range 50 {
				put(t, lib, "a", content)
			}
		})
	}
	for range 2000 {
		if got := read(t, lib, "a"); got != "a" && got != "bb" && got != "ccc" {
			t.Fatalf("read %q", got)
		}
	}
}

func TestHoldDefersDeletion(t *testing.T) {
	lib := library(t, "a")
	_, release := lib.Hold()
	put(t, lib, "a", "new")
	wantFiles(t, lib, 2)
	release()
	wantFiles(t, lib, 1)
}

func TestPutStreams(t *testing.T) {
	const size = 64 << 20
	lib := library(t)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	added, err := lib.Put(t.Context(), "big", io.LimitReader(rand.NewChaCha8([32]byte{}), size), time.Now(), admitAll)
	runtime.ReadMemStats(&after)
	if spent := after.TotalAlloc - before.TotalAlloc; err != nil || added.Size != size || spent > size/16 {
		t.Errorf("stored %d bytes with %d of memory: %v", added.Size, spent, err)
	}
}

func TestAnUploadWhoseConditionFailsAtTheCommitCostsOnlyItself(t *testing.T) {
	lib := library(t, "album/private/a", "album/b")
	if nearest := lib.Compare(tacnode.Candidate{Name: "album/Private/new/c"}).Nearest; nearest != "album/Private" {
		t.Errorf("the nearest is %q", nearest)
	}
	uploads := func(yield func(tacnode.Upload, error) bool) {
		for name, needs := range map[tacnode.DataName]tacnode.DataName{
			"album/private/c": "album/private", "album/file": "album", "album/folder": "album", "album/file/below": "", "album/free": "Album",
		} {
			yield(tacnode.Upload{Resource: tacnode.Resource{Name: name}, New: true, Needs: needs, Content: strings.NewReader("late")}, nil)
		}
		put(t, lib, "album/File", "first")
		put(t, lib, "album/folder/d", "first")
		_, err := lib.Move(t.Context(), tacnode.Move{From: "album/private", To: "album/secret"}, Alongside{Write: func(*tables.Tx) error { return nil }, Done: func() {}})
		check(t, err)
	}
	result, err := lib.Upload(t.Context(), uploads, time.Now(), admitAll)
	check(t, err)
	var refused []string
	for _, each := range result.Refused {
		refused = append(refused, each.Path+" "+string(each.Cause))
	}
	if slices.Sort(refused); !slices.Equal(refused, []string{"album/file taken", "album/file/below taken", "album/folder taken", "album/private/c gone"}) {
		t.Errorf("it refused %q", refused)
	}
	if kept, added := read(t, lib, "album/file"), read(t, lib, "album/free"); kept != "first" || added != "late" {
		t.Errorf("it holds %q and %q", kept, added)
	}
	wantFiles(t, lib, 5)
}
