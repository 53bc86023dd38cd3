package proofs

import (
	"iter"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Sieve is an approximate set of peers, like a Bloom filter with one hash: it has all who were added, and
// a few others. It lets [List.Sift] skip most certificates without reading them.
type Sieve [filterBits / 64]uint64

const filterBits = 1 << 14

// bucket is a bit of a Sieve. It comes from a peer id's last bytes, which are evenly spread, being part of a key.
type bucket uint16

// anyBucket matches every filter.
const anyBucket bucket = filterBits

func bucketOf(id peer.ID) (t bucket) {
	for _, b := range []byte(id[max(len(id)-2, 0):]) {
		t = t<<8 | bucket(b)
	}
	return t % filterBits
}

// Add puts a peer into the set.
func (s *Sieve) Add(id peer.ID) {
	t := bucketOf(id)
	s[t/64] |= 1 << (t % 64)
}

// Sift yields the edges whose subjects may be in s, or have had other keys. If s is nil it yields all.
func (l *List) Sift(s *Sieve) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		filtering := s != nil && len(l.buckets) == len(l.Links)
		for i := range l.Links {
			if filtering && l.buckets[i] != anyBucket && s[l.buckets[i]/64]&(1<<(l.buckets[i]%64)) == 0 {
				continue
			}
			if !yield(l.Links[i]) {
				return
			}
		}
	}
}

func withBuckets(status *Status, links []Link) *List {
	buckets := make([]bucket, len(links))
	for i, link := range links {
		if buckets[i] = bucketOf(link.Subject); link.Formerly != "" {
			buckets[i] = anyBucket
		}
	}
	return &List{Status: status, Links: links, buckets: buckets}
}
