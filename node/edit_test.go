package node_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

const trustedFriends = "{data: diary, allow: {type: friend, depth: 3, trust: 0.5}}"

// summary is an impact in short: +gains, ~what may be gained, -losses and =keeps, and ? if it is incomplete.
func summary(impact tacnode.Impact) string {
	var words []string
	for i, list := range [][]tacnode.Access{impact.Gains, impact.MayGain, impact.Losses, impact.Keeps} {
		for _, access := range list {
			words = append(words, "+~-="[i:i+1]+string(access.Person))
		}
	}
	if !impact.Complete {
		words = append(words, "?")
	}
	return strings.Join(words, " ")
}

// snapshot is all that an edit can change, but for who is online.
func (s *homeNode) snapshot() string {
	edges, err := s.Edges(s.t.Context())
	source, policyErr := s.Policy(s.t.Context())
	status, statusErr := s.Status(s.t.Context())
	changes, keysErr := s.KeyChanges(s.t.Context())
	noError(s.t, errors.Join(err, policyErr, statusErr, keysErr))
	return fmt.Sprint(edges, source, status.Contacts, changes)
}

// edits makes a dry run, which must change nothing, and then the edit.
func (s *homeNode) edits(edit tacnode.EdgeEdit, foreseen, want string) tacnode.EdgeChange {
	s.t.Helper()
	before, trial := s.snapshot(), edit
	trial.DryRun = true
	change, err := s.EditEdges(s.t.Context(), trial)
	if got := summary(change.Impact); err != nil || got != foreseen {
		s.t.Fatalf("the dry run says %q (%v), want %q", got, err, foreseen)
	}
	if after := s.snapshot(); after != before {
		s.t.Fatalf("the dry run made\n%s\nof\n%s", after, before)
	}
	change, err = s.EditEdges(s.t.Context(), edit)
	if got := summary(change.Impact); err != nil || got != want {
		s.t.Fatalf("the edit says %q (%v), want %q", got, err, want)
	}
	return change
}

// distrusted has alice keep bob out by a weak edge, though her friend carol trusts him.
func distrusted(t *testing.T) (alice, bob *homeNode) {
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	carol.trusts(bob, "friend", 10000)
	alice.trusts(carol, "friend", 9000)
	alice.trusts(bob, "friend", 2000)
	alice.guardsDiary("rules: [" + trustedFriends + "]")
	return alice, bob
}

func TestRemovingAWeakEdgeSaysWhoGetsIn(t *testing.T) {
	for _, action := range []tacnode.EdgeAction{tacnode.EdgeRevoke, tacnode.EdgeRemoveContact} {
		edit := tacnode.EdgeEdit{Action: action, Name: "bob", Type: "friend"}
		t.Run(string(action), func(t *testing.T) {
			t.Parallel()
			alice, bob := distrusted(t)
			alice.edits(edit, "+bob", "+bob")
			alice.decides(bob, tacnode.ReasonGranted)
		})
		t.Run(string(action)+" and bar", func(t *testing.T) {
			t.Parallel()
			alice, bob := distrusted(t)
			barring := edit
			barring.Bar = true
			change := alice.edits(barring, "", "")
			alice.decides(bob, tacnode.ReasonDenied)
			noError(t, alice.Close())
			alice.open()
			alice.decides(bob, tacnode.ReasonDenied)

			later, err := alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: "{data: later, allow: anyone}"})
			if err != nil || slices.ContainsFunc(later.Gains, func(a tacnode.Access) bool { return a.ID == bob.id() }) {
				t.Errorf("a later rule lets in %+v, %v", later.Gains, err)
			}
			_, err = alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Remove: change.BarRule, NoImpact: true})
			noError(t, err)
			alice.decides(bob, tacnode.ReasonGranted)
		})
	}
}

func TestRemovingAWeakEdgeWhileEvidenceIsMissing(t *testing.T) {
	for name, c := range map[string]struct {
		live bool
		away time.Duration
		want string
	}{
		"the friend's status is stale":   {away: 30 * 24 * time.Hour, want: "~bob ?"},
		"the owner asks at each request": {live: true, want: "+bob"},
	} {
		t.Run(name, func(t *testing.T) {
			h := &household{t: t, start: time.Now()}
			alice, bob, carol := h.moveIn("alice", func(s *settings.Settings) { s.Live = c.live }), h.moveIn("bob"), h.moveIn("carol")
			as := func(r *resident) *homeNode { return &homeNode{Node: r.Node, t: t, name: r.rig.Settings.Name} }
			as(carol).trusts(as(bob), "friend", 10000)
			as(alice).trusts(as(carol), "friend", 9000)
			as(alice).trusts(as(bob), "friend", 2000)
			as(alice).guardsDiary("rules: [" + trustedFriends + "]")
			noError(t, errors.Join(carol.Close(), bob.Close()))
			h.elapsed.Add(int64(c.away))
			as(alice).edits(tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "bob", Type: "friend"}, c.want, c.want)
		})
	}
}

func (h *household) stillGrantsAfterARestart() {
	h.t.Helper()
	h.restart(h.alice, 0)
	if d, err := h.alice.Check(h.t.Context(), "bob", "diary", "record"); err != nil || !d.Granted {
		h.t.Errorf("after a restart: %s, %v", d.Explanation, err)
	}
}

func TestADryRunStoresNothing(t *testing.T) {
	h := newHousehold(t, "")
	_, err := h.alice.EditEdges(t.Context(), tacnode.EdgeEdit{Action: tacnode.EdgeRemoveContact, Name: "bob", Bar: true, DryRun: true})
	noError(t, err)
	h.stillGrantsAfterARestart()
}

func TestARevocationAndItsBarFailTogether(t *testing.T) {
	h := newHousehold(t, "")
	h.alice.store.full.Store(true)
	_, err := h.alice.EditEdges(t.Context(), tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "bob", Type: "friend", Bar: true})
	if err == nil {
		t.Fatal("it was stored on a full disk")
	}
	h.alice.store.full.Store(false)
	h.get(nil)
	h.stillGrantsAfterARestart()
}

func TestAnEditReportsThoseBehindThePerson(t *testing.T) {
	t.Parallel()
	alice, bob, carol, dave := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol"), newHomeNode(t, "dave")
	carol.trusts(dave, "friend", 10000)
	bob.trusts(carol, "friend", 10000)
	for _, other := range []*homeNode{bob, carol, dave} {
		introduceTo(t, alice.Node, other.Node)
	}
	introduceTo(t, bob.Node, alice.Node)
	alice.guardsDiary("rules: [" + trustedFriends + "]")
	edit := tacnode.EdgeEdit{Action: tacnode.EdgeVouch, Name: "bob", Type: "friend", Trust: 9000}
	alice.edits(edit, "+bob ?", "+bob +carol +dave") // his list comes only once the two are linked
	edit.Trust = 8000
	alice.edits(edit, "", "")
	edit.Action = tacnode.EdgeRevoke
	alice.edits(edit, "-bob -carol -dave", "-bob -carol -dave")
	edit.Action = tacnode.EdgeVouch
	alice.edits(edit, "+bob +carol +dave", "+bob +carol +dave")
}

func TestTakingBackABarringEdge(t *testing.T) {
	t.Parallel()
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	bob.trusts(carol, "colleague", 9000)
	alice.trusts(bob, "friend", 9000)
	alice.trusts(carol, "friend", 9000)
	alice.guardsDiary("rules: [" + nearFriends + ", " + nearColleagues + ", {data: notes, allow: {peer: bob}}]")
	edit := tacnode.EdgeEdit{Action: tacnode.EdgeVouch, Name: "bob", Type: "colleague", Trust: 9000}
	alice.edits(edit, "-bob -carol", "-bob -carol")
	edit.Action = tacnode.EdgeRevoke
	alice.edits(edit, "+bob +carol =bob", "+bob +carol =bob")
}

func TestTakingBackTheEdgeThatBarsAFormerKey(t *testing.T) {
	t.Parallel()
	alice, bob, mallory := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "mallory")
	bob.trusts(mallory, "friend", 9000)
	alice.trusts(mallory, "friend", 1000)
	alice.guardsDiary("rules: [{data: diary, allow: {type: friend, depth: 2, trust: 0.5}}]")
	mallory.rotate()
	bob.confirms(mallory)
	alice.trusts(bob, "friend", 9000)
	change, err := alice.EditEdges(t.Context(), tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "mallory", Type: "friend", DryRun: true})
	if err != nil || len(change.Gains) != 1 || change.Gains[0].ID != mallory.id() {
		t.Errorf("the gains are %+v, %v", change.Gains, err)
	}
}

func TestUnlinkingAnAnchorWarns(t *testing.T) {
	for _, action := range []tacnode.EdgeAction{tacnode.EdgeRevoke, tacnode.EdgeRemoveContact} {
		t.Run(string(action), func(t *testing.T) {
			t.Parallel()
			alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
			alice.trusts(bob, "neighbour", 9000)
			alice.trusts(bob, "classmate", 9000)
			alice.trusts(carol, "friend", 9000)
			alice.guardsDiary("rules: [" + nearFriends + ", {id: his, data: diary, deny: {type: family, of: " + string(bob.id()) + "}}]")
			if change := alice.edits(tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "bob", Type: "classmate"}, "", ""); len(change.Warnings) > 0 {
				t.Errorf("they are still linked, yet: %q", change.Warnings)
			}
			change := alice.edits(tacnode.EdgeEdit{Action: action, Name: "bob", Type: "neighbour"}, "-carol ?", "-carol ?")
			if len(change.Warnings) != 1 || !strings.Contains(change.Warnings[0], "bob (in his)") || !strings.Contains(change.Warnings[0], "undecided") {
				t.Errorf("the warnings are %q", change.Warnings)
			}
			alice.decides(carol, tacnode.ReasonUndecided)
		})
	}
}

// vouchesUnasked issues an edge to someone who does not have this node as a contact.
func (s *homeNode) vouchesUnasked(other *homeNode, typ tacnode.EdgeType) {
	introduceTo(s.t, s.Node, other.Node)
	_, err := s.Vouch(s.t.Context(), tacnode.Vouch{Subject: other.name, Type: typ, Trust: 9000})
	noError(s.t, err)
}

func TestAcceptingAnAnchorSaysWhoGains(t *testing.T) {
	t.Parallel()
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	bob.trusts(carol, "family", 9000)
	introduceTo(t, alice.Node, carol.Node)
	bob.vouchesUnasked(alice, "friend")
	alice.guardsDiary("rules: [{data: diary, allow: {type: family, of: " + string(bob.id()) + "}}]")
	alice.edits(tacnode.EdgeEdit{Action: tacnode.EdgeAccept, Name: tacnode.Name(bob.id())}, "?", "+carol ?")
}

func TestConfirmingAKeySaysWhoGains(t *testing.T) {
	t.Parallel()
	alice, bob := newHomeNode(t, "alice"), newHomeNode(t, "bob")
	alice.trusts(bob, "friend", 9000)
	alice.guardsDiary("rules: [{data: diary, allow: {type: friend}}, {data: notes, allow: {peer: bob}}]")
	bob.rotate()
	bob.getsDiary(alice, tacnode.ErrRefused)
	alice.edits(tacnode.EdgeEdit{Action: tacnode.EdgeConfirmKey, Name: "bob", Key: bob.id()}, "+bob +bob", "+bob +bob")
}

func TestAConfirmedKeyIsAcceptedNoFurtherThanTheOldOne(t *testing.T) {
	for name, accepted := range map[string]tacnode.EdgeType{"only barred": "", "accepted as one type": "family"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			alice, mallory := newHomeNode(t, "alice"), newHomeNode(t, "mallory")
			old := tacnode.Name(mallory.id())
			alice.guardsDiary("rules: [" + nearFriends + ", {data: diary, deny: {peer: " + string(old) + "}}]")
			mallory.vouchesUnasked(alice, "family")
			if accepted != "" {
				_, err := alice.Accept(t.Context(), old, accepted)
				noError(t, err)
			}
			mallory.rotate()
			mallory.vouchesUnasked(alice, "friend")
			_, err := alice.ConfirmKey(t.Context(), old, mallory.id())
			noError(t, err)
			var held tacnode.EdgeType
			edges, err := alice.Edges(t.Context())
			for _, edge := range edges {
				held += edge.Type
			}
			if err != nil || held != accepted {
				t.Errorf("alice holds %+v, %v", edges, err)
			}
		})
	}
}

func TestAKeyIsConfirmedToOneSuccessorOnly(t *testing.T) {
	t.Parallel()
	alice, mallory := newHomeNode(t, "alice"), newHomeNode(t, "mallory")
	old := tacnode.Name(mallory.id())
	alice.guardsDiary("rules: [{data: diary, allow: anyone}, {data: diary, deny: {peer: " + string(old) + "}}]")
	rival := mallory.stolen()
	mallory.rotate()
	mallory.getsDiary(alice, tacnode.ErrRefused)
	_, err := alice.ConfirmKey(t.Context(), old, mallory.id())
	noError(t, err)
	rival.replaces(mallory)
	rival.rotate()
	rival.getsDiary(alice, tacnode.ErrRefused)
	if _, err := alice.ConfirmKey(t.Context(), old, rival.id()); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("confirming a second successor: %v", err)
	}
	rival.getsDiary(alice, tacnode.ErrRefused)
}

func TestBadEdits(t *testing.T) {
	h := newHousehold(t, "")
	for name, c := range map[string]struct {
		edit tacnode.EdgeEdit
		want error
	}{
		"no action":          {tacnode.EdgeEdit{Name: "bob", Type: "friend"}, tacnode.ErrInvalid},
		"revoking no type":   {tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "bob"}, tacnode.ErrInvalid},
		"vouching and a bar": {tacnode.EdgeEdit{Action: tacnode.EdgeVouch, Name: "bob", Type: "friend", Bar: true}, tacnode.ErrInvalid},
		"no such edge":       {tacnode.EdgeEdit{Action: tacnode.EdgeRevoke, Name: "bob", Type: "family", Bar: true}, tacnode.ErrNotFound},
		"no key":             {tacnode.EdgeEdit{Action: tacnode.EdgeConfirmKey, Name: "bob"}, tacnode.ErrInvalid},
	} {
		if _, err := h.alice.EditEdges(t.Context(), c.edit); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", name, err, c.want)
		}
	}
	h.get(nil)
}
