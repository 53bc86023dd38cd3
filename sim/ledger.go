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

// ledger has the last word of every node that is not running. For a dormant node
// it signs what that node would have signed.
type ledger struct {
	net *network

	mu       sync.Mutex
	accounts []account // by member
	// renewed is when the dormant nodes last signed a status.
	renewed time.Time
	// edition counts the changes to any list, each of which may outdate a held.
	edition int
}

type account struct {
	signer *proofs.Signer
	// unsigned are the member's edges until list has them.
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

func newLedger(n *network) *ledger {
	return &ledger{net: n, accounts: make([]account, len(n.members)), renewed: dawn}
}

// enter takes a seeded network's edges, all of which are accepted.
func (l *ledger) enter(edges []graphfile.Edge) {
	for _, edge := range edges {
		issuer, subject := l.net.byName[edge.From], l.net.byName[edge.To]
		issuer.contacts[subject], subject.contacts[issuer] = subject.id, issuer.id
		l.accounts[issuer.index].unsigned = append(l.accounts[issuer.index].unsigned, edge)
		l.join(issuer, subject)
	}
}

// signAhead signs every list before the first step, unless the graph is huge.
// Signing for a node that a dial wakes would eat into that dial's time.
func (l *ledger) signAhead(ctx context.Context) error {
	const mostEdges = 1_000_000
	if len(l.net.scenario.edges) > mostEdges {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.net.members {
		if _, err := l.signer(m); err != nil {
			return err
		}
	}
	var group errgroup.Group // each touches one account, now that all have a signer
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, m := range l.net.members {
		if ctx.Err() != nil {
			break
		}
		l.net.progress("signing the edges of node %d of %d", i+1, len(l.net.members))
		group.Go(func() error {
			_, err := l.list(m)
			return err
		})
	}
	return errors.Join(group.Wait(), ctx.Err())
}

func (l *ledger) join(issuer, subject *member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.accounts[subject.index].issuers = append(l.accounts[subject.index].issuers, issuer)
}

// keep takes the last list of a node that has closed.
func (l *ledger) keep(ctx context.Context, m *member, closed *instance) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a, list := &l.accounts[m.index], closed.list(); !l.net.scenario.seeded || a.list == nil || list.Status.Compare(a.list.Status) > 0 {
		a.list = list
		l.edition++
	}
	if !l.net.scenario.seeded {
		return nil
	}
	// Of two lists the newer stands, but stored links would hide those of the next seed.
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

// age lets dormant nodes live up to the present. They renew early enough that
// none has to as it wakes.
func (l *ledger) age() {
	l.mu.Lock()
	defer l.mu.Unlock()
	const early = 8
	if now := l.net.now(); now.Sub(l.renewed) > min(limits.Heartbeat, l.net.scenario.settings.Fresh)/early {
		l.renewed = now.Truncate(time.Second)
		l.edition++
	}
}

// freeze notes what a node knows as it stops.
func (l *ledger) freeze(m *member) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	replicas, err := l.replicas(m)
	delete(replicas, m)
	l.accounts[m.index].seen, l.accounts[m.index].frozen = replicas, true
	return err
}

// thaw lets a node that starts catch up with those who are not stopped, and them with it.
func (l *ledger) thaw(m *member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, other := range l.net.members {
		if !other.stopped.Load() {
			delete(l.accounts[m.index].seen, other)
			delete(l.accounts[other.index].seen, m)
		}
	}
	l.accounts[m.index].frozen = false
	l.edition++
}

// setRemoved notes whether m has removed other as a contact, which makes other's edges to it pending.
func (l *ledger) setRemoved(m, other *member, removed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := &l.accounts[m.index]
	if a.removed[other] == removed {
		return
	}
	if a.removed == nil {
		a.removed = map[*member]bool{}
	}
	a.removed[other] = removed
	l.edition++
}

// waitingOn returns those with whom a stopped node has an edge whose acceptance, or
// the end of it, the issuer has yet to hear of.
func (l *ledger) waitingOn(m *member) (others []*member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, issuer := range append([]*member{m}, l.accounts[m.index].issuers...) {
		if list := l.accounts[issuer.index].list; list != nil {
			for _, link := range list.Links {
				subject := l.net.holder(link.Subject)
				unsettled := link.Acceptance == nil || l.accounts[subject.index].removed[issuer]
				if unsettled && (issuer == m || subject == m) {
					others = append(others, issuer, subject)
				}
			}
		}
	}
	return others
}

// listOf returns anyone's newest list.
func (l *ledger) listOf(m *member) (*proofs.List, error) {
	if running := m.running.Load(); running != nil {
		return running.list(), nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.list(m)
}

// seed returns what the node would hold after syncing with those of its linked nodes
// whom it could have met.
func (l *ledger) seed(m *member) (*rig.Seed, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	replicas, err := l.replicas(m)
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
	// A node keeps the last list of someone with whom it has parted.
	a := &l.accounts[m.index]
	for _, list := range a.lists {
		if seed.Graph.Held[list.Status.Issuer] == nil {
			seed.Graph.Lists = append(seed.Graph.Lists, list)
		}
	}
	a.lists = seed.Graph.Lists
	seed.Graph.Held[m.id], err = l.withPending(m, replicas[m].held)
	return seed, err
}

// withPending adds the edges from those whom m has removed. They still end a path, so m shows them.
func (l *ledger) withPending(m *member, held *proofs.Held) (*proofs.Held, error) {
	for issuer, removed := range l.accounts[m.index].removed {
		list, err := l.listSeen(m, issuer)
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
func (l *ledger) replicas(m *member) (map[*member]replica, error) {
	replicas := map[*member]replica{}
	add := func(other *member) error {
		r, has := replicas[other]
		if !has {
			r, has = l.accounts[m.index].seen[other]
		}
		var listErr, heldErr error
		if !has {
			r.list, listErr = l.list(other)
			r.held, heldErr = l.held(other)
		}
		replicas[other] = r
		return errors.Join(listErr, heldErr)
	}
	if err := add(m); err != nil {
		return nil, err
	}
	for _, link := range slices.Concat(replicas[m].list.Links, replicas[m].held.Links) {
		if link.Acceptance != nil {
			if err := errors.Join(add(l.net.holder(link.Issuer)), add(l.net.holder(link.Subject))); err != nil {
				return nil, err
			}
		}
	}
	return replicas, nil
}

// listSeen returns the newest list of the issuer's that m could have.
func (l *ledger) listSeen(m, issuer *member) (*proofs.List, error) {
	if r, old := l.accounts[m.index].seen[issuer]; old {
		return r.list, nil
	}
	return l.list(issuer)
}

func (l *ledger) signer(m *member) (_ *proofs.Signer, err error) {
	a := &l.accounts[m.index]
	if a.signer == nil {
		a.signer, err = proofs.NewSigner(m.key)
	}
	return a.signer, err
}

func (l *ledger) list(m *member) (*proofs.List, error) {
	a := &l.accounts[m.index]
	if a.list != nil && (a.frozen || !l.net.scenario.seeded || !a.list.Status.Time.Before(l.renewed)) {
		return a.list, nil
	}
	signer, err := l.signer(m)
	if err != nil {
		return nil, err
	}
	heading := proofs.Heading{Epoch: uint64(dawn.Unix()), Sequence: 1, Time: l.renewed, Reach: l.net.scenario.settings.Reach}
	var links []proofs.Link
	if a.list != nil {
		heading.Epoch, heading.Sequence, links = a.list.Status.Epoch, a.list.Status.Sequence+1, a.list.Links
	} else if links, err = l.certify(m, signer, heading.Epoch); err != nil {
		return nil, err
	}
	a.list, err = signer.SignList(heading, links)
	return a.list, err
}

func (l *ledger) certify(m *member, signer *proofs.Signer, epoch uint64) (links []proofs.Link, err error) {
	a := &l.accounts[m.index]
	done := map[proofs.Edge]bool{}
	for _, unsigned := range slices.Backward(a.unsigned) { // a later edge replaces an earlier one
		subject := l.net.byName[unsigned.To]
		edge := proofs.Edge{Issuer: m.id, Subject: subject.id, Type: unsigned.Type}
		if done[edge] {
			continue
		}
		if done[edge] = true; len(done) > limits.Edges {
			return nil, invalidf("%s has more than %d edges, which is the most that a node issues", m.name, limits.Edges)
		}
		acceptor, err := l.signer(subject)
		if err != nil {
			return nil, err
		}
		certificate, certifyErr := signer.Certify(proofs.Claim{Edge: edge, Trust: unsigned.Trust, Epoch: epoch, Serial: uint64(len(done)), Time: dawn})
		acceptance, acceptErr := acceptor.Accept(edge)
		if err := errors.Join(certifyErr, acceptErr); err != nil {
			return nil, err
		}
		links = append(links, proofs.Link{Certificate: certificate, Acceptance: acceptance})
	}
	a.unsigned = nil
	return links, nil
}

// held has its links in the order in which the node itself would have them.
func (l *ledger) held(m *member) (*proofs.Held, error) {
	a := &l.accounts[m.index]
	if a.held != nil && (a.frozen || a.edition == l.edition) {
		return a.held, nil
	}
	slices.SortFunc(a.issuers, func(a, b *member) int { return cmp.Compare(a.id, b.id) })
	a.issuers = slices.Compact(a.issuers)
	var links []proofs.Link
	for _, issuer := range a.issuers {
		list, err := l.listSeen(m, issuer)
		if err != nil {
			return nil, err
		}
		for _, link := range list.Links {
			if link.Subject == m.id && link.Acceptance != nil && !a.removed[issuer] {
				links = append(links, link)
			}
		}
	}
	a.held, a.edition = proofs.NewHeld(links), l.edition
	return a.held, nil
}
