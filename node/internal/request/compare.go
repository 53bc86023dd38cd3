package request

import (
	"context"
	"errors"
	"math/bits"
	"slices"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/pathproof"
)

// The two ends of a folder request find out what the requester lacks in few bytes. Versions
// are keyed hashes, so equal sums mean equal sets. If the totals differ, the owner sends a
// sum for each bucket of versions, and the requester its versions in those that differ.

// summarize returns what a request says of the versions that its sender has.
func summarize(versions []uint64, inFull bool) *pb.Have {
	have := &pb.Have{Count: uint64(len(versions)), Sum: sums(versions, 1)[0]}
	if inFull || len(versions) <= limits.ListedVersions {
		have.Versions = versions
	}
	return have
}

// isListed reports whether have names every version.
func isListed(have *pb.Have) bool { return uint64(len(have.GetVersions())) == have.GetCount() }

func sums(versions []uint64, buckets int) []uint64 {
	sums := make([]uint64, buckets)
	for _, version := range versions {
		sums[version%uint64(buckets)] += version
	}
	return sums
}

// bitmap has a bit for each bucket.
type bitmap []byte

func newBitmap(buckets int) bitmap { return make(bitmap, (buckets+7)/8) }

func (b bitmap) set(bucket int) { b[bucket/8] |= 1 << (bucket % 8) }

func (b bitmap) covers(version uint64, buckets int) bool {
	bucket := version % uint64(buckets)
	return b[bucket/8]&(1<<(bucket%8)) != 0
}

// compare is the owner's half. It returns the requester's versions, but no more of those
// that the owner does not offer than one answer can call outdated.
func compare(ctx context.Context, stream pathproof.Stream, offered []uint64) (held []uint64, _ error) {
	slices.Sort(offered)
	// With about as many buckets as versions in each, one changed file costs least.
	buckets := min(1<<((bits.Len(uint(len(offered)))+1)/2), limits.Buckets)
	if err := stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Buckets{Buckets: &pb.Buckets{Sums: sums(offered, buckets)}}}); err != nil {
		return nil, err
	}
	var differing bitmap
	outdated := 0
	for messages, more := 0, true; more; messages++ {
		var turn pb.FromRequester
		if err := errors.Join(stream.Receive(&turn, limits.QuestionBytes, limits.SearchTime), ctx.Err()); err != nil {
			return nil, err
		}
		theirs := turn.GetDiffering()
		if messages == 0 {
			differing = theirs.GetBuckets()
		}
		if len(differing) != len(newBitmap(buckets)) || messages > limits.HeldFiles/limits.VersionsPerMessage || len(held) > len(offered)+limits.FolderFiles {
			return nil, pathproof.ErrOutOfTurn
		}
		for _, version := range theirs.GetVersions() {
			if _, found := slices.BinarySearch(offered, version); found {
				held = append(held, version)
			} else if outdated < limits.FolderFiles {
				held, outdated = append(held, version), outdated+1
			}
		}
		more = theirs.GetMore()
	}
	for _, version := range offered {
		if !differing.covers(version, buckets) {
			held = append(held, version)
		}
	}
	return held, nil
}

// answerBuckets is the requester's half.
func answerBuckets(stream pathproof.Stream, owners, held []uint64) error {
	buckets := len(owners)
	if buckets == 0 || buckets > limits.Buckets {
		return pathproof.ErrOutOfTurn
	}
	differing := newBitmap(buckets)
	for bucket, sum := range sums(held, buckets) {
		if sum != owners[bucket] {
			differing.set(bucket)
		}
	}
	rest := slices.DeleteFunc(slices.Clone(held), func(version uint64) bool { return !differing.covers(version, buckets) })
	for message := (&pb.Differing{Buckets: differing}); ; message = (&pb.Differing{}) {
		count := min(len(rest), limits.VersionsPerMessage)
		message.Versions, message.More, rest = rest[:count], count < len(rest), rest[count:]
		if err := stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Differing{Differing: message}}); err != nil || !message.GetMore() {
			return err
		}
	}
}
