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
	// seen holds the lists in the node's last seed.
	seen   []*proofs.List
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
}

func newLedger(n *network) *ledger {
	return &ledger{net: n, accounts: make([]account, len(n.members)), renewed: dawn}
}

// enter takes a seeded network's edges, all of which are accepted.
func (l *ledger) enter(edges []graphfile.Edge) {
	for _, edge := range edges {
		issuer, subject := l.net.byName[edge.From], l.net.byName[edge.To]
		issuer.contacts[subject], subject.contacts[issuer] = true, true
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
	if a, list := &l.accounts[m.index], closed.list(); a.list == nil || list.Status.Compare(a.list.Status) > 0 {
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

func (l *ledger) freeze(m *member) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, listErr := l.list(m)
	_, heldErr := l.held(m)
	l.accounts[m.index].frozen = true
	return errors.Join(listErr, heldErr)
}

func (l *ledger) thaw(m *member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.accounts[m.index].frozen = false
	l.edition++
}

// waitingOn returns those with whom a stopped node has an edge that is not yet accepted.
func (l *ledger) waitingOn(m *member) (others []*member) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, issuer := range append([]*member{m}, l.accounts[m.index].issuers...) {
		if list := l.accounts[issuer.index].list; list != nil {
			for _, link := range list.Links {
				if link.Acceptance == nil && (issuer == m || link.Subject == m.id) {
					others = append(others, issuer, l.net.byID[link.Subject])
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

// seed returns what the node would hold after syncing with all who are linked with it.
func (l *ledger) seed(m *member) (*rig.Seed, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	seed := &rig.Seed{Contacts: map[peer.ID]tacnode.Name{}, Graph: localgraph.Snapshot{Held: map[peer.ID]*proofs.Held{}}}
	for contact := range m.contacts {
		seed.Contacts[contact.id] = contact.name
	}
	if err := l.plant(&seed.Graph, m.id); err != nil {
		return nil, err
	}
	for _, link := range slices.Concat(seed.Graph.Lists[0].Links, seed.Graph.Held[m.id].Links) {
		if link.Acceptance != nil {
			if err := errors.Join(l.plant(&seed.Graph, link.Issuer), l.plant(&seed.Graph, link.Subject)); err != nil {
				return nil, err
			}
		}
	}
	// A node keeps the last list of someone with whom it has parted.
	a := &l.accounts[m.index]
	for _, list := range a.seen {
		if seed.Graph.Held[list.Status.Issuer] == nil {
			seed.Graph.Lists = append(seed.Graph.Lists, list)
		}
	}
	a.seen = seed.Graph.Lists
	return seed, nil
}

func (l *ledger) plant(snapshot *localgraph.Snapshot, id peer.ID) error {
	if snapshot.Held[id] != nil {
		return nil
	}
	list, err := l.list(l.net.byID[id])
	if err != nil {
		return err
	}
	snapshot.Lists = append(snapshot.Lists, list)
	snapshot.Held[id], err = l.held(l.net.byID[id])
	return err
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
		list, err := l.list(issuer)
		if err != nil {
			return nil, err
		}
		for _, link := range list.Links {
			if link.Subject == m.id && link.Acceptance != nil {
				links = append(links, link)
			}
		}
	}
	a.held, a.edition = proofs.NewHeld(links), l.edition
	return a.held, nil
}
