// Package people carries out what the user does to contacts and edges. It has the
// account store each change, and then tells the node at the other end.
package people

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/impact"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Network is how invitations travel, and who is online.
type Network interface {
	Call(ctx context.Context, to p2p.Peer, p p2p.Protocol, question, answer proto.Message, limit int) error
	Connect(ctx context.Context, to p2p.Peer, p p2p.Protocol, patience time.Duration) error
	Connected(peer.ID) bool
	Relayed(peer.ID) bool
	Hint(peer.ID, []multiaddr.Multiaddr)
	Address(peer.ID) []byte
	Directions(context.Context) []multiaddr.Multiaddr
}

// Sync is what this package needs of [edgesync.Syncer].
type Sync interface {
	Greet(peer.ID)
	Deliver(context.Context, peer.ID) bool
	SyncSoon(peer.ID)
	GraphChanged()
	KeepsInTouch(peer.ID) bool
	KeepAddress(ctx context.Context, id peer.ID, signed []byte) error
}

// People is safe for concurrent use.
type People struct {
	*env.Env
	account *account.Account
	net     Network
	sync    Sync
}

// New returns the People of an account.
func New(e *env.Env, a *account.Account, net Network, sync Sync) *People {
	return &People{e, a, net, sync}
}

// AddContact gives someone a nickname, and gets in touch.
func (p *People) AddContact(ctx context.Context, name tacnode.Name, address string) (tacnode.Contact, error) {
	id, err := p.account.AddContact(ctx, name, address)
	if err != nil {
		return tacnode.Contact{}, err
	}
	return p.greet(ctx, id)
}

// RenameContact gives a contact another nickname.
func (p *People) RenameContact(ctx context.Context, old, name tacnode.Name) (tacnode.Contact, error) {
	id, err := p.account.RenameContact(ctx, old, name)
	if err != nil {
		return tacnode.Contact{}, err
	}
	p.Publish(tacnode.Event{Kind: tacnode.EventContacts})
	return p.describe(id), nil
}

// greet accepts the edges of someone who has just become a contact, and gets in touch.
func (p *People) greet(ctx context.Context, id peer.ID) (tacnode.Contact, error) {
	p.sync.Greet(id)
	accepted, err := p.account.AcceptContact(ctx, id)
	if err != nil && !errors.Is(err, localgraph.ErrRestored) {
		return tacnode.Contact{}, err
	}
	if len(accepted) > 0 {
		p.sync.Deliver(ctx, id)
	} else {
		p.sync.SyncSoon(id)
	}
	p.Publish(tacnode.Event{Kind: tacnode.EventContacts})
	return p.describe(id), nil
}

// Contacts returns the contacts, by name.
func (p *People) Contacts() []tacnode.Contact {
	contacts := []tacnode.Contact{}
	for _, id := range p.account.Contacts() {
		contacts = append(contacts, p.describe(id))
	}
	slices.SortFunc(contacts, func(a, b tacnode.Contact) int { return cmp.Compare(a.Name.Key(), b.Name.Key()) })
	return contacts
}

func (p *People) describe(id peer.ID) tacnode.Contact {
	c := tacnode.Contact{Name: p.account.Name(id), ID: peerid.Text(id), Linked: p.Graph.IsLinked(id), Online: p.net.Connected(id), Relayed: p.net.Relayed(id)}
	if first := p.account.First(id); first != id {
		c.FirstID = peerid.Text(first)
	}
	for _, addr := range p.account.Addrs(id) {
		c.Addrs = append(c.Addrs, addr+"/p2p/"+id.String())
	}
	return c
}

// Count fills in the numbers of contacts and edges.
func (p *People) Count(status *tacnode.Status) {
	for _, id := range p.account.Contacts() {
		if status.Contacts++; p.net.Connected(id) {
			status.Online++
		}
	}
	status.Linked, status.Issued, status.Held = len(p.Graph.Linked()), len(p.Graph.Issued()), len(p.Graph.Held(p.ID).Links)
	status.Pending = p.account.CountPending()
}

// Edit changes edges. With an assessor it also says who gains and who loses.
func (p *People) Edit(ctx context.Context, edit tacnode.EdgeEdit, assessor *impact.Assessor) (tacnode.EdgeChange, error) {
	e, err := p.account.NewEdit(edit)
	if err != nil {
		return tacnode.EdgeChange{}, err
	}
	if assessor != nil && e.Removes() {
		assessor.Fetch(ctx, e) // before the edit, since those reached through a revoked edge would no longer answer
	}
	if err := p.account.Apply(ctx, e); err != nil {
		return tacnode.EdgeChange{}, err
	}
	if !e.DryRun {
		p.makeKnown(ctx, e)
	}
	// The change is in force by now. A report that cannot be finished says so.
	if assessor != nil {
		if !e.Removes() {
			assessor.Fetch(ctx, e)
		}
		assessor.Edges(e)
		assessor.Expiry(ctx, e)
	}
	return e.Change, nil
}

func (p *People) makeKnown(ctx context.Context, e *account.Edit) {
	switch {
	case e.Action == tacnode.EdgeConfirmKey:
		// Someone whom only a rule names is not dialled: that would tell them where this node is.
		if p.sync.KeepsInTouch(e.Successor) {
			p.sync.Greet(e.Successor)
			e.Change.Delivered = p.sync.Deliver(ctx, e.Successor)
		}
	case len(e.Change.Edges) > 0 || p.net.Connected(e.Person):
		e.Change.Delivered = p.sync.Deliver(ctx, e.Person)
	}
	if e.Action == tacnode.EdgeVouch {
		e.Change.Edges[0].Accepted = slices.ContainsFunc(p.Graph.IssuedTo(e.Person), func(l proofs.Link) bool {
			return l.Type == e.Type && l.Acceptance != nil
		})
	}
	p.sync.GraphChanged()
	if e.Action == tacnode.EdgeRemoveContact || e.Action == tacnode.EdgeConfirmKey {
		p.Publish(tacnode.Event{Kind: tacnode.EventContacts})
	}
	if e.After.Rules() != e.Before.Rules() {
		p.Publish(tacnode.Event{Kind: tacnode.EventPolicy})
	}
}
