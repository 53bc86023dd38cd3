package node

import (
	"maps"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

// contact is what is stored of someone who has a nickname.
type contact struct {
	Name tacnode.Name `json:"name"`
	// Addrs are the multiaddrs that the user gave, without the peer id.
	Addrs []string `json:"addrs,omitempty"`
}

// parseMultiaddrs skips what it cannot read: the others may do.
func parseMultiaddrs(texts []string) (addrs []multiaddr.Multiaddr) {
	for _, text := range texts {
		if addr, err := multiaddr.NewMultiaddr(text); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// contactBook is the contacts in memory.
type contactBook struct {
	mu     sync.RWMutex
	byID   map[peer.ID]contact
	byName map[string]peer.ID
	// edits counts changes, for what caches a name.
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

func (b *contactBook) has(id peer.ID) bool {
	_, found := b.get(id)
	return found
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

func (b *contactBook) version() uint64 {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.edits
}

// me always names the node's own owner.
const me tacnode.Name = "me"

func (n *Node) isOwnName(name tacnode.Name) bool {
	return name.Key() == me.Key() || name.Key() == n.settings.Name.Key()
}

// lookUp returns whom a nickname or a peer id stands for.
func (n *Node) lookUp(name tacnode.Name) (peer.ID, error) {
	if id, err := tacnode.ParsePeerID(string(name)); err == nil {
		return binaryID(id), nil
	}
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return "", err
	}
	if id, found := n.contacts.named(name); found {
		return id, nil
	}
	if n.isOwnName(name) {
		return n.id, nil
	}
	var names []string
	for _, c := range n.contacts.all() {
		names = append(names, string(c.Name))
	}
	slices.Sort(names)
	if closest, found := suggest.Closest(string(name), names); found {
		return "", tacnode.Errorf(tacnode.ErrNotFound, "%q is not a contact or a peer id: did you mean %q?", name, closest)
	}
	return "", tacnode.Errorf(tacnode.ErrNotFound, "%q is not a contact or a peer id: add them with `tacnode contact add NAME ADDRESS`", name)
}

func (n *Node) resolve(name tacnode.Name) (tacnode.PeerID, error) {
	id, err := n.lookUp(name)
	return textID(id), err
}

// nickname is empty for someone who has none.
func (n *Node) nickname(id peer.ID) tacnode.Name {
	if id == n.id {
		return n.settings.Name
	}
	c, _ := n.contacts.get(id)
	return c.Name
}

// name returns someone's nickname, or else their peer id.
func (n *Node) name(id peer.ID) tacnode.Name {
	if name := n.nickname(id); name != "" {
		return name
	}
	return tacnode.Name(textID(id))
}

func (n *Node) nameOf(id tacnode.PeerID) tacnode.Name {
	if name := n.nickname(binaryID(id)); name != "" {
		return name
	}
	return tacnode.Name(id)
}

// knows reports whether the peer is a contact or linked, and so no stranger.
func (n *Node) knows(id peer.ID) bool { return n.contacts.has(id) || n.graph.IsLinked(id) }

func (n *Node) known(id tacnode.PeerID) bool { return n.knows(binaryID(id)) }
