package proofs

import (
	"crypto/sha256"
	"hash"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/crypto/blake2b"
)

// Mark is a keyed hash of a certificate's signature. Only a holder of the
// certificate can make it. A requester offers the first half; an owner proves
// that it holds the certificate too by answering with the whole.
type Mark [16]byte

// Half is the part of a mark that is offered.
type Half [8]byte

// Half returns the part of the mark that is offered.
func (m Mark) Half() Half { return Half(m[:len(Half{})]) }

// MarkKey binds marks to one exchange.
type MarkKey [32]byte

// NewMarkKey derives the key from the signed request, which names both ends, and
// the owner's nonce. So a mark is of no use in any other exchange.
func NewMarkKey(request *Request, nonce []byte) MarkKey {
	h := sha256.New()
	h.Write([]byte("tacnode/mark\x00"))
	for _, end := range []peer.ID{request.Requester, request.Owner} {
		h.Write([]byte(end))
	}
	h.Write(request.signed.GetSignature())
	h.Write(nonce)
	return MarkKey(h.Sum(nil))
}

// Marker makes marks under one key. It is not safe for concurrent use.
type Marker struct {
	hash hash.Hash
	sum  []byte
}

// NewMarker returns a Marker for the key.
func NewMarker(key MarkKey) *Marker {
	keyed, err := blake2b.New(len(Mark{}), key[:])
	if err != nil {
		panic(err) // only for sizes other than these
	}
	return &Marker{hash: keyed}
}

// Mark returns the certificate's mark.
func (m *Marker) Mark(c *Certificate) Mark {
	m.hash.Reset()
	m.hash.Write(c.signed.GetSignature())
	m.sum = m.hash.Sum(m.sum[:0])
	return Mark(m.sum)
}
