package inplace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem/fakefs"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/policy"
)

const rules = `version: 1
rules:
  - {data: p/public, allow: anyone}
  - {data: open, allow: anyone}
  - {data: p/public/2020/me.jpg, deny: {peer: 12D3KooWDpJ7As7BWAwRMfu1VU2WCqNjvq387JEYKDBj4kx6nXTN}}
`

// world is a node's folders on a fake disk, with a clock that moves only while all wait.
type world struct {
	*testing.T
	*fakefs.FS
	folders *Folders
	db      *tables.DB
	library *resources.Library
	rules   atomic.Pointer[policy.Policy]
	// clock, if set, stands in for the time of day.
	clock atomic.Pointer[time.Time]
	// serve adds a further folder in the way that inPlaceAndFed has added the first.
	serve func(data tacnode.DataName, dir string)
	// copies holds what devices feed, and unpaired is the one that has been removed.
	copies   string
	unpaired tacnode.PeerID
}

// inWorld runs a test with files below /d, each of which holds its own path.
func inWorld(t *testing.T, files string, test func(*world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, FS: fakefs.New(), db: tablestest.New(), copies: t.TempDir()}
		for file := range strings.FieldsSeq(files) {
			w.Write("/d/"+file, file)
		}
		w.restart()
		defer w.stop()
		test(w)
	})
}

func (w *world) check(err error) {
	w.Helper()
	testkit.Check(w, err)
}

func (w *world) now() time.Time { return *cmp.Or(w.clock.Load(), new(time.Now())) }

func (w *world) stop() {
	if w.folders != nil {
		w.folders.Tasks.Stop()
		w.folders.Tasks.Wait()
	}
}

func (w *world) setRules(source string) {
	parsed, err := policy.Parse([]byte(source), policy.Options{})
	w.check(err)
	w.rules.Store(parsed)
}

func (w *world) restart() {
	w.stop()
	w.setRules(rules)
	var err error
	w.library, err = resources.Open(w.Context(), w.db, resources.Folder(w.TempDir()))
	w.check(err)
	w.folders, err = Open(w.Context(), &env.Env{Now: w.now, Tasks: env.NewTasks()}, Config{
		FS: w.FS, DB: w.db, Library: w.library, Rules: w.rules.Load,
		Copies: resources.Folder(w.copies), Device: func(id tacnode.PeerID) (tacnode.Name, bool) { return tacnode.Name(id), id != w.unpaired },
		Publishable: func(_ *tables.Tx, r tacnode.Resource) error {
			if r.SHA256 == hashOf("bob's") {
				return tacnode.ErrRefused
			}
			return nil
		},
	})
	w.check(err)
}

func hashOf(content string) tacnode.Hash {
	return tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(content))))
}

func (w *world) add(data tacnode.DataName, dir string, exclude ...string) tacnode.ServedFolder {
	w.Helper()
	folder, err := w.folders.Add(w.Context(), tacnode.NewFolder{Data: data, Dir: dir, Exclude: exclude})
	w.check(err)
	return folder
}

func (w *world) scan() tacnode.ServedFolder {
	w.Helper()
	folders, err := w.folders.Scan(w.Context(), "")
	w.check(err)
	return folders[len(folders)-1]
}

// serves checks all the names in the library. An empty folder's ends in a slash, and an unavailable one in a question mark.
func (w *world) serves(want string) {
	w.Helper()
	var names []string
	for r, err := range w.library.Walk(w.Context(), "", "") {
		if w.check(err); r.EmptyFolder {
			r.Name += "/"
		}
		names = append(names, string(r.Name))
	}
	for _, name := range w.library.Unavailable("") {
		names = append(names, string(name)+"?")
	}
	if got := strings.Join(names, " "); got != want {
		w.Fatalf("serves %q, want %q", got, want)
	}
}

func (w *world) get(name tacnode.DataName) (string, error) {
	r, content, err := w.library.Get(w.Context(), name)
	if err != nil {
		return "", err
	}
	defer content.Close()
	read, err := io.ReadAll(content)
	if err == nil && r.SHA256 != hashOf(string(read)) {
		w.Errorf("%s has the content %q under another hash", name, read)
	}
	return string(read), err
}

func (w *world) fails(name tacnode.DataName, want error) {
	w.Helper()
	if content, err := w.get(name); !errors.Is(err, want) {
		w.Fatalf("%s gives %q and %v, want %v", name, content, err, want)
	}
}

func (w *world) skips(folder tacnode.ServedFolder, want string) {
	w.Helper()
	var got []string
	for _, s := range folder.Skipped {
		got = append(got, fmt.Sprintf("%s:%s", s.Cause, s.Path))
	}
	if strings.Join(got, " ") != want {
		w.Fatalf("left out %q, want %q", got, want)
	}
}

func (w *world) asks(count int) []tacnode.Notice {
	w.Helper()
	notices, err := inbox.List(w.db.View(w.Context()))
	if w.check(err); len(notices) != count {
		w.Fatalf("the inbox has %+v, want %d entries", notices, count)
	}
	return notices
}

func TestOneBadFileCostsOnlyItself(t *testing.T) {
	inWorld(t, "a.txt A.TXT b/locked b/c.raw back\\slash .DS_Store b/._c .tacnode-partial-1/x home/identity.key lost/x", func(w *world) {
		w.Write("/d/Icon\r", "")
		w.Write("/d/got", "bob's")
		w.Link("/d/link")
		w.Mkdir("/d/empty")
		w.Lock("/d/b/locked", true)
		w.Lock("/d/lost", true)
		w.skips(w.add("p", "/d", "*.RAW"), "unreadable:b/locked unreadable:lost name:a.txt name:back\\slash no-reshare:got home:home special:link "+
			"excluded:b/c.raw junk:.DS_Store junk:.tacnode-partial-1 junk:Icon\r junk:b/._c")
		w.serves("p/A.TXT p/empty/")
		for _, name := range []tacnode.DataName{"p/got", "p/b/c.raw", "p/link", "p/home/identity.key", "p/empty"} {
			w.fails(name, tacnode.ErrNotFound)
		}
		w.Lock("/d/b/locked", false)
		w.scan()
		w.serves("p/A.TXT p/b/locked p/empty/")
	})
}

func TestAHomeIsRefused(t *testing.T) {
	inWorld(t, "identity.key format files/shared/x", func(w *world) {
		for _, dir := range []string{"/d", "/d/files/shared"} {
			if _, err := w.folders.Add(w.Context(), tacnode.NewFolder{Data: "p", Dir: dir}); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "secret key") {
				t.Errorf("%s: %v", dir, err)
			}
		}
		w.serves("")
	})
}

func TestNamesThatDifferInCase(t *testing.T) {
	inWorld(t, "Trip/b trip/a x", func(w *world) {
		w.add("p", "/d")
		w.restart()
		w.serves("p/Trip/a p/Trip/b p/x")
		if content, err := w.get("p/trip/a"); content != "trip/a" {
			t.Errorf("the second spelling gives %q, %v", content, err)
		}
		w.Write("/d/X", "a newcomer")
		w.skips(w.scan(), "name:X")
		if content, err := w.get("P/X"); content != "x" {
			t.Errorf("the name went to %q, %v", content, err)
		}
		w.Remove("/d/trip")
		w.Rename("/d/Trip", "/d/trip")
		w.scan()
		w.serves("p/trip/b p/x")
	})
}

func TestACaseBlindDisk(t *testing.T) {
	inWorld(t, "public/Trip/a public/Drafts/b home/format home/identity.key home/files/x", func(w *world) {
		w.CaseBlind = true
		w.add("p", "/D", "/public/drafts")
		w.Rename("/d/public/Trip", "/d/public/trip")
		w.Rename("/d/public/Drafts", "/d/public/DRAFTS")
		w.Write("/d/PUBLIC/TRIP/A", "edited")
		w.fails("p/public/trip/a", tacnode.ErrTryLater)
		w.scan()
		w.serves("p/public/trip/a")
		w.asks(0)
		if _, err := w.folders.Add(w.Context(), tacnode.NewFolder{Data: "q", Dir: "/d/HOME/Files"}); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("a home in other letters: %v", err)
		}
	})
}

func TestOldHashNeverGoesWithNewBytes(t *testing.T) {
	inWorld(t, "a b c", func(w *world) {
		w.add("p", "/d")
		_, open, err := w.library.Get(w.Context(), "p/b")
		w.check(err)
		w.Write("/d/a", "A")
		w.Write("/d/b", "B")
		w.Remove("/d/c")
		w.Link("/d/c")
		if n, err := open.Read(make([]byte, 1)); n != 0 || !errors.Is(err, tacnode.ErrTryLater) {
			t.Errorf("a read after the change gives %d bytes and %v", n, err)
		}
		reads := w.Reads()
		w.fails("p/a", tacnode.ErrTryLater)
		w.fails("p/c", tacnode.ErrTryLater)
		if synctest.Wait(); w.Reads() != reads {
			t.Error("a request set off a read")
		}
		time.Sleep(2 * unwatchedPeriod)
		if content, err := w.get("p/a"); content != "A" {
			t.Errorf("after the periodic scan: %q, %v", content, err)
		}
	})
}

func TestAGrowingFileWaits(t *testing.T) {
	inWorld(t, "old", func(w *world) {
		w.add("p", "/d")
		growing, stop := context.WithCancel(w.Context())
		go func() {
			for content := "x"; growing.Err() == nil; content += "x" {
				w.Write("/d/old", content)
				w.Write("/d/new", content)
				time.Sleep(quiet / 3)
			}
		}()
		synctest.Wait()
		w.skips(w.scan(), "changing:new changing:old")
		w.serves("p/old?")
		w.fails("p/old", tacnode.ErrTryLater)
		stop()
		time.Sleep(4 * quiet)
		w.serves("p/new p/old")
	})
}

func TestWhatIsUnchangedIsNotReadAgain(t *testing.T) {
	inWorld(t, "a/x a/y b", func(w *world) {
		w.add("p", "/d")
		reads := w.Reads()
		w.restart()
		w.serves("p/a/x p/a/y p/b")
		w.Rename("/d/a", "/d/c")
		if w.scan(); w.Reads() != reads {
			t.Error("files were read again")
		}
		w.restart()
		w.serves("p/b p/c/x p/c/y")
		_, err := w.folders.Remove(w.Context(), "P")
		w.check(err)
		w.restart()
		w.serves("")
		if ids, _ := pages.IDs(w.db.View(w.Context())); len(ids) > 0 {
			t.Errorf("the pages %v stay", ids)
		}
	})
}

func TestAnUnpluggedDiskIsNotEmpty(t *testing.T) {
	inWorld(t, "", func(w *world) {
		unplug, plug := w.Mount("/d")
		unplugInner, plugInner := w.Mount("/d/inner")
		w.Write("/d/a", "a")
		w.Write("/d/inner/b", "b")
		w.Write("/d/locked/c", "c")
		w.add("p", "/d")
		reads := w.Reads()
		for _, c := range []struct {
			away, back func()
			serves     string
			file       tacnode.DataName
		}{
			{unplug, plug, "p?", "p/a"},
			{func() { w.Rename("/d", "/e") }, func() { w.Rename("/e", "/d") }, "p?", "p/never there"},
			{unplugInner, plugInner, "p/a p/locked/c p/inner?", "p/inner/b"},
			{func() { w.Remove("/d/inner") }, plugInner, "p/a p/locked/c p/inner?", "p/inner/b"},
			{func() { unplug(); w.Write("/d/stray", "s") }, plug, "p?", "p/stray"},
			{func() { w.Mount("/d"); w.Write("/d/inner/taxes", "t") }, plug, "p?", "p/inner/taxes"},
			{func() { w.Mount("/d/inner"); w.Write("/d/inner/taxes", "t") }, plugInner, "p/a p/locked/c p/inner?", "p/inner/taxes"},
			{func() { w.Mount("/d/inner") }, plugInner, "p/a p/locked/c p/inner?", "p/inner/b"},
			{func() { w.Lock("/d/locked", true) }, func() { w.Lock("/d/locked", false) }, "p/a p/inner/b p/locked?", "p/locked/c"},
		} {
			c.away()
			for range 2 {
				w.scan()
				w.serves(c.serves)
				w.fails(c.file, tacnode.ErrTryLater)
				w.restart()
			}
			c.back()
			w.scan()
			w.serves("p/a p/inner/b p/locked/c")
		}
		if w.Reads() != reads {
			t.Error("files were read again")
		}
		unplugInner()
		w.add("p", "/d")
		w.serves("p/a p/inner/ p/locked/c")
		for _, name := range []string{"a", "inner", "locked"} {
			w.Remove("/d/" + name)
		}
		w.scan()
		w.serves("")
	})
}

func TestAFolderThatIsMadeAnewIsServed(t *testing.T) {
	inWorld(t, "index old", func(w *world) {
		w.add("p", "/d")
		w.Remove("/d")
		w.Write("/d/index", "index")
		w.Write("/d/new", "new")
		w.scan()
		w.serves("p/index p/new")

		w.Remove("/d")
		w.Write("/d/other", "other")
		w.scan()
		w.serves("p?")
		w.add("p", "/d")
		w.serves("p/other")
	})
}

func TestAnAddThatIsCutOffAddsNothing(t *testing.T) {
	inWorld(t, "a b", func(w *world) {
		ctx, cancel := context.WithCancel(w.Context())
		w.OnRead = func(string) { cancel() }
		if _, err := w.folders.Add(ctx, tacnode.NewFolder{Data: "p", Dir: "/d"}); !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
		w.restart()
		if w.serves(""); len(w.folders.List()) > 0 {
			t.Error("the folder is listed")
		}
	})
}
