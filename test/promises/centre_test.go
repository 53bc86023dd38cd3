package promises

// Promise 2: no centre. The owner's node alone decides, and nobody sees the graph.

import (
	"bytes"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
)

func TestThoseWhomTheOwnerAsksLearnNothingOfTheRequest(t *testing.T) {
	play(t, "alice>bob>carl 0.9 colleague", func(w *world) {
		w.rules(everyone, barColleagues(3))
		bob := w.double("bob")
		serve(bob, p2p.Fetch, func(peer.ID, *pb.Fetch) proto.Message { return &pb.Fetched{} })
		w.expect("rita", undecided)
		heard := bob.transcript()
		if !bytes.Contains(heard, []byte(w.member("carl").id)) {
			w.t.Fatal("bob was not asked for carl's list")
		}
		for _, secret := range []string{"diary", "general", "colleague", string(w.member("rita").id)} {
			if bytes.Contains(heard, []byte(secret)) {
				w.t.Errorf("bob heard %q", secret)
			}
		}
	})
}

func TestANodeHoldsOnlyItsNeighboursLists(t *testing.T) {
	play(t, longPath, func(w *world) {
		w.rules(trusted)
		w.expect("rita", granted)
		w.advance(day)
		for _, name := range []string{"bob", "carl", "dana", "rita"} {
			m := w.member(name)
			for _, list := range m.graph().Lists() {
				if id := list.Status.Issuer; id != m.id && !m.graph().IsLinked(id) {
					w.t.Errorf("%s holds the list of %s, who is not linked", name, id)
				}
			}
		}
		for _, m := range w.members {
			if m != w.alice && m.decided.Load() != nil {
				w.t.Errorf("%s made a decision", m.name)
			}
		}
	})
}
