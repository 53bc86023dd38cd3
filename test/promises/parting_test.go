package promises

// Wherever two nodes part, neither takes itself to be in step with the other, or
// tells others so.

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

const notAccepted = "Your edge to bob is no longer accepted"

func (w *world) remove(who, whom string) {
	must(w.members[who].RemoveContact(w.t.Context(), tacnode.Name(whom)))
	w.settle()
}

func (w *world) inStep(who, with string) bool {
	m, other := w.members[who], w.members[with]
	return m.rig.Handle.InStep(other.id, m.graph().Status(other.id))
}

func (w *world) expectApart(a, b string) {
	w.t.Helper()
	for who, other := range map[string]string{a: b, b: a} {
		if linked := w.members[who].graph().IsLinked(w.members[other].id); linked || w.inStep(who, other) {
			w.t.Errorf("%s is linked with %s: %t, and in step: %t", who, other, linked, w.inStep(who, other))
		}
	}
}

func (w *world) expectRefused(name string) {
	w.t.Helper()
	if w.alice.decided.Store(nil); w.get(name) == nil || w.alice.decided.Load() == nil {
		w.t.Fatalf("%s was not refused: %+v", name, w.alice.decided.Load())
	}
}

func TestEveryWayOfParting(t *testing.T) {
	expiring := func(w *world) {
		must(w.alice.Vouch(w.t.Context(), tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000, Expires: tacnode.Duration(time.Minute)}))
		w.settle()
	}
	for name, way := range map[string]struct {
		// other is the one who does not act, and may be away.
		other         string
		prepare, part func(*world)
		warning       string
	}{
		"bob removes alice": {other: "alice", part: func(w *world) { w.remove("bob", "alice") }, warning: notAccepted},
		"alice removes bob": {other: "bob", part: func(w *world) { w.remove("alice", "bob") }},
		"bob removes alice, for whom he vouches": {
			other: "alice", prepare: func(w *world) { w.vouch("bob>alice") }, part: func(w *world) { w.remove("bob", "alice") }, warning: notAccepted,
		},
		"alice revokes the last edge": {other: "bob", part: func(w *world) { w.revoke("alice", "bob", "friend") }},
		"the edge expires":            {other: "bob", prepare: expiring, part: func(w *world) { w.advance(2 * time.Minute) }},
		"the edge expires early by bob's clock": {other: "alice", prepare: expiring, warning: notAccepted, part: func(w *world) {
			w.members["bob"].skew.Store(int64(2 * time.Minute))
			w.advance(0)
		}},
		"bob restores a backup that lacks alice": {other: "alice", warning: notAccepted, part: func(w *world) {
			bob := w.members["bob"]
			w.stop("bob")
			w.clock.Add(int64(time.Second))
			bob.store.Batching, bob.rig.Restored = newStore(), true
			w.start("bob")
			check(w.t, bob.ConfirmRestore(w.t.Context()))
			bob.rig.Restored = false
			w.advance(limits.Recheck)
		}},
	} {
		for _, when := range []string{"online", "away", "away, and both restart"} {
			t.Run(name+"/"+when, func(t *testing.T) {
				play(t, "alice>bob>dave", func(w *world) {
					w.rules(friends)
					if way.prepare != nil {
						way.prepare(w)
					}
					w.expect("dave", granted)
					if when != "online" {
						w.stop(way.other)
					}
					way.part(w)
					if when == "away, and both restart" {
						actor := map[string]string{"alice": "bob", "bob": "alice"}[way.other]
						w.stop(actor)
						w.start(actor)
					}
					if when != "online" {
						w.start(way.other)
					}
					w.expectApart("alice", "bob")
					w.expectRefused("dave")

					// What alice has learned outlasts a restart, with nobody there to say it again.
					w.stop("bob", "alice")
					w.start("alice")
					w.expectRefused("dave")
					if way.warning != "" {
						w.warns(w.alice, way.warning)
					}
				})
			})
		}
	}
}

func TestPartingReachesOwnersFurtherOff(t *testing.T) {
	play(t, "alice>carl>bob>dave, alice>gus>hana>ivan>jane", func(w *world) {
		w.rules(trusted)
		w.expect("dave", granted)
		w.remove("bob", "carl")
		w.expectRefused("dave")
		w.expect("bob", granted)
		// To rule out a shorter path alice needs bob's list, which he no longer shows her.
		w.rules("allow: {type: friend, depth: 4, trust: 0.1}")
		w.expect("jane", granted)
	})
}

func TestPartingLiftsNoBar(t *testing.T) {
	play(t, "alice>bob>eve 0.9 colleague", func(w *world) {
		w.rules(everyone, barColleagues(2))
		w.remove("bob", "alice")
		w.advance(30 * day)
		w.expectRefused("eve")
		w.expect("rita", granted)
	})
}

func TestOneOfTwoAcceptancesTakenBack(t *testing.T) {
	play(t, "alice>bob>dave, alice>bob 0.9 colleague", func(w *world) {
		w.rules(friends)
		w.remove("bob", "alice")
		must(w.members["bob"].Accept(w.t.Context(), w.alice.peerName(), "colleague"))
		w.settle()
		w.expectRefused("dave")
		w.warns(w.alice, notAccepted)
	})
}

func TestThoseWhoPartedCanLinkAgain(t *testing.T) {
	play(t, "alice>bob>dave", func(w *world) {
		w.rules(friends)
		for range 6 { // more often than GossipSub opens a stream again by itself
			w.remove("bob", "alice")
			w.introduce(w.members["bob"], w.alice)
			w.settle()
			w.expect("dave", granted)
			w.revoke("bob", "dave", "friend")
			w.expect("dave", noPath)
			w.vouch("bob>dave")
		}
		if warnings := must(w.alice.Status(w.t.Context())).Warnings; strings.Contains(strings.Join(warnings, " "), notAccepted) {
			w.t.Errorf("alice is still warned: %q", warnings)
		}
	})
}

func TestARetiredKeyIsNoWayIn(t *testing.T) {
	for name, away := range map[string][]string{"online": nil, "away": {"alice"}} {
		t.Run(name, func(t *testing.T) {
			play(t, "alice>bob>dave", func(w *world) {
				w.rules(friends)
				w.expect("dave", granted)
				w.stop(away...)
				check(w.t, w.members["bob"].RetireKey(w.t.Context()))
				w.start(away...)
				w.expectRefused("dave")
				w.warns(w.alice, "bob has retired their key")
			})
		})
	}
}

func TestARestoredOwnerLearnsOfAParting(t *testing.T) {
	play(t, "alice>bob>dave", func(w *world) {
		w.rules(friends)
		backup := w.copyOf(w.alice.store)
		w.remove("bob", "alice")
		w.restore(backup)
		w.confirm()
		w.expectApart("alice", "bob")
		w.expectRefused("dave")
	})
}

// countNudges resets the stream of each while fail is set.
func (d *double) countNudges() (nudges *atomic.Int32, fail *atomic.Bool) {
	nudges, fail = new(atomic.Int32), new(atomic.Bool)
	d.handle(p2p.Nudge, func(t talk) {
		if !t.receive(&pb.Nudge{}) || fail.Load() {
			_ = t.Reset()
			return
		}
		nudges.Add(1)
		t.send(&pb.Nudge{})
	})
	return nudges, fail
}

// pulling makes the double one who follows a node by pulls alone, as over a relay.
func (d *double) pulling(from *member) (nudges *atomic.Int32, fail *atomic.Bool) {
	nudges, fail = d.countNudges()
	d.call(from, p2p.Pull, &pb.Pull{}, &pb.Pulled{})
	d.w.settle()
	return nudges, fail
}

// An older node sees no sign of a parting but a nudge.
func TestWhoeverPartsTellsTheOther(t *testing.T) {
	for name, part := range map[string]func(*world){
		"by a command": func(w *world) { w.remove("alice", "bob") },
		"by an expiry": func(w *world) { w.advance(2 * time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			play(t, "bob>alice", func(w *world) {
				must(w.members["bob"].Vouch(w.t.Context(), tacnode.Vouch{Subject: "alice", Type: "friend", Trust: 9000, Expires: tacnode.Duration(time.Minute)}))
				w.settle()
				nudges, _ := w.double("bob").pulling(w.alice)
				part(w)
				atOnce := nudges.Load()
				if w.advance(day); atOnce != 1 || nudges.Load() != 1 {
					w.t.Errorf("bob was nudged %d times at once, and %d in all, want once", atOnce, nudges.Load())
				}
			})
		})
	}
}

// A pull that overlaps the parting may carry the acceptance still, and yet not count as a linked node's.
func TestWhoeverPartsTellsOneWhoHasNotPulledYet(t *testing.T) {
	play(t, "bob>alice", func(w *world) {
		bob := w.double("bob")
		nudges, _ := bob.countNudges()
		w.advance(0)
		bob.nudge(w.alice)
		before := nudges.Load()
		if w.remove("alice", "bob"); nudges.Load() != before+1 {
			w.t.Errorf("bob was nudged %d times, want once", nudges.Load()-before)
		}
	})
}

func TestANudgeThatFailsIsSentAgain(t *testing.T) {
	for name, change := range map[string]func(*world){
		"of a parting": func(w *world) { w.remove("alice", "bob") },
		"of a status":  func(w *world) { w.vouch("alice>carl") },
	} {
		t.Run(name, func(t *testing.T) {
			play(t, "bob>alice", func(w *world) {
				bob := w.double("bob")
				nudges, fail := bob.pulling(w.alice)
				fail.Store(true)
				change(w)
				bob.nudge(w.alice) // her own pull from him works
				fail.Store(false)
				if w.advance(time.Second); nudges.Load() != 1 {
					w.t.Errorf("bob was nudged %d times, want once", nudges.Load())
				}
			})
		})
	}
}

func TestAnAnnouncementThatIsLostIsMadeUpFor(t *testing.T) {
	play(t, "bob>alice", func(w *world) {
		// bob follows alice's topic, but nothing that she publishes gets through to him.
		bob := w.double("bob")
		gossip := must(pubsub.NewGossipSub(w.t.Context(), bob.host, pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor()))
		must(must(gossip.Join("/tacnode/status/1/" + w.alice.id.String())).Subscribe())
		// GossipSub now and then overlooks a subscriber until it connects again, and alice then nudges him at once.
		var nudges *atomic.Int32
		for try := 1; ; try++ {
			nudges, _ = bob.pulling(w.alice)
			if w.vouch(fmt.Sprint("alice>carl 0.", try)); nudges.Load() == 0 {
				break
			} else if try == 9 {
				w.t.Fatal("alice did not take bob for a follower")
			}
			check(w.t, bob.host.Network().ClosePeer(w.alice.id))
			w.settle()
		}
		for range 4 {
			w.advance(time.Second)
		}
		if nudges.Load() != 1 {
			w.t.Errorf("bob was nudged %d times, want once", nudges.Load())
		}
	})
}

// The first release does not resend a lost announcement.
func TestWhatWasAnnouncedBeforeAStreamOpenedIsPulled(t *testing.T) {
	play(t, "alice>bob>dave", func(w *world) {
		w.rules(friends)
		bob := w.double("bob")
		bob.nudge(w.alice)
		w.expect("dave", granted)
		bob.sign(nil)
		must(bob.open(w.alice, p2p.Protocol(pubsub.GossipSubID_v11)).Write([]byte{0}))
		w.settle()
		w.expect("dave", noPath)
	})
}

// The first release parts without a nudge. It only ends its GossipSub streams, of
// which there are none over a relay.
func TestAPeerThatPartsInSilence(t *testing.T) {
	for name, gossips := range map[string]bool{"with GossipSub, at once": true, "without, within a minute": false} {
		t.Run(name, func(t *testing.T) {
			play(t, "alice>bob>dave", func(w *world) {
				w.rules(friends)
				bob := w.double("bob")
				stream := bob.open(w.alice, p2p.Protocol(pubsub.GossipSubID_v11))
				if _, _ = stream.Write([]byte{0}); !gossips {
					_ = stream.Reset()
				}
				bob.nudge(w.alice)
				w.expect("dave", granted)
				serve(bob, p2p.Pull, func(peer.ID, *pb.Pull) proto.Message { return &pb.Pulled{} })
				if gossips {
					_ = stream.Reset()
					w.settle()
				} else {
					w.advance(limits.Recheck - 5*time.Second)
				}
				w.expectRefused("dave")
				w.warns(w.alice, notAccepted)
			})
		})
	}
}

func TestNobodyCallsTheReplicaOfOneWhoPartedCurrent(t *testing.T) {
	play(t, "rita>alice>bob", func(w *world) {
		rita := w.double("rita")
		current := func() bool {
			var answer pb.Fetched
			rita.call(w.alice, p2p.Fetch, &pb.Fetch{Wanted: []*pb.Wanted{{Issuer: []byte(w.members["bob"].id), List: true}}}, &answer)
			if len(answer.GetCopies()) != 1 || must(proofs.ParseStatus(answer.GetCopies()[0].GetStatus())).Issuer != w.members["bob"].id {
				w.t.Fatalf("alice answered %v", &answer)
			}
			return answer.GetCopies()[0].GetCurrent()
		}
		before := current()
		if w.remove("bob", "alice"); !before || current() {
			w.t.Errorf("alice calls her replica current: %t before, and %t after", before, current())
		}
	})
}
