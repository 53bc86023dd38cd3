//go:build linux && nat

package nat

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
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

// person has a home folder, and a daemon on some machine.
type person struct {
	t    *testing.T
	on   *machine
	name string
	dir  string
	id   string
	stop func()
}

func (m *machine) person(name, settings string, flags ...string) *person {
	t := m.w.t
	p := &person{t: t, on: m, name: name, dir: t.TempDir()}
	p.do("init", "--name", name)
	check(t, os.WriteFile(filepath.Join(p.dir, "home", "settings.yaml"), []byte("name: "+name+"\n"+settings), 0o600))
	t.Cleanup(func() {
		if log, _ := os.ReadFile(filepath.Join(p.dir, "log")); t.Failed() {
			t.Logf("the log of %s:\n%s", name, log[max(len(log)-6000, 0):])
		}
	})
	p.start(flags...)
	return p
}

func (p *person) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := p.on.command(ctx, append([]string{binary, "--home", filepath.Join(p.dir, "home")}, args...)...)
	cmd.Dir = p.dir
	return cmd
}

func (p *person) start(flags ...string) {
	log, err := os.OpenFile(filepath.Join(p.dir, "log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	check(p.t, err)
	defer log.Close()
	daemon := p.command(p.t.Context(), append([]string{"daemon", "--http", "off", "--log-level", "debug"}, flags...)...)
	daemon.Stderr = log
	check(p.t, daemon.Start())
	p.stop = func() {
		_ = daemon.Process.Signal(syscall.SIGTERM)
		if err := daemon.Wait(); err != nil && p.t.Context().Err() == nil {
			p.t.Errorf("the daemon of %s ended badly: %v", p.name, err)
		}
	}
	p.t.Cleanup(func() { _ = daemon.Wait() })
	p.id = string(decode[tacnode.Status](p, "status", "--wait").ID)
}

// try returns what a command prints, or else its exit status and complaint.
func (p *person) try(args ...string) (string, error) {
	var complaint bytes.Buffer
	cmd := p.command(p.t.Context(), args...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: tacnode %.200s: %w: %s", p.name, strings.Join(args, " "), err, &complaint)
	}
	return strings.TrimSpace(string(out)), err
}

func (p *person) do(args ...string) string {
	p.t.Helper()
	out, err := p.try(args...)
	check(p.t, err)
	return out
}

func decode[T any](p *person, args ...string) (value T) {
	p.t.Helper()
	check(p.t, json.Unmarshal([]byte(p.do(append(args, "--json")...)), &value))
	return value
}

func (p *person) join(inviter *person) {
	p.t.Helper()
	p.do("join", inviter.do("invite"))
}

func (p *person) befriend(other *person) {
	p.t.Helper()
	p.do("vouch", other.name, "--type", "friend", "--trust", "0.9")
}

// offer shares random bytes as "film" with friends of friends, and returns them.
func (p *person) offer(size int) []byte {
	content := make([]byte, size)
	rand.Read(content)
	check(p.t, os.WriteFile(filepath.Join(p.dir, "film"), content, 0o600))
	p.do("put", "film", "film")
	p.do("share", "film", "--type", "friend", "--depth", "2")
	return content
}

func (p *person) fetch(want []byte, from string) error {
	saved := filepath.Join(p.dir, "saved")
	_ = os.Remove(saved)
	if _, err := p.try("get", from, "film", "--purpose", "general", "-o", saved); err != nil {
		return err
	}
	if got, err := os.ReadFile(saved); err != nil || !bytes.Equal(got, want) {
		p.t.Fatalf("%s saved %d bytes that are not the %d offered (%v)", p.name, len(got), len(want), err)
	}
	return nil
}

func (p *person) awaitReach(want tacnode.Reach, words string) {
	p.t.Helper()
	eventually(p.t, func() error {
		got := decode[tacnode.Status](p, "status").Network
		return unless(got.State == want && strings.Contains(got.Text, words), "%s has %+v, want %s and %q", p.name, got, want, words)
	})
}

func (p *person) awaitContact(other *person, relayed bool) {
	p.t.Helper()
	eventually(p.t, func() error {
		all := decode[[]tacnode.Contact](p, "contact", "ls")
		found := slices.ContainsFunc(all, func(c tacnode.Contact) bool { return string(c.ID) == other.id && c.Online && c.Relayed == relayed })
		return unless(found, "%s has %+v, want %s online with relayed=%v", p.name, all, other.name, relayed)
	})
}

func unless(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// eventually waits for what other processes do in their own time.
func eventually(t *testing.T, holds func() error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	ticker := time.NewTicker(time.Second / 2)
	defer ticker.Stop()
	for err := holds(); err != nil; err = holds() {
		select {
		case <-ctx.Done():
			t.Fatal(cmp.Or(err, ctx.Err()))
		case <-ticker.C:
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantExit(t *testing.T, err error, want int) {
	t.Helper()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != want {
		t.Fatalf("got %v, want exit status %d", err, want)
	}
}
