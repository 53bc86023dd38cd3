package mirror

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

const decomposed = "cafe\u0301"

func TestAFolderComesBackAsItWas(t *testing.T) {
	onBothDisks(t, "all", func(s *setup) {
		s.files = tree{"a": "one", "Sub/run": "#!", "empty/": "", "zero": "", decomposed + "/" + decomposed: "two", ".git/x": "x"}
		if result := s.update(); len(result.Files) != 5 || result.EmptyFolders != 1 || len(result.Receipts) != 1 {
			s.Errorf("got %+v", result)
		}
		s.want(s.files)
		for at := range s.files {
			if info, _ := s.disk.Stat(strings.TrimSuffix(at, "/")); !info.Modified.Equal(ownersTime) || info.Executable != (at == "Sub/run") {
				s.Errorf("%s is %+v", at, info)
			}
		}
		if s.wantSettled(); s.disk.reads > 0 {
			s.Errorf("%d files were read", s.disk.reads)
		}
	})
}

func TestOnlyWhatHasChangedComes(t *testing.T) {
	s := newSetup(t, tree{"same": "1", "changed": "2", "gone": "3", "deleted here": "4"})
	s.update()
	s.files = tree{"same": "1", "changed": "22", "deleted here": "4", "new": "5"}
	delete(s.disk.top.children, "deleted here")
	result, got := s.update(), map[string]Change{}
	for _, file := range result.Files {
		got[file.Path] = file.Change
	}
	if !maps.Equal(got, map[string]Change{"same": Unchanged, "changed": Changed, "deleted here": New, "new": New}) || s.sent != 4 || len(result.Receipts) != 2 {
		t.Errorf("got %+v from %d bytes", result, s.sent)
	}
	s.want(tree{"same": "1", "changed": "22", "gone": "3", "deleted here": "4", "new": "5"})
	s.wantSettled()
}

// reshapings has a folder before and after its owner changed it, and the copy in the end.
var reshapings = map[string][3]tree{
	"a file becomes a folder":        {{"a": "1"}, {"a/x": "2", "a/y/z": "3"}},
	"a file becomes an empty folder": {{"a": "1"}, {"a/": ""}},
	"a folder becomes a file":        {{"a/x": "1", "a/y/z": "2", "a/e/": ""}, {"a": "3"}},
	"an empty folder is filled":      {{"a/": ""}, {"a/x": "1"}},
	"a folder is respelled":          {{"Trip/Day/a": "1", "Trip/b": "2"}, {"trip/day/a": "1", "trip/b": "2", "trip/c": "3"}},
	"a file is respelled":            {{"Scan": "1", "Note": "2"}, {"scan": "1", "note": "3"}},
	"files change":                   {{"a": "1", "b/c": "2", "d": "3"}, {"a": "4", "b/c": "55", "d": "3", ".e/f": "6"}},
	"one folder has two spellings":   {{"Trip/a": "1"}, {"Trip/a": "1", "trip/b": "2"}, {"Trip/a": "1", "Trip/b": "2"}},
	"a folder joins a file":          {{"a.txt": "1"}, {"a.txt": "1", "a.txt/x": "2"}, {"a (2).txt": "1", "a.txt/x": "2"}},
	"a file joins a folder":          {{"a/x": "1"}, {"a/x": "1", "a": "2"}, {"a/x": "1", "a (2)": "2"}},
}

func outcome(trees [3]tree) tree {
	if trees[2] != nil {
		return trees[2]
	}
	return trees[1]
}

func TestTheCopyFollowsANewShape(t *testing.T) {
	for name, trees := range reshapings {
		onBothDisks(t, name, func(s *setup) {
			s.files = trees[0]
			s.update()
			s.files = trees[1]
			s.update()
			s.want(outcome(trees))
			s.wantSettled()
		})
	}
}

func TestPowerMayGoAtAnyPoint(t *testing.T) {
	for name, trees := range reshapings {
		onBothDisks(t, name, func(s *setup) {
			for life, killed := 0, true; killed; life++ {
				s.disk, s.files = newFakeDisk(s.disk.caseBlind), trees[0]
				s.disk.life = life
				if _, _ = s.try(); s.disk.life >= 0 {
					s.files = trees[1]
					_, _ = s.try()
				}
				killed = s.disk.life < 0
				s.disk.restart()
				for at, content := range s.disk.tree() {
					if strings.Contains(content, "\x00") && !isPartial(at) {
						s.Fatalf("after %d changes, %s has its name and not its content", life, at)
					}
				}
				s.Log("after", life, "changes")
				s.update()
				s.files = trees[1]
				s.update()
				s.want(outcome(trees))
				s.wantSettled()
			}
		})
	}
}

func TestTheUsersWorkIsNeverLost(t *testing.T) {
	for name, test := range map[string]struct {
		before, after tree
		edit          string
		skipped       string
	}{
		"an edited file":                {tree{"a": "1"}, tree{"a": "2"}, "a", "a"},
		"one that the owner left alone": {tree{"a": "1"}, tree{"a": "1"}, "a", "a"},
		"a file of the user's":          {tree{"b": "1"}, tree{"b": "1", "a": "2"}, "a", "a"},
		"a file that becomes a folder":  {tree{"a": "1"}, tree{"a/x": "2"}, "a", "a/x"},
		"a folder that becomes a file":  {tree{"a/x": "1"}, tree{"a": "2"}, "a/x", "a"},
		"a file added to such a folder": {tree{"a/x": "1"}, tree{"a": "2"}, "a/y/z", "a"},
	} {
		for _, when := range []string{"before", "keeping its time", "during the transfer"} {
			if _, saved := test.before[test.edit]; when != "before" && (maps.Equal(test.before, test.after) || (!saved && when == "keeping its time")) {
				continue
			}
			onBothDisks(t, name+"/"+when, func(s *setup) {
				s.files = test.before
				s.update()
				switch s.files = test.after; when {
				case "before":
					s.disk.put(test.edit, "!")
				case "keeping its time":
					s.disk.put(test.edit, "!").Modified = ownersTime
				default:
					s.midway = func() { s.disk.put(test.edit, "!") }
				}
				for range 2 {
					if s.update(test.skipped); s.disk.tree()[test.edit] != "!" {
						s.Fatalf("the disk has %q", s.disk.tree())
					}
				}
			})
		}
	}
}

func TestAnEditedCopyIsNotGrantedAgain(t *testing.T) {
	s := newSetup(t, tree{"a": "1"})
	s.update()
	s.disk.put("a", "mine")
	if s.update("a"); s.grants != 1 {
		t.Errorf("%d grants", s.grants)
	}
	s.overwrite = true
	s.update()
	s.want(s.files)
}

func TestOverwriteReplacesFilesButNoFolder(t *testing.T) {
	s := newSetup(t, tree{"a": "1", "b/x": "2", "c": "3", ".d": "4"})
	for _, at := range []string{"a", "b", "c/x"} {
		s.disk.put(at, "mine")
	}
	s.overwrite = true
	s.update("c")
	s.want(tree{"a": "1", "b/x": "2", "c/x": "mine", ".d": "4"})
}

func TestAFileThatTheUserHadStaysTheirs(t *testing.T) {
	s := newSetup(t, tree{".profile": "known"})
	s.disk.put(".profile", "known")
	s.update()
	s.files = tree{".profile": "evil"}
	s.update(".profile")
	s.want(tree{".profile": "known"})
}

func TestHiddenNames(t *testing.T) {
	s := newSetup(t, tree{"a": "1", ".git/config": "2"})
	s.update()
	s.disk.put("notes", "mine")
	s.disk.put(".ssh/key", "mine")
	maps.Copy(s.files, tree{".later": "3", ".git/later": "4", ".ssh/authorized_keys": "5"})
	s.update(".ssh/authorized_keys")

	s = newSetup(t, tree{"a": "1", "sub/.b": "2", "\u200c.c": "3"})
	s.disk.put("notes", "mine")
	for range 2 {
		s.update("sub/.b", "\u200c.c")
		s.want(tree{"a": "1", "notes": "mine"})
	}
}

func TestACutTransferGoesOn(t *testing.T) {
	for name, test := range map[string]struct {
		meanwhile func(*setup)
		sent      int
	}{
		"inside the file":     {func(*setup) {}, 6 + 1},
		"if the file changed": {func(s *setup) { s.files["b"] = "another" }, 7 + 1},
		"if the part is bad":  {(*setup).spoilParts, 6 + 1 + 10},
	} {
		onBothDisks(t, name, func(s *setup) {
			s.files, s.cutAfter = tree{"a": "123", "b": "0123456789", "c": "x"}, 7
			if result, err := s.try(); !errors.Is(err, tacnode.ErrUnreachable) || len(result.Files) != 1 || result.Complete {
				s.Fatalf("got %+v, %v", result, err)
			}
			s.cutAfter = 0
			test.meanwhile(s)
			if s.update(); s.sent != test.sent {
				s.Errorf("%d bytes came, want %d", s.sent, test.sent)
			}
			s.want(s.files)
		})
	}
}

func (s *setup) spoilParts() {
	for at, content := range s.disk.tree() {
		if isPartial(at) {
			s.disk.put(at, strings.Repeat("?", len(content)))
		}
	}
}

func TestAnOutdatedPartGivesWay(t *testing.T) {
	s := newSetup(t, tree{"a": "0123456789"})
	s.cutAfter = 8
	_, _ = s.try()
	s.files, s.cutAfter = tree{"a": "abcdefghij"}, 3
	_, _ = s.try()
	s.cutAfter = 0
	if s.update(); s.sent != 7 {
		t.Errorf("%d bytes came", s.sent)
	}
}

func TestABadFileCostsOnlyItself(t *testing.T) {
	s := newSetup(t, tree{"barred": "1", "changing": "2", "forged": "3", "good": "4", "long": "5", "short": "6"})
	s.instead = tree{"forged": "x", "long": "5 and more", "short": ""}
	s.failing = map[string]error{"barred": tacnode.ErrRefused, "changing": tacnode.ErrTryLater}
	result := s.update("barred", "changing", "forged", "long", "short")
	for i, kind := range []error{tacnode.ErrRefused, tacnode.ErrTryLater, tacnode.ErrCorrupt, tacnode.ErrCorrupt, tacnode.ErrCorrupt} {
		if !errors.Is(result.Skipped[i].Err, kind) {
			t.Errorf("got %v, want %v", result.Skipped[i], kind)
		}
	}
	s.want(tree{"good": "4"})
}

func TestWhatCannotFitIsRefusedAtOnce(t *testing.T) {
	s := newSetup(t, tree{"a": strings.Repeat("x", 6000), "b": "1"})
	s.disk.volume.Free = 3 * blockBytes
	if _, err := s.try(); !errors.Is(err, ErrNoRoom) || s.sent > 0 {
		t.Errorf("%v after %d bytes", err, s.sent)
	}
	s.want(tree{})

	s.disk.volume.Free = 1 << 40
	s.tamper = func(grant *tacnode.FolderGrant) { grant.Files[0].Size, grant.Files[1].Size = 1<<63-1, 1<<63-1 }
	if _, err := s.try(); !errors.Is(err, ErrNoRoom) {
		t.Errorf("sizes that overflow: %v", err)
	}
}

func TestADiskThatFillsMidway(t *testing.T) {
	s := newSetup(t, tree{"a": "123", "b": "0123456789", "c": "x"})
	s.disk.room = 7
	if result, err := s.try(); !errors.Is(err, ErrNoRoom) || len(result.Files) != 1 {
		t.Fatalf("got %+v, %v", result, err)
	}
	s.disk.room = 7
	s.update()
	s.want(s.files)
}

func TestNamesAreMadeSafeAndAllArrive(t *testing.T) {
	long := strings.Repeat("é", 200)
	onBothDisks(t, "all", func(s *setup) {
		s.disk.volume.WindowsNames = true
		s.files = tree{"a:b.txt": "1", "a?b.txt": "2", "a_b (2).txt": "3", "NUL.txt": "4", "end.": "5", "SSH~1/x": "6"}
		s.update()
		s.want(tree{"a_b.txt": "1", "a_b (3).txt": "2", "a_b (2).txt": "3", "_NUL.txt": "4", "end_": "5", "SSH_1/x": "6"})
		maps.Copy(s.files, tree{"a*b.txt": "7", "a?b.txt": "8", long + "1.txt": "9", long + "2.txt": "0"})
		s.update()
		got := s.disk.tree()
		if !slices.Equal(slices.Sorted(maps.Values(got)), slices.Sorted(maps.Values(s.files))) || got["a_b.txt"] != "1" || got["a_b (3).txt"] != "8" {
			s.Errorf("the disk has %q", got)
		}
		s.wantSettled()
	})
}

func TestALargeFolderComesInSeveralGrantsAndFewSyncs(t *testing.T) {
	s := newSetup(t, tree{})
	for i := range 3000 {
		s.files[fmt.Sprintf("%d/%d", i%7, i)] = fmt.Sprint(i)
	}
	s.limit = 1000
	if result := s.update(); s.requests != 3 || len(result.Receipts) != 3 || !result.Complete || s.disk.syncs > 30 {
		t.Errorf("%d requests and %d syncs", s.requests, s.disk.syncs)
	}
	s.want(s.files)
}

func TestAnOwnerWhoNeverEnds(t *testing.T) {
	s := newSetup(t, tree{"a": "1"})
	s.tamper = func(grant *tacnode.FolderGrant) {
		grant.More, s.files = true, tree{"a": fmt.Sprint("v", s.requests)}
	}
	if result := s.update(); result.Complete {
		t.Error("it is said to be complete")
	}
}

func TestWhatIsHeldBackNeedNotComeAgain(t *testing.T) {
	s := newSetup(t, tree{"a": "1", "sub/b": "2"})
	s.update()
	all := s.files
	s.files = tree{"a": "1"}
	s.tamper = func(grant *tacnode.FolderGrant) {
		grant.LeftOut = []tacnode.LeftOut{{Data: "f/sub", Cause: tacnode.LeftOutConsent}}
	}
	if result := s.update("sub"); !errors.Is(result.Skipped[0].Err, tacnode.ErrAwaitingConsent) || len(result.Files) != 1 {
		t.Errorf("got %+v", result)
	}
	s.files, s.tamper = all, nil
	s.wantSettled()
}

func TestALostMemoryCostsNoTransfer(t *testing.T) {
	for _, damage := range []func([]byte) []byte{
		func([]byte) []byte { return nil },
		func(stored []byte) []byte { return stored[:len(stored)-1] },
		func(stored []byte) []byte { stored[len(stored)-9]++; return stored },
	} {
		s := newSetup(t, tree{"a": "1", "b/c": "2"})
		s.update()
		s.disk.stored = damage(s.disk.stored)
		if s.update(); s.sent > 0 {
			t.Errorf("%d bytes came", s.sent)
		}
		s.files = tree{"a": "3", "b/c": "2"}
		s.update("a") // Nothing says any more that it is a copy.
		s.want(tree{"a": "1", "b/c": "2"})
	}
}

func TestANewerMemoryIsRefused(t *testing.T) {
	s := newSetup(t, tree{"a": "1"})
	s.disk.stored = fmt.Appendf(nil, memoryHeader, memoryVersion+1)
	if _, err := s.try(); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "newer") || s.requests > 0 {
		t.Errorf("%v after %d requests", err, s.requests)
	}
}
