package node

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
)

const contactPrefix = "/contacts"

func contactKey(id peer.ID) string { return contactPrefix + "/" + id.String() }

func (n *Node) loadContacts(ctx context.Context) error {
	if n.rig.Seed != nil {
		for id, name := range n.rig.Seed.Contacts {
			n.contacts.set(id, contact{Name: name})
		}
	}
	contacts, err := loadValues[contact](ctx, n.store, contactPrefix)
	for id, c := range contacts {
		n.contacts.set(binaryID(id), c)
	}
	return err
}

// AddContact gives someone a nickname, and accepts their edges from now on. The
// address is a multiaddr that ends in their peer id, or the peer id alone. Adding
// someone again adds an address, or changes the nickname.
func (n *Node) AddContact(ctx context.Context, name tacnode.Name, address string) (tacnode.Contact, error) {
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return tacnode.Contact{}, err
	}
	info, err := parseAddress(address)
	if err != nil {
		return tacnode.Contact{}, err
	}
	n.editing.Lock()
	c, err := n.saveContact(ctx, n.store, name, info)
	if err == nil {
		n.contacts.set(info.ID, c)
	}
	n.editing.Unlock()
	if err != nil {
		return tacnode.Contact{}, err
	}
	return n.greet(ctx, info.ID, c)
}

// greet accepts the edges of someone who has just become a contact, and gets in touch.
func (n *Node) greet(ctx context.Context, id peer.ID, c contact) (tacnode.Contact, error) {
	n.net.SetTypedAddrs(id, parseMultiaddrs(c.Addrs))
	n.net.Keep(id, true)
	accepted, err := n.graph.Accept(ctx, id, "")
	if err != nil && !errors.Is(err, localgraph.ErrRestored) {
		return tacnode.Contact{}, err
	}
	if len(accepted) > 0 {
		n.deliver(ctx, id)
	} else {
		n.syncSoon(id)
	}
	n.publish(tacnode.Event{Kind: tacnode.EventContacts})
	return n.describeContact(id, c), nil
}

func parseAddress(address string) (peer.AddrInfo, error) {
	address = strings.TrimSpace(address)
	if !strings.HasPrefix(address, "/") {
		id, err := tacnode.ParsePeerID(address)
		if err != nil {
			return peer.AddrInfo{}, tacnode.Errorf(tacnode.ErrInvalid, "%v; `tacnode id` on their machine prints it, and their addresses", err)
		}
		return peer.AddrInfo{ID: binaryID(id)}, nil
	}
	info, err := peer.AddrInfoFromString(address)
	if err != nil {
		return peer.AddrInfo{}, tacnode.Errorf(tacnode.ErrInvalid,
			"%.200q is not an address like /ip4/192.0.2.7/tcp/4001/p2p/12D3KooW…: `tacnode id` on their machine prints theirs", address)
	}
	_, err = tacnode.ParsePeerID(info.ID.String())
	return *info, err
}

// checkName says why a peer cannot have a nickname. The peer may be "", for someone yet to come.
func (n *Node) checkName(name tacnode.Name, id peer.ID) error {
	c, exists := n.contacts.get(id)
	holder, taken := n.contacts.named(name)
	asID, notAnID := tacnode.ParsePeerID(string(name))
	switch {
	case id == n.id:
		return tacnode.Errorf(tacnode.ErrInvalid, "that is this node's own address: ask the other person for theirs")
	case n.isOwnName(name) || name == "*" || name.Key() == "anyone" || tacnode.IsLink(string(name)) || (notAnID == nil && asID != textID(id)):
		return tacnode.Errorf(tacnode.ErrInvalid, "the name %q already means someone else here: choose another", name)
	case taken && holder != id:
		return tacnode.Errorf(tacnode.ErrInvalid,
			"%q is already a contact, with another peer id (%s): choose another name, or remove that contact first", name, holder)
	case !taken && n.policyUses(name):
		return tacnode.Errorf(tacnode.ErrInvalid, "%q means someone else in your policy: choose another name", name)
	case exists && !taken && n.policyUses(c.Name):
		return tacnode.Errorf(tacnode.ErrInvalid, "that peer is already your contact %q, and your policy uses that name: keep it", c.Name)
	case !taken && n.namesGroup(name):
		return tacnode.Errorf(tacnode.ErrInvalid, "your policy has a group called %q: choose another name", name)
	}
	return nil
}

// namesGroup reports whether the policy could no longer be edited with a contact of that name.
func (n *Node) namesGroup(name tacnode.Name) bool {
	adopted := n.policy.Load()
	if !strings.Contains(strings.ToLower(adopted.Source), "groups") {
		return false
	}
	people := map[tacnode.Name]tacnode.PeerID{name: n.self}
	maps.Copy(people, adopted.People)
	_, err := policy.Parse([]byte(adopted.Source), policy.Options{Owner: n.self, People: people})
	return err != nil
}

// saveContact writes a contact. The caller holds n.editing, and sets it in n.contacts once it is stored.
func (n *Node) saveContact(ctx context.Context, store datastore.Write, name tacnode.Name, info peer.AddrInfo) (contact, error) {
	c, _ := n.contacts.get(info.ID)
	if err := n.checkName(name, info.ID); err != nil {
		return c, err
	}
	c.Name = name
	for _, addr := range info.Addrs {
		others := slices.DeleteFunc(slices.Clone(c.Addrs), func(old string) bool { return old == addr.String() })
		c.Addrs = append([]string{addr.String()}, others[:min(len(others), limits.Addresses-1)]...)
	}
	return c, saveValue(ctx, store, contactKey(info.ID), c)
}

// Contacts returns the contacts, by name.
func (n *Node) Contacts(context.Context) ([]tacnode.Contact, error) {
	contacts := []tacnode.Contact{}
	for id, c := range n.contacts.all() {
		contacts = append(contacts, n.describeContact(id, c))
	}
	slices.SortFunc(contacts, func(a, b tacnode.Contact) int { return cmp.Compare(a.Name.Key(), b.Name.Key()) })
	return contacts, nil
}

func (n *Node) describeContact(id peer.ID, c contact) tacnode.Contact {
	described := tacnode.Contact{Name: c.Name, ID: textID(id), Linked: n.graph.IsLinked(id), Online: n.net.Connected(id), Relayed: n.net.Relayed(id)}
	for _, addr := range c.Addrs {
		described.Addrs = append(described.Addrs, addr+"/p2p/"+id.String())
	}
	return described
}

// RemoveContact parts from someone: it revokes this node's edges to them, which
// it returns, and makes theirs pending again, so that they see no more of its own.
// That can let people in: [Node.EditEdges] says whom.
func (n *Node) RemoveContact(ctx context.Context, name tacnode.Name) ([]tacnode.Edge, error) {
	change, err := n.editUnassessed(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeRemoveContact, Name: name})
	return change.Edges, err
}

func (n *Node) forgetContact(ctx context.Context, e *edgeEdit) error {
	id := e.person
	c, isContact := n.contacts.get(id)
	switch {
	case !isContact && !n.graph.IsLinked(id):
		return tacnode.Errorf(tacnode.ErrNotFound, "%s is not a contact: `tacnode contact ls` lists them", e.Name)
	case isContact && n.policyUses(c.Name):
		return tacnode.Errorf(tacnode.ErrInvalid,
			"your policy names %s: take the name out of it, or put their peer id %s in its place, and try again", c.Name, id)
	}
	if err := n.revokeAndBar(ctx, e); err != nil {
		return err
	}
	if !e.DryRun {
		// The name goes first: while it stands, a sync would accept their edges again.
		if err := n.store.Delete(ctx, datastore.RawKey(contactKey(id))); err != nil {
			return err
		}
		n.contacts.set(id, contact{})
	}
	return e.after.graph.Withdraw(ctx, id)
}
