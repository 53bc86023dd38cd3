package proofs

import (
	"bytes"
	"crypto/ed25519"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
)

// Edge identifies an edge. An issuer has at most one of each type to each subject.
type Edge struct {
	Issuer  peer.ID
	Subject peer.ID
	Type    tacnode.EdgeType
}

func parseEdge(d domain, issuer, subject []byte, edgeType string) (Edge, error) {
	from, fromOK := ParseID(issuer)
	to, toOK := ParseID(subject)
	canonical, err := tacnode.ParseEdgeType(edgeType)
	switch {
	case !fromOK || !toOK:
		return Edge{}, malformed(d, "an end is no Ed25519 peer id")
	case from == to:
		return Edge{}, malformed(d, "its two ends are the same")
	case err != nil || string(canonical) != edgeType:
		return Edge{}, malformed(d, "its type is not in canonical form")
	}
	return Edge{Issuer: from, Subject: to, Type: canonical}, nil
}

// Claim is what a certificate says.
type Claim struct {
	Edge
	Trust tacnode.Trust
	// Serial counts from 1 within the issuer's Epoch.
	Epoch, Serial uint64
	Time          time.Time
	// Expires is zero for a certificate that lasts until it is revoked.
	Expires time.Time
	// Formerly is the keys that the subject had before, as far as the issuer knows.
	Formerly Keys
	// Carried is set if the edge was once accepted, and lost its acceptance to a change of key or a
	// withdrawal. Deny rules still follow it.
	Carried bool
	// SubjectRetired is set once the issuer has heard that the subject's key is dead.
	SubjectRetired bool
}

// Certificate is an edge, signed by its issuer. Strangers cannot guess the signature, so two nodes can use
// it to find out that both hold the certificate: see [Marker].
type Certificate struct {
	Claim
	envelope
}

// Certify signs a claim, whose Issuer it sets.
func (s *Signer) Certify(claim Claim) (*Certificate, error) {
	payload := &pb.Certificate{
		Version: formatVersion,
		Issuer:  []byte(s.id),
		Subject: []byte(claim.Subject),
		Type:    string(claim.Type),
		Trust:   uint32(claim.Trust),
		Epoch:   claim.Epoch,
		Serial:  claim.Serial,
		Time:    claim.Time.Unix(),
	}
	payload.Formerly, payload.Carried, payload.SubjectRetired = []byte(claim.Formerly), claim.Carried, claim.SubjectRetired
	if !claim.Expires.IsZero() {
		payload.Expires = claim.Expires.Unix()
	}
	return sign(s, certificateDomain, payload, ParseCertificate)
}

// ParseCertificate checks a certificate's form, not its signature.
func ParseCertificate(signed *pb.Signed) (*Certificate, error) {
	var payload pb.Certificate
	if err := open(certificateDomain, signed, &payload); err != nil {
		return nil, err
	}
	edge, err := parseEdge(certificateDomain, payload.GetIssuer(), payload.GetSubject(), payload.GetType())
	if err != nil {
		return nil, err
	}
	trust := payload.GetTrust()
	if trust > uint32(tacnode.FullTrust) {
		return nil, malformed(certificateDomain, "its trust is more than 1")
	}
	claim := Claim{Edge: edge, Trust: tacnode.Trust(trust), Epoch: payload.GetEpoch(), Serial: payload.GetSerial()}
	claim.Carried, claim.SubjectRetired = payload.GetCarried(), payload.GetSubjectRetired()
	if claim.Formerly = Keys(payload.GetFormerly()); !claim.Formerly.wellFormed() {
		return nil, malformed(certificateDomain, "its former keys are too many, or no Ed25519 peer ids")
	}
	var ok bool
	if claim.Time, ok = parseTime(payload.GetTime()); ok && payload.GetExpires() != 0 {
		claim.Expires, ok = parseTime(payload.GetExpires())
	}
	if !ok || claim.Serial == 0 {
		return nil, malformed(certificateDomain, "a time or its serial is out of range")
	}
	return &Certificate{Claim: claim, envelope: envelope{signed: signed}}, nil
}

// Verify checks the issuer's signature.
func (c *Certificate) Verify() error { return c.verify(certificateDomain, c.Issuer) }

// Expired reports whether the edge has ended by now.
func (c *Claim) Expired(now time.Time) bool { return !c.Expires.IsZero() && !now.Before(c.Expires) }

// Same reports whether both are the same signed record.
func (c *Certificate) Same(other *Certificate) bool { return c.same(&other.envelope) }

// Acceptance is a subject's consent to an edge. It names no serial, so it stays valid when the issuer
// changes the trust. Otherwise that change would cut the paths through a subject who is offline, and a
// deny rule may depend on one.
type Acceptance struct {
	Edge
	envelope
}

// Accept signs the acceptance of an edge to the signer.
func (s *Signer) Accept(edge Edge) (*Acceptance, error) {
	return sign(s, acceptanceDomain, &pb.Acceptance{
		Version: formatVersion,
		Issuer:  []byte(edge.Issuer),
		Subject: []byte(s.id),
		Type:    string(edge.Type),
	}, ParseAcceptance)
}

// ParseAcceptance checks an acceptance's form, not its signature.
func ParseAcceptance(signed *pb.Signed) (*Acceptance, error) {
	var payload pb.Acceptance
	if err := open(acceptanceDomain, signed, &payload); err != nil {
		return nil, err
	}
	edge, err := parseEdge(acceptanceDomain, payload.GetIssuer(), payload.GetSubject(), payload.GetType())
	if err != nil {
		return nil, err
	}
	return &Acceptance{Edge: edge, envelope: envelope{signed: signed}}, nil
}

// parseAcceptanceOf parses an acceptance of a known edge. A list has thousands, so one that equals the
// usual encoding of that edge is not decoded.
func parseAcceptanceOf(edge Edge, signed *pb.Signed) (*Acceptance, error) {
	usual := protowire.AppendVarint(protowire.AppendTag(make([]byte, 0, 128), 1, protowire.VarintType), formatVersion)
	for i, field := range [...]string{string(edge.Issuer), string(edge.Subject), string(edge.Type)} {
		usual = protowire.AppendString(protowire.AppendTag(usual, protowire.Number(i+2), protowire.BytesType), field)
	}
	if bytes.Equal(signed.GetPayload(), usual) && len(signed.GetSignature()) == ed25519.SignatureSize {
		return &Acceptance{Edge: edge, envelope: envelope{signed: signed}}, nil
	}
	acceptance, err := ParseAcceptance(signed)
	if err == nil && acceptance.Edge != edge {
		return nil, malformed(acceptanceDomain, "it is for another edge")
	}
	return acceptance, err
}

// Verify checks the subject's signature.
func (a *Acceptance) Verify() error { return a.verify(acceptanceDomain, a.Subject) }
