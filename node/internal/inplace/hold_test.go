package inplace

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// inPlaceAndFed runs a test on a folder that is served where it lies, and on one that a device feeds.
func inPlaceAndFed(t *testing.T, name, files string, test func(w *world, scan func())) {
	for _, fed := range []bool{false, true} {
		t.Run(fmt.Sprint(name, ", fed ", fed), func(t *testing.T) {
			inWorld(t, files, func(w *world) {
				if !fed {
					w.serve = func(data tacnode.DataName, dir string) { w.add(data, dir) }
					w.serve("p", "/d")
					test(w, func() { w.scan() })
					return
				}
				l := w.laptop("one")
				w.serve = func(data tacnode.DataName, dir string) { l.feed(data, dir) }
				w.serve("p", "/d")
				test(w, func() { l.sync() })
			})
		})
	}
}

func TestWhatTurnsUpUnderWiderRulesIsHeld(t *testing.T) {
	for name, change := range map[string]func(w *world){
		"a file moves":                func(w *world) { w.Rename("/d/private/x", "/d/public/x") },
		"a file replaces another":     func(w *world) { w.Rename("/d/private/x", "/d/public/a") },
		"a file is copied":            func(w *world) { w.Write("/d/public/copy", "private/x") },
		"a file is copied over":       func(w *world) { w.Write("/d/public/a", "private/x") },
		"a folder moves":              func(w *world) { w.Rename("/d/private", "/d/public/p") },
		"it moves to another root":    func(w *world) { w.Rename("/d/private", "/open/p") },
		"a rule is left behind":       func(w *world) { w.Rename("/d/public/2020", "/d/public/twenty") },
		"an excluded folder moves":    func(w *world) { w.Rename("/d/public/drafts", "/d/public/Drafts 2") },
		"an excluded file moves":      func(w *world) { w.Rename("/d/public/secret.raw", "/d/public/secret") },
		"a pattern is dropped":        func(w *world) { w.add("p", "/d", "*.raw") },
		"a file's pattern is dropped": func(w *world) { w.add("p", "/d", "drafts/") },
		"it moves and is edited": func(w *world) {
			w.Rename("/d/private/x", "/d/public/x")
			w.Write("/d/public/x", "secret")
		},
		"it is made just before its folder moves": func(w *world) {
			w.Write("/d/private/new/y", "secret")
			w.Rename("/d/private", "/d/public/p")
		},
		"it is made after its folder has moved": func(w *world) {
			w.Rename("/d/private", "/d/public/p")
			w.scan()
			w.Write("/d/public/p/new/y", "secret")
		},
		"it is away for a while": func(w *world) {
			w.Rename("/d/private/x", "/away")
			w.scan()
			w.restart()
			w.Rename("/away", "/d/public/x")
		},
		"it moves on while it is held": func(w *world) {
			w.Rename("/d/private/x", "/d/public/x")
			w.scan()
			w.Rename("/d/public/x", "/away")
			w.scan()
			w.Rename("/away", "/open/x")
		},
		"it was public once": func(w *world) {
			w.Write("/d/public/y", "secret")
			w.scan()
			w.Rename("/d/public/y", "/d/private/y")
			w.scan()
			w.Write("/open/y", "secret")
		},
		"it is unreadable at first": func(w *world) {
			w.Write("/d/public/copy", "private/x")
			w.Lock("/d/public/copy", true)
			w.scan()
			w.Lock("/d/public/copy", false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, "private/x public/a public/2020/me.jpg public/drafts/secret public/secret.raw", func(w *world) {
				w.Mkdir("/open")
				w.add("open", "/open")
				w.add("p", "/d", "drafts/", "*.raw")
				leaks := func() bool {
					files, err := w.library.List(w.Context(), "")
					w.check(err)
					return slices.ContainsFunc(files, func(r tacnode.Resource) bool {
						content, _ := w.get(r.Name)
						return !tacnode.DataName("p/private").Covers(r.Name) && content != "public/a" && r.Name != "p/public/2020/me.jpg"
					})
				}
				change(w)
				for range 2 {
					if w.scan(); leaks() {
						t.Fatal("it is served")
					}
					w.restart()
				}
				w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerYes))
				w.restart()
				if w.scan(); !leaks() {
					t.Error("it is not served after a yes")
				}
				w.asks(0)
			})
		})
	}
}

func TestOtherChangesAreNotHeld(t *testing.T) {
	inWorld(t, "private/x private/old public/a public/b public/c/d", func(w *world) {
		w.Write("/d/private/empty", "")
		w.Write("/d/private/twin", "public/a")
		w.add("p", "/d")
		w.add("open", "/d/public/c")
		w.Rename("/d/public/b", "/d/private/b")
		w.Remove("/d/private/old")
		w.Write("/d/public/new", "has the inode of a deleted file")
		w.Write("/d/public/empty", "")
		w.Write("/d/public/copy", "public/a")
		w.Write("/d/public/c/e", "lies in both folders")
		w.scan()
		w.asks(0)
		w.serves("open/d open/e p/private/b p/private/empty p/private/twin p/private/x p/public/a p/public/c/d p/public/c/e p/public/copy p/public/empty p/public/new")
	})
}

func TestANoHoldsUntilTheFileMovesBack(t *testing.T) {
	inWorld(t, "private/x public/a", func(w *world) {
		w.add("p", "/d")
		w.Rename("/d/private", "/d/public/p")
		w.scan()
		w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerNo))
		w.Write("/d/public/p/x", "edited")
		w.skips(w.scan(), "held:public/p/x")
		w.asks(0)
		w.add("p", "/d")
		w.asks(1)
		w.serves("p/public/a")
		w.Rename("/d/public/p", "/d/private")
		w.scan()
		w.asks(0)
		w.serves("p/private/x p/public/a")
	})
}

func TestAYesServesNoMoreThanItsQuestionSays(t *testing.T) {
	for steps, want := range map[string]string{
		"public/p/new!":                    "3 files",
		"public/p/x>private/x":             "1 file",
		"public/p/x>private/x public/p/z!": "2 files",
	} {
		inPlaceAndFed(t, steps, "private/p/y private/stays public/a", func(w *world, scan func()) {
			w.Write("/d/private/p/x", "8 bytes.") // as large as the file that takes its place, so that the question reads the same
			scan()
			w.play("private/p>public/p", scan)
			first := w.asks(1)[0]
			w.play(steps, func() {})
			scan()
			if err := w.folders.Answer(w.Context(), first.ID, tacnode.AnswerYes); !errors.Is(err, tacnode.ErrNotFound) {
				w.Fatalf("a yes to the old question gives %v", err)
			}
			w.fails("p/public/p/y", tacnode.ErrNotFound)
			if text := w.asks(1)[0].Text; !strings.Contains(text, want) {
				w.Errorf("the inbox asks %q, want %s", text, want)
			}
		})
	}
}

func TestAQuestionStaysWhileItIsTrue(t *testing.T) {
	inPlaceAndFed(t, "edits", "private/x private/stays public/a", func(w *world, scan func()) {
		w.play("private/x>public/x", scan)
		first := w.asks(1)[0]
		w.play("public/x! public/x? public/new!", scan)
		w.check(w.folders.Answer(w.Context(), first.ID, tacnode.AnswerYes))
	})
}

func TestFoldersThatSwapNamesAndSwapBack(t *testing.T) {
	inPlaceAndFed(t, "swap", "private/a private/s public/a public/b", func(w *world, scan func()) {
		swap := func() {
			w.play("public>t private>public t>private", func() {})
			scan()
		}
		swap()
		w.serves("p/private/a p/private/b")
		w.asks(1)
		swap()
		w.serves("p/private/a p/private/s p/public/a p/public/b")
		w.asks(0)
	})
}

func TestWhatIsNewInAFolderThatComesBackIsHeld(t *testing.T) {
	inPlaceAndFed(t, "back", "private/stays public/f/a public/stays", func(w *world, scan func()) {
		w.play("public/f>private/f", scan)
		w.play("private/f/new! private/f>public/f", func() {})
		scan()
		w.serves("p/private/stays p/public/f/a p/public/stays")
		w.asks(1)
	})
}

func TestAQuestionNamesWhatHasMovedByItself(t *testing.T) {
	for steps, want := range map[string]string{
		"private/z>public/z":                    `Serve it and what is in it, in all 1 file`,
		"private/a>public/a private/z>public/z": `Serve it and "p/public/z", in all 2 files`,
		"private/a>public/a private/b>public/b private/c>public/c private/d>public/d private/z>public/z": `Serve it and "p/public/z", "p/public/b" and 2 more that tacnode folder ls lists, in all 5 files`,
	} {
		inWorld(t, "private/a private/b private/c private/d private/z/x public/stays", func(w *world) {
			w.add("p", "/d")
			w.play(steps, func() {})
			if w.scan(); !strings.Contains(w.asks(1)[0].Text, want) {
				w.Errorf("the inbox asks %q, want %q", w.asks(1)[0].Text, want)
			}
		})
	}
}

func TestANoOutlastsTheRuleThatTheFilesLeft(t *testing.T) {
	for steps, want := range map[string]string{
		"public/p>public/q":                      "p/private/stays p/public/a",
		"public/p/x>public/x":                    "p/private/stays p/public/a",
		"public/p>../out ../out/n! ../out>other": "p/private/stays p/public/a",
		"public/p>private/p":                     "p/private/p/x p/private/stays p/public/a",
	} {
		inPlaceAndFed(t, steps, "private/p/x private/stays public/a", func(w *world, scan func()) {
			w.play("private/p>public/p", scan)
			w.check(w.folders.Answer(w.Context(), w.asks(1)[0].ID, tacnode.AnswerNo))
			w.setRules("rules: [{data: p, allow: anyone}]")
			w.play(steps, scan)
			w.serves(want)
		})
	}
}

func TestAFolderThatIsNotServedExcusesNoMove(t *testing.T) {
	inPlaceAndFed(t, "withdrawn", "private/stays public/a", func(w *world, scan func()) {
		w.Write("/e/x", "withdrawn")
		w.serve("open", "/e")
		if at, _ := w.folders.Locate("open"); at.Fed { // its copy would be served still
			_, err := w.folders.Remove(w.Context(), "open")
			w.check(err)
		}
		w.play("../e>private/e private/e/x>public/x", scan)
		w.fails("p/public/x", tacnode.ErrNotFound)
		w.asks(1)
	})
}

func TestAnEditThatNoScanSawIsHeldWhenItsFileComesBack(t *testing.T) {
	inPlaceAndFed(t, "back", "private/stays public/x public/stays", func(w *world, scan func()) {
		w.play("public/x>private/x", scan)
		w.play("private/x! private/x>public/x", func() {})
		scan()
		w.serves("p/private/stays p/public/stays")
		w.asks(1)
	})
}

func TestThePlaceThatAFileLeftLastCountsWhateverTheClockSays(t *testing.T) {
	for name, pause := range map[string]time.Duration{"within a second": 0, "with the clock set back": -time.Hour} {
		inPlaceAndFed(t, name, "private/stays public/x public/stays", func(w *world, scan func()) {
			now := time.Now()
			w.clock.Store(&now)
			w.play("public/x>private/x", scan)
			w.clock.Store(new(now.Add(pause)))
			w.play("private/x! private/x>../out", func() {})
			scan()
			w.restart()
			w.play("../out>public/y", scan)
			w.fails("p/public/y", tacnode.ErrNotFound)
			w.asks(1)
		})
	}
}
