package promises

// Promise 5: no peer can make a node do unbounded work, or search on its behalf
// before it has met an allow rule.

import (
	"encoding/binary"
	"fmt"
	"io"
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

var protocols = append([]p2p.Protocol{p2p.Request}, thirdPartyProtocols...)

// lasts returns how long the node keeps a stream open, by the bubble's clock,
// which moves only while everything waits.
func (t talk) lasts() time.Duration {
	started := time.Now()
	_, _ = io.Copy(io.Discard, t.in)
	_ = t.Reset()
	return time.Since(started).Round(time.Millisecond) // leaves out the links' latency
}

func TestAnOversizedMessageIsRefusedUnread(t *testing.T) {
	play(t, "", func(w *world) {
		eve := w.double("eve")
		for _, p := range protocols {
			talk := eve.open(w.alice, p)
			must(talk.Write(binary.AppendUvarint(nil, limits.QuestionBytes+1)))
			if waited := talk.lasts(); waited > 0 {
				w.t.Errorf("%s waited %v for the body", p, waited)
			}
		}
		w.rules(friends)
		talk := eve.open(w.alice, p2p.Request)
		talk.send(asking(eve.signer, w.forDiary(), nil))
		talk.receive(&pb.FromOwner{})
		talk.send(offering(nil, false))
		talk.receive(&pb.FromOwner{})
		must(talk.Write(binary.AppendUvarint(nil, limits.UnmetBytes+1)))
		if waited := talk.lasts(); waited > 0 {
			w.t.Errorf("alice waited %v for a stranger's links", waited)
		}
	})
}

func TestASlowMessageIsCutOff(t *testing.T) {
	play(t, "", func(w *world) {
		eve := w.double("eve")
		for _, p := range protocols {
			talk, done := eve.open(w.alice, p), make(chan bool)
			go func() {
				defer close(done)
				for _, err := talk.Write([]byte{100}); err == nil; _, err = talk.Write([]byte{0}) {
					<-time.After(time.Second)
				}
			}()
			if waited := talk.lasts(); waited > limits.Idle {
				w.t.Errorf("%s took a trickle for %v", p, waited)
			}
			<-done
		}
	})
}

func TestTooManyMessagesAreRefused(t *testing.T) {
	t.Run("at once", func(t *testing.T) {
		play(t, "", func(w *world) {
			eve := w.double("eve")
			for range limits.StreamsPerPeer {
				must(eve.open(w.alice, p2p.Request).Write([]byte{100}))
			}
			w.settle()
			if eve.call(w.alice, p2p.Pull, &pb.Pull{}, &pb.Pulled{}) {
				w.t.Error("one stream too many was served")
			}
		})
	})
	t.Run("a second", func(t *testing.T) {
		play(t, "", func(w *world) {
			eve, started := w.double("eve"), time.Now()
			for range limits.Burst + 2*limits.StrangerRate {
				eve.call(w.alice, p2p.Pull, &pb.Pull{}, &pb.Pulled{})
			}
			if took := time.Since(started); took < time.Second {
				w.t.Errorf("two seconds' worth of questions took %v", took)
			}
		})
	})
	t.Run("from all strangers together", func(t *testing.T) {
		play(t, "alice>rita", func(w *world) {
			w.rules(friends)
			late := w.double("late")
			for i := range limits.StrangerStreams / limits.StreamsPerPeer {
				eve := w.double(fmt.Sprint("eve", i))
				for range limits.StreamsPerPeer {
					must(eve.open(w.alice, p2p.Request).Write([]byte{100}))
				}
			}
			w.settle()
			if late.call(w.alice, p2p.Pull, &pb.Pull{}, &pb.Pulled{}) {
				w.t.Error("one stranger too many was served")
			}
			w.expect("rita", granted)
		})
	})
	t.Run("in one request", func(t *testing.T) {
		play(t, "", func(w *world) {
			w.rules(friends)
			eve := w.double("eve")
			talk := eve.open(w.alice, p2p.Request)
			talk.send(asking(eve.signer, w.forDiary(), nil))
			rounds := 0
			for turn := new(pb.FromOwner); talk.receive(turn) && turn.GetHint() != nil && rounds < 100; rounds++ {
				talk.send(offering(nil, false))
				talk.receive(turn)
				talk.send(showing(&pb.Show{}))
			}
			if rounds != tacnode.MaxDepth+1 {
				w.t.Errorf("alice went on for %d rounds", rounds)
			}

			talk = eve.open(w.alice, p2p.Request)
			talk.send(asking(eve.signer, w.forDiary(), nil))
			talk.receive(&pb.FromOwner{})
			marks := make([]byte, limits.MarksPerMessage*len(proofs.Half{}))
			for sent := 0; talk.send(offering(marks, true)); sent += limits.MarksPerMessage {
				if w.wait(0); sent > 4*limits.Marks {
					w.t.Fatal("alice takes marks without end")
				}
			}
		})
	})
}

func TestNobodySetsTheOwnerSearchingWithoutMeetingARule(t *testing.T) {
	play(t, longPath+", alice>eve>finn>gus 0.9 colleague", func(w *world) {
		w.rules(trusted, barColleagues(4))
		w.advance(limits.Recheck)
		mallory := w.double("mallory")
		mallory.expect(noPath, w.links(longPath))
		mallory.request(attempt{action: proofs.Browse, purpose: "general", links: proofs.WireLinks(w.links(longPath))})
		if asked := w.alice.asked.Load(); asked > 0 {
			w.t.Errorf("alice asked %d peers for a stranger", asked)
		}

		// A path that is too weak is rechecked, and that is all.
		w.vouch("dana>weak 0.1")
		w.expect("weak", lowTrust)
		if finn := w.member("finn").id; w.alice.graph().List(finn) != nil || w.alice.graph().List(w.member("carl").id) != nil {
			w.t.Error("alice fetched lists for someone whom no rule allows")
		}
		w.expect("rita", granted)
		if w.alice.graph().List(w.member("finn").id) == nil {
			w.t.Error("alice did not fetch them for someone whom one does")
		}
	})
}

func TestAFloodOfPendingCertificates(t *testing.T) {
	play(t, "", func(w *world) {
		pending := func() int { return len(must(w.alice.Pending(w.t.Context()))) }
		flood := func(name string, edges int, first uint64, gap uint64) {
			d := w.double(name)
			var links []proofs.Link
			for i := range uint64(edges) {
				subject := w.alice.id
				if i >= limits.EdgesPerPair {
					subject = madeUp(int(i))
				}
				links = append(links, d.certify(subject, tacnode.EdgeType(fmt.Sprint("t", i)), first+i*gap))
			}
			d.sign(links)
			d.servePulls(func(p *pb.Pulled) { p.List = nil })
			d.nudge(w.alice)
		}
		// Each certificate is stored with its status, which scattered serials make large.
		if flood("bulky", 200, 1, 1<<50); pending() > 0 {
			w.t.Errorf("%d bulky certificates are pending", pending())
		}
		for i := range limits.Pending/limits.EdgesPerPair + 2 {
			flood(fmt.Sprint("eve", i), limits.EdgesPerPair, 1, 1)
		}
		if pending() != limits.Pending {
			w.t.Errorf("%d certificates are pending, want %d", pending(), limits.Pending)
		}
		w.warns(w.alice, "no more can arrive")
		w.vouch("bob>alice")
		if !w.alice.graph().IsLinked(w.member("bob").id) {
			w.t.Error("the flood kept a contact's edge out")
		}
	})
}

// madeUp is a peer id whose key nobody has.
func madeUp(number int) peer.ID {
	return peer.ID(binary.BigEndian.AppendUint64([]byte("\x00\x24\x08\x01\x12\x20........................"), uint64(number)))
}

func TestStrangersCannotSpendASearchsBudget(t *testing.T) {
	play(t, longPath, func(w *world) {
		w.rules(friends)
		rita := w.member("rita")
		// Dana answers last, when the strangers have answered.
		dana, carl := w.double("dana"), w.member("carl")
		serve(dana, p2p.Behind, func(_ peer.ID, question *pb.Behind) proto.Message {
			<-time.After(time.Second)
			mark := proofs.NewMarker(proofs.MarkKey(question.GetKey())).Mark(w.links("bob>carl")[0].Certificate)
			return &pb.Vouchers{Vouchers: []*pb.Voucher{{Link: carl.graph().IssuedTo(dana.id)[0].Wire(), Replica: true, Marks: mark[:]}}}
		})
		_, accomplice := newKey()
		for i := range 5 {
			eve := w.double(fmt.Sprint("eve", i))
			eve.sign([]proofs.Link{eve.certify(rita.id, "friend", 1)})
			eve.nudge(rita)
			edge := must(accomplice.Certify(proofs.Claim{Edge: proofs.Edge{Subject: eve.id, Type: "friend"}, Serial: 1, Time: w.now()}))
			link := must(accomplice.SignList(proofs.Heading{Time: w.now(), Reach: 3}, []proofs.Link{{Certificate: edge}})).Links[0]
			marks := make([]byte, 0, limits.Marks/4*len(proofs.Mark{}))
			for m := range uint64(limits.Marks / 4) {
				marks = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(marks, m), uint64(i))
			}
			serve(eve, p2p.Behind, func(peer.ID, *pb.Behind) proto.Message {
				return &pb.Vouchers{Vouchers: []*pb.Voucher{{Link: link.Wire(), Replica: true, Marks: slices.Clip(marks)}}}
			})
		}
		w.expect("rita", granted)
	})
}

func TestNobodySetsTheOwnerSearchingByMeetingOneRuleOfTwo(t *testing.T) {
	play(t, longPath, func(w *world) {
		w.rules(trusted, "allow: {type: family}")
		w.double("rita").expect(noPath, w.links(longPath))
		if w.alice.graph().List(w.member("carl").id) != nil {
			w.t.Error("alice fetched the lists that only a grant would need")
		}
	})
}
