package p2p

import (
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	circuit "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/util"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode/internal/limits"
)

func TestARelayRefusesAlikeWhoeverIsSought(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var contacts sync.Map
	server := newRoaming(t, func(id peer.ID) bool { _, is := contacts.Load(id); return is })
	must(server.roamer.relays.serve(server.roamer, true))
	t.Cleanup(func() { must(server.roamer.relays.serve(server.roamer, false)) })
	relay := peer.AddrInfo{ID: server.host.ID(), Addrs: server.Addrs()}

	var nodes [6]*Network
	for i := range nodes {
		nodes[i] = newRoaming(t, nobody)
	}
	stranger, away, unreserved, failing, removed, present := nodes[0], nodes[1], nodes[2], nodes[3], nodes[4], nodes[5]
	for _, n := range nodes[1:] {
		contacts.Store(n.host.ID(), true)
	}
	for _, n := range []*Network{failing, removed, present} {
		_, err := client.Reserve(t.Context(), n.host, relay)
		must(err)
	}
	must(unreserved.host.Connect(t.Context(), relay))
	must(stranger.host.Connect(t.Context(), relay))
	failing.host.SetStreamHandler(circuit.ProtoIDv2Stop, func(s network.Stream) { _ = s.Reset() })
	contacts.Delete(removed.host.ID())

	answerFor := func(sought *Network) []byte {
		s, err := stranger.host.NewStream(t.Context(), relay.ID, circuit.ProtoIDv2Hop)
		must(err)
		must(util.NewDelimitedWriter(s).WriteMsg(&circuitpb.HopMessage{
			Type: circuitpb.HopMessage_CONNECT.Enum(), Peer: util.PeerInfoToPeerV2(peer.AddrInfo{ID: sought.host.ID()}),
		}))
		answer, err := io.ReadAll(s)
		must(err)
		return answer
	}
	want := answerFor(newRoaming(t, nobody))
	for name, n := range map[string]*Network{"away": away, "without a reservation": unreserved, "failing": failing, "removed": removed} {
		if got := answerFor(n); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("for a contact who is %s the relay says %x, and for anybody else %x", name, got, want)
		}
	}

	stranger.Hint(present.host.ID(), []multiaddr.Multiaddr{relay.Addrs[0].Encapsulate(multiaddr.StringCast("/p2p/" + relay.ID.String() + "/p2p-circuit"))})
	must(stranger.Connect(t.Context(), Peer{ID: present.host.ID()}, Where, limits.DialOwner))
	if !stranger.Relayed(present.host.ID()) {
		t.Error("a contact who is there was not reached through the relay")
	}
}
