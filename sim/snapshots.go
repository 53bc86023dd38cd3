package sim

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
)

// snapshots holds the signed edges of every node that is not running, and builds the seed from which a
// node starts. For a dormant node it signs what that node would have signed.
type snapshots struct {
	net *network

	mu       sync.Mutex
	byMember []snapshot
	// renewed is when the dormant nodes last signed a status.
	renewed time.Time
	// edition counts the changes to any list. A cached held from an earlier edition is out of date.
	edition int
}

type snapshot struct {
	signer *proofs.Signer
	// unsigned is the member's edges from the scenario, until they are signed into list.
	unsigned []graphfile.Edge
	list     *proofs.List
	// issuers have vouched for the member at some time.
	issuers []*member
	held    *proofs.Held
	edition int
	// frozen keeps list and held as they were when the node stopped.
	frozen bool
	// seen is what the node last had of each neighbour whom it has not met since it stopped.
	seen map[*member]replica
	// lists are those in the node's last seed.
	lists []*proofs.List
	// removed holds those whom the member has removed as contacts.
	removed map[*member]bool
}

// replica is what one node holds of a linked one.
type replica struct {
	list *proofs.List
	held *proofs.Held
}

func newSnapshots(n *network) *snapshots {
	return &snapshots{net: n, byMember: make([]snapshot, len(n.members)), renewed: startTime}
}

// addEdges records a seeded network's edges, all of which are accepted.
func (s *snapshots) addEdges(edges []graphfile.Edge) {
	for _, edge := range edges {
		issuer, subject := s.net.byName[edge.From], s.net.byName[edge.To]
		issuer.contacts[subject], subject.contacts[issuer] = subject.id, issuer.id
		s.byMember[issuer.index].unsigned = append(s.byMember[issuer.index].unsigned, edge)
		s.addIssuer(issuer, subject)
	}
}

// signAhead signs every list before the first step, unless the graph is huge. Otherwise the signing would
// be timed as part of the dial that wakes a node.
func (s *snapshots) signAhead(ctx context.Context) error {
	const mostEdges = 1_000_000
	if len(s.net.scenario.edges) > mostEdges {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.net.members {
		if _, err := s.signer(m); err != nil {
			return err
		}
	}
	var group errgroup.Group // each touches one snapshot, now that all have a signer
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, m := range s.net.members {
		if ctx.Err() != nil {
			break
		}
		s.net.progress("signing the edges of node %d of %d", i+1, len(s.net.members))
		group.Go(func() error {
			_, err := s.list(m)
			return err
		})
	}
	return errors.Join(group.Wait(), ctx.Err())
}

func (s *snapshots) addIssuer(issuer, subject *member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.byMember[subject.index].issuers = append(s.byMember[subject.index].issuers, issuer)
}

// save keeps the last list of a node that has closed.
func (s *snapshots) save(ctx context.Context, m *member, closed *instance) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a, list := &s.byMember[m.index], closed.list(); !s.net.scenario.seeded || a.list == nil || list.Status.Compare(a.list.Status) > 0 {
		a.list = list
		s.edition++
	}
	if !s.net.scenario.seeded {
		return nil
	}
	// The newer of a stored and a seeded list wins, but stored incoming edges would override the next seed's.
	return errors.Join(deleteUnder(ctx, m.store, "/graph/held"), deleteUnder(ctx, m.store, "/graph/received"))
}

func deleteUnder(ctx context.Context, store datastore.Datastore, prefix string) error {
	for entry, err := range datastore.QueryIter(ctx, store, query.Query{Prefix: prefix, KeysOnly: true}) {
		if err == nil {
			err = store.Delete(ctx, datastore.RawKey(entry.Key))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// renew has dormant nodes sign a fresh status when next asked for one. It does so early, so that no node
// has to as it wakes.
func (s *snapshots) renew() {
	s.mu.Lock()
	defer s.mu.Unlock()
	const early = 8
	if now := s.net.now(); now.Sub(s.renewed) > min(limits.Heartbeat, s.net.scenario.settings.Fresh)/early {
		s.renewed = now.Truncate(time.Second)
		s.edition++
	}
}

// freeze records what a node knows as it stops.
func (s *snapshots) freeze(m *member) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	replicas, err := s.replicas(m)
	delete(replicas, m)
	s.byMember[m.index].seen, s.byMember[m.index].frozen = replicas, true
	return err
}

// thaw lets a node that starts catch up with those who are not stopped, and them with it.
func (s *snapshots) thaw(m *member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, other := range s.net.members {
		if !other.stopped.Load() {
			delete(s.byMember[m.index].seen, other)
			delete(s.byMember[other.index].seen, m)
		}
	}
	s.byMember[m.index].frozen = false
	s.edition++
}

// setRemoved notes whether m has removed other as a contact, which makes other's edges to it pending.
func (s *snapshots) setRemoved(m, other *member, removed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := &s.byMember[m.index]
	if a.removed[other] == removed {
		return
	}
	if a.removed == nil {
		a.removed = map[*member]bool{}
	}
	a.removed[other] = removed
	s.edition++
}

// waitingOn returns the ends of a stopped node's edges whose acceptance, or its withdrawal, the issuer has
// not learnt yet.
func (s *snapshots) waitingOn(m *member) (others []*member) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, issuer := range append([]*member{m}, s.byMember[m.index].issuers...) {
		if list := s.byMember[issuer.index].list; list != nil {
			for _, link := range list.Links {
				subject := s.net.holder(link.Subject)
				unsettled := link.Acceptance == nil || s.byMember[subject.index].removed[issuer]
				if unsettled && (issuer == m || subject == m) {
					others = append(others, issuer, subject)
				}
			}
		}
	}
	return others
}

// listOf returns anyone's newest list.
func (s *snapshots) listOf(m *member) (*proofs.List, error) {
	if running := m.running.Load(); running != nil {
		return running.list(), nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.list(m)
}

// seed returns what the node would hold after syncing with those of its linked nodes
// whom it could have met.
func (s *snapshots) seed(m *member) (*rig.Seed, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	replicas, err := s.replicas(m)
	if err != nil {
		return nil, err
	}
	seed := &rig.Seed{Contacts: map[peer.ID]tacnode.Name{}, Graph: localgraph.Snapshot{Held: map[peer.ID]*proofs.Held{}}}
	for contact, id := range m.contacts {
		seed.Contacts[id] = contact.name
	}
	for other, r := range replicas {
		seed.Graph.Lists, seed.Graph.Held[other.id] = append(seed.Graph.Lists, r.list), r.held
	}
	// A node keeps the last list of someone with whom it is no longer linked.
	a := &s.byMember[m.index]
	for _, list := range a.lists {
		if seed.Graph.Held[list.Status.Issuer] == nil {
			seed.Graph.Lists = append(seed.Graph.Lists, list)
		}
	}
	a.lists = seed.Graph.Lists
	seed.Graph.Held[m.id], err = s.withPending(m, replicas[m].held)
	return seed, err
}

// withPending adds the edges from those whom m has removed. They still end a path, so m shows them.
func (s *snapshots) withPending(m *member, held *proofs.Held) (*proofs.Held, error) {
	for issuer, removed := range s.byMember[m.index].removed {
		list, err := s.listSeen(m, issuer)
		if err != nil {
			return nil, err
		}
		for _, link := range list.Links {
			if link.Acceptance = nil; removed && link.Subject == m.id {
				held = proofs.NewHeld(append(slices.Clone(held.Links), link))
			}
		}
	}
	return held, nil
}

// replicas returns the records that a node has of itself and of each linked node.
func (s *snapshots) replicas(m *member) (map[*member]replica, error) {
	replicas := map[*member]replica{}
	add := func(other *member) error {
		r, has := replicas[other]
		if !has {
			r, has = s.byMember[m.index].seen[other]
		}
		var listErr, heldErr error
		if !has {
			r.list, listErr = s.list(other)
			r.held, heldErr = s.held(other)
		}
		replicas[other] = r
		return errors.Join(listErr, heldErr)
	}
	if err := add(m); err != nil {
		return nil, err
	}
	for _, link := range slices.Concat(replicas[m].list.Links, replicas[m].held.Links) {
		if link.Acceptance != nil {
			if err := errors.Join(add(s.net.holder(link.Issuer)), add(s.net.holder(link.Subject))); err != nil {
				return nil, err
			}
		}
	}
	return replicas, nil
}

// listSeen returns the newest list of the issuer's that m could have.
func (s *snapshots) listSeen(m, issuer *member) (*proofs.List, error) {
	if r, old := s.byMember[m.index].seen[issuer]; old {
		return r.list, nil
	}
	return s.list(issuer)
}

func (s *snapshots) signer(m *member) (_ *proofs.Signer, err error) {
	a := &s.byMember[m.index]
	if a.signer == nil {
		a.signer, err = proofs.NewSigner(m.key)
	}
	return a.signer, err
}

func (s *snapshots) list(m *member) (*proofs.List, error) {
	a := &s.byMember[m.index]
	if a.list != nil && (a.frozen || !s.net.scenario.seeded || !a.list.Status.Time.Before(s.renewed)) {
		return a.list, nil
	}
	signer, err := s.signer(m)
	if err != nil {
		return nil, err
	}
	heading := proofs.Heading{Epoch: uint64(startTime.Unix()), Sequence: 1, Time: s.renewed, Reach: s.net.scenario.settings.Reach}
	var links []proofs.Link
	if a.list != nil {
		heading.Epoch, heading.Sequence, links = a.list.Status.Epoch, a.list.Status.Sequence+1, a.list.Links
	} else if links, err = s.certify(m, signer, heading.Epoch); err != nil {
		return nil, err
	}
	a.list, err = signer.SignList(heading, links)
	return a.list, err
}

func (s *snapshots) certify(m *member, signer *proofs.Signer, epoch uint64) (links []proofs.Link, err error) {
	a := &s.byMember[m.index]
	done := map[proofs.Edge]bool{}
	for _, unsigned := range slices.Backward(a.unsigned) { // a later edge replaces an earlier one
		subject := s.net.byName[unsigned.To]
		edge := proofs.Edge{Issuer: m.id, Subject: subject.id, Type: unsigned.Type}
		if done[edge] {
			continue
		}
		if done[edge] = true; len(done) > limits.Edges {
			return nil, invalidf("%s has more than %d edges, which is the most that a node issues", m.name, limits.Edges)
		}
		acceptor, err := s.signer(subject)
		if err != nil {
			return nil, err
		}
		certificate, certifyErr := signer.Certify(proofs.Claim{Edge: edge, Trust: unsigned.Trust, Epoch: epoch, Serial: uint64(len(done)), Time: startTime})
		acceptance, acceptErr := acceptor.Accept(edge)
		if err := errors.Join(certifyErr, acceptErr); err != nil {
			return nil, err
		}
		links = append(links, proofs.Link{Certificate: certificate, Acceptance: acceptance})
	}
	a.unsigned = nil
	return links, nil
}

// held returns the accepted edges into a node, in the order in which the node itself would have them.
func (s *snapshots) held(m *member) (*proofs.Held, error) {
	a := &s.byMember[m.index]
	if a.held != nil && (a.frozen || a.edition == s.edition) {
		return a.held, nil
	}
	slices.SortFunc(a.issuers, func(a, b *member) int { return cmp.Compare(a.id, b.id) })
	a.issuers = slices.Compact(a.issuers)
	var links []proofs.Link
	for _, issuer := range a.issuers {
		list, err := s.listSeen(m, issuer)
		if err != nil {
			return nil, err
		}
		for _, link := range list.Links {
			if link.Subject == m.id && link.Acceptance != nil && !a.removed[issuer] {
				links = append(links, link)
			}
		}
	}
	a.held, a.edition = proofs.NewHeld(links), s.edition
	return a.held, nil
}
