package proofs

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/tacnode/tacnode/internal/pb"
)

// List is all of an issuer's live certificates. The status has their digest, so its one signature verifies
// the whole list.
type List struct {
	Status *Status
	// Links are in the order of their serials, and all carry Status.
	Links []Link
	// buckets has the bucket in a [Sieve] of each edge's subject.
	buckets []bucket
}

// SignList signs a status for exactly these edges, whose own Status it ignores. An edge with an acceptance
// is marked as accepted.
func (s *Signer) SignList(heading Heading, links []Link) (*List, error) {
	links = slices.SortedFunc(slices.Values(links), func(a, b Link) int { return cmp.Compare(a.Serial, b.Serial) })
	var live, accepted serials
	for _, link := range links {
		live = live.add(link.Serial)
		if link.Acceptance != nil {
			accepted = accepted.add(link.Serial)
		}
	}
	digest := digestOf(links)
	status, err := sign(s, statusDomain, &pb.Status{
		Version:   formatVersion,
		Issuer:    []byte(s.id),
		Epoch:     heading.Epoch,
		Sequence:  heading.Sequence,
		Time:      heading.Time.Unix(),
		Reach:     uint32(heading.Reach),
		Live:      live.encode(),
		Accepted:  accepted.encode(),
		Digest:    digest[:],
		Retired:   heading.Retired,
		Successor: []byte(heading.Successor),
	}, ParseStatus)
	if err != nil {
		return nil, err
	}
	for i := range links {
		links[i].Status = status
	}
	return newList(status, links)
}

// ParseList checks that a list is complete by its status, but not the status's signature.
func ParseList(wire *pb.List) (*List, error) {
	status, err := ParseStatus(wire.GetStatus())
	if err != nil {
		return nil, err
	}
	if uint64(len(wire.GetEntries())) != status.live.count() {
		return nil, malformed(statusDomain, "its list is not complete")
	}
	links := make([]Link, len(wire.GetEntries()))
	for i, entry := range wire.GetEntries() {
		if links[i], err = parseLinkUnder(status, entry); err != nil {
			return nil, err
		}
	}
	return newList(status, links)
}

func newList(status *Status, links []Link) (*List, error) {
	edges := make(map[Edge]bool, len(links))
	for i, link := range links {
		if !status.Lists(link.Certificate) || edges[link.Edge] || (i > 0 && links[i-1].Serial >= link.Serial) {
			return nil, malformed(statusDomain, "its list repeats an edge, or is out of order")
		}
		edges[link.Edge] = true
	}
	if uint64(len(links)) != status.live.count() || digestOf(links) != status.Digest {
		return nil, malformed(statusDomain, "its list is not complete")
	}
	return withBuckets(status, links), nil
}

func digestOf(links []Link) Digest {
	h := sha256.New()
	for _, link := range links {
		hashCertificate(h, link.Certificate)
	}
	return Digest(h.Sum(nil))
}

// Under returns the list updated to a newer status, as after a renewal or a revocation. It fails if that
// status has a certificate or an acceptance that the list lacks.
func (l *List) Under(status *Status) (*List, bool) {
	links := make([]Link, 0, len(l.Links))
	for _, link := range l.Links {
		if status.Accepted(link.Certificate) && !link.Status.Accepted(link.Certificate) {
			return nil, false
		}
		if status.Lists(link.Certificate) {
			link.Status = status
			links = append(links, link)
		}
	}
	if uint64(len(links)) != status.live.count() || digestOf(links) != status.Digest {
		return nil, false
	}
	return withBuckets(status, links), true
}

// Find returns the list's record of an edge.
func (l *List) Find(edge Edge) (Link, bool) {
	for _, link := range l.Links {
		if link.Edge == edge {
			return link, true
		}
	}
	return Link{}, false
}

// Content identifies the list's certificates, and which of them are accepted.
// Lists with the same content differ only in their heading.
func (l *List) Content() Digest {
	h := sha256.New()
	h.Write(l.Status.Digest[:])
	for _, number := range l.Status.accepted.encode() {
		h.Write(binary.BigEndian.AppendUint64(nil, number))
	}
	return Digest(h.Sum(nil))
}

// Wire returns the list for sending or storing.
func (l *List) Wire() *pb.List {
	wire := &pb.List{Status: l.Status.Wire(), Entries: make([]*pb.Link, len(l.Links))}
	for i, link := range l.Links {
		wire.Entries[i] = link.wireEntry()
	}
	return wire
}
