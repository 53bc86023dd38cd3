package p2p

import (
	"io"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/test"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/tacnode/tacnode/internal/testkit"
)

func newDialler(t *testing.T, to peer.ID, addrs ...multiaddr.Multiaddr) *Network {
	key, _, err := crypto.GenerateEd25519Key(nil)
	testkit.Check(t, err)
	h, err := NewHost(HostConfig{Key: key, Listen: []string{"/ip4/127.0.0.1/tcp/0"}})
	testkit.Check(t, err)
	h.Peerstore().AddAddrs(to, addrs, peerstore.PermanentAddrTTL)
	n := New(Config{Host: h, Log: slog.New(slog.DiscardHandler), Known: func(peer.ID) bool { return true }})
	t.Cleanup(func() { _ = n.Close() })
	return n
}

func TestADialBeginsTheHandshakeBeforeAnyAnswer(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Check(t, err)
	defer listener.Close()
	addr, err := manet.FromNetAddr(listener.Addr())
	testkit.Check(t, err)
	id := test.RandPeerIDFatal(t)
	n := newDialler(t, id, addr)
	n.spawn(func() { _ = n.dialOnce(n.ctx, id) })
	silent, err := listener.Accept()
	testkit.Check(t, err)
	defer silent.Close()
	const ephemeralKeyBytes = 32
	if _, err := io.ReadFull(silent, make([]byte, len(yesToNoise)+ephemeralKeyBytes)); err != nil {
		t.Errorf("the dialler waited for an answer: %v", err)
	}
}

func TestAPeerWithOnlyTLSIsStillReached(t *testing.T) {
	other, err := libp2p.New(libp2p.Security(libp2ptls.ID, libp2ptls.New), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"), libp2p.DisableMetrics())
	testkit.Check(t, err)
	defer other.Close()
	n := newDialler(t, other.ID(), other.Addrs()...)
	testkit.Check(t, n.Connect(t.Context(), Peer{ID: other.ID()}, Request, time.Minute))
}
