package inplace

import (
	"testing"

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
