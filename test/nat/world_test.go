//go:build linux && nat

package nat

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

var binary = os.Getenv("TACNODE_BINARY")

// TestMain goes on only where unshare has left it no network, so nothing can leave.
func TestMain(m *testing.M) {
	interfaces, err := net.Interfaces()
	if err != nil || binary == "" || slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Flags&net.FlagUp != 0 }) {
		fmt.Fprintln(os.Stderr, "these tests need namespaces of their own: run make test-nat")
		os.Exit(1)
	}
	// That is where ip keeps namespaces. They all end with this process and its children.
	if err := syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		fmt.Fprintln(os.Stderr, "mounting /run:", err)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// outside is the address of a host on the little internet. The range is reserved
// and routed nowhere, but libp2p takes it for public.
func outside(host int) string { return fmt.Sprintf("192.0.0.%d", 64+host) }

// world is an internet: one bridge, with servers and home routers on it.
type world struct {
	t        *testing.T
	internet *machine
	ports    int
}

type machine struct {
	w  *world
	ns string
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t}
	w.internet = w.machine("internet")
	w.internet.bridge()
	return w
}

func (w *world) machine(name string) *machine {
	m := &machine{w, w.t.Name() + "-" + name}
	if out, err := exec.CommandContext(w.t.Context(), "ip", "netns", "add", m.ns).CombinedOutput(); err != nil {
		w.t.Fatalf("ip netns add: %v: %s", err, out)
	}
	m.run("ip link set lo up")
	return m
}

func (m *machine) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "ip", append([]string{"netns", "exec", m.ns}, args...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (m *machine) run(script string, args ...any) string {
	m.w.t.Helper()
	script = fmt.Sprintf(script, args...)
	out, err := m.command(m.w.t.Context(), "sh", "-ec", script).CombinedOutput()
	if err != nil {
		m.w.t.Fatalf("in %s, %s: %v: %s", m.ns, script, err, out)
	}
	return string(out)
}

func (m *machine) nft(rules string, args ...any) {
	m.w.t.Helper()
	m.run("nft -f - <<'END'\n"+rules+"\nEND", args...)
}

func (m *machine) bridge() { m.run("ip link add lan type bridge mcast_snooping 0; ip link set lan up") }

// plug connects the machine's "uplink" to the bridge of another.
func (m *machine) plug(into *machine, address string) {
	m.w.ports++
	into.run("ip link add p%d type veth peer name uplink netns %s; ip link set p%[1]d master lan up", m.w.ports, m.ns)
	m.run("ip addr add %s dev uplink; ip link set uplink up", address)
}

func (w *world) server(name string, host int) *machine {
	m := w.machine(name)
	m.plug(w.internet, outside(host)+"/26")
	m.run("ip route add default dev uplink")
	return m
}

// The kinds of NAT. A cone keeps the port, whoever is called; a symmetric one
// picks another for each, which defeats hole punching.
const cone, symmetric = "", "fully-random"

type home struct {
	router *machine
	number int
}

func (w *world) home(host int, kind string) *home {
	h := &home{w.server(fmt.Sprint("router", host), host), host}
	h.router.bridge()
	h.router.run("ip addr add 192.168.%d.1/24 dev lan; echo 1 > /proc/sys/net/ipv4/ip_forward", host)
	h.router.nft(`table ip router {
		chain out { type nat hook postrouting priority srcnat; oifname uplink masquerade %s; }
		chain in { type filter hook input priority filter; iifname uplink ct state new drop; }
		chain through { type filter hook forward priority filter; iifname uplink ct state new ct status ! dnat drop; }
	}`, kind)
	return h
}

func (h *home) laptop(name string, host int) *machine {
	m := h.router.w.machine(name)
	m.plug(h.router, fmt.Sprintf("192.168.%d.%d/24", h.number, host))
	m.run("ip route add default via 192.168.%d.1", h.number)
	return m
}

// carried returns how many bytes the machine has sent.
func (m *machine) carried() (bytes int64) {
	if _, err := fmt.Sscan(m.run("cat /sys/class/net/uplink/statistics/tx_bytes"), &bytes); err != nil {
		m.w.t.Fatal(err)
	}
	return bytes
}

// person has a daemon on some machine, and types commands in the folder dir.
type person struct {
	*testkit.User
	on  *machine
	dir string
}

func (m *machine) person(name, settings string, flags ...string) *person {
	p := &person{on: m, dir: m.w.t.TempDir()}
	p.User = testkit.NewUser(m.w.t, p.command, name, settings)
	p.start(flags...)
	return p
}

func (p *person) command(args ...string) *exec.Cmd {
	cmd := p.on.command(context.Background(), append([]string{binary}, args...)...) // the test's cleanup ends a daemon
	cmd.Dir = p.dir
	return cmd
}

func (p *person) start(flags ...string) {
	p.Start(append([]string{"--http", "off", "--log-level", "debug"}, flags...)...)
}

func (p *person) do(args ...string) string {
	p.T.Helper()
	return strings.TrimSpace(p.Run(args...))
}

func decode[T any](p *person, args ...string) T {
	p.T.Helper()
	return testkit.Decode[T](p.T, p.Run(append(args, "--json")...))
}

func (p *person) join(inviter *person) {
	p.T.Helper()
	p.do("join", inviter.do("invite"))
}

func (p *person) befriend(other *person) {
	p.T.Helper()
	p.do("vouch", other.Name, "--type", "friend", "--trust", "0.9")
}

// offer shares random bytes as "film" with friends of friends, and returns them.
func (p *person) offer(size int) []byte {
	content := make([]byte, size)
	rand.Read(content)
	check(p.T, os.WriteFile(filepath.Join(p.dir, "film"), content, 0o600))
	p.do("put", "film", "film")
	p.do("share", "film", "--type", "friend", "--depth", "2")
	return content
}

func (p *person) fetch(want []byte, from string) error {
	saved := filepath.Join(p.dir, "saved")
	_ = os.Remove(saved)
	if _, err := p.Try("get", from, "film", "--purpose", "general", "-o", saved); err != nil {
		return err
	}
	if got, err := os.ReadFile(saved); err != nil || !bytes.Equal(got, want) {
		p.T.Fatalf("%s saved %d bytes that are not the %d offered (%v)", p.Name, len(got), len(want), err)
	}
	return nil
}

func (p *person) awaitReach(want tacnode.Reach, words string) {
	p.T.Helper()
	eventually(p.T, func() error {
		got := decode[tacnode.Status](p, "status").Network
		return unless(got.State == want && strings.Contains(got.Text, words), "%s has %+v, want %s and %q", p.Name, got, want, words)
	})
}

func (p *person) awaitContact(other *person, relayed bool) {
	p.T.Helper()
	eventually(p.T, func() error {
		all := decode[[]tacnode.Contact](p, "contact", "ls")
		found := slices.ContainsFunc(all, func(c tacnode.Contact) bool { return string(c.ID) == other.ID && c.Online && c.Relayed == relayed })
		return unless(found, "%s has %+v, want %s online with relayed=%v", p.Name, all, other.Name, relayed)
	})
}

func unless(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

var check = testkit.Check

func eventually(t testing.TB, holds func() error) {
	t.Helper()
	check(t, testkit.Eventually(holds))
}

func wantExit(t *testing.T, err error, want int) {
	t.Helper()
	check(t, testkit.Exited(want, err))
}
