package localgraph

import (
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

func TestTheStrongestOfTheShortestPathsCounts(t *testing.T) {
	w := newWorld(t, "a -> r 0.6", "b -> r 0.7", "c -> d 1", "d -> r 1", "o -> a 1", "o -> b 0.7", "o -> c 1")
	w.expect("holds o a r 0.6", w.query(3, 6000))
	w.expect("low o a r 0.6", w.query(3, 6001), w.link("d", "r"))
	w.expect("no-path", w.query(1, 0))
	weakest := w.query(3, 7000)
	weakest.Mode = tacnode.TrustMin
	w.expect("holds o b r 0.7", weakest)
}

func TestAPendingEdgeOnlyEndsAPath(t *testing.T) {
	w := newWorld(t, "a ~> r 1", "o ~> a 1")
	w.expect("no-path", w.query(3, 0), w.link("a", "r"))
	// a can be passed through b, one step later than it is reached.
	w.vouch("b -> a 0.5")
	w.vouch("o -> b 1")
	w.expect("holds o b a r 0.5", w.query(3, 5000), w.link("a", "r"))
}

func TestAThresholdNeedsTheListsThatCouldHoldAShorterPath(t *testing.T) {
	w := newWorld(t, "c -> r 1", "b -> c 1", "a -> b 1", "x -> r 0.1", "a -> x 1", "o -> a 1")
	shown := []proofs.Link{w.link("b", "c"), w.link("c", "r")}
	w.expect("holds o a b c r 1", w.query(4, 0), shown...)
	w.expect("unknown", w.query(4, 5000), shown...)
	w.learn("o", "b", "x")
	w.expect("low o a x r 0.1", w.query(4, 5000), shown...)
}

func TestABarNeedsEveryListWithinItsDepth(t *testing.T) {
	w := newWorld(t, "b -> r 1", "a -> b 1", "o -> a 1")
	w.expect("no-path", w.bar(2, 0))
	w.expect("unknown", w.bar(3, 0))
	w.learn("o", "b")
	w.expect("holds o a b r 1", w.bar(3, 0))
}

func TestAStaleEdgeCountsOnlyAgainst(t *testing.T) {
	w := newWorld(t, "a -> r 0.5", "o -> a 1")
	w.now = w.now.Add(fresh + time.Second)
	w.expect("unknown", w.query(2, 0))
	w.expect("holds o a r 0.5", w.bar(2, 0))
	// Being too weak to bar is in the requester's favour, so that takes a fresh status too.
	w.expect("unknown", w.bar(2, 9000))
	w.ok(w.graph("a").Renew(t.Context(), w.now))
	w.hear("o", "a")
	w.expect("holds o a r 0.5", w.query(2, 0))
	w.expect("low o a r 0.5", w.bar(2, 9000))
}

func TestANewerStatusRevokesAtOnceWhileTheLastListStands(t *testing.T) {
	w := newWorld(t, "a -> r 1", "o -> a 1")
	revoked := w.link("a", "r")
	w.vouch("a -> r 0.2")
	w.hear("o", "a")
	for range 2 {
		w.expect("no-path", w.query(2, 0), revoked)
		w.expect("holds o a r 1", w.bar(2, 0))
		w.reopen("o")
	}
	w.learn("o", "a")
	w.expect("low o a r 0.2", w.query(2, 5000), revoked)
}

func TestAnExpiredEdgeIsGone(t *testing.T) {
	w := newWorld(t)
	w.ok(w.graph("o").Vouch(t.Context(), w.id("r"), "friend", tacnode.FullTrust, w.now.Add(time.Hour)))
	view := w.graph("o").View(Standard{Fresh: fresh}, nil)
	if view.Relate(w.query(1, 0), w.id("r")); !view.Until().Equal(w.now.Add(time.Hour)) {
		t.Errorf("the view lasts until %s, past the expiry", view.Until())
	}
	w.expect("holds o r 1", w.query(1, 0))
	w.now = w.now.Add(time.Hour)
	w.expect("no-path", w.query(1, 0))
}

func TestABadKeyGrantsNothingAndCannotLiftABar(t *testing.T) {
	for name, spoil := range map[string]func(*world){
		"forked": func(w *world) {
			rival := must(w.graph("a").config.Signer.SignList(w.list("a").Status.Heading, nil))
			w.ok(w.graph("o").Learn(t.Context(), nil, []*proofs.List{rival}))
			w.revoke("a", "r")
		},
		"retired": func(w *world) {
			w.revoke("a", "r")
			w.ok(w.graph("a").Retire(t.Context(), ""))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, "a -> r 1", "o -> a 1")
			spoil(w)
			w.learn("o", "a")
			for range 2 {
				w.expect("no-path", w.query(2, 0))
				w.expect("holds o a r 1", w.bar(2, 0))
				w.reopen("o")
			}
		})
	}
}
