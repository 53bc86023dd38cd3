package mirror

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// follower is a setup whose mirror follows, by a clock that moves only when told to.
type follower struct {
	*setup
	Following
	now time.Time
}

func following(s *setup, deletes bool) *follower {
	f := &follower{setup: s, now: ownersTime}
	f.Following = Following{Delete: deletes, Now: func() time.Time { return f.now }}
	s.following = &f.Following
	return f
}

func TestAFollowersEditsStayAndTheOwnersLandBeside(t *testing.T) {
	onBothDisks(t, "all", func(s *setup) {
		following(s, true)
		s.files = tree{"a.txt": "1", "b": "1", "a (2).txt": "theirs"}
		s.update()
		s.disk.put("a.txt", "mine")
		s.disk.put("b", "mine too")
		s.disk.put("c", "new")
		s.wantSettled()

		s.files = tree{"a.txt": "2", "b/x": "2", "c": "2", "a (2).txt": "theirs"}
		s.update()
		s.files["a.txt"], s.files["b/y"] = "3", "3"
		s.update()
		s.want(tree{"a.txt": "mine", "a (2).txt": "theirs", "a (3).txt": "3", "b": "mine too", "b (2)/x": "2", "b (2)/y": "3", "c": "new", "c (2)": "2"})

		s.files, s.midway = tree{"c": "3"}, func() { s.disk.put("c (2)", "during") }
		s.update()
		s.want(tree{"a.txt": "mine", "b": "mine too", "c": "new", "c (2)": "during", "c (3)": "3"})
		s.wantSettled()
	})
}

func TestWhatTheOwnerRemovesStaysUnlessTold(t *testing.T) {
	for deletes, want := range map[bool]tree{
		false: {"gone/a": "1", "empty/": "", "file (2)": "2", "file/x": "5", "folder/x": "3", "folder (2)": "6", "edited": "mine"},
		true:  {"file/x": "5", "folder": "6", "edited": "mine"},
	} {
		s := newSetup(t, tree{"gone/a": "1", "empty/": "", "file": "2", "folder/x": "3", "edited": "4"})
		following(s, deletes)
		s.update()
		s.disk.put("edited", "mine")
		s.files = tree{"file/x": "5", "folder": "6"}
		s.update()
		s.want(want)
		s.wantSettled()
	}
}

func TestWhatIsRemovedMakesRoomForWhatIsNew(t *testing.T) {
	s := newSetup(t, tree{"old": "1", "changed": "2"})
	following(s, true)
	s.update()
	s.files, s.disk.volume.Free = tree{"new": "3", "changed": "4"}, 0
	if _, err := s.try(); !errors.Is(err, ErrNoRoom) {
		t.Errorf("got %v", err)
	}
	s.want(tree{"changed": "2"})
}

func TestOnlyAFullAnswerDeletes(t *testing.T) {
	for name, spoil := range map[string]func(*owner){
		"incomplete": func(o *owner) { o.tamper = func(g *tacnode.FolderGrant) { g.Complete = false } },
		"left out": func(o *owner) {
			o.tamper = func(g *tacnode.FolderGrant) {
				g.LeftOut = []tacnode.LeftOut{{Data: "f/sub", Cause: tacnode.LeftOutObligations}}
			}
		},
		"withdrawn": func(o *owner) { o.files["sub/a"], o.failing = "2", map[string]error{"sub/a": tacnode.ErrTryLater} },
		"cut":       func(o *owner) { o.files["sub/a"], o.cutAfter = "long", 1 },
	} {
		s := newSetup(t, tree{"sub/a": "1"})
		following(s, true)
		s.update()
		s.files = tree{}
		spoil(s.owner)
		if _, _ = s.try(); s.disk.tree()["sub/a"] != "1" {
			t.Errorf("%s: the disk has %q", name, s.disk.tree())
		}
	}
}

func TestAnEditThatKeepsSizeAndTimeIsNotDeleted(t *testing.T) {
	s := newSetup(t, tree{"a": "1"})
	following(s, true)
	s.update()
	s.disk.put("a", "2").Modified, s.files = ownersTime, tree{}
	s.update()
	s.want(tree{"a": "2"})
}

// Files keep their times on the way, so the user's own can come back from a friend just as they are.
func TestTheUsersOriginalsAreNotTakenForCopies(t *testing.T) {
	originals := tree{"removed": "1", "changed": "2", "retained": "3"}
	s := newSetup(t, maps.Clone(originals))
	f := following(s, true)
	for at, content := range originals {
		s.disk.put(at, content).Modified = ownersTime
	}
	s.tamper = func(g *tacnode.FolderGrant) {
		for i := range g.Files {
			g.Files[i].Retain = tacnode.Duration(time.Hour)
		}
	}
	s.update()
	s.files = tree{"changed": "4", "retained": "3"}
	s.update()
	f.now = f.now.Add(2 * time.Hour)
	_, err := s.mirror().Expire(t.Context())
	must(t, err)
	s.want(originals)
}

// A file gets another version when it is touched, or when its owner changes keys.
func TestTheSameContentUnderANewVersionIsNoNews(t *testing.T) {
	s := newSetup(t, tree{"edited": "1", "retained": "2"})
	f := following(s, true)
	s.tamper = func(g *tacnode.FolderGrant) {
		for i := range g.Files {
			g.Files[i].Retain = tacnode.Duration(time.Hour)
		}
	}
	f.now = s.update().Expires
	s.disk.put("edited", "mine")
	_, err := s.mirror().Expire(t.Context())
	must(t, err)
	s.salt = "new key"
	s.update()
	s.want(tree{"edited": "mine"})
	s.wantSettled()
}

func TestRetainedCopiesGoOnTimeAndComeAgainOnlyIfChanged(t *testing.T) {
	s := newSetup(t, tree{"a": "1", "edited": "2", "free": "3"})
	f := following(s, false)
	s.tamper = func(g *tacnode.FolderGrant) {
		for i, file := range g.Files {
			if file.Name != "f/free" {
				g.Files[i].Retain = tacnode.Duration(time.Hour)
			}
		}
	}
	due := s.update().Expires
	s.disk.put("edited", "mine")
	expire := func(at time.Time) Result {
		f.now = at
		result, err := s.mirror().Expire(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	if next := expire(due.Add(-time.Second)).Expires; due.Sub(ownersTime).Round(time.Minute) != time.Hour || !next.Equal(due) {
		t.Errorf("it is due at %v, and then at %v", due, next)
	}
	s.want(tree{"a": "1", "edited": "mine", "free": "3"})
	if next := expire(due).Expires; !next.IsZero() {
		t.Errorf("something is still due at %v", next)
	}
	s.want(tree{"edited": "mine", "free": "3"})
	s.wantSettled()
	s.files["a"] = "4"
	s.update()
	s.want(tree{"a": "4", "edited": "mine", "free": "3"})
}

// Whatever the owner, the rules, the user and the power do, the folder ends with all
// that is allowed and all that the user wrote, and nothing barred ever comes.
func TestFollowingUnderAnyMixOfChanges(t *testing.T) {
	for seed := range uint64(160) {
		random := rand.New(rand.NewPCG(seed, 1))
		s := &setup{T: t, owner: &owner{}, disk: newFakeDisk(seed%2 == 0)}
		w := &world{follower: following(s, seed%4 < 2), Rand: random, library: tree{}, shown: map[string]bool{}, written: map[string]bool{}, overwritten: map[string]bool{}}
		for step := range 40 {
			w.step(fmt.Sprint(step))
		}
		w.disk.restart()
		w.offer()
		w.update()
		w.wantSettled()
		if fault := w.fault(); fault != "" {
			t.Fatalf("seed %d: %s, after\n%s\nThe disk has %q", seed, fault, strings.Join(w.history, "\n"), w.disk.tree())
		}
	}
}

// world is an owner with rules, and a user. Each content is written just once.
type world struct {
	*follower
	*rand.Rand
	library tree
	barred  string
	// shown holds the contents that were ever allowed, and written those of the user's that should be there.
	shown, written, overwritten map[string]bool
	history                     []string
}

func (w *world) name() string {
	parts := make([]string, 1+w.IntN(2))
	for i := range parts {
		parts[i] = []string{"a", "A", "b", "b (2)", "c.txt"}[w.IntN(5)]
	}
	return strings.Join(parts, "/")
}

func isIn(at, folder string) bool { return strings.HasPrefix(key(at)+"/", key(folder)+"/") }

func (w *world) offer() {
	w.files = maps.Clone(w.library)
	maps.DeleteFunc(w.files, func(at, _ string) bool { return isIn(at, w.barred) })
	for _, content := range w.files {
		w.shown[content] = true
	}
}

func (w *world) step(unique string) {
	var did string
	at := w.name()
	switch kind := w.IntN(12); {
	case kind < 4:
		maps.DeleteFunc(w.library, func(other, _ string) bool { return isIn(at, other) || isIn(other, at) })
		w.library[at], did = "owner "+unique, "the owner writes"
	case kind < 5:
		maps.DeleteFunc(w.library, func(other, _ string) bool { return isIn(other, at) })
		did = "the owner removes"
	case kind < 6:
		w.barred, did = at, "the owner bars"
	case kind < 8:
		if !w.write(at, "user "+unique) {
			return
		}
		did = "the user writes"
	default:
		if w.offer(); kind < 10 {
			w.disk.life = w.IntN(25)
		}
		did = fmt.Sprint("update with a life of ", min(w.disk.life, 99))
		_, _ = w.try()
		w.disk.restart()
		at = fmt.Sprintf("gives %q", w.disk.tree())
	}
	w.history = append(w.history, did+" "+at)
}

// write does nothing where the user would first have to delete something.
func (w *world) write(at, content string) bool {
	for above := range descent(at) {
		if _, _, found := w.disk.find(above); found != nil && (found.Kind == Folder) == (above == at) {
			return false
		} else if found != nil && above == at {
			delete(w.written, string(found.content))
			w.overwritten[string(found.content)] = true
		}
	}
	w.disk.put(at, content)
	w.written[content] = true
	return true
}

func (w *world) fault() string {
	have := map[string]bool{}
	for at, content := range w.disk.tree() {
		have[content] = true
		offered := slices.Contains(slices.Collect(maps.Values(w.files)), content)
		switch {
		case strings.HasSuffix(at, "/") || w.written[content]:
		case !w.shown[content]:
			return fmt.Sprintf("%s has %q, which was never allowed", at, content)
		case w.Delete && !offered:
			return fmt.Sprintf("%s has %q, which is no longer offered", at, content)
		}
	}
	for _, content := range slices.Concat(slices.Collect(maps.Values(w.files)), slices.Collect(maps.Keys(w.written))) {
		if !have[content] && !w.overwritten[content] {
			return fmt.Sprintf("%q is missing", content)
		}
	}
	return ""
}
