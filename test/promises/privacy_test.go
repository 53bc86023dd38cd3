package promises

// Promise 3: strangers learn nothing but the hint.

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pubsubpb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// named returns the members whom a transcript gives away, other than the double
// itself: by their key, their peer id or a certificate of theirs.
func (d *double) named() string {
	var names []string
	transcript := d.transcript()
	for name, m := range d.w.members {
		found := bytes.Contains(transcript, must(m.key.GetPublic().Raw())) || bytes.Contains(transcript, []byte(m.id.String()))
		if m.rig != nil {
			for _, link := range m.graph().Issued() {
				found = found || bytes.Contains(transcript, link.Certificate.Wire().GetSignature())
			}
		}
		if found && m != d.member {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func (d *double) learns(what, want string) {
	d.w.t.Helper()
	if got := d.named(); got != want {
		d.w.t.Errorf("%s, %s learned of %q, want %q", what, d.name, got, want)
	}
}

// hears returns all that alice says to an attempt, but for the hint's random nonce.
func (d *double) hears(p attempt) []byte {
	turns, said := d.request(p)
	for _, turn := range turns {
		if hint := turn.GetHint(); hint != nil {
			hint.Nonce = nil
		}
		said = append(said, frame(turn)...)
	}
	return said
}

func wanting(chain []proofs.Link, issuers ...*member) *pb.Fetch {
	question := &pb.Fetch{Chain: proofs.WireLinks(chain)}
	for _, m := range issuers {
		question.Wanted = append(question.Wanted, &pb.Wanted{Issuer: []byte(m.id), List: true})
	}
	return question
}

// pry asks a node every question that could show an edge.
func (d *double) pry(at *member, chain []proofs.Link) {
	var everyone []*member
	for _, m := range d.w.members {
		everyone = append(everyone, m)
	}
	d.call(at, p2p.Pull, &pb.Pull{WantOwnList: true}, &pb.Pulled{})
	d.call(at, p2p.Fetch, wanting(chain, everyone...), &pb.Fetched{})
	d.call(at, p2p.Behind, &pb.Behind{Chain: proofs.WireLinks(chain), Type: "friend", Key: make([]byte, len(proofs.MarkKey{}))}, &pb.Vouchers{})
	d.nudge(at)
}

func TestAStrangerHearsTheSameWhateverLiesBehindTheHint(t *testing.T) {
	play(t, "", func(w *world) {
		eve := w.double("eve")
		unlinked := "{data: diary, allow: {of: " + w.member("nobody").id.String() + ", type: friend, depth: 2}}"
		const plain = "{data: diary, allow: {type: friend, depth: 2}}"
		barEve := "{data: diary, deny: {peer: " + eve.id.String() + "}}"
		listen := func() (said [][]byte) {
			for _, action := range []proofs.Action{proofs.Get, proofs.Browse, proofs.Folder, proofs.Wait} {
				for _, partial := range []bool{false, true} {
					said = append(said, eve.hears(attempt{action: action, data: "diary", purpose: "marketing", partial: partial}))
				}
			}
			return said
		}
		w.policy("rules: [" + plain + "]")
		first := listen()
		hint := frame(&pb.FromOwner{Turn: &pb.FromOwner_Hint{Hint: &pb.Hint{Wants: []*pb.Want{{Type: "friend", Hops: 2}}}}})
		if !bytes.HasPrefix(first[0], hint) {
			w.t.Fatalf("eve heard %x, and no hint", first[0])
		}

		w.vouch("alice>bob>carl, alice>dana 0.2 colleague")
		for what, source := range map[string]string{
			"edges":               "rules: [" + plain + "]",
			"a threshold":         "rules: [{data: diary, allow: {type: friend, depth: 2, trust: 0.7}}]",
			"a deny rule":         "rules: [" + plain + ", {data: diary, " + barColleagues(4) + "}]",
			"a bar on her":        "rules: [" + plain + ", " + barEve + "]",
			"a prohibition":       "{data: {diary: {prohibit: [marketing]}}, rules: [" + plain + "]}",
			"an obligation":       "rules: [{data: diary, allow: {type: friend, depth: 2}, obligations: [consent]}]",
			"another anchor":      "rules: [{data: diary, allow: {of: bob, type: friend, depth: 2}}]",
			"an unlinked anchor":  "rules: [" + unlinked + "]",
			"that and a bar too":  "rules: [" + unlinked + ", " + barEve + "]",
			"a person by her key": "rules: [{data: diary, allow: {any: [{peer: bob}, {type: friend, depth: 2}]}}]",
		} {
			w.policy(source)
			if !slices.EqualFunc(first, listen(), bytes.Equal) {
				w.t.Errorf("a stranger can tell that there is %s", what)
			}
		}
		must(w.alice.Remove(w.t.Context(), "diary"))
		if !slices.EqualFunc(first, listen(), bytes.Equal) {
			w.t.Error("a stranger can tell that the data is gone")
		}
		eve.pry(w.alice, nil)
		eve.learns("as a requester", "")
	})
}

func TestMissingAndForbiddenDataLookAlike(t *testing.T) {
	for _, path := range []string{"alice>rita", "alice>bob>rita", longPath} {
		t.Run(path, func(t *testing.T) {
			play(t, path, func(w *world) {
				must(w.alice.Put(w.t.Context(), "diary/secret", strings.NewReader(diaryText)))
				w.policy(`rules: [{data: diary, ` + trusted + `, obligations: [consent]},
					{data: diary/secret, deny: anyone}, {data: diary/gone, deny: anyone}]`)
				rita := w.double("rita")
				hears := func(data tacnode.DataName, want tacnode.Reason) []byte {
					said := rita.hears(attempt{action: proofs.Get, data: data, purpose: "general", links: proofs.WireLinks(w.links(path))})
					w.judge("rita", false, want)
					return said
				}
				missing := hears("diary/missing", tacnode.ReasonMissing)
				for _, data := range []tacnode.DataName{"diary/secret", "diary/gone"} {
					if forbidden := hears(data, denied); !bytes.Equal(missing, forbidden) {
						w.t.Errorf("missing data gets %x, and %s gets %x", missing, data, forbidden)
					}
				}
			})
		})
	}
}

// playOwner answers a request with a hint, and claims to know the marks that prove returns.
func (d *double) playOwner(prove func(offered []byte) []byte) {
	d.handle(p2p.Request, func(t talk) {
		hint := &pb.FromOwner{Turn: &pb.FromOwner_Hint{Hint: &pb.Hint{
			Nonce: proofs.NewNonce(), Wants: []*pb.Want{{Type: "friend", Hops: tacnode.MaxDepth, Anybody: true}},
		}}}
		var offered []byte
		for turn := new(pb.FromRequester); t.receive(turn); {
			switch offer := turn.GetOffer(); {
			case turn.GetShow().GetLast():
				t.send(&pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: &pb.Outcome{}}})
				return
			case offer == nil:
				t.send(hint)
			default:
				if offered = append(offered, offer.GetMarks()...); !offer.GetMore() {
					t.send(&pb.FromOwner{Turn: &pb.FromOwner_Known{Known: &pb.Known{Marks: prove(offered)}}})
				}
			}
		}
	})
}

func (w *world) askStranger(name string, owner *double) {
	w.t.Helper()
	m := w.node(name)
	w.tellAddress(m, owner.member)
	if err := getDiary(w.t.Context(), m.Node, owner.peerName()); err == nil || !strings.Contains(err.Error(), "refused") {
		w.t.Fatalf("the request ended in %v", err)
	}
}

func TestAnOwnerWhoIsAskedLearnsNoEdge(t *testing.T) {
	play(t, longPath, func(w *world) {
		w.rules(friends)
		w.expect("rita", granted) // so that rita remembers a path that worked
		eve := w.double("eve")
		eve.playOwner(func(offered []byte) (known []byte) {
			for half := range slices.Chunk(offered, len(proofs.Half{})) {
				known = slices.Concat(known, half, half)
			}
			return known
		})
		w.askStranger("rita", eve)
		eve.learns("as an owner who claims to know every mark", "rita")
	})
}

func TestAnOwnersAccompliceCannotInventAMeeting(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		eve, mallory := w.double("eve"), w.double("mallory")
		mallory.sign([]proofs.Link{mallory.certify(w.member("rita").id, "friend", 1)})
		mallory.nudge(w.member("rita"))
		// Mallory guesses that rita knows alice, and says that alice vouches for her too.
		link := w.links("alice>rita")[0]
		claim := link.Claim
		claim.Subject = mallory.id
		lie := &pb.Link{Certificate: forged(must(w.alice.signer.Certify(claim)).Wire()), Status: link.Status.Wire()}
		mark := proofs.NewNonce()
		asked := make(chan bool, tacnode.MaxDepth)
		serve(mallory, p2p.Behind, func(peer.ID, *pb.Behind) proto.Message {
			asked <- true
			return &pb.Vouchers{Vouchers: []*pb.Voucher{{Link: lie, Replica: true, Marks: mark}}}
		})
		eve.playOwner(func([]byte) []byte { return mark })
		w.askStranger("rita", eve)
		if len(asked) == 0 {
			w.t.Fatal("mallory was not asked")
		}
		eve.learns("with an accomplice", "rita")
	})
}

func TestThoseWhoAreAskedDoNotLearnOfTheOwner(t *testing.T) {
	play(t, "alice>bob>carl>dana>rita, eve>rita", func(w *world) {
		w.rules(friends)
		eve := w.double("eve")
		serve(eve, p2p.Behind, func(peer.ID, *pb.Behind) proto.Message { return &pb.Vouchers{} })
		w.expect("rita", granted)
		eve.learns("asked in a search", "")
	})
}

func TestAPubsubPeerLearnsNothingUnlessLinked(t *testing.T) {
	play(t, "alice>bob, alice>carl", func(w *world) {
		const gossip = p2p.Protocol(pubsub.GossipSubID_v11)
		topic := "/tacnode/status/1/" + w.alice.id.String()
		listen := func(name string) *double {
			d := w.double(name)
			d.handle(gossip, func(t talk) { _, _ = io.Copy(io.Discard, t.in) })
			d.nudge(w.alice)
			// Pubsub's own messages are framed like a node's.
			d.open(w.alice, gossip).send(&pubsubpb.RPC{Subscriptions: []*pubsubpb.RPC_SubOpts{{Subscribe: new(true), Topicid: &topic}}})
			w.settle()
			return d
		}
		eve, carl := listen("eve"), listen("carl")
		w.vouch("alice>dana")
		// GossipSub confirms neither a subscription nor a delivery, so alice announces until one has arrived.
		check(w.t, testkit.Eventually(func() error {
			if bytes.Contains(carl.transcript(), w.alice.graph().Status(w.alice.id).Wire().GetSignature()) {
				return nil
			}
			w.wait(limits.Heartbeat + time.Second)
			return errors.New("a linked peer that did the same heard no announcement")
		}))
		w.wait(limits.Recheck)
		eve.learns("as a pubsub peer", "")
	})
}

func TestVouchingForSomeoneOpensNothing(t *testing.T) {
	play(t, "carl>alice>bob", func(w *world) {
		eve := w.double("eve")
		links := eve.sign([]proofs.Link{eve.certify(w.alice.id, "friend", 1)}).Links
		eve.nudge(w.alice)
		if pending := must(w.alice.Pending(w.t.Context())); len(pending) != 1 {
			w.t.Fatalf("pending: %v", pending)
		}
		eve.pry(w.alice, links)
		eve.pry(w.member("bob"), append(w.links("alice>bob"), links...))
		// Nor does an acceptance that she makes up.
		links[0].Acceptance = must(proofs.ParseAcceptance(forged(must(w.alice.signer.Accept(links[0].Edge)).Wire())))
		eve.pry(w.alice, links)
		eve.pry(w.member("bob"), append(w.links("alice>bob"), links...))
		w.advance(day)
		eve.learns("with a pending edge", "")

		must(w.alice.Accept(w.t.Context(), eve.peerName(), ""))
		eve.pry(w.alice, nil)
		eve.learns("once accepted", "alice bob carl")

		must(w.alice.RemoveContact(w.t.Context(), eve.peerName()))
		links[0].Acceptance = must(w.alice.signer.Accept(links[0].Edge))
		w.advance(day)
		eve.transcript()
		eve.pry(w.alice, links)
		eve.pry(w.member("bob"), append(w.links("alice>bob"), links...))
		// An edge to alice that alice has yet to answer earns her status, and no more.
		if named := eve.named(); named != "" && named != "alice" {
			w.t.Errorf("with an acceptance that was withdrawn, eve learned of %q", named)
		}
	})
}

func TestJustBeyondReach(t *testing.T) {
	play(t, longPath+", bob>finn, alice>gus", func(w *world) {
		lists := func(d *double, at string, chain []proofs.Link, of string) bool {
			var answer pb.Fetched
			d.call(w.member(at), p2p.Fetch, wanting(chain, w.member(of)), &answer)
			return len(answer.GetCopies()) > 0 && answer.GetCopies()[0].GetList() != nil
		}
		chain := w.links(longPath)
		rita, dana := w.double("rita"), w.double("dana")
		rita.pry(w.alice, chain)
		rita.pry(w.alice, slices.Delete(slices.Clone(chain), 1, 2))
		rita.pry(w.alice, chain[:3])
		forgery := slices.Clone(chain[:3])
		claim := forgery[2].Claim
		claim.Subject = rita.id
		forgery[2].Certificate = must(proofs.ParseCertificate(forged(must(w.member("carl").signer.Certify(claim)).Wire())))
		forgery[2].Acceptance = nil
		rita.pry(w.alice, forgery)
		rita.learns("four links away", "")

		if !lists(dana, "alice", chain[:3], "alice") || !lists(rita, "bob", chain[1:], "bob") {
			w.t.Error("three links away, a list was not shown")
		}
		if lists(rita, "bob", chain[1:], "alice") || !lists(dana, "bob", chain[1:3], "alice") {
			w.t.Error("a replica does not count as one link more")
		}
		var behind pb.Vouchers
		rita.call(w.member("bob"), p2p.Behind, &pb.Behind{Chain: proofs.WireLinks(chain[1:]), Type: "friend", Key: make([]byte, 32)}, &behind)
		if vouchers := behind.GetVouchers(); len(vouchers) != 1 || vouchers[0].GetReplica() {
			w.t.Errorf("bob answered %v, want his one voucher without her replica", vouchers)
		}
		w.configure("alice", func(s *settings.Settings) { s.Reach = 2 })
		if lists(dana, "alice", chain[:3], "alice") || lists(dana, "bob", chain[1:3], "alice") {
			w.t.Error("alice's shorter reach does not hold for her or for her replica")
		}

		w.revoke("carl", "dana", "friend")
		if lists(dana, "bob", chain[1:3], "bob") {
			w.t.Error("a revoked link still counts")
		}
		w.configure("alice", func(s *settings.Settings) { s.Reach = 3 })
		w.advance(4 * day)
		if lists(dana, "alice", w.stale(chain[:3]), "alice") {
			w.t.Error("a stale link still counts")
		}
	})
}

// stale renews the statuses of all but the last edge.
func (w *world) stale(chain []proofs.Link) []proofs.Link {
	chain = slices.Clone(chain)
	for i, link := range chain[:len(chain)-1] {
		chain[i].Status = w.alice.graph().Status(link.Issuer)
	}
	return chain
}

func TestAnOldCertificateDoesNotProbeForContacts(t *testing.T) {
	play(t, "alice>eve, alice>bob", func(w *world) {
		witness := &pb.Wanted{Issuer: []byte(w.alice.id), List: true, Witness: w.links("alice>eve")[0].Certificate.Wire()}
		must(w.alice.RemoveContact(w.t.Context(), "eve"))
		must(w.member("eve").RemoveContact(w.t.Context(), "alice"))
		eve := w.double("eve")
		var answers [2]pb.Fetched
		for i, guess := range []string{"bob", "nobody"} {
			probe := &pb.Wanted{Issuer: []byte(w.member(guess).id), Witness: witness.GetWitness()}
			eve.call(w.alice, p2p.Fetch, &pb.Fetch{Wanted: []*pb.Wanted{probe, witness, witness}}, &answers[i])
		}
		if !proto.Equal(&answers[0], &answers[1]) || len(answers[0].GetCopies()) != 1 {
			w.t.Errorf("a right guess got %d statuses and a wrong one %d, want alice's alone", len(answers[0].GetCopies()), len(answers[1].GetCopies()))
		}
		eve.learns("with a revoked certificate", "alice")
	})
}

func TestARevokedCertificateDoesNotTellWhetherItsEndsAreStillLinked(t *testing.T) {
	play(t, "alice>bob>alice", func(w *world) {
		eve := w.double("eve")
		probe := &pb.Fetch{Wanted: []*pb.Wanted{{Issuer: []byte(w.member("bob").id), Witness: w.links("alice>bob")[0].Certificate.Wire()}}}
		eve.call(w.alice, p2p.Fetch, probe, &pb.Fetched{})
		eve.learns("with a certificate that stands", "bob")
		w.revoke("alice", "bob", "friend")
		eve.call(w.alice, p2p.Fetch, probe, &pb.Fetched{})
		eve.learns("with one that is revoked", "")
	})
}

func TestAContactWithoutAnEdgeLearnsOfNone(t *testing.T) {
	play(t, "carl>alice>bob", func(w *world) {
		eve := w.double("eve")
		w.introduce(w.alice, eve.member)
		eve.pry(w.alice, nil)
		eve.learns("as a mere contact", "alice")
	})
}

func TestAHandoverDoesNotTellWhetherAKeyIsBarred(t *testing.T) {
	play(t, "", func(w *world) {
		barred := w.member("mallory")
		w.rules(friends, "deny: {peer: "+barred.id.String()+"}")
		for i := range limits.Successors + 1 {
			successor := w.double("successor" + strconv.Itoa(i))
			last := must(barred.signer.SignList(proofs.Heading{Epoch: 1, Sequence: 1, Time: w.now(), Reach: 3, Retired: true, Successor: successor.id}, nil))
			if !successor.call(w.alice, p2p.Handover, &pb.Handover{Statuses: []*pb.Signed{last.Status.Wire()}}, &pb.HandedOver{}) {
				w.t.Fatalf("handover %d was refused, which one from an unknown key never is", i+1)
			}
		}
	})
}
