package p2p

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	mocknet "github.com/libp2p/go-libp2p/p2p/net/mock"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

func nobody(peer.ID) bool { return false }

// joinedPair returns two networks with a pipe between them.
func joinedPair(t *testing.T) (asker, answerer *Network) {
	t.Helper()
	mesh, err := mocknet.FullMeshConnected(2)
	if err != nil {
		t.Fatal(err)
	}
	var pair []*Network
	for _, h := range mesh.Hosts() {
		n := New(Config{Host: h, Log: slog.New(slog.DiscardHandler), Known: nobody})
		t.Cleanup(func() { _ = n.Close() })
		pair = append(pair, n)
	}
	return pair[0], pair[1]
}

func TestMessagesAreLimitedInBothDirections(t *testing.T) {
	asker, answerer := joinedPair(t)
	answerer.Handle(Fetch, Answer(func(_ context.Context, _ peer.ID, question *pb.Offer) (*pb.Offer, error) { return question, nil }))
	echo := func(size, limit int) error {
		var answer pb.Offer
		err := asker.Call(t.Context(), Peer{ID: answerer.host.ID()}, Fetch, &pb.Offer{Marks: make([]byte, size)}, &answer, limit)
		if err == nil && len(answer.GetMarks()) != size {
			t.Errorf("%d bytes came back of %d", len(answer.GetMarks()), size)
		}
		return err
	}
	if err := echo(limits.QuestionBytes/2, limits.AnswerBytes); err != nil {
		t.Error(err)
	}
	if echo(limits.QuestionBytes, limits.AnswerBytes) == nil {
		t.Error("an oversized question was answered")
	}
	if err := echo(2000, 1000); err == nil || !strings.Contains(err.Error(), "over the limit") {
		t.Errorf("an oversized answer: %v", err)
	}
}

func TestASilentPeerIsCutOff(t *testing.T) {
	asker, answerer := joinedPair(t)
	answerer.Handle(Fetch, func(ctx context.Context, s *Stream) error {
		err := s.Receive(&pb.Nudge{}, 0, limits.Idle)
		<-ctx.Done()
		return err
	})
	s, err := asker.Open(t.Context(), Peer{ID: answerer.host.ID()}, Fetch, limits.Idle)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Reset()
	if err := s.Send(&pb.Nudge{}); err != nil {
		t.Fatal(err)
	}
	if s.Receive(&pb.Nudge{}, 0, time.Millisecond) == nil {
		t.Error("a message came from a peer that sent none")
	}
}

// emptyLinks is a Held of as many empty links as fit.
func emptyLinks(size int) []byte { return bytes.Repeat([]byte{0x0a, 0x00}, size/2) }

func TestASmallMessageCannotTakeMuchMemory(t *testing.T) {
	if err := unmarshal(emptyLinks(limits.QuestionBytes), &pb.Held{}); !errors.Is(err, errTooManyElements) {
		t.Errorf("a message of empty elements: %v", err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add(emptyLinks(8))
	f.Add(emptyLinks(8192))
	f.Add([]byte{0x0a, 0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var held pb.Held
		if unmarshal(encoded, &held) != nil {
			return
		}
		if proto.Unmarshal(encoded, &pb.Held{}) != nil || len(held.GetLinks()) > limits.FreeElements+len(encoded)/limits.BytesPerElement {
			t.Errorf("%d bytes were taken for %d links", len(encoded), len(held.GetLinks()))
		}
	})
}

func TestTheGateKeepsRoomForKnownPeers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(func(id peer.ID) bool { return id == "friend" })
		var passes []*permit
		for i := range limits.StrangerStreams {
			p, err := g.enter(t.Context(), peer.ID(rune(i)))
			if err != nil {
				t.Fatal(err)
			}
			passes = append(passes, p)
		}
		if _, err := g.enter(t.Context(), "one stranger more"); err == nil {
			t.Error("there is no end to the strangers' places")
		}
		for i := range limits.StreamsPerPeer + 1 {
			if _, err := g.enter(t.Context(), "friend"); (err == nil) != (i < limits.StreamsPerPeer) {
				t.Errorf("the friend's question %d: %v", i+1, err)
			}
		}
		passes[0].welcome()
		if _, err := g.enter(t.Context(), "one stranger more"); err != nil {
			t.Errorf("a transfer keeps its place among the strangers: %v", err)
		}
	})
}

func TestTheGateSlowsAStrangerToItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, start := newGate(nobody), time.Now()
		for range limits.Burst + limits.StrangerRate {
			p, err := g.enter(t.Context(), "stranger")
			if err != nil {
				t.Fatal(err)
			}
			p.leave()
		}
		if took := time.Since(start).Round(100 * time.Millisecond); took != time.Second {
			t.Errorf("a burst and a second's worth took %s on the fake clock", took)
		}
	})
}

func TestGrantsDoNotLetManyStrangersPastTheGate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, inside := newGate(nobody), 0
		var strangers []peer.ID
		for i := range 50 {
			strangers = append(strangers, peer.ID(rune(i)))
			p, err := g.enter(t.Context(), strangers[i])
			if err != nil {
				t.Fatal(err)
			}
			p.welcome()
			p.leave()
		}
		for _, id := range slices.Repeat(strangers, limits.StreamsPerPeer) {
			if _, err := g.enter(t.Context(), id); err == nil {
				inside++
			}
		}
		if want := limits.GuestStreams + limits.StrangerStreams; inside != want {
			t.Errorf("%d streams are inside, want %d", inside, want)
		}
	})
}
