package promises

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protodelim"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// double is a peer that does as the test says. It shares none of a node's code
// above the records, and keeps every byte that it receives.
type double struct {
	*member
	w    *world
	host host.Host

	mu       sync.Mutex
	list     *proofs.List
	received []byte
}

// double takes over a member's key and edges, or makes a stranger. Until told
// otherwise it answers pulls and nudges as its node would have.
func (w *world) double(name string) *double {
	d := &double{member: w.member(name), w: w}
	if d.rig == nil {
		d.list = must(d.signer.SignList(proofs.Heading{Epoch: 1, Sequence: 1, Time: w.now(), Reach: 3}, nil))
	} else {
		w.stop(name)
		d.list = d.graph().List(d.id)
	}
	d.host = w.plugIn(d.member)
	d.servePulls(func(*pb.Pulled) {})
	serve(d, p2p.Nudge, func(peer.ID, *pb.Nudge) proto.Message { return &pb.Nudge{} })
	return d
}

func (d *double) Write(received []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.received = append(d.received, received...)
	return len(received), nil
}

// transcript returns what has been received since it was last called.
func (d *double) transcript() []byte {
	d.w.settle()
	d.mu.Lock()
	defer d.mu.Unlock()
	received := d.received
	d.received = nil
	return received
}

// talk is one stream.
type talk struct {
	network.Stream
	in *bufio.Reader
}

func newTalk(s network.Stream, record io.Writer) talk {
	return talk{s, bufio.NewReader(io.TeeReader(s, record))}
}

func frame(message proto.Message) []byte {
	var framed bytes.Buffer
	must(protodelim.MarshalTo(&framed, message))
	return framed.Bytes()
}

func (t talk) send(message proto.Message) bool {
	_, err := t.Write(frame(message))
	return err == nil
}

func (t talk) receive(message proto.Message) bool {
	return protodelim.UnmarshalOptions{MaxSize: -1}.UnmarshalFrom(t.in, message) == nil
}

func (d *double) open(to *member, p p2p.Protocol) talk {
	check(d.w.t, d.w.link(d.id, to.id))
	return newTalk(must(d.host.NewStream(d.w.t.Context(), to.id, protocol.ID(p))), d)
}

// call reports whether the question was answered.
func (d *double) call(to *member, p p2p.Protocol, question, answer proto.Message) bool {
	t := d.open(to, p)
	defer t.Close()
	return t.send(question) && t.receive(answer)
}

func (d *double) handle(p p2p.Protocol, handler func(talk)) {
	d.host.SetStreamHandler(protocol.ID(p), func(s network.Stream) {
		defer s.Close()
		handler(newTalk(s, d))
	})
}

func serve[T any, Q interface {
	*T
	proto.Message
}](d *double, p p2p.Protocol, answer func(peer.ID, Q) proto.Message) {
	d.handle(p, func(t talk) {
		if question := Q(new(T)); t.receive(question) {
			t.send(answer(t.Conn().RemotePeer(), question))
		}
	})
}

// servePulls lets tamper change each honest answer.
func (d *double) servePulls(tamper func(*pb.Pulled)) {
	serve(d, p2p.Pull, func(from peer.ID, _ *pb.Pull) proto.Message {
		d.mu.Lock()
		defer d.mu.Unlock()
		answer := &pb.Pulled{Status: d.list.Status.Wire(), List: d.list.Wire(), Linked: true}
		for _, link := range d.list.Links {
			if link.Subject == from {
				answer.Certificates = append(answer.Certificates, link.Certificate.Wire())
			}
		}
		if d.rig != nil {
			for _, link := range d.graph().ReceivedFrom(from) {
				if link.Acceptance != nil {
					answer.Acceptances = append(answer.Acceptances, link.Acceptance.Wire())
				}
			}
		}
		tamper(answer)
		return answer
	})
}

var thirdPartyProtocols = []p2p.Protocol{p2p.Pull, p2p.Nudge, p2p.Fetch, p2p.Behind}

// fallSilent takes every question, and answers none.
func (d *double) fallSilent() {
	for _, p := range thirdPartyProtocols {
		d.handle(p, func(t talk) { _, _ = io.Copy(io.Discard, t.in) })
	}
}

func (d *double) talkNonsense() {
	for _, p := range thirdPartyProtocols {
		d.handle(p, func(t talk) {
			_, _ = t.in.ReadByte()
			_, _ = t.Write(append([]byte{64}, bytes.Repeat([]byte{0xff}, 64)...))
		})
	}
}

// nudge has a node pull from the double.
func (d *double) nudge(to *member) bool {
	defer d.w.settle()
	return d.call(to, p2p.Nudge, &pb.Nudge{}, &pb.Nudge{})
}

// sign makes the double's next list, of these edges. Edit may change its heading.
func (d *double) sign(links []proofs.Link, edit ...func(*proofs.Heading)) *proofs.List {
	d.mu.Lock()
	defer d.mu.Unlock()
	heading := d.list.Status.Heading
	heading.Sequence, heading.Time = heading.Sequence+1, d.w.now()
	for _, change := range edit {
		change(&heading)
	}
	d.list = must(d.signer.SignList(heading, links))
	return d.list
}

// certify makes an edge that no list has yet.
func (d *double) certify(subject peer.ID, edgeType tacnode.EdgeType, serial uint64) proofs.Link {
	return proofs.Link{Certificate: must(d.signer.Certify(proofs.Claim{
		Edge: proofs.Edge{Subject: subject, Type: edgeType}, Trust: 9000, Epoch: d.list.Status.Epoch, Serial: serial, Time: d.w.now(),
	}))}
}

// attempt is a request to alice, and how the double goes about it.
type attempt struct {
	action  proofs.Action
	data    tacnode.DataName
	purpose tacnode.Purpose
	// links are the signed edges that it shows unasked, and again after a hint.
	links []*pb.Link
	// partial claims that a search ran out of budget.
	partial bool
}

func asking(signer *proofs.Signer, wanted proofs.Plea, links []*pb.Link) *pb.FromRequester {
	request := must(signer.SignRequest(wanted))
	return &pb.FromRequester{Turn: &pb.FromRequester_Ask{Ask: &pb.Ask{Request: request.Wire(), Links: links}}}
}

func (w *world) forDiary() proofs.Plea {
	return proofs.Plea{Owner: w.alice.id, Action: proofs.Get, Data: "diary", Purposes: general, Time: w.now()}
}

func offering(marks []byte, more bool) *pb.FromRequester {
	return &pb.FromRequester{Turn: &pb.FromRequester_Offer{Offer: &pb.Offer{Marks: marks, More: more}}}
}

func showing(show *pb.Show) *pb.FromRequester {
	return &pb.FromRequester{Turn: &pb.FromRequester_Show{Show: show}}
}

// request returns all of alice's turns, and the data that followed them. It never
// searches, and gives away no address.
func (d *double) request(p attempt) (turns []*pb.FromOwner, data []byte) {
	t := d.open(d.w.alice, p2p.Request)
	defer t.Close()
	signed := d.w.forDiary()
	signed.Action, signed.Data, signed.Purposes = p.action, p.data, []tacnode.Purpose{p.purpose}
	t.send(asking(d.signer, signed, p.links))
	for turn := new(pb.FromOwner); t.receive(turn); turn = new(pb.FromOwner) {
		switch turns = append(turns, turn); {
		case turn.GetHint() != nil:
			t.send(offering(nil, false))
		case turn.GetKnown() != nil:
			t.send(showing(&pb.Show{Links: p.links, Hops: tacnode.MaxDepth, Last: true, Partial: p.partial}))
		default:
			data, _ = io.ReadAll(t.in)
			return turns, data
		}
	}
	return turns, nil
}

// expect asks for the diary, and shows just these edges.
func (d *double) expect(want tacnode.Reason, paths ...[]proofs.Link) {
	d.w.t.Helper()
	d.expectWire(want, proofs.WireLinks(slices.Concat(paths...)))
}

func (d *double) expectWire(want tacnode.Reason, links []*pb.Link) {
	d.w.t.Helper()
	d.w.alice.decided.Store(nil)
	_, data := d.request(attempt{action: proofs.Get, data: "diary", purpose: "general", links: links})
	d.w.judge(d.name, string(data) == diaryText, want)
}

// forged returns a record with another signature.
func forged(signed *pb.Signed) *pb.Signed {
	signature := bytes.Clone(signed.GetSignature())
	signature[0] ^= 1
	return &pb.Signed{Payload: signed.GetPayload(), Signature: signature}
}
