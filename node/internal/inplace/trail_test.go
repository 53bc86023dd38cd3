package inplace

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// play takes steps below /d, with a scan after each: "A>B" moves, "A=B" copies, "A!" edits, and "A?" saves as an editor does.
func (w *world) play(steps string, scan func()) {
	for i, step := range strings.Fields(steps) {
		if from, to, moves := strings.Cut(step, ">"); moves {
			w.Rename("/d/"+from, "/d/"+to)
		} else if from, to, copies := strings.Cut(step, "="); copies {
			w.Write("/d/"+to, from)
		} else if name, saves := strings.CutSuffix(step, "?"); saves {
			w.save("/d/"+name, fmt.Sprint("saved ", i))
		} else {
			w.Write("/d/"+strings.TrimSuffix(step, "!"), fmt.Sprint("edited ", i))
		}
		scan()
	}
}

func TestMovesWhileTheNodeIsAwayCountAsTheyDoInPlace(t *testing.T) {
	for _, test := range []struct {
		// before is played while the node is there, and all that it asks about gets a yes.
		before, steps, file string
		held                bool
	}{
		{"", "public/x>private/x private/x>public/y", "public/y", true},
		{"", "public/x>private/x private/x! private/x>public/y", "public/y", true},
		{"", "public/x>private/x private/x? private/x>public/y", "public/y", true},
		{"", "public/n! public/n>private/n private/n! private/n>public/m", "public/m", true},
		{"", "public/f>private/f private/f/n! private/f>public/f", "public/f/n", true},
		{"", "public/x>public/y private/n! private/n>public/t public/t>public/y", "public/y", true},
		{"", "public/x>private/x private/x! private/x>public/y public/y>../out ../out>public/y", "public/y", true},
		{"private/a>public/a", "public/a>private/a private/a! private/a>public/b", "public/b", true},
		{"", "public/x>public/y private/n=private/n private/n=public/y", "public/y", true},
		{"", "private/a=public/x public/x>public/y public/y!", "public/y", true},
		{"", "public/x>private/x private/x! private/x>public/x", "public/x", true},
		{"", "private/n=private/n public/x>../out private/n=../out ../out>public/y", "public/y", true},
		{"", "public/x>private/x private/x>public/x", "public/x", false},
		{"", "public/x>public/y public/y! public/y>public/f/z", "public/f/z", false},
		{"private/a>public/a", "public/a>public/b public/b! public/b>public/c", "public/c", false},
		{"private/a>public/a", "public/a? public/a>public/b", "public/b", false},
		{"private/a=public/a", "private/a=public/b", "public/b", false},
		{"", "private/a>public/a public/a>private/b", "private/b", false},
	} {
		for _, fed := range []bool{false, true} {
			t.Run(fmt.Sprint(test.before, ", ", test.steps, ", fed ", fed), func(t *testing.T) {
				inWorld(t, "private/a private/stays public/x public/f/a", func(w *world) {
					scan, away := func() { w.scan() }, func(bool) {}
					if fed {
						l := w.laptop("one")
						l.feed("p", "/d")
						scan, away = func() { l.sync() }, func(is bool) { l.set(func() { l.away = is }) }
					} else {
						w.add("p", "/d")
					}
					if w.play(test.before, scan); test.before != "" {
						w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
					}
					away(true)
					w.play(test.steps, scan)
					away(false)
					scan()
					name := tacnode.DataName("p/" + test.file)
					if test.held {
						w.fails(name, tacnode.ErrNotFound)
						w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
					}
					scan()
					w.asks(0)
					_, err := w.get(name)
					w.check(err)
				})
			})
		}
	}
}

func TestMoreMovesThanADeviceRemembersAreAskedAbout(t *testing.T) {
	inWorld(t, "public/0", func(w *world) {
		l := w.laptop("one")
		l.feed("p", "/d")
		at := 0
		moveAway := func(times int) {
			l.set(func() { l.away = true })
			for range times {
				w.play(fmt.Sprintf("public/%d>public/%d", at, at+1), func() { l.sync() })
				at++
			}
			l.set(func() { l.away = false })
			l.sync()
		}
		moveAway(limits.FedMoves - 1)
		moveAway(limits.FedMoves - 1)
		w.asks(0)
		moveAway(limits.FedMoves)
		w.asks(1)
		w.serves("")
	})
}

func TestAScanReadsEveryFolderThoughTheNodeIsAway(t *testing.T) {
	inWorld(t, "private/a public/a", func(w *world) {
		w.Write("/e/a", "other")
		l := w.laptop("one")
		l.feed("open", "/e")
		l.feed("p", "/d")
		l.set(func() { l.away = true })
		w.play("private/n! private/n>public/n", func() { l.sync() })
		l.set(func() { l.away = false })
		l.sync()
		w.fails("p/public/n", tacnode.ErrNotFound)
	})
}

func TestAFileInTwoFedFoldersHasNotMoved(t *testing.T) {
	inWorld(t, "shown/a", func(w *world) {
		l := w.laptop("one")
		l.feed("all", "/d")
		l.feed("open", "/d/shown")
		w.play("shown/b! shown/b>shown/c shown/c!", func() { l.sync() })
		w.asks(0)
		w.serves("all/shown/a all/shown/c open/a open/c")
	})
}

func TestAFileInTwoFedFoldersDoesNotVouchForItself(t *testing.T) {
	for _, order := range [][]tacnode.DataName{{"all", "open"}, {"open", "all"}} {
		inWorld(t, "shown/a", func(w *world) {
			l := w.laptop("one")
			l.feed("all", "/d")
			l.feed("open", "/d/shown")
			l.set(func() { l.away = true })
			w.play("n! n>shown/n", func() { l.sync() })
			l.set(func() { l.away = false })
			for _, data := range order {
				_, err := l.here.Scan(w.Context(), data)
				w.check(err)
			}
			w.fails("open/n", tacnode.ErrNotFound)
			w.asks(1)
		})
	}
}
