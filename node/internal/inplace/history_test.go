package inplace

import (
	"flag"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tacnode/tacnode"
)

var histories = flag.Uint64("histories", 25, "how many histories of moves are drawn")

// TestNoHistoryOfMovesServesWhatWasPrivate holds what is served against an account that follows
// content, and knows nothing of holds. A failure is cut down to the steps that it needs.
func TestNoHistoryOfMovesServesWhatWasPrivate(t *testing.T) {
	for number, way := range []serving{{false, ""}, {true, ""}, {false, "a"}, {false, "z"}, {true, "a"}, {true, "z"}} {
		found := map[string]bool{}
		for seed := range *histories {
			steps := drawHistory(rand.New(rand.NewPCG(seed, uint64(number))))
			if way.leakIn(t, steps) == "" {
				continue
			}
			for i := len(steps) - 1; i >= 0; i-- {
				if fewer := slices.Delete(slices.Clone(steps), i, i+1); way.leakIn(t, fewer) != "" {
					steps, i = fewer, len(fewer)
				}
			}
			if text := strings.Join(steps, " "); !found[text] {
				found[text] = true
				t.Errorf("%+v, seed %d: %s serves %s", way, seed, text, way.leakIn(t, steps))
			}
		}
	}
}

// drawHistory returns steps as [world.play] has them, and also "A-" to delete, "A#" to lock or unlock,
// "scan", "yes", "no", "restart", "away" and "back".
func drawHistory(random *rand.Rand) (steps []string) {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	folder := func() string {
		return pick("public", "public", "private", "private", "../out") + pick("/f", "/f", "/g")
	}
	file := func() string { return pick(folder(), path.Dir(folder()), path.Dir(folder())) + pick("/a", "/b") }
	for range 24 {
		steps = append(steps, pick(file()+">"+file(), file()+">"+file(), file()+">"+file(), folder()+">"+folder(), folder()+">"+folder(),
			file()+"="+file(), file()+"!", file()+"!", file()+"?", file()+"#", pick(file(), folder())+"-", pick("yes", "no", "restart", "away", "back")))
		if random.IntN(2) == 0 {
			steps = append(steps, "scan")
		}
	}
	return steps
}

// serving is a way to serve the files. With a name for private, that and public are folders of their own.
type serving struct {
	fed     bool
	private tacnode.DataName
}

// leakIn plays a history, and returns a name that it serves without a right to.
func (s serving) leakIn(t *testing.T, steps []string) (leak string) {
	inWorld(t, "", func(w *world) {
		a := newAccount(w, "private/stays private/a private/b private/f/a public/stays public/a public/b public/f/b ../out/stays")
		scan, away := func() { w.scan() }, false
		add, setAway := w.add, func(bool) {}
		if s.fed {
			l := w.laptop("one")
			add, scan, setAway = l.feed, func() { l.sync() }, func(is bool) { away = is; l.set(func() { l.away = is }) }
		}
		if s.private == "" {
			add("p", "/d")
		} else {
			add(s.private, "/d/private")
			add("p/public", "/d/public")
		}
		a.look()
		defer func() {
			if w.Failed() {
				w.Logf("%+v: %s", s, steps)
			}
		}()
		for _, step := range slices.Concat(steps, []string{"back", "scan"}) {
			switch step {
			case "scan":
				scan()
				synctest.Wait() // for a scan that has begun by itself, and would race with the next step
				for _, name := range a.look() {
					if content, _ := w.get(tacnode.DataName("p/" + name)); content == a.files[name].content && !away {
						leak = max(leak, name)
					}
				}
			case "away":
				setAway(true)
			case "back":
				if away {
					a.rejoin()
				}
				setAway(false)
			case "restart":
				w.restart()
			case "yes", "no":
				a.answer(tacnode.Answer(step))
			default:
				a.take(step)
			}
		}
	})
	return leak
}
