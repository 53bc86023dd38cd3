package node_test

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// rawSender speaks the protocol of docs/wire.md by itself, and so can break it.
type rawSender struct {
	network.Stream
	in     *bufio.Reader
	answer pb.Answer
}

var rawSecret = bytes.Repeat([]byte{1}, proofs.SecretBytes)

// declared is what an honest sender signs for a parcel without folders. Names that have no tree get another's root.
func (p *parcel) declared() proofs.Sent {
	files, room := slices.Clone(p.Files), int64(0)
	for i, file := range files {
		files[i].Name = "album/" + file.Name
		room += max(file.Size, limits.EntryRoom) + int64(strings.Count(string(file.Name), "/"))*limits.EntryRoom
	}
	sent, err := proofs.DescribeSent("album", rawSecret, files)
	if sent.Room = room; err != nil {
		sent.Root = p.Files[0].SHA256
	}
	return sent
}

func (h *household) askToAdd(from *resident, sent proofs.Sent) *rawSender {
	alice := h.alice.rig.Host
	noError(h.t, from.rig.Host.Connect(h.t.Context(), peer.AddrInfo{ID: alice.ID(), Addrs: alice.Addrs()}))
	stream, err := from.rig.Host.NewStream(h.t.Context(), alice.ID(), protocol.ID(p2p.Send))
	noError(h.t, err)
	h.t.Cleanup(func() { _ = stream.Reset() })
	request := orPanic(orPanic(proofs.NewSigner(from.key)).SignRequest(proofs.Plea{
		Owner: alice.ID(), Action: proofs.Add, Data: "album", Purposes: []tacnode.Purpose{"personal"}, Time: h.start, Sent: sent,
	}))
	_, err = protodelim.MarshalTo(stream, &pb.FromRequester{Turn: &pb.FromRequester_Ask{Ask: &pb.Ask{Request: request.Wire()}}})
	noError(h.t, err)
	s := &rawSender{Stream: stream, in: bufio.NewReader(stream)}
	for {
		var turn pb.FromOwner
		if noError(h.t, protodelim.UnmarshalFrom(s.in, &turn)); turn.GetOutcome() != nil {
			s.answer = turn.GetOutcome().GetAnswer()
			return s
		} else if len(turn.GetHint().GetWants()) > 0 {
			h.t.Fatalf("alice asks for paths: %v", &turn)
		}
	}
}

// write may fail, since the owner hangs up on what it refuses.
func (s *rawSender) write(files []tacnode.Resource, content []byte) {
	out := bytes.NewBuffer(slices.Clone(rawSecret))
	for _, file := range files {
		orPanic(protodelim.MarshalTo(out, &pb.File{Name: string(file.Name), Size: file.Size, Sha256: orPanic(hex.DecodeString(string(file.SHA256))), Executable: true}))
	}
	_, _ = s.Write(append(out.Bytes(), content...))
}

// getsReceipt ends the sending, and waits for the owner.
func (s *rawSender) getsReceipt() bool {
	_ = s.CloseWrite()
	var turn pb.FromOwner
	return protodelim.UnmarshalFrom(s.in, &turn) == nil && turn.GetOutcome().GetReceipt() != nil
}

func (h *household) lastReason(want tacnode.Reason) {
	h.t.Helper()
	if entries, err := h.alice.Log(h.t.Context(), tacnode.LogFilter{Limit: 1}); err != nil || len(entries) == 0 || entries[0].Reason != want {
		h.t.Fatalf("the log ends in %+v (%v), want %s", entries, err, want)
	}
}

func TestAHostileSenderLeavesNothing(t *testing.T) {
	h := takingFiles(t, "quota: 1TB, review: false")
	try := func(what string, sent proofs.Sent, files []tacnode.Resource, content string) {
		t.Helper()
		if s := h.askToAdd(h.bob, sent); s.answer == pb.Answer_ANSWER_GRANTED {
			if s.write(files, []byte(content)); s.getsReceipt() {
				t.Fatalf("%s was taken", what)
			}
		}
		h.lastReason(tacnode.ReasonBadDelivery)
		h.nothingWaits()
	}
	good := parcelOf("a", "four")
	try("more bytes than declared", good.declared(), good.Files, "four and more")
	try("other bytes", good.declared(), good.Files, "five")
	try("other files", good.declared(), parcelOf("b", "four").Files, "four")
	for _, name := range []string{"../a", "a/../../b", "/etc/a", `..\a`, ".hidden", "a/.git/config", "\u200c.git", "c:a", "con", "a.", "a/", "desktop.ini", "a\x1b", strings.Repeat("n", 256)} {
		p := parcelOf(name, "four")
		try(name, p.declared(), p.Files, "four")
	}
	for _, p := range []*parcel{parcelOf("a", "1", "A", "2"), parcelOf("a", "1", "a/b", "2"), parcelOf("a/b", "1", "a", "2")} {
		try("a name that is there twice", p.declared(), p.Files, "12")
	}
	deep := parcelOf("a/b/c", "four")
	cheap := deep.declared()
	cheap.Room = limits.EntryRoom
	try("folders for free", cheap, deep.Files, "four")
	for _, room := range []int64{0, 1_000_000 * limits.EntryRoom} {
		if answer := h.askToAdd(h.bob, proofs.Sent{Root: good.Files[0].SHA256, Entries: 1_000_000, Room: room}).answer; answer != pb.Answer_ANSWER_REFUSED {
			t.Errorf("a million empty files: %v", answer)
		}
	}
	h.holds("album", "")

	s := h.askToAdd(h.bob, good.declared())
	if s.write(good.Files, good.content); !s.getsReceipt() {
		t.Fatal("an honest delivery was refused")
	}
	h.holds("album", "album/*/a")
}

func TestManyKeysShareOneQuota(t *testing.T) {
	h := takingFiles(t, "quota: 1MB")
	h.setRules("{data: album, actions: [add], allow: anyone, quota: 30kB}")
	p, senders := parcelOf("a", strings.Repeat("a", 10_000)), make([]*rawSender, 8)
	var asking sync.WaitGroup
	for i := range senders {
		key := h.moveIn(tacnode.Name(fmt.Sprint("key", i)))
		asking.Go(func() { senders[i] = h.askToAdd(key, p.declared()) })
	}
	asking.Wait()
	for _, s := range senders {
		if s.answer == pb.Answer_ANSWER_GRANTED {
			s.write(p.Files, p.content)
			s.getsReceipt()
		} else if s.answer != pb.Answer_ANSWER_FULL {
			t.Errorf("a sender was told %v", s.answer)
		}
	}
	h.inbox(3)
}

func TestAStalledSenderIsCutOffAndGivesWay(t *testing.T) {
	h := takingFiles(t, "quota: 1MB}, {data: diary, allow: {type: friend}")
	var stalled []*rawSender
	for i := range limits.ArrivingPerPeer + 1 {
		p := parcelOf(fmt.Sprint(i), strings.Repeat("a", 150_000))
		s := h.askToAdd(h.bob, p.declared())
		if refused := s.answer == pb.Answer_ANSWER_TRY_LATER; refused != (i == limits.ArrivingPerPeer) {
			t.Fatalf("stream %d was told %v", i, s.answer)
		} else if !refused {
			s.write(p.Files, p.content[:100_000])
			stalled = append(stalled, s)
		}
	}
	h.get(nil)
	large := parcelOf("large", strings.Repeat("b", 990_000))
	h.send(large, tacnode.ErrRefused)
	noError(t, testkit.Eventually(func() error {
		h.advance(2 * limits.PaceTime)
		entries, err := h.alice.Log(t.Context(), tacnode.LogFilter{Reason: tacnode.ReasonUndecided})
		if entries = slices.DeleteFunc(entries, func(e tacnode.LogEntry) bool { return !strings.Contains(e.Explanation, "stalled") }); len(entries) < len(stalled) {
			return errors.Join(err, errors.New("not all were cut off"))
		}
		return nil
	}))
	for _, s := range stalled {
		_, _ = io.Copy(io.Discard, s.in)
	}
	noError(t, testkit.Eventually(func() error {
		_, err := h.bob.Send(t.Context(), large.SendRequest, bytes.NewReader(large.content))
		return err
	}))
	if size := h.incomingBytes(); size > 1_000_000 {
		t.Errorf("alice keeps %d bytes", size)
	}
}

func TestAnOwnerWhoTakesNoFilesIsToldApart(t *testing.T) {
	h := takingFiles(t, "quota: 1MB")
	h.alice.rig.Host.RemoveStreamHandler(protocol.ID(p2p.Send))
	h.send(parcelOf("a", "a"), errors.ErrUnsupported)
}
