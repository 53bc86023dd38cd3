package node_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

// homeNode is a node with a real home, on loopback.
type homeNode struct {
	*node.Node
	t    *testing.T
	name tacnode.Name
	dir  string
}

func newHomeNode(t *testing.T, name tacnode.Name) *homeNode {
	s := &homeNode{t: t, name: name, dir: filepath.Join(t.TempDir(), "home")}
	s.open()
	t.Cleanup(func() { noError(t, s.Close()) })
	return s
}

func (s *homeNode) open() {
	opened, err := node.Open(s.t.Context(), node.Config{Home: s.dir, Name: s.name, Listen: []string{anyLoopbackPort}})
	noError(s.t, err)
	s.Node = opened
}

func (s *homeNode) id() tacnode.PeerID {
	identity, err := s.Identity(s.t.Context())
	noError(s.t, err)
	return identity.ID
}

func (s *homeNode) trusts(other *homeNode, typ tacnode.EdgeType, trust tacnode.Trust) {
	introduceTo(s.t, s.Node, other.Node)
	introduceTo(s.t, other.Node, s.Node)
	_, err := s.Vouch(s.t.Context(), tacnode.Vouch{Subject: other.name, Type: typ, Trust: trust})
	noError(s.t, err)
}

func (s *homeNode) guardsDiary(policy string) {
	_, err := s.Put(s.t.Context(), "diary", strings.NewReader(diaryText))
	noError(s.t, err)
	_, err = s.EditPolicy(s.t.Context(), tacnode.PolicyEdit{Set: []byte(policy), NoImpact: true})
	noError(s.t, err)
}

func (s *homeNode) rotate() {
	_, err := s.RotateKey(s.t.Context())
	noError(s.t, errors.Join(err, s.Close()))
	s.open()
}

// confirms first has the other node make a request, which tells this one its former keys.
func (s *homeNode) confirms(other *homeNode) {
	_, _ = other.List(s.t.Context(), s.name, "nothing")
	_, err := s.ConfirmKey(s.t.Context(), other.name, other.id())
	noError(s.t, err)
}

func (s *homeNode) getsDiary(from *homeNode, want error) {
	s.t.Helper()
	link, err := from.Link(s.t.Context(), "diary", "general")
	noError(s.t, err)
	wantDiary(s.t, want)(s.Get(s.t.Context(), link.Request()))
}

func (s *homeNode) decides(who *homeNode, want tacnode.Reason) {
	s.t.Helper()
	d, err := s.Check(s.t.Context(), tacnode.Name(who.id()), "diary", "general")
	if err != nil || d.Reason != want {
		s.t.Fatalf("got %s (%s), %v; want %s", d.Reason, d.Explanation, err, want)
	}
}

func TestANewKeyEscapesNoBar(t *testing.T) {
	const allow = "{data: diary, allow: {type: friend, depth: 2, trust: 0.5}}"
	for name, c := range map[string]struct {
		policy string
		typ    tacnode.EdgeType
		reason tacnode.Reason
	}{
		"by name":             {"rules: [" + allow + ", {data: diary, deny: {peer: mallory}}]", "neighbour", tacnode.ReasonDenied},
		"by group":            {"groups: {pests: [mallory]}\nrules: [" + allow + ", {data: diary, deny: {peer: pests}}]", "neighbour", tacnode.ReasonDenied},
		"by relationship":     {"rules: [" + allow + ", {data: diary, deny: {type: colleague}}]", "colleague", tacnode.ReasonDenied},
		"by a weak short way": {"rules: [" + allow + "]", "friend", tacnode.ReasonTrust},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			alice, bob, mallory := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "mallory")
			alice.trusts(bob, "friend", 9000)
			bob.trusts(mallory, "friend", 9000)
			alice.trusts(mallory, c.typ, 1000)
			alice.guardsDiary(c.policy)
			alice.decides(mallory, c.reason)

			// Alice is away, and afterwards hears nothing from Mallory: Bob's new edge must tell her.
			noError(t, alice.Close())
			mallory.rotate()
			bob.confirms(mallory)
			id := mallory.id()
			noError(t, mallory.Close())
			alice.open()
			_, err := alice.Vouch(t.Context(), tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000})
			noError(t, err)
			if d, err := alice.Check(t.Context(), tacnode.Name(id), "diary", "general"); err != nil || d.Reason != c.reason {
				t.Fatalf("got %s (%s), %v", d.Reason, d.Explanation, err)
			}

			mallory.open()
			mallory.getsDiary(alice, tacnode.ErrRefused)
			alice.confirms(mallory)
			alice.decides(mallory, c.reason)
		})
	}
}

func TestABarOnAStrangerFollowsTheKey(t *testing.T) {
	t.Parallel()
	alice, mallory := newHomeNode(t, "alice"), newHomeNode(t, "mallory")
	alice.guardsDiary("rules: [{data: diary, allow: anyone}, {data: diary, deny: {peer: " + string(mallory.id()) + "}}]")
	mallory.rotate()
	mallory.rotate()
	mallory.getsDiary(alice, tacnode.ErrRefused)
	newHomeNode(t, "carol").getsDiary(alice, nil)
}

func TestTheOwnersNewKeyLiftsNoBar(t *testing.T) {
	t.Parallel()
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	alice.trusts(bob, "colleague", 9000)
	bob.trusts(carol, "colleague", 9000)
	alice.trusts(carol, "friend", 9000)
	alice.guardsDiary("rules: [{data: diary, allow: {type: friend, of: alice}}, {data: diary, deny: {type: colleague, depth: 2}}]")
	alice.decides(carol, tacnode.ReasonDenied)
	alice.rotate()
	alice.decides(carol, tacnode.ReasonDenied)
	bob.confirms(alice)
	alice.decides(carol, tacnode.ReasonDenied)
}

func TestACrashInMidRotation(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	current, next := filepath.Join(alice.dir, "identity.key"), filepath.Join(alice.dir, "identity.key.next")
	copyKey := func(from, to string) {
		key, err := os.ReadFile(from)
		noError(t, errors.Join(err, os.WriteFile(to, key, 0o600)))
	}

	// A new key that the old one never named as its successor is dropped.
	before := alice.id()
	noError(t, alice.Close())
	copyKey(filepath.Join(bob.dir, "identity.key"), next)
	alice.open()
	if _, err := os.Stat(next); err == nil || alice.id() != before {
		t.Fatalf("the node is %s, and was %s; the unused key: %v", alice.id(), before, err)
	}

	// One that was, but had yet to take the old one's place, is adopted.
	saved := filepath.Join(t.TempDir(), "old")
	copyKey(current, saved)
	change, err := alice.RotateKey(t.Context())
	noError(t, errors.Join(err, alice.Close()))
	copyKey(current, next)
	copyKey(saved, current)
	alice.open()
	edges, err := alice.Edges(t.Context())
	if err != nil || alice.id() != change.New || !slices.ContainsFunc(edges, func(e tacnode.Edge) bool { return e.Issuer == change.New && e.Subject == bob.id() }) {
		t.Fatalf("the node is %s with %+v (%v), want %s with its edge", alice.id(), edges, err, change.New)
	}
	bob.confirms(alice)
}
