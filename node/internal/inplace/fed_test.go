package inplace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/node/internal/env"
)

// laptop is a device with the world's disk, whose node is the world's.
type laptop struct {
	*world
	id   tacnode.PeerID
	own  *tables.DB
	here *Folders

	mu sync.Mutex
	// away cuts all calls, and mute those with content.
	away, mute            bool
	listed, bytes, logged int
}

func (w *world) laptop(id tacnode.PeerID) *laptop {
	l := &laptop{world: w, id: id, own: tablestest.New()}
	l.start()
	w.Cleanup(l.kill)
	return l
}

func (l *laptop) start() {
	library, err := resources.Open(l.Context(), l.own, resources.Folder(l.TempDir()))
	l.check(err)
	l.here, err = Open(l.Context(), &env.Env{Now: time.Now, Tasks: env.NewTasks()}, Config{
		FS: l.FS, DB: l.own, Library: library, Node: l, Publishable: func(*tables.Tx, tacnode.Resource) error { return nil },
	})
	l.check(err)
}

func (l *laptop) kill() {
	l.here.Tasks.Stop()
	l.here.Tasks.Wait()
}

func (l *laptop) set(edit func()) {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	edit()
}

func (l *laptop) Feed(ctx context.Context, feed tacnode.Feed) (tacnode.FeedReply, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.away {
		return tacnode.FeedReply{}, tacnode.ErrUnreachable
	}
	for _, page := range feed.Pages {
		l.listed += len(page.Files)
	}
	return l.folders.Feed(ctx, l.id, feed, func(context.Context, tacnode.DataName, iter.Seq[tacnode.Upload]) error { l.logged++; return nil })
}

type counter struct{ bytes *int }

func (c counter) Write(p []byte) (int, error) { *c.bytes += len(p); return len(p), nil }

func (l *laptop) FeedContent(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.away || l.mute {
		return tacnode.ErrUnreachable
	}
	return l.folders.Fill(ctx, l.id, func(yield func(tacnode.Upload, error) bool) {
		for upload, err := range uploads {
			if upload.Content = io.TeeReader(upload.Content, counter{&l.bytes}); !yield(upload, err) {
				return
			}
		}
	})
}

func (l *laptop) StopFeed(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	return l.folders.StopFeed(ctx, l.id, data)
}

func (l *laptop) feed(data tacnode.DataName, dir string, exclude ...string) tacnode.ServedFolder {
	l.Helper()
	folder, err := l.here.Add(l.Context(), tacnode.NewFolder{Data: data, Dir: dir, Exclude: exclude})
	l.check(err)
	synctest.Wait()
	return folder
}

// sync scans, and returns the bytes of content that this sent.
func (l *laptop) sync() (sent int) {
	l.Helper()
	l.set(func() { l.bytes, l.listed = 0, 0 })
	if _, err := l.here.Scan(l.Context(), ""); !isAway(err) {
		l.check(err)
	}
	l.set(func() { sent = l.bytes })
	return sent
}

func (w *world) has(name tacnode.DataName, want string) {
	w.Helper()
	if content, err := w.get(name); err != nil || content != want {
		w.Fatalf("%s gives %q and %v, want %q", name, content, err, want)
	}
}

func (w *world) is(want tacnode.FolderState) tacnode.ServedFolder {
	w.Helper()
	folder := w.folders.List()[0]
	if folder.State != want {
		w.Fatalf("the folder is %+v, want %s", folder, want)
	}
	return folder
}

func (w *world) stores(count int) {
	w.Helper()
	if files, _ := filepath.Glob(filepath.Join(w.copies, "*", "*")); len(files) != count {
		w.Fatalf("the node stores %q, want %d files", files, count)
	}
}

func (w *world) refuses(err error, want string) {
	w.Helper()
	if !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), want) {
		w.Fatalf("got %v, want a refusal with %q", err, want)
	}
}

func TestOnlyChangesTravelToTheNode(t *testing.T) {
	inWorld(t, "a b/c b/d .DS_Store x.raw", func(w *world) {
		w.Write("/d/got", "bob's")
		w.Mkdir("/d/empty")
		l := w.laptop("one")
		w.skips(l.feed("p", "/d", "*.raw"), "no-reshare:got excluded:x.raw junk:.DS_Store")
		w.skips(w.is(tacnode.FolderReady), "no-reshare:got excluded:x.raw junk:.DS_Store")
		w.serves("p/a p/b/c p/b/d p/empty/")
		w.stores(3)

		w.Rename("/d/b", "/d/e")
		w.Rename("/d/a", "/d/f")
		if sent := l.sync(); sent != 0 {
			t.Errorf("a rename sent %d bytes", sent)
		}
		w.has("p/e/c", "b/c")

		l.kill()
		w.restart()
		w.has("p/f", "a")
		w.Write("/d/f", "edited")
		w.Remove("/d/e/d")
		l.set(func() { l.bytes = 0 })
		l.start()
		time.Sleep(time.Minute)
		synctest.Wait()
		w.serves("p/e/c p/empty/ p/f")
		w.has("p/f", "edited")
		w.stores(2)
		if l.bytes != len("edited") {
			t.Errorf("catching up sent %d bytes", l.bytes)
		}
		if l.sync(); l.listed != 0 || l.logged != 3 {
			t.Errorf("with nothing changed, %d files were listed, and three scans with changes left %d entries", l.listed, l.logged)
		}
	})
}

func TestALargeRenameIsOneStep(t *testing.T) {
	inWorld(t, "", func(w *world) {
		for i := range limits.FeedFiles + 500 {
			w.Write(fmt.Sprint("/d/a/", i), fmt.Sprint(i%40))
		}
		l := w.laptop("one")
		l.feed("p", "/d")
		w.Rename("/d/a", "/d/b")
		if sent := l.sync(); sent != 0 || w.is(tacnode.FolderReady).Files != limits.FeedFiles+500 {
			t.Errorf("sent %d bytes for %+v", sent, w.folders.List())
		}
		w.Write("/d/b/7", "new")
		if l.sync(); l.listed == 0 || l.listed > 50 {
			t.Errorf("one change listed %d files", l.listed)
		}
	})
}

func TestTheCopyIsServedWhateverBecomesOfTheDevice(t *testing.T) {
	inWorld(t, "a b", func(w *world) {
		l := w.laptop("one")
		l.feed("p", "/d")
		w.Rename("/d", "/away")
		for _, leave := range []func(){func() {}, func() { w.Mkdir("/d") }, func() { w.Write("/d/other", "disk") }} {
			leave()
			l.sync()
			w.is(tacnode.FolderUnavailable)
			w.serves("p/a p/b")
		}
		w.Remove("/d")
		w.Rename("/away", "/d")

		l.set(func() { l.mute = true })
		w.Write("/d/a", "edited")
		w.Write("/d/c", "new")
		l.sync()
		w.is(tacnode.FolderUpdating)
		w.restart()
		w.serves("p/a p/b p/c?")
		w.has("p/a", "a")
		l.set(func() { l.mute = false })
		time.Sleep(watchedPeriod)
		synctest.Wait()
		w.has("p/a", "edited")
		w.stores(3)

		w.check(os.Truncate(filepath.Join(w.copies, copyName("p"), string(hashOf("b"))), 0))
		w.fails("p/b", tacnode.ErrTryLater)
		l.sync()
		w.has("p/b", "b")
	})
}

func TestTheNodeHoldsBackWhatMovesOnADevice(t *testing.T) {
	for name, move := range map[string]func(*world, *laptop){
		"at once":    func(w *world, _ *laptop) { w.Rename("/d/private/x", "/d/public/x") },
		"by content": func(w *world, _ *laptop) { w.Write("/d/public/x", "private/x") },
		"in two steps": func(w *world, l *laptop) {
			w.Rename("/d/private/x", "/elsewhere")
			l.sync()
			w.restart()
			w.Rename("/elsewhere", "/d/public/x")
		},
		"and edited in a sleep": func(w *world, l *laptop) {
			l.kill()
			w.Rename("/d/private/x", "/d/public/x")
			w.Write("/d/public/x", "edited")
			l.start()
		},
		"made and moved while the node is away": func(w *world, l *laptop) {
			l.set(func() { l.away = true })
			w.Write("/d/private/y", "new")
			l.sync()
			w.Rename("/d/private/y", "/d/public/z")
			l.sync()
			w.Rename("/d/public/z", "/d/public/x")
			l.sync()
			l.set(func() { l.away = false })
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, "private/x private/stays public/a", func(w *world) {
				l := w.laptop("one")
				l.feed("p", "/d")
				move(w, l)
				l.sync()
				w.fails("p/public/x", tacnode.ErrNotFound)
				w.skips(l.here.List()[0], "held:public/x")
				l.kill()
				w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
				_, err := w.get("p/public/x")
				w.check(err)
			})
		})
	}
}

func TestOneDeviceHasAName(t *testing.T) {
	inWorld(t, "a/b", func(w *world) {
		w.laptop("one").feed("p/q", "/d")
		other := w.laptop("two")
		for _, name := range []tacnode.DataName{"p", "p/q", "p/q/a"} {
			for _, folders := range []*Folders{other.here, w.folders} {
				_, err := folders.Add(w.Context(), tacnode.NewFolder{Data: name, Dir: "/d"})
				w.refuses(err, "fed by the device one")
			}
			_, err := w.library.Remove(w.Context(), name)
			w.refuses(err, "fed by the device one")
			_, err = w.library.Move(w.Context(), tacnode.Move{From: name, To: "z"}, resources.Alongside{})
			w.refuses(err, "fed by the device one")
			if _, found, _ := w.folders.RemoveCopy(w.Context(), name); found {
				t.Errorf("%s was removed", name)
			}
		}
		_, err := other.Feed(w.Context(), tacnode.Feed{Data: "p/q", Sums: make([]byte, pageCount*sumBytes)})
		_, stopErr := other.StopFeed(w.Context(), "p/q")
		fillErr := w.folders.Fill(w.Context(), "two", func(yield func(tacnode.Upload, error) bool) {
			yield(tacnode.Upload{Resource: tacnode.Resource{Name: "p/q/a/b"}, Content: strings.NewReader("")}, nil)
		})
		for _, err := range []error{err, stopErr, fillErr} {
			if !errors.Is(err, tacnode.ErrNotFound) {
				t.Errorf("another device got %v", err)
			}
		}
		w.serves("p/q/a/b")
	})
}

func TestANewDeviceTakesOverAndLosesNothing(t *testing.T) {
	inWorld(t, "a b secret", func(w *world) {
		old := w.laptop("one")
		old.feed("p", "/d")
		old.kill()
		w.unpaired = "one"
		w.is(tacnode.FolderUnfed)
		w.serves("p/a p/b p/secret")

		w.Write("/new/a", "a")
		l := w.laptop("two")
		if folder := l.feed("p", "/new", "secret"); folder.Kept != 2 || l.bytes != 0 {
			t.Errorf("sent %d bytes for %+v", l.bytes, folder)
		}
		w.asks(1)
		w.Write("/new/c", "c")
		l.sync()
		w.restart()
		w.serves("p/a p/b p/c")
		w.stores(4)

		w.Write("/new/b", "b") // as get brings it back
		l.sync()
		w.Remove("/new/b")
		l.sync()
		if removed, _, err := w.folders.RemoveCopy(w.Context(), "p/secret"); err != nil || len(removed) != 1 {
			t.Errorf("removed %v: %v", removed, err)
		}
		w.asks(0)
		w.serves("p/a p/c")
		w.stores(2)
	})
}

func TestAnOlderFileDoesNotTakeOver(t *testing.T) {
	inWorld(t, "", func(w *world) {
		w.Write("/new/a", "old")
		time.Sleep(time.Hour)
		w.Write("/d/a", "new")
		old := w.laptop("one")
		old.feed("p", "/d")
		old.kill()
		w.unpaired = "one"
		l := w.laptop("two")
		_, err := l.here.Add(w.Context(), tacnode.NewFolder{Data: "p", Dir: "/new"})
		w.refuses(err, "the older file")
		if w.has("p/a", "new"); len(l.here.List()) > 0 {
			t.Error("the device has the folder all the same")
		}
	})
}

func TestRemovingAFedFolderEndsAccessAndKeepsTheCopy(t *testing.T) {
	inWorld(t, "a b", func(w *world) {
		l := w.laptop("one")
		l.feed("p", "/d")
		_, err := w.folders.Remove(w.Context(), "p")
		w.check(err)
		w.Remove("/d/b")
		l.sync()
		w.serves("")
		if w.is(tacnode.FolderStopped); l.here.List()[0].State != tacnode.FolderStopped || w.library.IsMount("p") {
			t.Errorf("the device has %+v", l.here.List())
		}

		l.feed("p", "/d")
		w.serves("p/a") // what the user has deleted meanwhile does not come back by itself
		w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
		w.has("p/b", "b")

		_, err = l.here.Remove(w.Context(), "p")
		w.check(err)
		w.serves("")
		w.stores(2)
		_, _, err = w.folders.RemoveCopy(w.Context(), "p")
		w.check(errors.Join(err, w.library.CheckMount("p")))
		w.stores(0)
	})
}

func TestAMalformedFeedChangesNothing(t *testing.T) {
	inWorld(t, "a", func(w *world) {
		l := w.laptop("one")
		l.feed("p", "/d")
		for _, file := range []tacnode.FedFile{
			{Name: "open/x", SHA256: hashOf("a")}, {Name: "p", Folder: true}, {Name: "p/../x", Folder: true}, {Name: "p/x", SHA256: "../x"},
			{Name: "p/x", SHA256: hashOf("a"), Size: -1}, {Name: "p/x", Folder: true, Moves: []tacnode.FedMove{{Number: 1, From: "/"}}},
			{Name: "p/x", Folder: true, Moves: []tacnode.FedMove{{From: "p/y"}}},
		} {
			_, err := l.Feed(w.Context(), tacnode.Feed{
				Data: "p", Sums: make([]byte, pageCount*sumBytes), Pages: []tacnode.FeedPage{{Number: pageOf(file.Name.Key()), Files: []tacnode.FedFile{file}}},
			})
			w.refuses(err, "malformed")
		}
		l.set(func() { l.mute = true })
		w.Write("/d/b", "right")
		l.sync()
		if err := w.folders.Fill(w.Context(), "one", func(yield func(tacnode.Upload, error) bool) {
			yield(tacnode.Upload{Resource: tacnode.Resource{Name: "p/b", SHA256: hashOf("right")}, Content: strings.NewReader("wrong")}, nil)
		}); !errors.Is(err, tacnode.ErrCorrupt) {
			t.Errorf("other content gives %v", err)
		}
		w.serves("p/a p/b?")
	})
}
