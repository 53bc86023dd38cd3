package proofs

import (
	"iter"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Sieve is a rough set of peers: it has those who were added, and a few others.
// With one, a list is searched without reading each certificate.
type Sieve [sieveBits / 64]uint64

const sieveBits = 1 << 14

// tail is the end of a peer id, which is the end of a key, and so is spread evenly.
type tail uint16

// anyTail passes every sieve.
const anyTail tail = sieveBits

func tailOf(id peer.ID) (t tail) {
	for _, b := range []byte(id[max(len(id)-2, 0):]) {
		t = t<<8 | tail(b)
	}
	return t % sieveBits
}

// Add puts a peer into the set.
func (s *Sieve) Add(id peer.ID) {
	t := tailOf(id)
	s[t/64] |= 1 << (t % 64)
}

// Sift yields the links whose subjects are in the sieve or have had other keys.
// With a nil sieve it yields all.
func (l *List) Sift(s *Sieve) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		sifting := s != nil && len(l.tails) == len(l.Links)
		for i := range l.Links {
			if sifting && l.tails[i] != anyTail && s[l.tails[i]/64]&(1<<(l.tails[i]%64)) == 0 {
				continue
			}
			if !yield(l.Links[i]) {
				return
			}
		}
	}
}

func withTails(status *Status, links []Link) *List {
	tails := make([]tail, len(links))
	for i, link := range links {
		if tails[i] = tailOf(link.Subject); link.Formerly != "" {
			tails[i] = anyTail
		}
	}
	return &List{Status: status, Links: links, tails: tails}
}
