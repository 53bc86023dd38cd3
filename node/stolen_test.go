package node_test

// Keys that are copied, replaced twice or retired. None of it may widen access.

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode"
)

const (
	nearFriends    = "{data: diary, allow: {type: friend, depth: 2}}"
	nearColleagues = "{data: diary, deny: {type: colleague, depth: 2}}"
)

// stolen returns a copy of the home, whose node is not running yet.
func (s *homeNode) stolen() *homeNode {
	noError(s.t, s.Close())
	thief := &homeNode{t: s.t, name: s.name, dir: filepath.Join(s.t.TempDir(), "home")}
	noError(s.t, os.CopyFS(thief.dir, os.DirFS(s.dir)))
	s.open()
	return thief
}

// replaces stops the other node, and runs this one until the test ends.
func (s *homeNode) replaces(other *homeNode) {
	noError(s.t, other.Close())
	s.open()
	s.t.Cleanup(func() { noError(s.t, s.Close()) })
}

func TestAnOldKeyKeepsTheBarThatMovedToTheNewOne(t *testing.T) {
	t.Parallel()
	alice, bob, carol, mallory := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol"), newHomeNode(t, "mallory")
	bob.trusts(mallory, "colleague", 9000)
	carol.trusts(mallory, "friend", 9000)
	alice.trusts(carol, "friend", 9000)
	noError(t, carol.Close()) // so she never hears of the change
	old := mallory.stolen()
	mallory.rotate()
	bob.confirms(mallory)
	alice.trusts(bob, "colleague", 9000)
	alice.guardsDiary("rules: [" + nearFriends + ", " + nearColleagues + "]")
	old.replaces(mallory)
	old.getsDiary(alice, tacnode.ErrRefused)
	alice.decides(old, tacnode.ReasonDenied)
}

func TestARetiredKeyGetsNothingTwoStepsAway(t *testing.T) {
	t.Parallel()
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	bob.trusts(carol, "friend", 9000)
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [" + nearFriends + "]")
	carol.getsDiary(alice, nil)
	thief := carol.stolen()
	noError(t, carol.RetireKey(t.Context()))
	alice.trusts(bob, "friend", 9000) // which returns once she has his list
	thief.replaces(carol)
	thief.getsDiary(alice, tacnode.ErrRefused)
}

func TestConfirmingOneSuccessorFreesNoOther(t *testing.T) {
	t.Parallel()
	alice, bob, mallory := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "mallory")
	bob.trusts(mallory, "friend", 9000)
	alice.trusts(mallory, "neighbour", 1000)
	alice.guardsDiary("rules: [" + nearFriends + ", {data: diary, deny: {peer: mallory}}]")
	rival := mallory.stolen()
	mallory.rotate()
	bob.confirms(mallory)
	alice.trusts(bob, "friend", 9000)
	rival.replaces(mallory)
	rival.rotate()
	alice.confirms(rival)
	noError(t, alice.Close())
	alice.open()
	alice.decides(mallory, tacnode.ReasonDenied)
}

func TestVouchingAroundAChangeOfKeysCutsNoBarringPath(t *testing.T) {
	for name, change := range map[string]func(alice, bob *homeNode){
		"the owner's": func(alice, bob *homeNode) {
			noError(bob.t, bob.Close())
			alice.rotate()
			_, err := alice.Vouch(alice.t.Context(), tacnode.Vouch{Subject: "bob", Type: "colleague", Trust: 9500})
			noError(alice.t, err)
		},
		"the subject's": func(alice, bob *homeNode) {
			bob.rotate()
			bob.getsDiary(alice, tacnode.ErrRefused)
			noError(bob.t, bob.Close())
			_, err := alice.Vouch(alice.t.Context(), tacnode.Vouch{Subject: tacnode.Name(bob.id()), Type: "colleague", Trust: 9000})
			noError(alice.t, err)
			_, err = alice.ConfirmKey(alice.t.Context(), "bob", bob.id())
			noError(alice.t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
			bob.trusts(carol, "colleague", 9000)
			alice.trusts(bob, "colleague", 9000)
			alice.trusts(carol, "friend", 9000)
			alice.guardsDiary("rules: [" + nearFriends + ", " + nearColleagues + "]")
			change(alice, bob)
			if d, err := alice.Check(t.Context(), "carol", "diary", "general"); err != nil || d.Granted {
				t.Errorf("got %s, %v", d.Explanation, err)
			}
		})
	}
}

func TestANewKeyPassesOnNoMoreThanTheOldOneCould(t *testing.T) {
	t.Parallel()
	alice, bob, mallory, rob := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "mallory"), newHomeNode(t, "rob")
	bob.trusts(mallory, "friend", 9000)
	alice.trusts(mallory, "friend", 1000)
	alice.guardsDiary("rules: [{data: diary, allow: {type: friend, depth: 3, trust: 0.5}}]")
	mallory.rotate()
	bob.confirms(mallory)
	mallory.trusts(rob, "friend", 10000)
	alice.trusts(bob, "friend", 9000)
	rob.getsDiary(alice, tacnode.ErrTryLater)
	alice.confirms(mallory)
	rob.getsDiary(alice, tacnode.ErrRefused)
}

func TestARecordFollowsAConfirmedKey(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [" + nearFriends + "]")
	bob.getsDiary(alice, nil)
	entries, err := alice.Log(t.Context(), tacnode.LogFilter{})
	noError(t, err)
	noError(t, alice.Breach(t.Context(), entries[0].Receipt, ""))
	bob.rotate()
	alice.confirms(bob)
	records, err := alice.Records(t.Context())
	if err != nil || len(records) != 1 || records[0].ID != bob.id() || len(records[0].Breaches) != 1 {
		t.Errorf("the records are %+v, %v", records, err)
	}
	if found, err := alice.Log(t.Context(), tacnode.LogFilter{Peer: "bob", Granted: true}); err != nil || len(found) != 1 {
		t.Errorf("bob's entries are %+v, %v", found, err)
	}
}

func TestOnlyAKeyThatWasSignedOverToIsConfirmed(t *testing.T) {
	t.Parallel()
	alice, bob, mallory := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "mallory")
	alice.trusts(bob, "friend", 9000)
	if _, err := alice.ConfirmKey(t.Context(), "bob", mallory.id()); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("confirming another's key as bob's: %v", err)
	}
}

func TestARetiredKeyIsDeadToRulesThatNameIt(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [{data: diary, allow: {peer: bob}}]")
	alice.decides(bob, tacnode.ReasonGranted)
	noError(t, bob.RetireKey(t.Context()))
	alice.decides(bob, tacnode.ReasonDenied)
}

func TestARetiredOwnerGrantsNothing(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.guardsDiary("rules: [{data: diary, allow: anyone}]")
	noError(t, alice.RetireKey(t.Context()))
	alice.decides(bob, tacnode.ReasonDenied)
}
