package p2p

import (
	"crypto/rand"
	"log/slog"
	"testing"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	recordpb "github.com/libp2p/go-libp2p-record/pb"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"
)

func newRoaming(t *testing.T, known func(peer.ID) bool) *Network {
	t.Helper()
	key, _, _ := crypto.GenerateEd25519Key(rand.Reader)
	h, err := NewHost(HostConfig{Key: key, Listen: []string{"/ip4/127.0.0.1/udp/0/quic-v1"}})
	if err != nil {
		t.Fatal(err)
	}
	n := New(Config{Host: h, Log: slog.New(slog.DiscardHandler), Known: known, Roaming: &Roaming{Contact: known, Guides: func(peer.ID) []peer.ID { return nil }}})
	// The roamer's loop and the table's refresh are left out, so that the table holds only what the test puts there.
	if n.roamer.directory, err = newDirectory(n.roamer, dht.DisableAutoRefresh()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = n.roamer.directory.close(), n.Close() })
	return n
}

func askDirectory(t *testing.T, from, server *Network, question *dhtpb.Message) (*dhtpb.Message, error) {
	var answer dhtpb.Message
	from.Hint(server.host.ID(), server.Addrs())
	return &answer, from.Call(t.Context(), Peer{ID: server.host.ID()}, kademlia, question, &answer, 1<<20)
}

func TestTheDirectoryNamesNoContactToAStranger(t *testing.T) {
	friend, stranger := newRoaming(t, nobody), newRoaming(t, nobody)
	contacts := map[peer.ID]bool{friend.host.ID(): true}
	var others []peer.ID
	for i := range 300 {
		key, _, _ := crypto.GenerateEd25519Key(rand.Reader)
		id, _ := peer.IDFromPrivateKey(key)
		others, contacts[id] = append(others, id), i%3 == 0
	}
	server := newRoaming(t, func(id peer.ID) bool { return contacts[id] })
	server.Handle(kademlia, server.roamer.directory.serve)
	named := func(asker *Network, ids []peer.ID) (all, ofContacts int) {
		for _, id := range ids {
			server.host.Peerstore().AddAddr(id, multiaddr.StringCast("/ip4/127.0.0.1/tcp/1"), peerstore.PermanentAddrTTL)
			_, _ = server.roamer.directory.kad.RoutingTable().TryAddPeer(id, true, false) // its bucket may be full
		}
		for _, id := range ids[:10] {
			answer, err := askDirectory(t, asker, server, dhtpb.NewMessage(dhtpb.Message_FIND_NODE, []byte(id), 0))
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range answer.GetCloserPeers() {
				if all++; contacts[peer.ID(p.GetId())] {
					ofContacts++
				}
			}
		}
		return all, ofContacts
	}
	if all, _ := named(stranger, others[:10]); all != 0 {
		t.Errorf("a small table named %d peers to a stranger, and so who is missing", all)
	}
	if all, _ := named(friend, others[:10]); all != 100 {
		t.Errorf("a contact was told of %d peers in ten answers", all)
	}
	if all, ofContacts := named(stranger, others); all == 0 || ofContacts != 0 {
		t.Errorf("a large table named %d peers to a stranger, %d of them contacts", all, ofContacts)
	}
}

func TestTheDirectoryHoldsOnlyAPeersOwnNewestAddresses(t *testing.T) {
	server, alice, mallory := newRoaming(t, nobody), newRoaming(t, nobody), newRoaming(t, nobody)
	server.Handle(kademlia, server.roamer.directory.serve)
	key := []byte(keyPrefix + string(alice.host.ID()))
	put := func(signed []byte) error {
		_, err := askDirectory(t, mallory, server, &dhtpb.Message{Type: dhtpb.Message_PUT_VALUE, Key: key, Record: &recordpb.Record{Key: key, Value: signed}})
		return err
	}
	older, newer := sealRecord(alice.host, mallory.Addrs()), sealRecord(alice.host, alice.Addrs())
	throughRelay := multiaddr.StringCast("/ip4/127.0.0.1/tcp/1/p2p/" + server.host.ID().String() + "/p2p-circuit")
	if put(newer) != nil || put(older) != nil {
		t.Fatal("a good record was refused")
	}
	if put(sealRecord(mallory.host, mallory.Addrs())) == nil || put(sealRecord(alice.host, []multiaddr.Multiaddr{throughRelay})) == nil {
		t.Error("another's record, or one that names a relay, was taken")
	}
	answer, err := askDirectory(t, mallory, server, dhtpb.NewMessage(dhtpb.Message_GET_VALUE, key, 0))
	if err != nil || string(answer.GetRecord().GetValue()) != string(newer) {
		t.Errorf("the newest record is not the one held: %v", err)
	}
}

// Kademlia goes over to one stream a question after a few, and drops a peer at the first error.
func TestTheDirectoryKeepsAServerThatAnswers(t *testing.T) {
	server, asker := newRoaming(t, nobody), newRoaming(t, nobody)
	server.Handle(kademlia, server.roamer.directory.serve)
	asker.Hint(server.host.ID(), server.Addrs())
	if err := asker.dial(t.Context(), Peer{ID: server.host.ID()}); err != nil {
		t.Fatal(err)
	}
	for i := range 100 {
		if err := asker.roamer.directory.kad.Ping(t.Context(), server.host.ID()); err != nil {
			t.Fatalf("question %d: %v", i, err)
		}
	}
}
