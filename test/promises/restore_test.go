package promises

// Restoring an old backup forks no status, and brings back no revoked edge without the user's confirmation.

import (
	"errors"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"

	"github.com/tacnode/tacnode"
)

func (w *world) copyOf(from datastore.Read) datastore.Batching {
	to := newStore()
	for entry, err := range datastore.QueryIter(w.t.Context(), from, query.Query{}) {
		check(w.t, err)
		check(w.t, to.Put(w.t.Context(), datastore.RawKey(entry.Key), entry.Value))
	}
	return to
}

func (w *world) restore(backup datastore.Read) {
	w.stop("alice")
	w.alice.store.Batching, w.alice.rig.Restored = w.copyOf(backup), true
	w.start("alice")
}

func (w *world) confirm() {
	w.t.Helper()
	check(w.t, w.alice.ConfirmRestore(w.t.Context()))
	w.alice.rig.Restored = false
	w.settle()
}

func (w *world) vouchesFor(name string) bool {
	for _, edge := range must(w.alice.Edges(w.t.Context())) {
		if edge.SubjectName == tacnode.Name(name) || edge.Subject == tacnode.PeerID(w.member(name).peerName()) {
			return true
		}
	}
	return false
}

func TestARestoredNodeWaitsForTheUsersWord(t *testing.T) {
	play(t, "alice>bob, alice>rita", func(w *world) {
		ctx := w.t.Context()
		w.rules(friends)
		backup := w.copyOf(w.alice.store)
		w.stop("rita", "bob") // so that nobody knows of the revocation
		w.revoke("alice", "rita", "friend")
		w.restore(backup)
		before := w.alice.graph().Status(w.alice.id)
		w.start("rita", "bob")
		w.advance(day)

		_, vouchErr := w.alice.Vouch(ctx, tacnode.Vouch{Subject: "bob", Type: "family"})
		_, whoErr := w.alice.Who(ctx, "diary", general...)
		for what, err := range map[string]error{"a request": w.get("rita"), "vouching": vouchErr, "who": whoErr} {
			if !errors.Is(err, tacnode.ErrTryLater) {
				w.t.Errorf("%s gave %v", what, err)
			}
		}
		if must(w.alice.Check(ctx, "rita", "diary", general...)).Granted || w.alice.graph().Status(w.alice.id) != before {
			w.t.Error("alice granted or signed before she had confirmed")
		}
		rita := w.double("rita")

		rita.pry(w.alice, nil)
		rita.learns("from a restored node", "")

		// What she revokes in the review stays revoked, over a restart too.
		w.revoke("alice", "rita", "friend")
		w.stop("alice")
		w.start("alice")
		w.confirm()
		rita.expect(noPath)
		w.expect("bob", granted)
	})
}

func TestAContactBringsARevocationThatTheBackupLacks(t *testing.T) {
	play(t, "alice>bob, alice>rita", func(w *world) {
		w.rules(friends)
		backup, old := w.copyOf(w.alice.store), w.links("alice>rita")
		rita := w.double("rita")
		w.revoke("alice", "rita", "friend")
		w.restore(backup)
		w.confirm()
		rita.expect(noPath, old)
		w.expect("bob", granted)
	})
}

func TestAnEdgeThatComesAfterTheReviewNeedsAnother(t *testing.T) {
	play(t, "alice>bob", func(w *world) {
		w.rules(friends)
		backup := w.copyOf(w.alice.store)
		w.vouch("alice>rita")
		w.stop("bob", "rita") // bob keeps a list that has rita's edge
		w.revoke("alice", "rita", "friend")
		w.restore(backup)
		if w.vouchesFor("rita") {
			w.t.Fatal("the backup has rita's edge")
		}
		w.start("bob", "rita")
		if err := w.alice.ConfirmRestore(w.t.Context()); !errors.Is(err, tacnode.ErrTryLater) {
			w.t.Fatalf("confirming gave %v", err)
		}
		if !w.vouchesFor("rita") {
			w.t.Fatal("the second review does not show rita's edge")
		}
		w.revoke("alice", "rita", "friend")
		w.confirm()
		w.expect("rita", noPath)
	})
}

func TestRestoringForksNoStatus(t *testing.T) {
	play(t, "alice>bob", func(w *world) {
		backup, bob := w.copyOf(w.alice.store), w.member("bob")
		w.vouch("alice>carl")
		// Each time, bob has seen numbers of which the backup knows nothing.
		for _, subject := range []string{"dana", "eve"} {
			w.stop("bob", "carl")
			w.clock.Add(int64(10 * time.Millisecond))
			w.restore(backup)
			w.confirm()
			w.vouch("alice>" + subject)
			w.stop(subject)
			w.start("bob")
			if _, bad := bob.graph().Bad(w.alice.id); bad {
				w.t.Fatal("bob holds two statuses of alice's with one number")
			}
			if _, has := bob.graph().List(w.alice.id).Find(w.links("alice>" + subject)[0].Edge); !has {
				w.t.Fatalf("bob did not take alice's edge to %s", subject)
			}
		}
	})
}
