package request

import (
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// loop is the owner's stream to a requester who answers at once.
type loop struct {
	held    []uint64
	answers []proto.Message
	bytes   int
}

func (l *loop) Send(message proto.Message) error {
	l.bytes += proto.Size(message)
	if turn, fromOwner := message.(*pb.FromOwner); fromOwner {
		return answerBuckets(l, turn.GetBuckets().GetSums(), l.held)
	}
	l.answers = append(l.answers, message)
	return nil
}

func (l *loop) Receive(message proto.Message, limit int, _ time.Duration) error {
	if len(l.answers) == 0 || proto.Size(l.answers[0]) > limit {
		return io.ErrUnexpectedEOF
	}
	proto.Merge(message, l.answers[0])
	l.answers = l.answers[1:]
	return nil
}

func TestComparingFindsWhatTheRequesterHas(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	versions := func(count int) []uint64 {
		all := make([]uint64, count)
		for i := range all {
			all[i] = random.Uint64()
		}
		return all
	}
	for _, c := range []struct{ both, added, removed, mostBytes int }{
		{100_000, 1, 0, 10_000},
		{100_000, 1, 1, 12_000},
		{0, 1, 200, 2000},
		{1, 0, 0, 100},
		{20_000, 5000, 5000, 220_000},
	} {
		both := versions(c.both)
		stream := &loop{held: slices.Concat(both, versions(c.removed))}
		held, err := compare(t.Context(), stream, slices.Concat(both, versions(c.added)))
		slices.Sort(held)
		if slices.Sort(stream.held); err != nil || !slices.Equal(held, stream.held) || stream.bytes > c.mostBytes {
			t.Errorf("%+v: found %d of %d versions with %d bytes: %v", c, len(held), len(stream.held), stream.bytes, err)
		}
	}
}

func TestARequesterCannotFillMemoryWithVersions(t *testing.T) {
	stream := &loop{held: make([]uint64, 2*limits.FolderFiles)}
	for i := range stream.held {
		stream.held[i] = uint64(i + 2)
	}
	if held, err := compare(t.Context(), stream, []uint64{1}); err != nil || len(held) != limits.FolderFiles {
		t.Errorf("kept %d versions: %v", len(held), err)
	}
}
