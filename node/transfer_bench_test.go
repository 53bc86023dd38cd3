package node_test

import (
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/p2p"
)

// BenchmarkTransfer moves 1 GiB by Get, and then over a bare stream between two
// hosts of the same make. They take turns, so that a busy machine slows both.
func BenchmarkTransfer(b *testing.B) {
	const size = 1 << 30
	for _, over := range []line{overTCP, overQUIC, {"tcp-40ms", anyLoopbackPort, 40 * time.Millisecond}} {
		b.Run(over.name, func(b *testing.B) {
			get, bare := prepareGet(b, over, size), prepareBareStream(b, over, size)
			var got, streamed time.Duration
			b.SetBytes(2 * size)
			for b.Loop() {
				got += drain(b, get, size)
				streamed += drain(b, bare, size)
			}
			reportBesideBare(b, "get", size, got, streamed)
		})
	}
}

// line is a transport, and for TCP perhaps a round trip.
type line struct {
	name, listen string
	delay        time.Duration
}

var overTCP, overQUIC = line{name: "tcp", listen: anyLoopbackPort}, line{name: "quic", listen: "/ip4/127.0.0.1/udp/0/quic-v1"}

// to returns the address by which the line reaches a listener.
func (l line) to(b *testing.B, listener multiaddr.Multiaddr) multiaddr.Multiaddr {
	if l.delay == 0 {
		return listener
	}
	proxy := orFatal(testkit.StartProxy(orFatal(manet.ToNetAddr(listener))(b).String()))(b)
	b.Cleanup(func() { _ = proxy.Close() })
	proxy.RoundTrip.Store(int64(l.delay))
	return orFatal(manet.FromNetAddr(net.TCPAddrFromAddrPort(netip.MustParseAddrPort(proxy.Address()))))(b)
}

// drain times the reading of all that a source has.
func drain(b *testing.B, open func() io.ReadCloser, size int64) time.Duration {
	start, source := time.Now(), open()
	defer source.Close()
	if moved, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, source, make([]byte, 256<<10)); err != nil || moved != size {
		b.Fatalf("moved %d bytes: %v", moved, err)
	}
	return time.Since(start)
}

func reportBesideBare(b *testing.B, name string, size int64, spent, bare time.Duration) {
	megabytes := float64(b.N) * float64(size) / 1e6
	b.ReportMetric(megabytes/spent.Seconds(), name+"-MB/s")
	b.ReportMetric(megabytes/bare.Seconds(), "bare-MB/s")
	b.ReportMetric(100*bare.Seconds()/spent.Seconds(), "%-of-bare")
}

func orFatal[T any](value T, err error) func(*testing.B) T {
	return func(b *testing.B) T {
		if err != nil {
			b.Fatal(err)
		}
		return value
	}
}

func prepareGet(b *testing.B, over line, size int64) func() io.ReadCloser {
	open := func() *node.Node {
		n := orFatal(node.Open(b.Context(), node.Config{Home: filepath.Join(b.TempDir(), "home"), Listen: []string{over.listen}}))(b)
		b.Cleanup(func() { _ = n.Close() })
		return n
	}
	owner, requester := open(), open()
	orFatal(owner.Put(b.Context(), "film", io.LimitReader(rand.NewChaCha8([32]byte{}), size)))(b)
	orFatal(owner.EditPolicy(b.Context(), tacnode.PolicyEdit{Add: "{data: film, allow: anyone}"}))(b)
	link := orFatal(owner.Link(b.Context(), "film", "general"))(b)
	link.Addrs = []string{over.to(b, multiaddr.StringCast(link.Addrs[0])).String()}
	return func() io.ReadCloser { return orFatal(requester.Get(b.Context(), link.Request()))(b) }
}

func prepareBareStream(b *testing.B, over line, size int) func() io.ReadCloser {
	open := func() host.Host {
		key, _, err := crypto.GenerateEd25519Key(nil)
		h := orFatal(p2p.NewHost(p2p.HostConfig{Key: orFatal(key, err)(b), Listen: []string{over.listen}}))(b)
		b.Cleanup(func() { _ = h.Close() })
		return h
	}
	sender, receiver := open(), open()
	sender.SetStreamHandler("/bare", func(s network.Stream) {
		defer s.Close()
		chunk := make([]byte, 256<<10)
		for range size / len(chunk) {
			if _, err := s.Write(chunk); err != nil {
				return
			}
		}
	})
	if err := receiver.Connect(b.Context(), peer.AddrInfo{ID: sender.ID(), Addrs: []multiaddr.Multiaddr{over.to(b, sender.Addrs()[0])}}); err != nil {
		b.Fatal(err)
	}
	return func() io.ReadCloser { return orFatal(receiver.NewStream(b.Context(), sender.ID(), "/bare"))(b) }
}
