package promises

// Promise 5 again, on real sockets.

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"go.uber.org/goleak"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

const overTCP, overQUIC = "/ip4/127.0.0.1/tcp/0", "/ip4/127.0.0.1/udp/0/quic-v1"

// owner is a node, or a client of one.
type owner interface {
	Identity(context.Context) (tacnode.Identity, error)
	AddContact(context.Context, tacnode.Name, string) (tacnode.Contact, error)
	Vouch(context.Context, tacnode.Vouch) (tacnode.Delivery, error)
	Put(context.Context, tacnode.DataName, io.Reader) (tacnode.Resource, error)
	EditPolicy(context.Context, tacnode.PolicyEdit) (tacnode.PolicyChange, error)
}

func openOnLoopback(t testing.TB) *node.Node {
	n := must(node.Open(t.Context(), node.Config{Home: t.TempDir(), Listen: []string{overTCP, overQUIC}}))
	t.Cleanup(func() { check(t, n.Close()) })
	return n
}

// befriend shares alice's diary with a new node, and returns that and her address.
func befriend(t *testing.T, alice owner) (*node.Node, peer.AddrInfo) {
	ctx, bob := t.Context(), openOnLoopback(t)
	address := must(alice.Identity(ctx)).Addrs[0]
	must(bob.AddContact(ctx, "alice", address))
	must(alice.AddContact(ctx, "bob", must(bob.Identity(ctx)).Addrs[0]))
	must(alice.Vouch(ctx, tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000}))
	must(alice.Put(ctx, "diary", strings.NewReader(diaryText)))
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: diary, " + trusted + "}"}))
	return bob, *must(peer.AddrInfoFromString(address))
}

func connectStranger(t *testing.T, to peer.AddrInfo) (host.Host, *proofs.Signer) {
	key, signer := newKey()
	h := must(libp2p.New(libp2p.Identity(key), libp2p.NoListenAddrs, libp2p.Transport(tcp.NewTCPTransport), libp2p.Transport(quic.NewTransport),
		libp2p.Security(noise.ID, noise.New), libp2p.ResourceManager(&network.NullResourceManager{}),
		libp2p.ConnectionManager(connmgr.NullConnMgr{}), libp2p.DisableRelay(), libp2p.DisableMetrics(), libp2p.Ping(false)))
	t.Cleanup(func() { _ = h.Close() })
	check(t, h.Connect(t.Context(), to))
	return h, signer
}

// buildProgram leaves out the race detector, which would multiply its memory.
func buildProgram(t testing.TB) string {
	binary := filepath.Join(t.TempDir(), "tacnode")
	build := exec.CommandContext(t.Context(), "go", "build", "-trimpath", "-ldflags=-s -w", "-o", binary, "../../cmd/tacnode")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return binary
}

func startDaemon(t testing.TB, binary, listen string) (*client.Client, *os.Process) {
	u := testkit.NewUser(t, testkit.Binary(binary), "me", "")
	u.Start("--listen", listen)
	c := client.New(u.Home)
	t.Cleanup(func() { c.Close() })
	return c, u.Cmd.Process
}

// bulkyLinks fill a message with what takes the most memory for its size.
func bulkyLinks(size int) []*pb.Link {
	status := &pb.Status{Version: 1, Issuer: []byte(madeUp(1)), Time: 1, Reach: 1, Digest: make([]byte, 32)}
	for range limits.Edges / 4 {
		status.Live = append(status.Live, 1, 1)
	}
	status.Accepted = status.GetLive()
	certificate := &pb.Certificate{Version: 1, Issuer: []byte(madeUp(1)), Subject: []byte(madeUp(2)), Type: "friend", Serial: 1, Time: 1}
	signed := func(payload proto.Message) *pb.Signed {
		return &pb.Signed{Payload: must(proto.Marshal(payload)), Signature: make([]byte, 64)}
	}
	link := &pb.Link{Certificate: signed(certificate), Status: signed(status)}
	var links []*pb.Link
	for range (size - 1024) / proto.Size(link) {
		links = append(links, link)
	}
	return links
}

func TestTwoHundredStrangersFloodADaemon(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("a process's peak memory is read from /proc")
	}
	binary := buildProgram(t)
	t.Run("over TCP", func(t *testing.T) { flood(t, binary, overTCP) })
	t.Run("over QUIC", func(t *testing.T) { flood(t, binary, overQUIC) })
}

func flood(t *testing.T, binary, listen string) {
	const strangers, streamsEach, silentEach, megabytes = 200, 12, 4, 200
	alice, process := startDaemon(t, binary, listen)
	bob, address := befriend(t, alice)

	links := bulkyLinks(limits.QuestionBytes)
	fetch := frame(&pb.Fetch{Chain: links})
	unfinished := fetch[:len(fetch)-1]
	var hosts []host.Host
	var flooding sync.WaitGroup
	start := make(chan struct{})
	for range strangers {
		h, signer := connectStranger(t, address)
		wanted := proofs.Plea{Owner: address.ID, Action: proofs.Get, Data: "diary", Purposes: general, Time: time.Now()}
		refused := bytes.Join([][]byte{frame(asking(signer, wanted, nil)), frame(offering(nil, false)), frame(showing(&pb.Show{Last: true}))}, nil)
		attacks := []struct {
			protocol p2p.Protocol
			bytes    []byte
		}{
			{p2p.Request, frame(asking(signer, wanted, links))},
			{p2p.Request, refused},
			{p2p.Fetch, fetch},
			{p2p.Behind, unfinished},
		}
		hosts = append(hosts, h)
		for i := range streamsEach {
			flooding.Go(func() {
				<-start
				// Each is left open for the daemon to end. Most are turned away.
				attack := attacks[i%len(attacks)]
				if s, err := h.NewStream(t.Context(), address.ID, protocol.ID(attack.protocol)); err == nil {
					_, _ = s.Write(attack.bytes)
					_ = s.SetReadDeadline(time.Now().Add(3 * time.Second))
					_, _ = s.Read(make([]byte, 1)) // so the flood is not over while it waits in the kernel
				}
			})
		}
	}
	close(start)
	over := make(chan struct{})
	go func() { flooding.Wait(); close(over) }()
	for flooding := true; flooding; {
		select {
		case <-over:
			flooding = false // once more, with the strangers' places still taken
		default:
		}
		if err := getDiary(t.Context(), bob, "alice"); err != nil {
			t.Errorf("a friend's request failed: %v", err)
			break
		}
	}
	<-over

	// Streams that never say what they want do not get as far as the gate.
	for _, h := range slices.Repeat(hosts, silentEach) {
		if s, err := h.Network().NewStream(t.Context(), address.ID); err == nil {
			_, _ = s.Write([]byte{19})
		}
	}
	if err := getDiary(t.Context(), bob, "alice"); err != nil {
		t.Errorf("among silent streams, a friend's request failed: %v", err)
	}

	peak := testkit.Megabytes(process, testkit.PeakMemory)
	t.Logf("the daemon's peak memory was %.0f MB", peak)
	if peak >= megabytes {
		t.Errorf("that is not under %d MB", megabytes)
	}
}

// The bubbles of the other tests end only when their goroutines have. This one
// adds real sockets and a real home.
func TestNoGoroutineOutlivesClose(t *testing.T) {
	before := goleak.IgnoreCurrent()
	t.Run("in the middle of things", func(t *testing.T) {
		alice := openOnLoopback(t)
		bob, address := befriend(t, alice)
		check(t, getDiary(t.Context(), bob, "alice"))
		must(alice.Put(t.Context(), "diary", bytes.NewReader(make([]byte, 4<<20))))
		must(bob.Get(context.WithoutCancel(t.Context()), tacnode.Request{Owner: "alice", Data: "diary", Purposes: general})) // never read
		must(alice.Watch(context.WithoutCancel(t.Context())))
		eve, _ := connectStranger(t, address)
		for _, p := range protocols {
			must(must(eve.NewStream(t.Context(), address.ID, protocol.ID(p))).Write([]byte{100}))
		}
		check(t, alice.Close())
	})
	// Goleak waits for less than a second, which a slow machine may need for a goroutine's last steps.
	err := goleak.Find(before)
	for tries := 0; err != nil && tries < 30; tries++ {
		err = goleak.Find(before)
	}
	check(t, err)
}
