package proofs

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Link is a signed edge: its certificate, the subject's acceptance, and a status that shows it is not
// revoked. It is unrelated to a tac:// link ([tacnode.Link]).
type Link struct {
	*Certificate
	// Acceptance is nil while the edge is pending.
	Acceptance *Acceptance
	// Status is one of the issuer's that lists the certificate.
	Status *Status
}

// ParseLink checks that the parts of a signed edge belong together, not their signatures.
func ParseLink(wire *pb.Link) (Link, error) {
	status, err := ParseStatus(wire.GetStatus())
	if err != nil {
		return Link{}, err
	}
	return parseLinkUnder(status, wire)
}

func parseLinkUnder(status *Status, wire *pb.Link) (Link, error) {
	certificate, err := ParseCertificate(wire.GetCertificate())
	if err != nil {
		return Link{}, err
	}
	if !status.Lists(certificate) {
		return Link{}, malformed(certificateDomain, "its status does not list it")
	}
	link := Link{Certificate: certificate, Status: status}
	if wire.GetAcceptance() != nil {
		if link.Acceptance, err = parseAcceptanceOf(certificate.Edge, wire.GetAcceptance()); err != nil {
			return Link{}, err
		}
	}
	return link, nil
}

// ParseLinks skips malformed edges, so that one of them does not spoil the others.
func ParseLinks(wire []*pb.Link) []Link {
	links := make([]Link, 0, len(wire))
	for _, one := range wire {
		if link, err := ParseLink(one); err == nil {
			links = append(links, link)
		}
	}
	return links
}

// Verify checks the issuer's signatures on the certificate and the status. It does not check the acceptance.
func (l Link) Verify() error {
	if err := l.Certificate.Verify(); err != nil {
		return err
	}
	return l.Status.Verify()
}

// Wire returns the signed edge for sending or storing.
func (l Link) Wire() *pb.Link {
	wire := l.wireEntry()
	wire.Status = l.Status.Wire()
	return wire
}

func (l Link) wireEntry() *pb.Link {
	wire := &pb.Link{Certificate: l.Certificate.Wire()}
	if l.Acceptance != nil {
		wire.Acceptance = l.Acceptance.Wire()
	}
	return wire
}

// WireLinks returns signed edges for sending or storing.
func WireLinks(links []Link) []*pb.Link {
	wire := make([]*pb.Link, len(links))
	for i, link := range links {
		wire[i] = link.Wire()
	}
	return wire
}

// Digest is a SHA-256 of certificates. It covers their signatures, which cannot
// be guessed, so it gives no edge away.
type Digest [sha256.Size]byte

func hashCertificate(h hash.Hash, c *Certificate) {
	payload := c.signed.GetPayload()
	h.Write(binary.BigEndian.AppendUint64(nil, uint64(len(payload))))
	h.Write(payload)
	h.Write(c.signed.GetSignature())
}

// Held is the accepted edges into one node. Unlike a [List], nothing proves it complete, so it only guides
// searches, and no decision rests on it.
type Held struct {
	Links []Link
	// Digest changes with the certificates and with whether their statuses call
	// them accepted, but not with a mere renewal of a status.
	Digest Digest
}

// NewHeld takes the edges, which must come in a stable order for the digest to be stable.
func NewHeld(links []Link) *Held {
	h := sha256.New()
	for _, link := range links {
		hashCertificate(h, link.Certificate)
		if link.Status.Accepted(link.Certificate) {
			h.Write([]byte{1})
		} else {
			h.Write([]byte{0})
		}
	}
	return &Held{Links: links, Digest: Digest(h.Sum(nil))}
}

// ParseHeld checks the edges' form, not their signatures.
func ParseHeld(wire *pb.Held) (*Held, error) {
	if len(wire.GetLinks()) > limits.Edges {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "more than %d held certificates", limits.Edges)
	}
	return NewHeld(ParseLinks(wire.GetLinks())), nil
}

// Wire returns the edges for sending or storing.
func (h *Held) Wire() *pb.Held { return &pb.Held{Links: WireLinks(h.Links)} }
