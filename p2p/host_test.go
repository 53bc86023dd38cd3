package p2p

import (
	"context"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/test"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/multiformats/go-multiaddr"
)

var errAbsent = errors.New("nobody answers")

// absentTransport fails every dial, and sends nothing.
type absentTransport struct{ transport.Transport }

func (absentTransport) CanDial(multiaddr.Multiaddr) bool { return true }
func (absentTransport) Protocols() []int                 { return []int{multiaddr.P_TCP, multiaddr.P_QUIC_V1} }
func (absentTransport) Proxy() bool                      { return false }

func (absentTransport) Dial(context.Context, multiaddr.Multiaddr, peer.ID) (transport.CapableConn, error) {
	return nil, errAbsent
}

func TestAbsentContactsDoNotShutOffQUICOrIPv6(t *testing.T) {
	key, _, _ := crypto.GenerateEd25519Key(rand.Reader)
	options, err := hostOptions(HostConfig{Key: key, NoPortMapping: true}, false)
	if err != nil {
		t.Fatal(err)
	}
	dropTransports := func(c *libp2p.Config) error { c.Transports = nil; return nil }
	h, err := libp2p.New(append(options, dropTransports, libp2p.Transport(func() absentTransport { return absentTransport{} }))...)
	if err != nil {
		t.Fatal(err)
	}
	defer h.Close()
	// libp2p counts only the addresses that it takes for public, and judges after 100.
	for _, addr := range []string{"/ip4/192.0.0.65/udp/1/quic-v1", "/ip6/2000::1/tcp/1"} {
		for i := range 120 {
			id := test.RandPeerIDFatal(t)
			h.Peerstore().AddAddr(id, multiaddr.StringCast(addr), peerstore.TempAddrTTL)
			if _, err := h.Network().DialPeer(t.Context(), id); !errors.Is(err, errAbsent) {
				t.Fatalf("after %d failures, %s was not tried: %v", i, addr, err)
			}
		}
	}
}

func TestIdentifyTellsTheAnnouncedAddresses(t *testing.T) {
	key, _, _ := crypto.GenerateEd25519Key(rand.Reader)
	announced := multiaddr.StringCast("/dns4/home.example.org/tcp/4001")
	h, err := NewHost(HostConfig{Key: key, Listen: []string{"/ip4/127.0.0.1/tcp/0"}, Announce: []multiaddr.Multiaddr{announced}})
	if err != nil {
		t.Fatal(err)
	}
	defer h.Close()
	caller := newRoaming(t, nobody).host
	identified, err := caller.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		t.Fatal(err)
	}
	defer identified.Close()
	own := listening(h.Network())
	if err := caller.Connect(t.Context(), peer.AddrInfo{ID: h.ID(), Addrs: own}); err != nil {
		t.Fatal(err)
	}
	if told := (<-identified.Out()).(event.EvtPeerIdentificationCompleted).ListenAddrs; !sameAddrs(told, append(own, announced)) {
		t.Errorf("identify told %v", told)
	}
}
