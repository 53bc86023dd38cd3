package node_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	saving "github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/testkit"
)

// followed is a folder of bob's that follows alice's p.
type followed struct {
	*household
	dir string
}

func (h *household) follow(change ...func(*tacnode.NewFollow)) *followed {
	h.t.Helper()
	f := &followed{h, filepath.Join(h.t.TempDir(), "copy")}
	wanted := tacnode.NewFollow{Owner: "alice", Data: "p", Purposes: []tacnode.Purpose{"record"}, Dir: f.dir}
	for _, apply := range change {
		apply(&wanted)
	}
	_, err := h.bob.Follow(h.t.Context(), wanted)
	noError(h.t, err)
	return f
}

// await waits for a state, with just these files in the folder.
func (f *followed) await(state tacnode.FollowState, files ...string) (follow tacnode.Follow) {
	f.t.Helper()
	noError(f.t, testkit.Eventually(func() error {
		follows, _ := f.bob.Follows(f.t.Context())
		entries, _ := os.ReadDir(f.dir)
		var names []string
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		if len(follows) != 1 || follows[0].State != state || !slices.Equal(names, files) {
			return fmt.Errorf("%+v has %q, want %s with %q", follows, names, state, files)
		}
		follow = follows[0]
		return nil
	}))
	return follow
}

func (f *followed) notices(want ...string) []tacnode.Notice {
	f.t.Helper()
	notices, err := f.bob.Inbox(f.t.Context())
	if err != nil || !slices.EqualFunc(notices, want, func(n tacnode.Notice, text string) bool { return n.Text == text }) {
		f.t.Fatalf("bob's inbox has %+v (%v), want %q", notices, err, want)
	}
	return notices
}

func (h *household) remove(name tacnode.DataName) {
	_, err := h.alice.Remove(h.t.Context(), name)
	noError(h.t, err)
}

func sharingP(t *testing.T, obligations string) *household {
	h := newHousehold(t, "")
	h.setRules("{data: p, allow: {type: friend}, obligations: [" + obligations + "]}")
	h.put("p/a")
	return h
}

func deleting(f *tacnode.NewFollow) { f.Delete = true }
func agreeing(f *tacnode.NewFollow) { f.Agree = true }

func TestAFollowerIsWokenAndToldOnceForABurst(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "").follow(deleting)
	f.await(tacnode.FollowUpToDate, "a")
	f.notices()
	f.put("p/b")
	f.await(tacnode.FollowUpToDate, "a", "b")
	f.put("p/c")
	f.await(tacnode.FollowUpToDate, "a", "b", "c")
	f.remove("p/a")
	noError(t, testkit.Eventually(func() error {
		if follow := f.await(tacnode.FollowUpToDate, "b", "c"); follow.Files != 2 || follow.Changed.IsZero() {
			return fmt.Errorf("got %+v", follow)
		}
		return nil
	}))
	f.notices("alice added 2 files to p, and removed 1.")

	f.advance(2 * limits.Wait)
	f.put("p/d")
	f.await(tacnode.FollowUpToDate, "b", "c", "d")
	f.notices("alice added 2 files to p, and removed 1.", "alice added 1 file to p.")
	f.wantReasons(slices.Repeat([]tacnode.Reason{tacnode.ReasonGranted}, 4)...)

	_, err := f.bob.Unfollow(t.Context(), f.dir)
	noError(t, err)
	f.restart(f.bob, 0)
	entries, _ := os.ReadDir(f.dir)
	if follows, _ := f.bob.Follows(t.Context()); len(follows) > 0 || len(entries) != 3 {
		t.Errorf("%+v is still followed, with %v", follows, entries)
	}
}

func TestFollowingOutlastsAbsencesAndRefusals(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "").follow(deleting)
	f.await(tacnode.FollowUpToDate, "a")

	noError(t, f.alice.Close())
	f.await(tacnode.FollowAway, "a")
	if status, err := f.bob.Status(t.Context()); err != nil || !strings.Contains(strings.Join(status.Warnings, " "), "alice is away") {
		t.Errorf("the status warns of %q, %v", status.Warnings, err)
	}
	f.restart(f.bob, 30*24*time.Hour)
	f.restart(f.alice, 0)
	f.put("p/b")
	f.advance(limits.FollowBackoff)
	f.await(tacnode.FollowUpToDate, "a", "b")

	f.setRules("{data: p, allow: {type: friend}}, {data: p, deny: {peer: bob}}")
	f.put("p/secret")
	for range 5 {
		f.await(tacnode.FollowRefused, "a", "b")
		f.advance(limits.FollowBackoff)
	}
	f.remove("p/secret")
	f.put("p/c")
	f.setRules("{data: p, allow: {type: friend}}")
	noError(t, testkit.Eventually(func() error {
		f.advance(limits.FollowRetry) // A refusal may have been on its way.
		_, err := os.Stat(filepath.Join(f.dir, "c"))
		return err
	}))
	f.await(tacnode.FollowUpToDate, "a", "b", "c")
	entries, err := f.alice.Log(t.Context(), tacnode.LogFilter{Reason: tacnode.ReasonDenied})
	if err != nil || len(entries) != 1 {
		t.Errorf("the refusals are %+v, %v", entries, err)
	}
}

func TestAFollowerAgreesOnlyToWhatItWasShown(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "agree(terms)").follow(agreeing)
	f.await(tacnode.FollowUpToDate, "a")
	const asked = `alice gives "p", which you follow, only under these obligations: agree(terms).`
	f.write("terms", []byte("Be gone."))
	f.put("p/b")
	f.await(tacnode.FollowTerms, "a")
	notice := f.notices(asked)[0]
	if string(notice.Agreement.Terms) != "Be gone." {
		t.Errorf("the notice is %+v", notice)
	}
	noError(t, f.bob.Answer(t.Context(), notice.ID, tacnode.AnswerNo))
	f.restart(f.bob, 0)
	f.await(tacnode.FollowTerms, "a")
	f.notices()

	f.follow(func(again *tacnode.NewFollow) { again.Dir = f.dir })
	noError(t, f.bob.Answer(t.Context(), f.notices(asked)[0].ID, tacnode.AnswerYes))
	f.await(tacnode.FollowUpToDate, "a", "b")
}

func TestAFollowerWaitsForConsentAndDeletesOnTime(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "consent, retain(1d)").follow(agreeing)
	f.await(tacnode.FollowConsent)
	f.answerOnly(tacnode.AnswerYes)
	f.await(tacnode.FollowUpToDate, "a")
	noError(t, f.alice.Close())
	f.restart(f.bob, 25*time.Hour)
	f.await(tacnode.FollowAway)
	f.restart(f.alice, 0)
	f.put("p/b")
	f.advance(limits.FollowBackoff)
	f.await(tacnode.FollowUpToDate, "b")
}

func TestAnEmptyFolderCanBeFollowedAndOneThatIsAwayDeletesNothing(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules("{data: p, allow: {type: friend}}")
	dir, old := t.TempDir(), h.start.Add(-time.Hour)
	_, err := h.alice.AddFolder(t.Context(), tacnode.NewFolder{Data: "p", Dir: dir})
	noError(t, err)
	f := h.follow(deleting)
	f.await(tacnode.FollowUpToDate)
	scan := func(change error) {
		_, err := h.alice.ScanFolders(t.Context(), "")
		noError(t, errors.Join(change, err))
	}
	file := filepath.Join(dir, "a")
	scan(errors.Join(os.WriteFile(file, nil, 0o600), os.Chtimes(file, old, old)))
	f.await(tacnode.FollowUpToDate, "a")
	scan(os.Remove(file))
	f.restart(f.bob, 0)
	f.await(tacnode.FollowUpToDate, "a")
	scan(errors.Join(os.WriteFile(file, nil, 0o600), os.Chtimes(file, old, old)))
	scan(errors.Join(os.Rename(dir, filepath.Join(t.TempDir(), "away")), os.Mkdir(dir, 0o700))) // as an empty mount point looks
	f.await(tacnode.FollowTryLater, "a")
}

func TestAFollowerTakesOverWhatGetHasSaved(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	h := &household{t: t, alice: &resident{Node: openAtHome(t, t.TempDir(), "alice")}, bob: &resident{Node: openAtHome(t, home, "bob")}}
	befriend(t, h.alice.Node, h.bob.Node)
	h.setRules("{data: p, allow: {type: friend}}")
	h.put("p/a", "p/b")
	f := &followed{h, t.TempDir()}
	_, err := saving.Mirror{Source: h.bob, Dir: f.dir}.Save(t.Context(), tacnode.Request{Owner: "alice", Data: "p", Purposes: []tacnode.Purpose{"record"}}, home)
	noError(t, err)
	h.remove("p/b")
	h.follow(deleting, func(wanted *tacnode.NewFollow) { wanted.Dir = f.dir })
	f.await(tacnode.FollowUpToDate, "a")
}

func TestWhatCannotBeFollowed(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "").follow()
	other := filepath.Join(t.TempDir(), "other")
	for _, c := range []struct {
		owner tacnode.Name
		data  tacnode.DataName
		dir   string
		want  error
	}{
		{"alice", "q", other, tacnode.ErrRefused},
		{"alice", "p", filepath.Join(f.dir, "inside"), tacnode.ErrInvalid},
		{"alice", "p/sub", f.dir, tacnode.ErrInvalid},
		{"alice", "p", filepath.Join(f.bob.rig.Dir, "inside"), tacnode.ErrInvalid},
		{"alice", "p", "", tacnode.ErrInvalid},
		{"nobody", "p", other, tacnode.ErrNotFound},
	} {
		_, err := f.bob.Follow(t.Context(), tacnode.NewFollow{Owner: c.owner, Data: c.data, Purposes: []tacnode.Purpose{"record"}, Dir: c.dir})
		if _, made := os.Stat(other); !errors.Is(err, c.want) || made == nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
	f.await(tacnode.FollowUpToDate, "a")

	noError(t, os.RemoveAll(f.dir))
	f.put("p/b")
	if follow := f.await(tacnode.FollowFailed); !strings.Contains(follow.Problem, "missing") {
		t.Errorf("got %+v", follow)
	}
}

func TestAFollowerIsToldThatRetainDeletesItsFiles(t *testing.T) {
	t.Parallel()
	f := sharingP(t, "retain(1d)").follow()
	dir := f.await(tacnode.FollowTerms).Dir
	f.notices(`alice gives "p", which you follow, only under these obligations: retain(1d). Your node then deletes the unedited files from ` + dir + ` on time.`)
}

func TestAFileIsNoPlaceToFollowInto(t *testing.T) {
	t.Parallel()
	h, file := sharingP(t, ""), filepath.Join(t.TempDir(), "file")
	noError(t, os.WriteFile(file, nil, 0o600))
	_, err := h.bob.Follow(t.Context(), tacnode.NewFollow{Owner: "alice", Data: "p", Purposes: []tacnode.Purpose{"record"}, Dir: file})
	if !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "is a file") {
		t.Errorf("got %v", err)
	}
}

func TestCopiesStayCopiesWhenTheirOwnerChangesKeys(t *testing.T) {
	t.Parallel()
	alice, bob, home, dir := newHomeNode(t, "alice"), newHomeNode(t, "bob"), t.TempDir(), t.TempDir()
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [{data: p, allow: {type: friend}}]")
	for i, content := range []string{"first", "second", "third"} {
		if i > 0 {
			alice.rotate()
			bob.confirms(alice)
		}
		(&household{t: t, alice: &resident{Node: alice.Node}}).write("p/a", []byte(content))
		result, err := saving.Mirror{Source: bob.Node, Dir: dir}.Save(t.Context(), tacnode.Request{Owner: "alice", Data: "p", Purposes: []tacnode.Purpose{"record"}}, home)
		if saved, _ := os.ReadFile(filepath.Join(dir, "a")); err != nil || string(saved) != content {
			t.Fatalf("the copy has %q, want %q: %v, %v", saved, content, result.Skipped, err)
		}
	}
}

func TestAFollowerSaysThatItsOwnerHasANewKey(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	h := &household{t: t, alice: &resident{Node: alice.Node}, bob: &resident{Node: bob.Node}}
	h.setRules("{data: p, allow: {type: friend}}")
	h.put("p/a")
	f := h.follow()
	f.await(tacnode.FollowUpToDate, "a")
	alice.rotate()
	noError(t, testkit.Eventually(func() error {
		if follow := f.await(tacnode.FollowAway, "a"); !strings.Contains(follow.Problem, "tacnode key changes") {
			return errors.New(follow.Problem)
		}
		return nil
	}))
	bob.confirms(alice)
	f.await(tacnode.FollowUpToDate, "a")
}
