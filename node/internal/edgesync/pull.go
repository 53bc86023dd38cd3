package edgesync

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// sync brings two nodes into step. A new edge takes two turns: the subject pulls
// the certificate and the issuer the acceptance, then each the other's new status.
func (s *Syncer) sync(ctx context.Context, id peer.ID, needed bool) error {
	const turns = 4
	if err := s.handOverOnce(ctx, id, needed); err != nil {
		s.notePull(ctx, id, nil, err)
		return err
	}
	for range turns {
		if err := s.nudgeIfOwed(ctx, id, needed); err != nil {
			// Pull even if the peer could not be nudged.
			if s.net.Connected(id) {
				_ = s.Pull(ctx, id, needed)
			}
			s.notePull(ctx, id, nil, err)
			return err
		}
		if err := s.Pull(ctx, id, needed); err != nil || !s.Graph.Owes(id) || s.Graph.Restored() {
			return err
		}
	}
	return nil
}

func (s *Syncer) nudgeIfOwed(ctx context.Context, id peer.ID, needed bool) error {
	var behind bool
	newest, parted := s.Graph.Status(s.ID), !s.Graph.IsLinked(id)
	s.with(id, func(p *peerState) { behind, p.behind = p.behind, false })
	if s.Graph.Restored() || (!behind && !s.Graph.Owes(id)) {
		return nil
	}
	told := s.Graph.IssuedTo(id)
	if err := s.net.Call(ctx, p2p.Peer{ID: id, Needed: needed}, p2p.Nudge, &pb.Nudge{}, &pb.Nudge{}, 0); err != nil {
		s.with(id, func(p *peerState) { p.behind = p.behind || behind })
		return err
	}
	s.with(id, func(p *peerState) {
		if parted && !s.Graph.IsLinked(id) {
			p.served = nil
		} else if p.served != nil && p.served.Compare(newest) < 0 {
			p.served = newest // or a peer that only pretends to pull would be nudged for ever
		}
	})
	return s.Graph.Told(ctx, id, told)
}

// ServeNudge pulls from a peer that says it has news.
func (s *Syncer) ServeNudge(ctx context.Context, from peer.ID, _ *pb.Nudge) (*pb.Nudge, error) {
	err := s.Pull(ctx, from, true)
	if s.Graph.Owes(from) {
		s.SyncSoon(from)
	}
	return &pb.Nudge{}, err
}

// Pull gets and stores what a peer has for this node. Needed is false if it only keeps in touch.
func (s *Syncer) Pull(ctx context.Context, id peer.ID, needed bool) error {
	turn := s.stateOf(id).pulling
	if err := turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer turn.Release(1)

	question, limit := &pb.Pull{WantOwnList: s.Graph.Restored()}, limits.PendingBytes+limits.AddressBytes
	if s.KeepsInTouch(id) {
		limit, question.SignedAfter = limits.AnswerBytes, s.SignedAfter()
	}
	list, held := s.Graph.List(id), s.Graph.Held(id)
	if s.Graph.IsLinked(id) {
		question.ListDigest, question.TakesChanges = ListDigest(list), true
		if held != nil {
			question.HeldDigest = held.Digest[:]
		}
	}
	var answer pb.Pulled
	var upTo *proofs.Status
	asked := s.Now()
	err := s.net.Call(ctx, p2p.Peer{ID: id, Needed: needed}, p2p.Pull, question, &answer, limit)
	if err == nil {
		err = expand(&answer, list, held)
	}
	if err == nil {
		upTo, err = s.absorb(ctx, id, &answer)
		s.GraphChanged()
	}
	if err == nil && upTo != nil && upTo.Compare(s.Graph.Status(id)) >= 0 {
		s.attempts.Note(id, asked, true, true)
	}
	s.notePull(ctx, id, upTo, err)
	return err
}

// ListDigest identifies a list that the asker has, so that it is not sent again. The list may be nil.
func ListDigest(list *proofs.List) []byte {
	if list == nil {
		return nil
	}
	content := list.Content()
	return content[:]
}

func (s *Syncer) notePull(ctx context.Context, id peer.ID, upTo *proofs.Status, err error) {
	if errors.Is(ctx.Err(), context.Canceled) {
		return
	}
	now := s.Now()
	s.with(id, func(p *peerState) {
		if p.synced, p.upTo = err == nil && s.net.Connected(id), upTo; err == nil {
			p.failures, p.pulledAt = 0, now
		} else {
			p.failures++
		}
		p.retryAt = now.Add(min(time.Second<<min(p.failures, 6), limits.Poll))
	})
	if errors.Is(err, localgraph.ErrNotStored) || s.Graph.Restored() {
		s.attempts.forget(id) // what failed may have been a revocation, or the end of an acceptance
	} else if err != nil && s.Graph.IsLinked(id) {
		s.attempts.noteMissed(id, now)
	}
}

// absorb stores a peer's answer to a pull, and returns its status if the two are linked.
func (s *Syncer) absorb(ctx context.Context, id peer.ID, answer *pb.Pulled) (*proofs.Status, error) {
	status, links, err := parseDelivery(id, answer)
	if err != nil {
		return nil, err
	}
	var listErr error
	if status != nil && (s.KeepsInTouch(id) || s.Graph.Status(id) != nil) {
		var lists []*proofs.List
		if answer.GetList() != nil {
			lists, listErr = ParseListOf(id, answer.GetList())
		}
		// A status counts even when the list that came with it does not.
		if err := s.Graph.Learn(ctx, []*proofs.Status{status}, lists); err != nil {
			return nil, err
		}
	}
	if err := s.recall(ctx, answer); err != nil {
		return nil, err
	}
	if !s.KeepsInTouch(id) && proto.Size(&pb.Held{Links: proofs.WireLinks(links)}) > limits.PendingBytes {
		return nil, errors.New("a stranger sent too much")
	}
	if err := s.Graph.ReceiveIf(ctx, id, links, func() bool { return s.account.IsContact(id) }); err != nil {
		return nil, err
	}
	acceptances := parseAcceptances(id, answer)
	if err := errors.Join(s.Graph.Unaccepted(ctx, id, acceptances), s.Graph.Countersigned(ctx, acceptances)); err != nil {
		return nil, err
	}
	if len(answer.GetAddress()) > 0 && (s.KeepsInTouch(id) || len(s.Graph.ReceivedFrom(id)) > 0) {
		if err := s.KeepAddress(ctx, id, answer.GetAddress()); err != nil {
			return nil, err
		}
	}
	if !answer.GetLinked() || !s.Graph.IsLinked(id) || listErr != nil {
		return nil, listErr
	}
	if answer.GetHeld() != nil {
		held, err := proofs.ParseHeld(answer.GetHeld())
		if err == nil {
			err = s.Graph.SetHeld(ctx, id, held)
		}
		if err != nil {
			return nil, err
		}
	}
	if list := s.Graph.List(id); list == nil || list.Status.Compare(status) < 0 {
		return nil, errors.New("the peer withholds its list")
	}
	s.net.Keep(id, true)
	return status, s.gossip.Follow(id)
}

// parseDelivery returns the peer's status, if it sent one, and its edges to this node.
func parseDelivery(id peer.ID, answer *pb.Pulled) (*proofs.Status, []proofs.Link, error) {
	if answer.GetStatus() == nil {
		return nil, nil, nil
	}
	status, err := proofs.ParseStatus(answer.GetStatus())
	switch {
	case err != nil:
		return nil, nil, err
	case status.Issuer != id || len(answer.GetCertificates()) > limits.EdgesPerPair:
		return nil, nil, errors.New("the peer sent another's status, or too many certificates")
	}
	var links []proofs.Link
	for _, signed := range answer.GetCertificates() {
		if certificate, err := proofs.ParseCertificate(signed); err == nil && status.Lists(certificate) {
			links = append(links, proofs.Link{Certificate: certificate, Status: status})
		}
	}
	return status, links, nil
}

// ParseListOf reads a list that must be the given issuer's.
func ParseListOf(id peer.ID, wire *pb.List) ([]*proofs.List, error) {
	list, err := proofs.ParseList(wire)
	switch {
	case err != nil:
		return nil, err
	case list.Status.Issuer != id:
		return nil, errors.New("the peer sent another's list")
	}
	return []*proofs.List{list}, nil
}

func parseAcceptances(id peer.ID, answer *pb.Pulled) (acceptances []*proofs.Acceptance) {
	all := answer.GetAcceptances()
	for _, signed := range all[:min(len(all), limits.EdgesPerPair)] {
		if acceptance, err := proofs.ParseAcceptance(signed); err == nil && acceptance.Subject == id {
			acceptances = append(acceptances, acceptance)
		}
	}
	return acceptances
}

// recall applies what a peer remembers of a restored node's own edges.
func (s *Syncer) recall(ctx context.Context, answer *pb.Pulled) error {
	if !s.Graph.Restored() {
		return nil
	}
	// Either is nil if the peer has none, or sent nonsense.
	status, _ := proofs.ParseStatus(answer.GetOwnStatus())
	list, _ := proofs.ParseList(answer.GetOwnList())
	return s.account.Recall(ctx, status, list)
}

// ServePull is the other end of Pull.
func (s *Syncer) ServePull(ctx context.Context, from peer.ID, question *pb.Pull) (*pb.Pulled, error) {
	answer := &pb.Pulled{}
	if !s.KeepsInTouch(from) {
		return answer, nil
	}
	if err := s.RenewFor(ctx, question.GetSignedAfter()); err != nil {
		return nil, err
	}
	list := s.Graph.List(s.ID)
	answer.Status, answer.Address = list.Status.Wire(), s.net.Address(s.ID)
	for _, link := range list.Links {
		if link.Subject == from {
			answer.Certificates = append(answer.Certificates, link.Certificate.Wire())
		}
	}
	for _, link := range s.Graph.ReceivedFrom(from) {
		if link.Acceptance != nil {
			answer.Acceptances = append(answer.Acceptances, link.Acceptance.Wire())
		}
	}
	if status := s.Graph.Status(from); question.GetWantOwnList() && status != nil {
		answer.OwnStatus = status.Wire()
		if theirs := s.Graph.List(from); theirs != nil {
			answer.OwnList = theirs.Wire()
		}
	}
	if _, bad := s.Graph.Bad(from); bad || !s.Graph.IsLinked(from) {
		return answer, nil
	}
	answer.Linked = true
	s.with(from, func(p *peerState) { p.served = list.Status })
	s.versions.fill(answer, question, list, s.Graph.Held(s.ID))
	return answer, nil
}

// SignedAfter is how recent a status must be to stay fresh here for a while.
func (s *Syncer) SignedAfter() int64 { return s.Now().Add(-s.Settings.Fresh / 2).Unix() }

// RenewFor signs a new status if the current one is too old for a peer's stricter `fresh` setting.
func (s *Syncer) RenewFor(ctx context.Context, signedAfter int64) error {
	before := time.Unix(min(max(signedAfter, 0), s.Now().Add(-limits.Renewal).Unix()), 0)
	if !s.Graph.Status(s.ID).Time.Before(before) {
		return nil
	}
	defer s.announceSoon()
	return s.Graph.Renew(ctx, before)
}
