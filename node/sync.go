package node

import (
	"bytes"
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

// Records between two nodes move one way only: each pulls what the other owes it.
// A node with news nudges the other to pull.

// sync brings two nodes into step. A new edge takes two turns: the subject pulls
// the certificate and the issuer the acceptance, then each the other's new status.
func (n *Node) sync(ctx context.Context, id peer.ID, needed bool) error {
	const turns = 4
	if err := n.handOverOnce(ctx, id, needed); err != nil {
		n.notePull(ctx, id, nil, err)
		return err
	}
	for range turns {
		if err := n.nudgeIfOwed(ctx, id, needed); err != nil {
			// What the peer has for this node does not depend on its listening.
			if n.net.Connected(id) {
				_ = n.pull(ctx, id, needed)
			}
			n.notePull(ctx, id, nil, err)
			return err
		}
		if err := n.pull(ctx, id, needed); err != nil || !n.graph.Owes(id) || n.graph.Restored() {
			return err
		}
	}
	return nil
}

func (n *Node) nudgeIfOwed(ctx context.Context, id peer.ID, needed bool) error {
	var behind bool
	newest, parted := n.graph.Status(n.id), !n.graph.IsLinked(id)
	n.circle.with(id, func(m *member) { behind, m.behind = m.behind || (parted && m.served != nil), false })
	if n.graph.Restored() || (!behind && !n.graph.Owes(id)) {
		return nil
	}
	told := n.graph.IssuedTo(id)
	if err := n.net.Call(ctx, p2p.Peer{ID: id, Needed: needed}, p2p.Nudge, &pb.Nudge{}, &pb.Nudge{}, 0); err != nil {
		n.circle.with(id, func(m *member) { m.behind = m.behind || behind })
		return err
	}
	n.circle.with(id, func(m *member) {
		if parted && !n.graph.IsLinked(id) {
			m.served = nil
		} else if m.served != nil && m.served.Compare(newest) < 0 {
			m.served = newest // or a peer that only pretends to pull would be nudged for ever
		}
	})
	return n.graph.Told(ctx, id, told)
}

func (n *Node) serveNudge(ctx context.Context, from peer.ID, _ *pb.Nudge) (*pb.Nudge, error) {
	err := n.pull(ctx, from, true)
	if n.graph.Owes(from) {
		n.syncSoon(from)
	}
	return &pb.Nudge{}, err
}

func (n *Node) pull(ctx context.Context, id peer.ID, needed bool) error {
	turn := n.circle.member(id).pulling
	if err := turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer turn.Release(1)

	question, limit := &pb.Pull{WantOwnList: n.graph.Restored()}, limits.PendingBytes+limits.AddressBytes
	if n.inCircle(id) {
		limit, question.SignedAfter = limits.AnswerBytes, n.signedAfter()
	}
	if n.graph.IsLinked(id) {
		question.ListDigest = listDigest(n.graph.List(id))
		if held := n.graph.Held(id); held != nil {
			question.HeldDigest = held.Digest[:]
		}
	}
	var answer pb.Pulled
	var upTo *proofs.Status
	asked := n.now()
	err := n.net.Call(ctx, p2p.Peer{ID: id, Needed: needed}, p2p.Pull, question, &answer, limit)
	if err == nil {
		upTo, err = n.absorb(ctx, id, &answer)
		n.graphChanged()
	}
	if err == nil && upTo != nil && upTo.Compare(n.graph.Status(id)) >= 0 {
		n.memory.noteAttempt(id, asked, true, true)
	}
	n.notePull(ctx, id, upTo, err)
	return err
}

func listDigest(list *proofs.List) []byte {
	if list == nil {
		return nil
	}
	content := list.Content()
	return content[:]
}

func (n *Node) notePull(ctx context.Context, id peer.ID, upTo *proofs.Status, err error) {
	if errors.Is(ctx.Err(), context.Canceled) {
		return
	}
	now := n.now()
	n.circle.with(id, func(m *member) {
		if m.synced, m.upTo = err == nil && n.net.Connected(id), upTo; err == nil {
			m.failures, m.pulledAt = 0, now
		} else {
			m.failures++
		}
		m.retryAt = now.Add(min(time.Second<<min(m.failures, 6), limits.Poll))
	})
	if errors.Is(err, localgraph.ErrNotStored) || n.graph.Restored() {
		n.memory.forgetAttempt(id) // what could not be stored or signed may have been a revocation or a parting
	} else if err != nil && n.graph.IsLinked(id) {
		n.memory.noteMissed(id, now)
	}
}

// absorb stores a peer's answer to a pull, and returns its status if the two are linked.
func (n *Node) absorb(ctx context.Context, id peer.ID, answer *pb.Pulled) (*proofs.Status, error) {
	status, links, err := parseDelivery(id, answer)
	if err != nil {
		return nil, err
	}
	var listErr error
	if status != nil && (n.inCircle(id) || n.graph.Status(id) != nil) {
		var lists []*proofs.List
		if answer.GetList() != nil {
			lists, listErr = parseListOf(id, answer.GetList())
		}
		// A status counts even when the list that came with it does not.
		if err := n.graph.Learn(ctx, []*proofs.Status{status}, lists); err != nil {
			return nil, err
		}
	}
	if err := n.recall(ctx, answer); err != nil {
		return nil, err
	}
	if !n.inCircle(id) && proto.Size(&pb.Held{Links: proofs.WireLinks(links)}) > limits.PendingBytes {
		return nil, errOversized
	}
	if err := n.graph.Receive(ctx, id, links, n.contacts.has(id)); err != nil {
		return nil, err
	}
	acceptances := parseAcceptances(id, answer)
	if err := errors.Join(n.graph.Unaccepted(ctx, id, acceptances), n.graph.Countersigned(ctx, acceptances)); err != nil {
		return nil, err
	}
	if len(answer.GetAddress()) > 0 && (n.inCircle(id) || len(n.graph.ReceivedFrom(id)) > 0) {
		if err := n.keepAddress(ctx, id, answer.GetAddress()); err != nil {
			return nil, err
		}
	}
	if !answer.GetLinked() || !n.graph.IsLinked(id) || listErr != nil {
		return nil, listErr
	}
	if answer.GetHeld() != nil {
		held, err := proofs.ParseHeld(answer.GetHeld())
		if err == nil {
			err = n.graph.SetHeld(ctx, id, held)
		}
		if err != nil {
			return nil, err
		}
	}
	if list := n.graph.List(id); list == nil || list.Status.Compare(status) < 0 {
		return nil, errors.New("the peer withholds its list")
	}
	n.net.Keep(id, true)
	return status, n.gossip.Follow(id)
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

func parseListOf(id peer.ID, wire *pb.List) ([]*proofs.List, error) {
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
func (n *Node) recall(ctx context.Context, answer *pb.Pulled) error {
	if !n.graph.Restored() {
		return nil
	}
	// Either is nil if the peer has none, or sent nonsense.
	status, _ := proofs.ParseStatus(answer.GetOwnStatus())
	list, _ := proofs.ParseList(answer.GetOwnList())
	n.review.mu.Lock()
	defer n.review.mu.Unlock()
	return n.graph.Recall(ctx, status, list)
}

func (n *Node) servePull(ctx context.Context, from peer.ID, question *pb.Pull) (*pb.Pulled, error) {
	if n.graph.Restored() {
		return nil, localgraph.ErrRestored // what it would say may be out of date
	}
	answer := &pb.Pulled{}
	if !n.inCircle(from) {
		return answer, nil
	}
	if err := n.renewFor(ctx, question.GetSignedAfter()); err != nil {
		return nil, err
	}
	list := n.graph.List(n.id)
	answer.Status, answer.Address = list.Status.Wire(), n.net.Address(n.id)
	for _, link := range list.Links {
		if link.Subject == from {
			answer.Certificates = append(answer.Certificates, link.Certificate.Wire())
		}
	}
	for _, link := range n.graph.ReceivedFrom(from) {
		if link.Acceptance != nil {
			answer.Acceptances = append(answer.Acceptances, link.Acceptance.Wire())
		}
	}
	if status := n.graph.Status(from); question.GetWantOwnList() && status != nil {
		answer.OwnStatus = status.Wire()
		if theirs := n.graph.List(from); theirs != nil {
			answer.OwnList = theirs.Wire()
		}
	}
	if _, bad := n.graph.Bad(from); bad || !n.graph.IsLinked(from) {
		return answer, nil
	}
	answer.Linked = true
	n.circle.with(from, func(m *member) { m.served = list.Status })
	if !bytes.Equal(question.GetListDigest(), listDigest(list)) {
		answer.List = list.Wire()
	}
	if held := n.graph.Held(n.id); !bytes.Equal(question.GetHeldDigest(), held.Digest[:]) {
		answer.Held = held.Wire()
	}
	return answer, nil
}

// signedAfter is how recent a status must be to stay fresh here for a while.
func (n *Node) signedAfter() int64 { return n.now().Add(-n.settings.Fresh / 2).Unix() }

// renewFor signs a new status for a peer with a stricter idea of fresh than this node's.
func (n *Node) renewFor(ctx context.Context, signedAfter int64) error {
	before := time.Unix(min(max(signedAfter, 0), n.now().Add(-limits.Renewal).Unix()), 0)
	if !n.graph.Status(n.id).Time.Before(before) {
		return nil
	}
	defer n.announceSoon()
	return n.graph.Renew(ctx, before)
}
