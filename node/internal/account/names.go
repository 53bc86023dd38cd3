package account

import (
	"maps"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/node/internal/text"
)

// contact is what is stored of someone who has a nickname.
type contact struct {
	Name tacnode.Name `json:"name"`
	// Addrs are the multiaddrs that the user gave, without the peer id.
	Addrs []string `json:"addrs,omitempty"`
}

// contactBook is the contacts in memory.
type contactBook struct {
	mu     sync.RWMutex
	byID   map[peer.ID]contact
	byName map[string]peer.ID
	// edits counts changes, so that caches of names can tell when they are stale.
	edits uint64
}

// set adds or replaces a contact. One without a name is removed.
func (b *contactBook) set(id peer.ID, c contact) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byID == nil {
		b.byID, b.byName = map[peer.ID]contact{}, map[string]peer.ID{}
	}
	b.edits++
	delete(b.byName, b.byID[id].Name.Key())
	delete(b.byID, id)
	if c.Name != "" {
		b.byID[id], b.byName[c.Name.Key()] = c, id
	}
}

func (b *contactBook) get(id peer.ID) (contact, bool) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	c, found := b.byID[id]
	return c, found
}

func (b *contactBook) named(name tacnode.Name) (peer.ID, bool) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	id, found := b.byName[name.Key()]
	return id, found
}

func (b *contactBook) all() map[peer.ID]contact {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return maps.Clone(b.byID)
}

func (a *Account) isOwnName(name tacnode.Name) bool {
	return name.Key() == text.Me.Key() || name.Key() == a.MyName().Key()
}

// LookUp returns whom a nickname, a peer id or its short form stands for.
func (a *Account) LookUp(name tacnode.Name) (peer.ID, error) { return a.lookUp(name, true) }

// lookUp takes a stranger's short form only if strangers is set, which it must not be to give them something.
func (a *Account) lookUp(name tacnode.Name, strangers bool) (peer.ID, error) {
	if short, ok := shortForm(name); ok {
		return a.lookUpShort(short, strangers)
	}
	if id, err := tacnode.ParsePeerID(string(name)); err == nil {
		return peerid.Parse(id), nil
	}
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return "", err
	}
	if id, found := a.contacts.named(name); found {
		return id, nil
	}
	if a.isOwnName(name) {
		return a.ID, nil
	}
	var names []string
	for _, c := range a.contacts.all() {
		names = append(names, string(c.Name))
	}
	slices.Sort(names)
	if closest, found := suggest.Closest(string(name), names); found {
		return "", tacnode.Errorf(tacnode.ErrNotFound, "%q is not a contact or a peer id: did you mean %q?", name, closest)
	}
	return "", tacnode.Errorf(tacnode.ErrNotFound, "%q is not a contact or a peer id: add them with `tacnode contact add NAME ADDRESS`", name)
}

// Nickname is empty for someone who has none.
func (a *Account) Nickname(id peer.ID) tacnode.Name {
	if id == a.ID {
		return a.MyName()
	}
	c, _ := a.contacts.get(id)
	return c.Name
}

// Name returns someone's nickname, or else their peer id.
func (a *Account) Name(id peer.ID) tacnode.Name {
	if name := a.Nickname(id); name != "" {
		return name
	}
	return tacnode.Name(peerid.Text(id))
}

// NameOf is Name for an id in text.
func (a *Account) NameOf(id tacnode.PeerID) tacnode.Name {
	if name := a.Nickname(peerid.Parse(id)); name != "" {
		return name
	}
	return tacnode.Name(id)
}

// Knows reports whether the peer is a contact or linked, and so no stranger.
func (a *Account) Knows(id peer.ID) bool { return a.IsContact(id) || a.Graph.IsLinked(id) }

// KnowsID is Knows for an id in text.
func (a *Account) KnowsID(id tacnode.PeerID) bool { return a.Knows(peerid.Parse(id)) }

// IsContact reports whether the peer has a nickname.
func (a *Account) IsContact(id peer.ID) bool {
	_, found := a.contacts.get(id)
	return found
}

// Contacts returns those who have a nickname.
func (a *Account) Contacts() []peer.ID { return slices.Collect(maps.Keys(a.contacts.all())) }

// Addrs returns the multiaddrs that the user gave for a contact, without the peer id.
func (a *Account) Addrs(id peer.ID) []string {
	c, _ := a.contacts.get(id)
	return c.Addrs
}

// ContactsVersion counts the changes to the contacts.
func (a *Account) ContactsVersion() uint64 {
	a.contacts.mu.RLock()
	defer a.contacts.mu.RUnlock()
	return a.contacts.edits
}
