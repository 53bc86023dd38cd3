package proofs

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// formatVersion is the version of every record.
const formatVersion = 1

// domain keeps a signature on one kind of record from passing for another.
type domain string

const (
	certificateDomain domain = "tacnode/certificate"
	acceptanceDomain  domain = "tacnode/acceptance"
	statusDomain      domain = "tacnode/status"
	requestDomain     domain = "tacnode/request"
	receiptDomain     domain = "tacnode/receipt"
	folderDomain      domain = "tacnode/folder-receipt"
	lookDomain        domain = "tacnode/look-receipt"
	deliveryDomain    domain = "tacnode/delivery-receipt"
)

// limit is the largest payload. An edge's is small, so that an issuer cannot pad its edges until a replica
// is too large to send.
func (d domain) limit() int {
	if d == certificateDomain || d == acceptanceDomain {
		return limits.EdgeBytes
	}
	return limits.RecordBytes
}

func (d domain) message(payload []byte) []byte {
	return append(append(append(make([]byte, 0, len(d)+1+len(payload)), d...), 0), payload...)
}

// envelope is a record as it was signed.
type envelope struct {
	signed   *pb.Signed
	verified atomic.Bool
}

// Wire returns the record for sending or storing.
func (e *envelope) Wire() *pb.Signed { return e.signed }

func (e *envelope) verify(d domain, signer peer.ID) error {
	if e.verified.Load() {
		return nil
	}
	if !ed25519.Verify([]byte(signer[len(idPrefix):]), d.message(e.signed.GetPayload()), e.signed.GetSignature()) {
		return tacnode.Errorf(tacnode.ErrCorrupt, "%s: the signature is not that of %s", d, signer)
	}
	e.verified.Store(true)
	return nil
}

// versioned is a record's payload.
type versioned interface {
	proto.Message
	GetVersion() uint32
}

func open(d domain, signed *pb.Signed, payload versioned) error {
	switch {
	case len(signed.GetSignature()) != ed25519.SignatureSize:
		return malformed(d, "it is not signed")
	case len(signed.GetPayload()) > d.limit():
		return malformed(d, "it is too large")
	case proto.Unmarshal(signed.GetPayload(), payload) != nil:
		return malformed(d, "it cannot be decoded")
	case payload.GetVersion() > formatVersion:
		return tacnode.Errorf(tacnode.ErrInvalid, "%s has version %d, and this tacnode reads up to %d: upgrade it",
			d, payload.GetVersion(), formatVersion)
	case payload.GetVersion() == 0:
		return malformed(d, "it has no version")
	}
	return nil
}

func malformed(d domain, why string) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "%s is malformed: %s", d, why)
}

// Signer signs records with a node's key.
type Signer struct {
	id  peer.ID
	key ed25519.PrivateKey
}

// NewSigner takes an Ed25519 key.
func NewSigner(key crypto.PrivKey) (*Signer, error) {
	if key == nil || key.Type() != crypto.Ed25519 {
		return nil, errors.New("a node's key must be Ed25519")
	}
	raw, err := key.Raw()
	if err != nil {
		return nil, fmt.Errorf("reading the key: %w", err)
	}
	id, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return nil, fmt.Errorf("deriving the peer id: %w", err)
	}
	return &Signer{id: id, key: raw}, nil
}

// ID is the peer id of the key.
func (s *Signer) ID() peer.ID { return s.id }

// sign signs a payload and parses the result, so that a node never signs a record that others would refuse.
func sign[R interface{ markVerified() }](s *Signer, d domain, payload versioned, parse func(*pb.Signed) (R, error)) (R, error) {
	encoded, err := proto.MarshalOptions{Deterministic: true}.Marshal(payload)
	if err != nil {
		var none R
		return none, fmt.Errorf("encoding %s: %w", d, err)
	}
	record, err := parse(&pb.Signed{Payload: encoded, Signature: ed25519.Sign(s.key, d.message(encoded))})
	if err == nil {
		record.markVerified()
	}
	return record, err
}

func (e *envelope) markVerified() { e.verified.Store(true) }

// idPrefix opens a peer id that embeds an Ed25519 public key.
const idPrefix = "\x00\x24\x08\x01\x12\x20"

// ParseID reads a binary peer id. Only ids that embed an Ed25519 key are valid,
// so whoever is named in a record can be verified without looking anything up.
func ParseID(raw []byte) (peer.ID, bool) {
	if len(raw) != len(idPrefix)+ed25519.PublicKeySize || !bytes.HasPrefix(raw, []byte(idPrefix)) {
		return "", false
	}
	return peer.ID(raw), true
}

// lastSecond ends the year 9999, past which a time cannot be written as JSON.
const lastSecond = 253402300799

func parseTime(seconds int64) (time.Time, bool) {
	return time.Unix(seconds, 0).UTC(), seconds > 0 && seconds <= lastSecond
}

func (e *envelope) same(other *envelope) bool {
	return bytes.Equal(e.signed.GetPayload(), other.signed.GetPayload()) &&
		bytes.Equal(e.signed.GetSignature(), other.signed.GetSignature())
}
