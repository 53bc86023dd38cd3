package promises

// Promise 4: people go offline, and clocks are wrong.

import (
	"errors"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/proofs"
)

func TestAFirstRequestWithEveryoneInTheMiddleAway(t *testing.T) {
	play(t, "alice>bob>carl>rita, carl>eve, alice>dana>eve 0.9 colleague", func(w *world) {
		w.rules("allow: {type: friend, depth: 3, trust: 0.7}", barColleagues(2))
		w.stop("bob", "carl", "dana", "alice", "rita")
		w.start("alice", "rita")
		w.advance(72 * time.Hour)
		w.expect("rita", granted)
		w.expect("eve", denied)

		w.advance(time.Second)
		if d := w.expect("rita", undecided); len(d.Missing) != 2 || d.Missing[0].Behind != "bob" {
			w.t.Errorf("the decision lacks %v, want bob and carl behind bob", d.Missing)
		}
		if err := w.get("rita"); !errors.Is(err, tacnode.ErrTryLater) {
			w.t.Errorf("rita was told %v", err)
		}
		w.start("bob", "carl")
		w.expect("rita", granted)
	})
}

func TestAStaleEdgeStillShortensAndBars(t *testing.T) {
	play(t, "alice>bob>carl>rita, alice>dana>rita 0.1, alice>eve, alice>dana>eve 0.9 colleague", func(w *world) {
		w.rules(trusted, barColleagues(2))
		w.stop("dana")
		w.advance(30 * day)
		w.expect("rita", lowTrust)
		w.expect("eve", denied)
	})
}

func TestAStaleWeakPathDoesNotLiftABar(t *testing.T) {
	play(t, "alice>bob>carl>rita 1 colleague, alice>dana>rita 0.1 colleague", func(w *world) {
		w.rules(everyone, "deny: {type: colleague, depth: 3, trust: 0.5}")
		w.expect("rita", granted)
		w.stop("dana")
		w.advance(4 * day)
		w.expect("rita", undecided)
	})
}

func TestHowSoonAChangeHolds(t *testing.T) {
	t.Run("near the owner, at once", func(t *testing.T) {
		play(t, "alice>bob>rita", func(w *world) {
			w.rules(friends)
			old, rita := w.links("alice>bob>rita"), w.double("rita")
			rita.expect(granted, old)
			w.revoke("bob", "rita", "friend")
			rita.expect(noPath, old)
		})
	})
	t.Run("further off, within a minute", func(t *testing.T) {
		play(t, longPath, func(w *world) {
			w.rules(friends)
			old, rita := w.links(longPath), w.double("rita")
			rita.expect(granted, old)
			w.revoke("dana", "rita", "friend")
			w.stop("dana") // carl answers for her
			w.advance(limits.Recheck)
			rita.expect(noPath, old)
		})
	})
	t.Run("a new barring edge too", func(t *testing.T) {
		play(t, "alice>bob>carl 0.9 colleague", func(w *world) {
			w.rules(everyone, barColleagues(3))
			w.expect("rita", granted)
			w.vouch("carl>rita 0.9 colleague")
			w.advance(limits.Recheck)
			w.expect("rita", denied)
			// A refusal is not taken from a cache.
			w.revoke("carl", "rita", "colleague")
			w.expect("rita", granted)
		})
	})
	t.Run("within fresh if nobody answers", func(t *testing.T) {
		play(t, "alice>bob>carl>rita", func(w *world) {
			w.configure("alice", func(s *settings.Settings) { s.Fresh = 2 * time.Hour })
			w.rules(friends)
			old, rita := w.links("alice>bob>carl>rita"), w.double("rita")
			w.stop("bob")
			w.revoke("carl", "rita", "friend")
			w.stop("carl")
			rita.expect(granted, old)
			w.advance(2*time.Hour + time.Second)
			rita.expect(undecided, old)
		})
	})
}

func TestLive(t *testing.T) {
	live := func(s *settings.Settings) { s.Live = true }
	t.Run("asks each issuer each time", func(t *testing.T) {
		play(t, "alice>bob>carl>rita", func(w *world) {
			w.configure("alice", live)
			w.rules(trusted)
			if d := must(w.alice.Check(w.t.Context(), w.member("rita").peerName(), "diary", general...)); !d.Granted {
				w.t.Errorf("check: %s", d.Explanation)
			}
			w.expect("rita", granted)
			w.stop("carl")
			w.expect("rita", undecided)
			w.start("carl")
			old, rita := w.links("alice>bob>carl>rita"), w.double("rita")
			rita.expect(granted, old)
			w.revoke("carl", "rita", "friend")
			rita.expect(noPath, old)
		})
	})
	t.Run("takes a weaker path that answers", func(t *testing.T) {
		play(t, "alice>bob>rita 1, alice>carl>rita", func(w *world) {
			w.configure("alice", live)
			w.rules(trusted)
			w.stop("bob")
			w.expect("rita", granted)
		})
	})
}

func TestAListThatWasNeverSeen(t *testing.T) {
	play(t, "alice>bob>carl 0.9 colleague", func(w *world) {
		w.rules(everyone, barColleagues(3))
		w.stop("bob", "carl")
		w.expect("rita", undecided)
		want := tacnode.Gap{Person: w.member("carl").peerName(), Behind: "bob"}
		checked := must(w.alice.Check(w.t.Context(), w.member("rita").peerName(), "diary", general...))
		for _, gaps := range [][]tacnode.Gap{checked.Missing, must(w.alice.Status(w.t.Context())).Missing} {
			if len(gaps) != 1 || gaps[0] != want {
				w.t.Errorf("missing: %v, want %v", gaps, want)
			}
		}
		w.configure("alice", func(s *settings.Settings) { s.IgnoreUnknown = true })
		w.expect("rita", granted)
	})
}

func TestAnEdgeExpiresWhileItsIssuerIsAway(t *testing.T) {
	play(t, "alice>bob>rita", func(w *world) {
		w.rules(friends)
		must(w.member("bob").Vouch(w.t.Context(), tacnode.Vouch{Subject: "rita", Type: "friend", Trust: 9000, Expires: tacnode.Duration(time.Hour)}))
		w.settle()
		w.stop("bob")
		old, rita := w.links("bob>rita"), w.double("rita")
		w.advance(time.Hour - time.Second)
		rita.expect(granted, old)
		w.clock.Add(int64(time.Second)) // and no tick
		rita.expect(noPath, old)
	})
}

func TestSkewedClocks(t *testing.T) {
	for _, c := range []struct {
		who  string
		skew time.Duration
		want tacnode.Reason
	}{
		{"carl", limits.Skew, granted},
		{"carl", limits.Skew + time.Second, undecided},
		{"carl", -day, granted},
		{"carl", -4 * day, undecided},
		{"alice", -limits.Skew, granted},
		{"alice", -time.Hour, undecided},
		{"rita", 365 * day, granted},
	} {
		t.Run(c.who+" "+c.skew.String(), func(t *testing.T) {
			play(t, "alice>bob>carl>rita", func(w *world) {
				w.rules(friends)
				w.member(c.who).skew.Store(int64(c.skew))
				w.advance(10 * day)
				w.expect("rita", c.want)
				// A clock that is set right again leaves no harm behind.
				w.member(c.who).skew.Store(0)
				w.advance(limits.Recheck)
				w.expect("rita", granted)
			})
		})
	}
}

func TestALaptopThatWakesAfterAWeek(t *testing.T) {
	t.Run("the owner's", func(t *testing.T) {
		play(t, "alice>bob 0.9 colleague", func(w *world) {
			w.rules(everyone, barColleagues(2))
			bob, rita := w.double("bob"), w.double("rita")
			bob.nudge(w.alice)
			rita.expect(granted)
			// The connection looks open, bob's announcement was lost, and no tick has come yet.
			w.clock.Add(int64(7 * day))
			bob.sign([]proofs.Link{bob.certify(rita.id, "colleague", 1)})
			rita.expect(denied)
		})
	})
	t.Run("the requester's", func(t *testing.T) {
		play(t, longPath, func(w *world) {
			w.rules(trusted)
			w.expect("rita", granted)
			w.stop("rita")
			w.advance(7 * day)
			w.start("rita")
			w.expect("rita", granted)
		})
	})
	t.Run("one in the middle", func(t *testing.T) {
		play(t, longPath, func(w *world) {
			w.rules(trusted)
			w.stop("carl")
			w.advance(7 * day)
			w.expect("rita", undecided)
			w.start("carl")
			w.expect("rita", granted)
		})
	})
}
