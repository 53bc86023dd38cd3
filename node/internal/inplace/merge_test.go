package inplace

import (
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// save writes a file as editors do, which gives it a new inode.
func (w *world) save(path, content string) {
	w.Write("/elsewhere", content)
	w.Rename("/elsewhere", path)
}

func TestAMoveIsHeldBackWhateverFollowsWhileTheNodeIsAway(t *testing.T) {
	for name, steps := range map[string]func(*world, *laptop){
		"saved by an editor": func(w *world, l *laptop) {
			w.Rename("/d/private/y", "/d/public/x")
			l.sync()
			w.save("/d/public/x", "edited")
		},
		"saved by way of a file beside it": func(w *world, l *laptop) {
			w.Rename("/d/private/y", "/d/public/x")
			l.sync()
			w.Write("/d/public/x.new", "edited")
			l.sync()
			w.Rename("/d/public/x.new", "/d/public/x")
		},
		"copied over a file": func(w *world, _ *laptop) { w.Write("/d/public/x", "new") },
		"moved over a file, and unreadable at first": func(w *world, l *laptop) {
			w.Rename("/d/private/y", "/d/public/x")
			l.sync()
			w.Write("/d/public/x", "edited")
			w.Lock("/d/public/x", true)
			l.sync()
			l.set(func() { l.away = false })
			l.sync()
			w.Lock("/d/public/x", false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, "private/stays public/x", func(w *world) {
				l := w.laptop("one")
				l.feed("p", "/d")
				l.set(func() { l.away = true })
				w.Write("/d/private/y", "new")
				l.sync()
				steps(w, l)
				l.sync()
				l.set(func() { l.away = false })
				l.sync()
				w.fails("p/public/x", tacnode.ErrNotFound)

				w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
				w.restart()
				w.save("/d/public/x", "after the yes")
				l.sync()
				w.has("p/public/x", "after the yes")
			})
		})
	}
}

func TestWhatIsHeldBackStaysSoWhenMovingHouse(t *testing.T) {
	inWorld(t, "private/x private/stays public/a", func(w *world) {
		w.add("p", "/d")
		w.Rename("/d/private/x", "/d/public/x")
		w.scan()
		w.stop()
		l := w.laptop("one")
		l.kill()
		w.check(l.own.Update(w.Context(), func(tx *tables.Tx) error { return CopyToDevice(w.db.View(w.Context()), tx) }))
		w.check(w.db.Update(w.Context(), LeaveToDevice))
		w.restart()
		w.Rename("/d/public/x", "/d/public/y")
		w.Write("/d/public/y", "edited")
		l.away = true
		l.start()
		l.sync()
		l.set(func() { l.away = false })
		l.sync()
		w.serves("p/private/stays p/public/a")
	})
}

func TestNoFeedReplacesTheOnlyCopyOfAFile(t *testing.T) {
	takeOver := func(w *world, exclude ...string) *laptop {
		w.unpaired = "one"
		l := w.laptop("two")
		l.feed("p", "/new", exclude...)
		return l
	}
	for name, steps := range map[string]func(*world, *laptop){
		"a later file of a new device": func(w *world, _ *laptop) {
			l := takeOver(w)
			w.Write("/new/a.jpg", "other")
			l.sync()
			w.has("p/a.jpg", "other")
		},
		"a newer file of a new device": func(w *world, _ *laptop) { w.Write("/new/a.jpg", "other"); takeOver(w) },
		"a folder":                     func(w *world, _ *laptop) { w.Write("/new/a.jpg/b", "other"); takeOver(w) },
		"an excluded file":             func(w *world, _ *laptop) { w.Write("/new/a.jpg", "other"); takeOver(w, "a.jpg") },
		"a file that is read late": func(w *world, _ *laptop) {
			w.Write("/new/a.jpg", "other")
			w.Lock("/new/a.jpg", true)
			l := takeOver(w)
			w.Lock("/new/a.jpg", false)
			l.sync()
		},
		"an older disk of the same device": func(w *world, l *laptop) {
			l.start()
			_, err := l.here.Remove(w.Context(), "p")
			w.check(err)
			l.feed("p", "/old")
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, "", func(w *world) {
				w.Write("/old/a.jpg", "other")
				w.Mkdir("/new")
				time.Sleep(time.Hour)
				w.Write("/d/a.jpg", "the only copy")
				first := w.laptop("one")
				first.feed("p", "/d")
				first.kill()
				time.Sleep(time.Hour)
				steps(w, first)
				w.restart()
				w.fails("p/a (kept).jpg", tacnode.ErrNotFound)
				w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
				w.has("p/a (kept).jpg", "the only copy")
			})
		})
	}
}

func TestAFileThatIsSetAsideFromUnderABarSaysSo(t *testing.T) {
	inWorld(t, "public/2020/me.jpg", func(w *world) {
		first := w.laptop("one")
		first.feed("p", "/d")
		first.kill()
		w.unpaired = "one"
		time.Sleep(time.Hour)
		w.Write("/new/public/2020/me.jpg", "other")
		w.Write("/new/public/2020/me (kept).jpg", "a third")
		w.laptop("two").feed("p", "/new")
		if text := w.asks(1)[0].Text; !strings.Contains(text, "me (kept 2).jpg") || !strings.Contains(text, "more people could get it") {
			t.Errorf("the inbox asks %q", text)
		}
	})
}
