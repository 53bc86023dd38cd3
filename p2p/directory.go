package p2p

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	kbucket "github.com/libp2p/go-libp2p-kbucket"
	recordpb "github.com/libp2p/go-libp2p-record/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

const (
	dhtPrefix          = "/tacnode"
	kademlia  Protocol = dhtPrefix + "/kad/1.0.0"
	keyPrefix          = "/address/"
	// closerPeers is Kademlia's k.
	closerPeers = 20
	hangUpWait  = 2 * time.Second
)

// directory is a Kademlia DHT of signed address records. libp2p's keeps the
// routing table and does the lookups, but the answers are given here: its own
// would tell any stranger whom this node is connected to.
type directory struct {
	r   *roamer
	kad *dht.IpfsDHT

	mu   sync.Mutex
	held *simplelru.LRU[peer.ID, dhtRecord]

	publishing atomic.Bool
	// The rest belongs to the roamer's loop.
	serving     bool
	published   []multiaddr.Multiaddr
	publishedTo int
	republishAt time.Time
}

// dhtRecord is an address record that this node holds for the DHT.
type dhtRecord struct {
	signed   []byte
	sequence uint64
	stored   time.Time
}

func newDirectory(r *roamer, options ...dht.Option) (*directory, error) {
	held, _ := simplelru.NewLRU[peer.ID, dhtRecord](limits.DirectoryRecords, nil) // fails only for a size of 0
	d := &directory{r: r, held: held}
	var err error
	// There are no bootstrap peers: the table starts from whoever the node connects to.
	d.kad, err = dht.New(r.n.host, append(options, dht.ProtocolPrefix(dhtPrefix), dht.Mode(dht.ModeClient),
		dht.DisableProviders(), dht.Validator(dhtValidator{}), dht.AddressFilter(d.listable))...)
	return d, err
}

// listable leaves out relayed addresses, since each names a contact.
func (d *directory) listable(addrs []multiaddr.Multiaddr) []multiaddr.Multiaddr {
	if d.r.localOnly {
		return within(addrs, loopback)
	}
	return within(addrs, public)
}

// update serves the DHT, and publishes the node's addresses in it, for as long as others can reach the node.
func (d *directory) update(ctx context.Context, open bool) {
	if d == nil {
		return
	}
	n := d.r.n
	if open && !d.serving {
		n.Handle(kademlia, d.serve)
	} else if !open && d.serving {
		n.host.RemoveStreamHandler(protocol.ID(kademlia))
	}
	d.serving = open
	addrs, holders := d.listable(n.Addrs()), min(d.kad.RoutingTable().Size(), closerPeers)
	d.publishedTo = min(d.publishedTo, holders)
	due := !sameAddrs(addrs, d.published) || holders > d.publishedTo || time.Now().After(d.republishAt)
	if !open || !due || len(addrs) == 0 || holders == 0 || !d.publishing.CompareAndSwap(false, true) {
		return
	}
	d.published, d.publishedTo, d.republishAt = addrs, holders, time.Now().Round(0).Add(time.Hour)
	n.spawn(func() {
		defer d.publishing.Store(false)
		ctx, cancel := context.WithTimeout(ctx, limits.SearchTime)
		defer cancel()
		if err := d.kad.PutValue(ctx, keyPrefix+string(n.host.ID()), sealRecord(n.host, addrs)); err != nil {
			n.config.Log.Debug("could not list this node in the DHT", "error", err)
		}
	})
}

// search passes on each newer record of a peer's that it finds.
func (d *directory) search(ctx context.Context, id peer.ID, found func(signed []byte)) {
	if d == nil {
		return
	}
	if signed := d.holding(id); signed != nil {
		found(signed)
	}
	if records, err := d.kad.SearchValue(ctx, keyPrefix+string(id)); err == nil {
		for signed := range records {
			found(signed)
		}
	}
}

// searchFrom is search for a host that has only just connected to its first peer, which the table would take in later.
func (d *directory) searchFrom(ctx context.Context, first, id peer.ID, found func(signed []byte)) {
	if d != nil {
		_, _ = d.kad.RoutingTable().TryAddPeer(first, true, false) // a full table has others
		d.search(ctx, id, found)
	}
}

// serve answers one question, and gives the asker a moment to hang up first. Over QUIC, libp2p's Kademlia
// fails to close a stream that this end has closed, and then drops the answer and this node with it.
func (d *directory) serve(_ context.Context, s *Stream) error {
	var question dhtpb.Message
	if err := s.Receive(&question, 2*limits.AddressBytes, limits.Idle); err != nil {
		return err
	}
	key := question.GetKey()
	answer := &dhtpb.Message{Type: question.GetType(), Key: key}
	switch question.GetType() {
	case dhtpb.Message_PUT_VALUE:
		if err := d.hold(string(key), question.GetRecord().GetValue()); err != nil {
			return err
		}
		answer.Record = question.GetRecord()
	case dhtpb.Message_GET_VALUE:
		if signed := d.holding(listedPeer(string(key))); signed != nil {
			answer.Record = &recordpb.Record{Key: key, Value: signed}
		}
		answer.CloserPeers = d.closer(s.Peer(), key)
	case dhtpb.Message_FIND_NODE:
		answer.CloserPeers = d.closer(s.Peer(), key)
	case dhtpb.Message_PING:
	default:
		return errors.New("the DHT holds only address records")
	}
	if err := s.Send(answer); err != nil {
		return err
	}
	select {
	case <-s.gone():
	case <-time.After(hangUpWait):
	}
	return nil
}

// closer returns the nodes nearest to a key, without revealing contacts to a stranger. Leaving out only
// the contacts would show the gaps, so a stranger is told only of full buckets, which omit most nodes
// anyway.
func (d *directory) closer(asker peer.ID, key []byte) []*dhtpb.Message_Peer {
	n, table := d.r.n, d.kad.RoutingTable()
	self, trusted := kbucket.ConvertPeerID(n.host.ID()), n.config.Known(asker)
	var named []peer.AddrInfo
	for _, id := range table.NearestPeers(kbucket.ConvertKey(string(key)), 2*closerPeers) {
		bucket := uint(kbucket.CommonPrefixLen(self, kbucket.ConvertPeerID(id)))
		if id == asker || len(named) == closerPeers || (!trusted && (n.config.Known(id) || table.NPeersForCpl(bucket) < closerPeers)) {
			continue
		}
		if addrs := d.listable(n.host.Peerstore().Addrs(id)); len(addrs) > 0 {
			named = append(named, peer.AddrInfo{ID: id, Addrs: addrs[:min(len(addrs), limits.Addresses)]})
		}
	}
	return dhtpb.RawPeerInfosToPBPeers(named) // without saying which are connected
}

func (d *directory) hold(key string, signed []byte) error {
	record, err := openDHTRecord(key, signed)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if old, _ := d.held.Peek(record.PeerID); record.Seq > old.sequence {
		d.held.Add(record.PeerID, dhtRecord{signed, record.Seq, time.Now().Round(0)})
	}
	return nil
}

func (d *directory) holding(id peer.ID) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	if held, found := d.held.Get(id); found && time.Since(held.stored) < limits.DirectoryLife {
		return held.signed
	}
	return nil
}

func (d *directory) close() error {
	if d == nil {
		return nil
	}
	return d.kad.Close()
}

// listedPeer returns the peer that a DHT key names, or "" for a key of another kind.
func listedPeer(key string) peer.ID {
	if id, found := strings.CutPrefix(key, keyPrefix); found {
		return peer.ID(id)
	}
	return ""
}

func openDHTRecord(key string, signed []byte) (*peer.PeerRecord, error) {
	record := verifyRecord(listedPeer(key), signed)
	if record == nil || len(within(record.Addrs, relayed)) > 0 {
		return nil, errors.New("not a record of that peer's own addresses")
	}
	return record, nil
}

type dhtValidator struct{}

func (dhtValidator) Validate(key string, signed []byte) error {
	_, err := openDHTRecord(key, signed)
	return err
}

func (dhtValidator) Select(key string, all [][]byte) (best int, _ error) {
	var newest uint64
	for i, signed := range all {
		if record, err := openDHTRecord(key, signed); err == nil && record.Seq > newest {
			best, newest = i, record.Seq
		}
	}
	return best, nil
}
