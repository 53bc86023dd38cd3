package promises

// Promise 1: no wrong grant, whatever a requester or a peer in the middle does.

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

const (
	longPath = "alice>bob>carl>dana>rita"

	friends  = "allow: {type: friend, depth: 4}"
	trusted  = "allow: {type: friend, depth: 4, trust: 0.5}"
	everyone = "allow: anyone"
)

func barColleagues(depth int) string {
	return fmt.Sprintf("deny: {type: colleague, depth: %d}", depth)
}

func TestHidingTheShortestPath(t *testing.T) {
	for _, weak := range []string{"alice>rita", "alice>eve>rita", "alice>eve>finn>rita"} {
		t.Run(weak, func(t *testing.T) {
			play(t, longPath+", "+weak+" 0.1", func(w *world) {
				w.rules(trusted)
				w.double("rita").expect(lowTrust, w.links(longPath))
			})
		})
	}
	t.Run("there is none", func(t *testing.T) {
		play(t, longPath+", alice>eve>finn 0.1", func(w *world) {
			w.rules(trusted)
			w.double("rita").expect(granted, w.links(longPath))
		})
	})
}

func TestHidingABarringPath(t *testing.T) {
	for depth, barring := range []string{"alice>rita", "alice>eve>rita", "alice>eve>finn>rita", "alice>eve>finn>gus>rita"} {
		t.Run(barring, func(t *testing.T) {
			play(t, "alice>bob>rita, "+barring+" 0.9 colleague", func(w *world) {
				rita := w.double("rita")
				w.rules(friends, barColleagues(depth+1))
				rita.expect(denied, w.links("alice>bob>rita"))
				if depth > 0 {
					w.rules(friends, barColleagues(depth))
					rita.expect(granted)
				}
			})
		})
	}
}

func TestReplayingARevokedCertificate(t *testing.T) {
	for _, edge := range [][2]string{{"alice", "bob"}, {"bob", "carl"}, {"carl", "dana"}, {"dana", "rita"}} {
		t.Run(edge[0], func(t *testing.T) {
			play(t, longPath, func(w *world) {
				w.rules(friends)
				old, rita := w.links(longPath), w.double("rita")
				w.revoke(edge[0], edge[1], "friend")
				// Alice has never heard of carl or dana, and rita does not say where they are.
				rita.expect(noPath, old)

				// What alice has learned outlasts a restart, with nobody left to ask.
				w.stop("bob", "carl", "dana", "alice")
				w.start("alice")
				rita.expect(noPath, old)
			})
		})
	}
}

func TestPresentingAnothersPathOrRequest(t *testing.T) {
	play(t, longPath, func(w *world) {
		w.rules(friends)
		w.expect("rita", granted)
		mallory := w.double("mallory")
		mallory.expect(noPath, w.links(longPath))

		w.rules(everyone)
		elsewhere := w.forDiary()
		elsewhere.Owner = w.member("bob").id
		unsigned := asking(mallory.signer, w.forDiary(), nil)
		unsigned.GetAsk().Request = forged(unsigned.GetAsk().GetRequest())
		for name, ask := range map[string]*pb.FromRequester{
			"signed by another":    asking(w.member("rita").signer, w.forDiary(), nil),
			"to another owner":     asking(mallory.signer, elsewhere, nil),
			"with a bad signature": unsigned,
		} {
			if mallory.call(w.alice, p2p.Request, ask, &pb.FromOwner{}) {
				w.t.Errorf("a request %s was answered", name)
			}
		}
	})
}

func TestBreakingALinkInTheMiddle(t *testing.T) {
	// reissue replaces carl's edge to dana by one that carl really signed.
	reissue := func(accepted bool, edit func(*world, *proofs.Claim)) func(*world, *pb.Link) *pb.Link {
		return func(w *world, _ *pb.Link) *pb.Link {
			carl, link := w.member("carl").signer, w.links("carl>dana")[0]
			claim := link.Claim
			edit(w, &claim)
			if link.Certificate = must(carl.Certify(claim)); !accepted || claim.Edge != link.Acceptance.Edge {
				link.Acceptance = nil
			}
			if accepted && link.Acceptance == nil {
				subject := w.member("dana")
				if claim.Subject != subject.id {
					subject = w.member("eve")
				}
				link.Acceptance = must(subject.signer.Accept(claim.Edge))
			}
			return must(carl.SignList(link.Status.Heading, []proofs.Link{link})).Links[0].Wire()
		}
	}
	for name, c := range map[string]struct {
		edit func(*world, *pb.Link) *pb.Link
		want tacnode.Reason
	}{
		"intact":   {reissue(true, func(*world, *proofs.Claim) {}), granted},
		"type":     {reissue(true, func(_ *world, c *proofs.Claim) { c.Type = "family" }), noPath},
		"expiry":   {reissue(true, func(w *world, c *proofs.Claim) { c.Expires = w.now() }), noPath},
		"chaining": {reissue(true, func(w *world, c *proofs.Claim) { c.Subject = w.member("eve").id }), noPath},
		"pending":  {reissue(false, func(*world, *proofs.Claim) {}), noPath},
		"signature": {func(_ *world, l *pb.Link) *pb.Link {
			l.Certificate = forged(l.GetCertificate())
			return l
		}, noPath},
		"status signature": {func(_ *world, l *pb.Link) *pb.Link {
			l.Status = forged(l.GetStatus())
			return l
		}, noPath},
		"another's status": {func(w *world, l *pb.Link) *pb.Link {
			l.Status = w.links("dana>rita")[0].Status.Wire()
			return l
		}, noPath},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, longPath, func(w *world) {
				w.rules(friends)
				w.stop("bob", "carl", "dana") // so that no recheck mends it
				links := proofs.WireLinks(w.links(longPath))
				links[2] = c.edit(w, links[2])
				w.double("rita").expectWire(c.want, links)
			})
		})
	}
}

func TestLeavingACertificateOutOfAList(t *testing.T) {
	t.Run("one's own", func(t *testing.T) {
		play(t, "alice>bob>rita 0.9 colleague", func(w *world) {
			w.rules(everyone, barColleagues(2))
			bob, rita := w.double("bob"), w.double("rita")
			// Bob replaces the barring edge, and hands over the new status without it.
			bob.sign([]proofs.Link{bob.certify(rita.id, "colleague", 9)})
			bob.servePulls(func(p *pb.Pulled) { p.List.Entries = nil })
			bob.nudge(w.alice)
			if w.alice.graph().Status(bob.id).Compare(bob.list.Status) != 0 {
				w.t.Fatal("alice did not take the new status")
			}
			rita.expect(denied)
			w.stop("alice")
			w.start("alice")
			w.advance(30 * day)
			rita.expect(denied)

			// Only a complete list lifts the bar.
			bob.sign(nil)
			bob.servePulls(func(*pb.Pulled) {})
			bob.nudge(w.alice)
			rita.expect(granted)
		})
	})
	for name, tamper := range map[string]func(w *world, list *pb.List){
		"a replica": func(_ *world, list *pb.List) { list.Entries = nil },
		"a replica with another in its place": func(w *world, list *pb.List) {
			claim := w.links("carl>rita")[0].Claim
			claim.Type = "family"
			list.Entries = []*pb.Link{{Certificate: must(w.member("carl").signer.Certify(claim)).Wire()}}
		},
		"a replica under a forged status": func(w *world, list *pb.List) {
			heading := w.links("carl>rita")[0].Status.Heading
			heading.Sequence++
			list.Status, list.Entries = forged(must(w.member("carl").signer.SignList(heading, nil)).Status.Wire()), nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, "alice>bob>carl>rita 0.9 colleague", func(w *world) {
				w.rules(everyone, barColleagues(3))
				w.stop("carl")
				bob, carl := w.double("bob"), w.member("carl")
				list := carl.graph().List(carl.id).Wire()
				status := list.GetStatus()
				tamper(w, list)
				serve(bob, p2p.Fetch, func(peer.ID, *pb.Fetch) proto.Message {
					return &pb.Fetched{Copies: []*pb.Copy{{Status: status, List: list, Current: true}}}
				})
				w.expect("rita", undecided)
			})
		})
	}
}

func TestAStaleReplicaYieldsToANewerOne(t *testing.T) {
	play(t, "alice>bob>carl 0.9 colleague, alice>dana>carl 0.9 colleague", func(w *world) {
		w.rules(everyone, barColleagues(3))
		carl := w.member("carl")
		old := carl.graph().List(carl.id)
		w.vouch("carl>rita 0.9 colleague")
		bob := w.double("bob")
		serve(bob, p2p.Fetch, func(peer.ID, *pb.Fetch) proto.Message {
			return &pb.Fetched{Copies: []*pb.Copy{{Status: old.Status.Wire(), List: old.Wire(), Current: true}}}
		})
		w.advance(4 * day)
		w.expect("rita", denied)
	})
}

func TestABadKeyGrantsNothingAndStillBars(t *testing.T) {
	for name, spoil := range map[string]func(*proofs.Heading){
		"signed two different statuses": func(h *proofs.Heading) { h.Sequence-- },
		"retired":                       func(h *proofs.Heading) { h.Retired = true },
	} {
		t.Run(name, func(t *testing.T) {
			play(t, "alice>bob>rita, alice>bob>eve 0.9 colleague, alice>eve, alice>finn", func(w *world) {
				w.rules(friends, barColleagues(2))
				w.expect("rita", granted)
				bob := w.double("bob")
				// The other list drops the edge that bars eve, and has one that bars finn.
				links := append(w.links("bob>rita"), bob.certify(w.member("finn").id, "colleague", 9))
				bob.sign(links, spoil)
				bob.nudge(w.alice)
				// Nor does a later list take either away.
				bob.sign(w.links("bob>rita"))
				bob.nudge(w.alice)
				for range 2 {
					w.warns(w.alice, name)
					w.double("rita").expect(noPath, bob.list.Links)
					w.expect("eve", denied)
					if name != "retired" {
						w.expect("finn", denied)
					}
					w.stop("alice")
					w.start("alice")
				}
			})
		})
	}
}

func TestAStatusFromTheFuture(t *testing.T) {
	play(t, "alice>bob>rita", func(w *world) {
		w.rules(friends)
		bob := w.double("bob")
		bob.sign(bob.list.Links, func(h *proofs.Heading) { h.Time = w.now().Add(365 * day) })
		bob.nudge(w.alice)
		w.expect("rita", undecided)
		w.warns(w.alice, "clock of bob")
	})
}

var misdeeds = map[string]func(*double){
	"never answers": (*double).fallSilent,
	"sends garbage": (*double).talkNonsense,
	"withholds its list": func(d *double) {
		d.sign(append(slices.Clone(d.list.Links), d.certify(d.w.member("nobody").id, "friend", 9)))
		d.servePulls(func(p *pb.Pulled) { p.List = nil })
	},
	"forks": func(d *double) { d.sign(nil, func(h *proofs.Heading) { h.Sequence-- }) },
	"dates a status ahead": func(d *double) {
		d.sign(d.list.Links, func(h *proofs.Heading) { h.Time = d.w.now().Add(day) })
	},
}

func TestABadContactBlocksNobodyElse(t *testing.T) {
	for name, misdeed := range misdeeds {
		t.Run(name, func(t *testing.T) {
			// The path through mallory is the stronger, and the deny rule needs her list.
			play(t, "alice>mallory>rita 1, alice>bob>rita, alice>mallory 0.9 colleague", func(w *world) {
				w.rules(trusted, barColleagues(2))
				misdeed(w.double("mallory"))
				w.clock.Add(int64(4 * day)) // so that alice has to ask both
				started, errs := time.Now(), make(chan error)
				w.tellAddress(w.members["rita"], w.alice)
				const requests = 8
				for range requests {
					go func() { errs <- getDiary(w.t.Context(), w.members["rita"].Node, w.alice.peerName()) }()
				}
				for range requests {
					if err := <-errs; err != nil {
						w.t.Error(err)
					}
				}
				// The synctest clock moves only for time-outs.
				if waited := time.Since(started).Round(time.Millisecond); waited > 2*limits.Call {
					w.t.Errorf("the requests waited for %v", waited)
				}
			})
		})
	}
}

func TestNoGrantGoesUnlogged(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		w.rules(friends)
		rita := w.double("rita")
		w.alice.store.full.Store(true)
		turns, data := rita.request(attempt{action: proofs.Get, data: "diary", purpose: "general"})
		outcome := turns[len(turns)-1].GetOutcome()
		if !proto.Equal(outcome, &pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER}) || len(data) > 0 {
			w.t.Errorf("with a full disk alice sent %v and %q", outcome, data)
		}
		w.warns(w.alice, "the disk is full")

		w.alice.store.full.Store(false)
		rita.expect(granted)
		if log := must(w.alice.Log(w.t.Context(), tacnode.LogFilter{Granted: true})); len(log) != 1 || log[0].Receipt == "" {
			w.t.Errorf("the log has the grants %+v, want the one", log)
		}
	})
}

func TestARevocationThatCannotBeStoredStopsTheGrant(t *testing.T) {
	play(t, "alice>bob>rita", func(w *world) {
		w.rules(friends)
		old, rita := w.links("bob>rita"), w.double("rita")
		w.alice.store.full.Store(true)
		w.revoke("bob", "rita", "friend")
		if _, err := w.alice.Revoke(w.t.Context(), "bob", "friend"); err == nil || errors.Is(err, tacnode.ErrNotFound) {
			w.t.Errorf("a revocation on a full disk gave %v", err)
		}
		w.alice.store.full.Store(false)
		rita.expect(noPath, old)
	})
}
