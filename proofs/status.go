package proofs

import (
	"bytes"
	"cmp"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Heading is a status's header: all that it says apart from which certificates are live.
type Heading struct {
	// Sequence counts within Epoch. A later epoch outranks every earlier number.
	Epoch, Sequence uint64
	Time            time.Time
	// Reach is how many steps from the issuer its certificates may be shown.
	Reach int
	// Retired declares the key dead; Successor may name the key that replaces it.
	Retired   bool
	Successor peer.ID
}

// Status is an issuer's signed statement of which of its certificates are live, by serial number. It names
// no edge, revokes by omission, and proves a [List] complete.
type Status struct {
	Issuer peer.ID
	Heading
	// Digest is that of the live certificates.
	Digest Digest

	live, accepted serials
	envelope
}

// ParseStatus checks a status's form, not its signature.
func ParseStatus(signed *pb.Signed) (*Status, error) {
	var payload pb.Status
	if err := open(statusDomain, signed, &payload); err != nil {
		return nil, err
	}
	issuer, issuerOK := ParseID(payload.GetIssuer())
	successor, successorOK := ParseID(payload.GetSuccessor())
	signedAt, timeOK := parseTime(payload.GetTime())
	live, liveOK := decodeSerials(payload.GetLive())
	accepted, acceptedOK := decodeSerials(payload.GetAccepted())
	switch {
	case !issuerOK || (len(payload.GetSuccessor()) > 0 && !successorOK):
		return nil, malformed(statusDomain, "it names no Ed25519 peer id")
	case !timeOK || payload.GetReach() == 0 || payload.GetReach() > tacnode.MaxDepth:
		return nil, malformed(statusDomain, "its time or reach is out of range")
	case !liveOK || !acceptedOK || len(payload.GetDigest()) != len(Digest{}):
		return nil, malformed(statusDomain, "its serials or digest are out of range")
	}
	return &Status{
		Issuer: issuer,
		Heading: Heading{
			Epoch: payload.GetEpoch(), Sequence: payload.GetSequence(), Time: signedAt,
			Reach: int(payload.GetReach()), Retired: payload.GetRetired(), Successor: successor,
		},
		Digest: Digest(payload.GetDigest()),
		live:   live, accepted: accepted,
		envelope: envelope{signed: signed},
	}, nil
}

// Verify checks the issuer's signature.
func (s *Status) Verify() error { return s.verify(statusDomain, s.Issuer) }

// Lists reports whether the certificate is live by this status.
func (s *Status) Lists(c *Certificate) bool {
	return c.Issuer == s.Issuer && c.Epoch == s.Epoch && s.live.has(c.Serial)
}

// Accepted reports whether the certificate is live, and accepted by its subject.
func (s *Status) Accepted(c *Certificate) bool { return s.Lists(c) && s.accepted.has(c.Serial) }

// Compare orders two statuses of one issuer by their numbers. Nil comes first.
func (s *Status) Compare(other *Status) int {
	switch {
	case s == other:
		return 0
	case s == nil:
		return -1
	case other == nil:
		return 1
	}
	return cmp.Or(cmp.Compare(s.Epoch, other.Epoch), cmp.Compare(s.Sequence, other.Sequence))
}

// Forks reports whether the two have the same epoch and sequence but differ, which shows that the key is
// in use in two places.
func (s *Status) Forks(other *Status) bool {
	return other != nil && s.Compare(other) == 0 && !bytes.Equal(s.signed.GetPayload(), other.signed.GetPayload())
}

// Fresh reports whether the status is at most maxAge old. One from the future is
// not fresh: otherwise an issuer could vouch for longer than the owner allows.
func (s *Status) Fresh(now time.Time, maxAge time.Duration) bool {
	age := now.Sub(s.Time)
	return age <= maxAge && age >= -limits.Skew
}

// VerifiedAs marks s as verified if other is the same record and already is, which saves a signature check.
func (s *Status) VerifiedAs(other *Status) {
	if other.verified.Load() && s.same(&other.envelope) {
		s.markVerified()
	}
}
