package account

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/policy"
)

const contactPrefix = "/contacts"

func contactKey(id peer.ID) string { return contactPrefix + "/" + id.String() }

func (a *Account) loadContacts(ctx context.Context) error {
	contacts, err := stored.LoadAll[contact](ctx, a.Store, contactPrefix)
	for id, c := range contacts {
		a.contacts.set(peerid.Parse(id), c)
	}
	return err
}

// AddContact gives someone a nickname. The address is a multiaddr that ends in their peer id, or the id alone.
func (a *Account) AddContact(ctx context.Context, name tacnode.Name, address string) (peer.ID, error) {
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return "", err
	}
	if short, ok := shortForm(tacnode.Name(address)); ok {
		id, err := a.lookUpShort(short, false)
		if err != nil {
			return "", err
		}
		address = id.String()
	}
	info, err := parseAddress(address)
	if err != nil {
		return "", err
	}
	a.editing.Lock()
	defer a.editing.Unlock()
	return info.ID, a.addContact(ctx, name, info)
}

func (a *Account) addContact(ctx context.Context, name tacnode.Name, info peer.AddrInfo) error {
	c, err := a.saveContact(ctx, a.Store, name, info)
	if err == nil {
		a.contacts.set(info.ID, c)
	}
	return err
}

func parseAddress(address string) (peer.AddrInfo, error) {
	address = strings.TrimSpace(address)
	if !strings.HasPrefix(address, "/") {
		id, err := tacnode.ParsePeerID(address)
		if err != nil {
			return peer.AddrInfo{}, tacnode.Errorf(tacnode.ErrInvalid, "%v; `tacnode id` on their machine prints it, and their addresses", err)
		}
		return peer.AddrInfo{ID: peerid.Parse(id)}, nil
	}
	info, err := peer.AddrInfoFromString(address)
	if err != nil {
		return peer.AddrInfo{}, tacnode.Errorf(tacnode.ErrInvalid,
			"%.200q is not an address like /ip4/192.0.2.7/tcp/4001/p2p/12D3KooW…: `tacnode id` on their machine prints theirs", address)
	}
	_, err = tacnode.ParsePeerID(info.ID.String())
	return *info, err
}

// CheckName says why a peer cannot have a nickname. The peer may be "", for someone yet to come.
func (a *Account) CheckName(name tacnode.Name, id peer.ID) error {
	if err := a.checkFree(name, id); err != nil {
		return err
	}
	if c, exists := a.contacts.get(id); exists && c.Name.Key() != name.Key() && a.policy.Load().uses(c.Name) {
		return tacnode.Errorf(tacnode.ErrInvalid,
			"that peer is already your contact %q, and your policy uses that name: keep it, or change it with `tacnode contact rename`", c.Name)
	}
	return nil
}

// checkFree refuses a nickname that means anyone but that peer.
func (a *Account) checkFree(name tacnode.Name, id peer.ID) error {
	holder, taken := a.contacts.named(name)
	asID, notAnID := tacnode.ParsePeerID(string(name))
	_, isShort := shortForm(name)
	switch {
	case id == a.ID:
		return tacnode.Errorf(tacnode.ErrInvalid, "that is this node's own address: ask the other person for theirs")
	case isShort || a.isOwnName(name) || name == "*" || name.Key() == "anyone" || tacnode.IsLink(string(name)) || (notAnID == nil && asID != peerid.Text(id)):
		return tacnode.Errorf(tacnode.ErrInvalid, "the name %q already means someone else here: choose another", name)
	case taken && holder != id:
		return tacnode.Errorf(tacnode.ErrInvalid,
			"%q is already a contact, with another peer id (%s): choose another name, or remove that contact first", name, holder)
	case !taken && a.policy.Load().uses(name):
		return tacnode.Errorf(tacnode.ErrInvalid, "%q means someone else in your policy: choose another name", name)
	case !taken && a.namesGroup(name):
		return tacnode.Errorf(tacnode.ErrInvalid, "your policy has a group called %q: choose another name", name)
	}
	return nil
}

// namesGroup reports whether the policy could no longer be edited with a contact of that name.
func (a *Account) namesGroup(name tacnode.Name) bool {
	adopted := a.policy.Load()
	if !strings.Contains(strings.ToLower(adopted.Source), "groups") {
		return false
	}
	people := map[tacnode.Name]tacnode.PeerID{name: a.Self}
	maps.Copy(people, adopted.People)
	_, err := policy.Parse([]byte(adopted.Source), policy.Options{Owner: a.Self, People: people})
	return err != nil
}

// saveContact writes a contact. The caller holds a.editing, and sets it in a.contacts once it is stored.
func (a *Account) saveContact(ctx context.Context, store datastore.Write, name tacnode.Name, info peer.AddrInfo) (contact, error) {
	c, _ := a.contacts.get(info.ID)
	if err := a.CheckName(name, info.ID); err != nil {
		return c, err
	}
	c.Name = name
	for _, addr := range info.Addrs {
		others := slices.DeleteFunc(slices.Clone(c.Addrs), func(old string) bool { return old == addr.String() })
		c.Addrs = append([]string{addr.String()}, others[:min(len(others), limits.Addresses-1)]...)
	}
	return c, stored.Save(ctx, store, contactKey(info.ID), c)
}

func (a *Account) forgetContact(ctx context.Context, e *Edit) error {
	id := e.Person
	c, isContact := a.contacts.get(id)
	if !isContact && !a.Graph.IsLinked(id) {
		return tacnode.Errorf(tacnode.ErrNotFound, "%s is not a contact: `tacnode contact ls` lists them", e.Name)
	}
	if err := a.revokeAndBar(ctx, e); err != nil {
		return err
	}
	// The rules that name them keep their meaning, by peer id.
	unnamed, err := a.renamed(e.After.policy, c.Name, tacnode.Name(peerid.Text(id)), id)
	if err != nil {
		return err
	}
	if !e.DryRun {
		// Remove the contact first, or a sync would accept their edges again.
		if err := a.setContact(ctx, id, contact{}, unnamed); err != nil {
			return err
		}
	}
	return e.After.Graph.Withdraw(ctx, id)
}
