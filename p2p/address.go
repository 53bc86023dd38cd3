package p2p

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/record"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

// addressBook holds peers' addresses: the records that they signed, which can be passed on, and the
// addresses that the user typed.
type addressBook struct {
	host host.Host

	mu     sync.Mutex
	signed map[peer.ID][]byte
	typed  map[peer.ID][]multiaddr.Multiaddr
	// remembered holds the addresses in records that third parties gave. They are not passed on.
	remembered map[peer.ID][]multiaddr.Multiaddr
	// hinted holds unverified addresses from any source. It is not stored.
	hinted *simplelru.LRU[peer.ID, []multiaddr.Multiaddr]
	// ownAddrs is what own was signed for.
	own      []byte
	ownAddrs []multiaddr.Multiaddr
}

func newAddressBook(h host.Host) *addressBook {
	hinted, _ := simplelru.NewLRU[peer.ID, []multiaddr.Multiaddr](limits.Hints, nil) // fails only for a size of 0
	return &addressBook{
		host: h, hinted: hinted, signed: map[peer.ID][]byte{},
		typed: map[peer.ID][]multiaddr.Multiaddr{}, remembered: map[peer.ID][]multiaddr.Multiaddr{},
	}
}

// Addrs returns where this node can be reached. A relayed address names a contact.
func (n *Network) Addrs() []multiaddr.Multiaddr {
	if n.roamer == nil {
		return n.host.Addrs()
	}
	return n.roamer.addrs()
}

// Address returns the signed address record of this node, or of a peer for whom
// one was set. It is nil if there is none.
func (n *Network) Address(id peer.ID) []byte {
	if id == n.host.ID() {
		return n.book.ownRecord(n.Addrs())
	}
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	return n.book.signed[id]
}

// SetAddress keeps a record that came from the peer itself, or forgets the
// peer's if it is nil. It reports whether that changed anything.
func (n *Network) SetAddress(id peer.ID, signed []byte) bool {
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	if len(signed) > limits.AddressBytes || bytes.Equal(signed, n.book.signed[id]) {
		return false
	}
	if n.book.signed[id] = signed; signed == nil {
		delete(n.book.signed, id)
	}
	return true
}

// Remember keeps a peer's record that came from someone else, and reports whether
// the peer signed it. With nil it forgets the peer's. The caller bounds their number.
func (n *Network) Remember(id peer.ID, signed []byte) bool {
	addrs := openRecord(id, signed)
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	if len(addrs) > 0 {
		n.book.remembered[id] = addrs
	} else if signed == nil {
		delete(n.book.remembered, id)
	}
	return len(addrs) > 0
}

// SetTypedAddrs keeps the addresses that the user gave for a peer.
func (n *Network) SetTypedAddrs(id peer.ID, addrs []multiaddr.Multiaddr) {
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	if n.book.typed[id] = addrs; addrs == nil {
		delete(n.book.typed, id)
	}
}

// Hint adds unverified addresses for a peer, to be tried beside the known ones.
func (n *Network) Hint(id peer.ID, addrs []multiaddr.Multiaddr) {
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	earlier, _ := n.book.hinted.Get(id)
	earlier = slices.DeleteFunc(slices.Clone(earlier), func(a multiaddr.Multiaddr) bool { return multiaddr.Contains(addrs, a) })
	addrs = slices.Concat(addrs, earlier)
	n.book.hinted.Add(id, addrs[:min(len(addrs), limits.Addresses)])
}

// LastSeen returns the addresses that a peer has told of, and then those of hints.
func (n *Network) LastSeen(id peer.ID) []multiaddr.Multiaddr {
	told := n.host.Peerstore().Addrs(id)
	slices.SortFunc(told, multiaddr.Multiaddr.Compare)
	n.book.mu.Lock()
	defer n.book.mu.Unlock()
	hinted, _ := n.book.hinted.Get(id)
	addrs := distinct(slices.Concat(told, hinted))
	return addrs[:min(len(addrs), limits.Addresses)]
}

// Directions returns the few addresses to write into an invitation or a tac:// link: the first ones of each scope.
func (n *Network) Directions(ctx context.Context) (addrs []multiaddr.Multiaddr) {
	if n.roamer != nil {
		n.roamer.relays.updateAndWait(ctx, n.roamer)
	}
	room := map[scope]int{relayed: 4, public: 4, private: 3, loopback: 1}
	for _, addr := range n.Addrs() {
		if kind := scopeOf(addr); room[kind] > 0 {
			room[kind]--
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (b *addressBook) ownRecord(addrs []multiaddr.Multiaddr) []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.own == nil || !sameAddrs(addrs, b.ownAddrs) {
		b.own, b.ownAddrs = sealRecord(b.host, addrs), addrs
	}
	return b.own
}

// sealRecord returns nil if it fails: peers then keep what they have.
func sealRecord(h host.Host, addrs []multiaddr.Multiaddr) []byte {
	info := peer.AddrInfo{ID: h.ID(), Addrs: addrs[:min(len(addrs), limits.Addresses)]}
	envelope, err := record.Seal(peer.PeerRecordFromAddrInfo(info), h.Peerstore().PrivKey(info.ID))
	if err != nil {
		return nil
	}
	signed, _ := envelope.Marshal()
	return signed
}

// prepare gives the host all that is known of a peer that is about to be dialled.
// Only now are the records verified: most that pass through are never used.
func (b *addressBook) prepare(to Peer) {
	b.mu.Lock()
	signed, typed, remembered := b.signed[to.ID], b.typed[to.ID], b.remembered[to.ID]
	hinted, _ := b.hinted.Get(to.ID)
	b.mu.Unlock()
	addrs := slices.Concat(typed, hinted, remembered, openRecord(to.ID, signed))
	if !bytes.Equal(signed, to.Address) {
		addrs = append(addrs, openRecord(to.ID, to.Address)...)
	}
	b.host.Peerstore().AddAddrs(to.ID, addrs, peerstore.TempAddrTTL)
}

// openRecord returns the addresses in a record, if the peer itself signed it.
func openRecord(id peer.ID, signed []byte) []multiaddr.Multiaddr {
	if verified := verifyRecord(id, signed); verified != nil {
		return verified.Addrs[:min(len(verified.Addrs), limits.Addresses)]
	}
	return nil
}

func verifyRecord(id peer.ID, signed []byte) *peer.PeerRecord {
	if len(signed) == 0 || len(signed) > limits.AddressBytes {
		return nil
	}
	var addresses peer.PeerRecord
	envelope, err := record.ConsumeTypedEnvelope(signed, &addresses)
	if err != nil || addresses.PeerID != id || !id.MatchesPublicKey(envelope.PublicKey) {
		return nil
	}
	return &addresses
}

// AddressOwner returns whose address record this claims to be, without verifying it.
func AddressOwner(signed []byte) (peer.ID, bool) {
	if len(signed) > limits.AddressBytes {
		return "", false
	}
	envelope, err := record.UnmarshalEnvelope(signed)
	if err != nil {
		return "", false
	}
	id, err := peer.IDFromPublicKey(envelope.PublicKey)
	return id, err == nil
}
