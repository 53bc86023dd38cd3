package promises

import (
	"errors"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

func (w *world) call(member string, name tacnode.Name) {
	w.node(member)
	w.configure(member, func(s *settings.Settings) { s.Name = name })
	w.settle()
}

func TestAClaimComesWithItsConnection(t *testing.T) {
	play(t, "alice>bob>dana>eve, fay>bob", func(w *world) {
		w.rules("allow: {type: friend, depth: 3}, obligations: [consent]")
		for _, c := range []struct {
			who        string
			name, want tacnode.Name
		}{
			{"bob", "Robert", "bob"},
			{"dana", "Dana", `"Dana" (bob's friend)`},
			{"eve", "bob", `"bob" (bob's friend's friend)`},
			{"fay", "me", tacnode.Name(tacnode.PeerID(w.member("fay").peerName()).Short() + " (vouches for bob)")},
			{"mal", `x" (your friend)`, `"x? ?your friend?" (no known connection)`},
		} {
			w.call(c.who, c.name)
			m := w.node(c.who)
			w.tellAddress(m, w.alice)
			_, err := m.Get(w.t.Context(), tacnode.Request{Owner: w.alice.peerName(), Data: "diary", Purposes: general, Agree: true})
			entry := must(w.alice.Log(w.t.Context(), tacnode.LogFilter{Peer: m.peerName()}))[0]
			if !strings.HasPrefix(entry.Explanation, string(c.want)+" may not") || (c.who != "bob" && entry.As != m.peerName()) {
				w.t.Errorf("%s is logged as %s: %s", c.who, entry.As, entry.Explanation)
			}
			notices := must(w.alice.Inbox(w.t.Context()))
			if last := notices[len(notices)-1]; errors.Is(err, tacnode.ErrAwaitingConsent) && !strings.HasPrefix(last.Text, string(c.want)+" asks") {
				w.t.Errorf("%s is in the inbox as: %s", c.who, last.Text)
			}
		}
	})
}

func TestAClaimStandsForNobody(t *testing.T) {
	play(t, "alice>bob>dana", func(w *world) {
		w.rules("allow: {peer: bob}")
		for _, name := range []tacnode.Name{"bob", "Dana"} {
			w.call("dana", name)
			if w.get("dana") == nil {
				w.t.Errorf("dana got the diary as %q", name)
			}
		}
		if _, err := w.alice.Check(w.t.Context(), "Dana", "diary", general...); !errors.Is(err, tacnode.ErrNotFound) {
			w.t.Errorf("a check of a claimed name: %v", err)
		}
		if _, err := w.alice.EditPolicy(w.t.Context(), tacnode.PolicyEdit{Add: "{data: diary, allow: {peer: Dana}}"}); err == nil {
			w.t.Error("a claimed name stands in a rule")
		}
	})
}

func TestAStrangerDoesNotLearnTheOwnersName(t *testing.T) {
	play(t, "alice>bob>dana", func(w *world) {
		w.call("alice", "Alice")
		nameFor := func(who string) tacnode.ClaimedName {
			m := w.node(who)
			w.tellAddress(m, w.alice)
			if claim := must(m.List(w.t.Context(), w.alice.peerName(), "")).Claim; claim != nil {
				return claim.Name
			}
			return ""
		}
		w.vouch("sybil>mal")
		for rules, want := range map[string]tacnode.ClaimedName{
			`{data: diary, allow: {type: friend, depth: 2}}`: "Alice",
			`{data: empty, allow: {type: friend, depth: 2}}`: "",
			`{data: diary, allow: anyone}`:                   "",
			`{data: diary, allow: {type: friend, of: "*"}}`:  "",
		} {
			w.policy("rules: [" + rules + "]")
			if dana, mal := nameFor("dana"), nameFor("mal"); dana != want || mal != "" {
				w.t.Errorf("under %s, dana heard %q and a stranger %q", rules, dana, mal)
			}
		}
	})
}

func TestAShortIDGivesAStrangerNothing(t *testing.T) {
	play(t, "alice>bob>dana", func(w *world) {
		ctx := w.t.Context()
		short := func(who string) string { return tacnode.PeerID(w.member(who).peerName()).Short() }
		w.rules("allow: {type: friend, depth: 2}")
		if _, err := w.alice.Check(ctx, tacnode.Name(short("mal")), "diary", general...); !errors.Is(err, tacnode.ErrNotFound) {
			w.t.Errorf("an id that was never seen: %v", err)
		}
		w.expect("mal", tacnode.ReasonNoPath)
		if entries := must(w.alice.Log(ctx, tacnode.LogFilter{Peer: tacnode.Name(short("mal"))})); len(entries) != 1 {
			w.t.Errorf("the log has %+v", entries)
		}
		_, vouched := w.alice.Vouch(ctx, tacnode.Vouch{Subject: tacnode.Name(short("mal")), Type: "friend", Trust: 1})
		_, added := w.alice.AddContact(ctx, "mal", short("mal"))
		_, named := w.alice.AddContact(ctx, tacnode.Name(short("dana")), string(w.member("mal").peerName()))
		for _, err := range []error{vouched, added, named} {
			if !errors.Is(err, tacnode.ErrInvalid) {
				w.t.Errorf("got %v", err)
			}
		}
		if added := must(w.alice.AddContact(ctx, "dana", strings.Replace(short("dana"), "…", "...", 1))); tacnode.Name(added.ID) != w.member("dana").peerName() {
			w.t.Errorf("added %+v", added)
		}
	})
}

func TestTwoIDsWithOneShortFormAreNeither(t *testing.T) {
	play(t, "alice>bob>dana", func(w *world) {
		// An id needs no key behind it to be vouched for, so this saves the search for one.
		dana := string(w.member("dana").peerName())
		twin := string(w.member("bob").peerName())[:20] + dana[20:]
		must(w.node("bob").Vouch(w.t.Context(), tacnode.Vouch{Subject: tacnode.Name(twin), Type: "friend", Trust: 1}))
		w.settle()
		_, err := w.alice.Check(w.t.Context(), tacnode.Name(tacnode.PeerID(dana).Short()), "diary", general...)
		if !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), dana) || !strings.Contains(err.Error(), twin) {
			w.t.Errorf("got %v", err)
		}
	})
}
