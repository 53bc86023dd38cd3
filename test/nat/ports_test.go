//go:build linux && nat

package nat

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tacnode/tacnode"
)

// The outside port differs from the node's, so no peer can see it: AutoNAT must be told.
func TestForwardedPort(t *testing.T) {
	w := newWorld(t)
	rita, h := w.server("rita", 1).person("rita", "", "--relay"), w.home(2, symmetric)
	h.router.nft("table ip ports { chain in { type nat hook prerouting priority dstnat; iifname uplink tcp dport 5555 dnat to 192.168.2.10:4001; }; }")
	alice := h.laptop("alice", 10).person("alice", "network: {announce: /ip4/"+outside(2)+"/tcp/5555}", "--listen", "/ip4/0.0.0.0/tcp/4001")
	alice.join(rita)
	alice.awaitReach(tacnode.ReachDirect, "directly")
}

func TestLateRouter(t *testing.T) {
	w := newWorld(t)
	h, laptop := w.home(2, cone), w.machine("alice")
	h.servePortMapping()
	alice := laptop.person("alice", "")
	laptop.plug(h.router, "192.168.2.10/24")
	laptop.run("ip route add default via 192.168.2.1")
	eventually(t, func() error {
		addrs := decode[tacnode.Status](alice, "status").Addrs
		mapped := slices.ContainsFunc(addrs, func(a string) bool { return strings.HasPrefix(a, "/ip4/"+outside(2)+"/tcp/5555/") })
		return unless(mapped, "alice has only %v", addrs)
	})
}

// servePortMapping has the router answer each request of NAT-PMP (RFC 6886) with port 5555. It forwards nothing.
func (h *home) servePortMapping() {
	conn := h.router.listenUDP(":5351")
	address := netip.MustParseAddr(outside(h.number)).AsSlice()
	go func() {
		for request := make([]byte, 12); ; {
			_, from, err := conn.ReadFrom(request)
			if err != nil {
				return
			}
			operation, result := request[1], request[4:] // the inside port, the outside one and the lifetime
			result[2], result[3] = 5555>>8, 5555&0xff
			if operation == 0 {
				result = address
			}
			_, _ = conn.WriteTo(append([]byte{0, 128 + operation, 0, 0, 0, 0, 0, 0}, result...), from)
		}
	}()
}

// listenUDP opens a socket on the machine, until the test ends.
func (m *machine) listenUDP(address string) net.PacketConn {
	t := m.w.t
	namespace, err := os.Open("/run/netns/" + m.ns)
	check(t, err)
	defer namespace.Close()
	runtime.LockOSThread()
	own, err := os.Open("/proc/thread-self/ns/net")
	check(t, err)
	defer own.Close()
	check(t, unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET))
	conn, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp4", address)
	check(t, errors.Join(err, unix.Setns(int(own.Fd()), unix.CLONE_NEWNET)))
	// The thread must live on: the daemons that it has started would be killed with it.
	runtime.UnlockOSThread()
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}
