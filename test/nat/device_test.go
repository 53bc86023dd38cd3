//go:build linux && nat

package nat

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

// device pairs a new home on the machine with a node. It runs no daemon.
func (m *machine) device(of *person) *person {
	p := &person{on: m, dir: m.w.t.TempDir()}
	p.User = &testkit.User{T: m.w.t, Program: p.command, Name: of.Name + "'s laptop", Home: filepath.Join(p.dir, "home")}
	p.do("device", "join", of.do("device", "invite", "--name", "laptop"))
	return p
}

func (p *person) awaitNode(id string) {
	p.T.Helper()
	eventually(p.T, func() error {
		out, err := p.Try("id")
		return unless(err == nil && strings.Contains(out, id), "%s has %s, %v, want %s", p.Name, out, err, id)
	})
}

// The node and its device are behind NATs that let no hole be punched.
func TestDeviceThroughRelay(t *testing.T) {
	v := newVillage(t, symmetric, "--relay")
	laptop := v.home(4, symmetric).laptop("laptop", 10).device(v.alice)
	film := laptop.offer(20 * megabyte)
	if carried := v.rita.on.carried(); carried < 20*megabyte {
		t.Errorf("the relay carried only %d bytes", carried)
	}
	check(t, v.bob.fetch(film, "alice"))

	// Both move, and the node gets a new key, while the laptop is shut.
	v.alice.Stop()
	_, err := laptop.Try("ls")
	wantExit(t, err, 3)
	v.alice.on = v.home(5, symmetric).laptop("alice-moved", 10)
	v.alice.start()
	laptop.on = v.home(6, symmetric).laptop("laptop-moved", 10)
	id := string(decode[tacnode.KeyChange](v.alice, "key", "rotate", "--yes").New)
	eventually(t, func() error { _, err := v.rita.Try("key", "confirm", "alice", id); return err })
	laptop.awaitNode(id)
	check(t, laptop.fetch(film, "me"))

	v.alice.do("device", "rm", "laptop")
	_, err = laptop.Try("ls")
	wantExit(t, err, 1)
}

// The node is a server whose address changes. Its contact leads the device into the DHT.
func TestDeviceFindsAServerThatHasMoved(t *testing.T) {
	w := newWorld(t)
	const quiet = "network: {mdns: off}"
	alice, rita := w.server("alice", 1).person("alice", quiet, "--relay"), w.server("rita", 2).person("rita", quiet, "--relay")
	alice.join(rita)
	laptop := w.home(3, symmetric).laptop("laptop", 10).device(alice)
	alice.Stop()
	alice.on = w.server("alice-moved", 9)
	alice.start("--relay")
	laptop.awaitNode(alice.ID)
}

func TestDeviceFindsItsNodeOnTheLocalNetwork(t *testing.T) {
	h := newWorld(t).home(2, cone)
	alice := h.laptop("alice", 10).person("alice", "")
	laptop := h.laptop("laptop", 11).device(alice)
	alice.Stop()
	alice.on = h.laptop("alice-moved", 12)
	alice.start()
	laptop.awaitNode(alice.ID)
}

// The connection of a device's daemon begins through the relay, and then goes direct.
func TestDevicePunches(t *testing.T) {
	v := newVillage(t, cone, "--relay")
	laptop := v.home(4, cone).laptop("laptop", 10).device(v.alice)
	laptop.start()
	eventually(t, func() error {
		before := v.rita.on.carried()
		laptop.offer(2 * megabyte)
		carried := v.rita.on.carried() - before
		return unless(carried < megabyte, "the relay carried %d bytes", carried)
	})
}

func TestDeviceOfALoopbackNodeIsSilent(t *testing.T) {
	machine := newWorld(t).home(2, cone).laptop("alice", 10)
	machine.nft("table ip watch { chain out { type filter hook output priority 0; oifname != lo counter; }; }")
	alice := machine.person("alice", "", "--listen", "/ip4/127.0.0.1/tcp/0")
	laptop := machine.device(alice)
	laptop.offer(megabyte)
	alice.Stop()
	_, err := laptop.Try("status")
	wantExit(t, err, 3)
	if counted := machine.run("nft list table ip watch"); !strings.Contains(counted, "packets 0 ") {
		t.Errorf("the device sent something:\n%s", counted)
	}
}
