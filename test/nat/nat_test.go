//go:build linux && nat

package nat

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

const megabyte = 1_000_000

// village is alice and her friend bob, each behind NAT, and rita, who can be reached.
type village struct {
	*world
	alice, bob, rita   *person
	aliceHome, bobHome *home
}

func newVillage(t *testing.T, kind string, ritaFlags ...string) *village {
	w := newWorld(t)
	v := &village{world: w, aliceHome: w.home(2, kind), bobHome: w.home(3, kind)}
	v.rita = w.server("rita", 1).person("rita", "", ritaFlags...)
	v.alice, v.bob = v.aliceHome.laptop("alice", 10).person("alice", ""), v.bobHome.laptop("bob", 10).person("bob", "")
	v.alice.join(v.rita)
	v.alice.awaitReach(tacnode.ReachRelayed, "through rita")
	v.bob.join(v.alice)
	v.alice.befriend(v.bob)
	return v
}

func TestRelay(t *testing.T) {
	v := newVillage(t, symmetric, "--relay")
	film := v.alice.offer(50 * megabyte)
	check(t, v.bob.fetch(film, "alice"))
	v.bob.awaitContact(v.alice, true)
	if carried := v.rita.on.carried(); carried < 50*megabyte {
		t.Errorf("the relay carried only %d bytes", carried)
	}
	v.rita.awaitReach(tacnode.ReachDirect, "directly")

	// A friend of a friend needs only a tac:// link.
	carol := v.bobHome.laptop("carol", 11).person("carol", "")
	carol.join(v.bob)
	v.bob.befriend(carol)
	check(t, carol.fetch(v.alice.offer(megabyte), v.alice.do("link")))

	// Someone whom the relay does not count as a contact gets no place there.
	v.bob.do("contact", "add", "rita", v.rita.do("id", "--address"))
	v.bob.awaitReach(tacnode.ReachLocal, "UPnP")
}

// A friend of a friend follows a folder through a relay, also after both ends have restarted.
func TestFollow(t *testing.T) {
	v := newVillage(t, symmetric, "--relay")
	carol := v.bobHome.laptop("carol", 11).person("carol", "")
	carol.join(v.bob)
	v.bob.befriend(carol)
	album := filepath.Join(v.alice.dir, "album")
	add := func(name string) {
		check(t, errors.Join(os.MkdirAll(album, 0o700), os.WriteFile(filepath.Join(album, name), []byte(name), 0o600)))
	}
	await := func(name string) {
		eventually(t, func() error {
			got, _ := os.ReadFile(filepath.Join(carol.dir, "copy", name))
			return unless(string(got) == name, "%s has %q, and carol follows %+v", name, got, decode[[]tacnode.Follow](carol, "follow", "ls"))
		})
	}
	add("lake")
	v.alice.do("folder", "add", "photos", album)
	v.alice.do("share", "photos", "--type", "friend", "--depth", "2")
	carol.do("follow", "add", v.alice.do("link", "photos"), "copy", "--purpose", "general")
	await("lake")
	add("hill")
	await("hill")

	carol.Stop()
	v.alice.Stop()
	add("moon")
	v.alice.start()
	carol.start()
	await("moon")
}

// Here rita is not told that she can be reached, and finds out.
func TestPunch(t *testing.T) {
	v := newVillage(t, cone)
	v.bob.join(v.rita)
	v.bob.awaitContact(v.alice, false)
	check(t, v.bob.fetch(v.alice.offer(10*megabyte), "alice"))
	if carried := v.rita.on.carried(); carried > 2*megabyte {
		t.Errorf("the relay carried %d bytes", carried)
	}
	v.rita.awaitReach(tacnode.ReachDirect, "directly")
}

func TestOwnerMoves(t *testing.T) {
	v := newVillage(t, cone, "--relay")
	v.bob.join(v.rita)
	film := v.alice.offer(megabyte)
	v.bob.awaitContact(v.alice, false)
	check(t, v.bob.fetch(film, "alice"))

	// The running laptop is carried to a café, and its connections die without being closed.
	cafe := v.home(4, symmetric)
	v.alice.on.run("ip link del uplink")
	v.alice.on.plug(cafe.router, "192.168.4.77/24")
	v.alice.on.run("ip route add default via 192.168.4.1")
	eventually(t, func() error { return v.bob.fetch(film, "alice") })
}

func TestResume(t *testing.T) {
	v := newVillage(t, symmetric, "--relay")
	film := v.alice.offer(30 * megabyte)
	v.bobHome.router.nft("table ip cut { chain cut { type filter hook forward priority -10; quota over 20 mbytes drop; }; }")
	wantExit(t, v.bob.fetch(film, "alice"), 3)
	if _, err := os.Stat(filepath.Join(v.bob.dir, "saved")); err == nil {
		t.Fatal("a partial file has the final name")
	}

	before := v.alice.on.carried()
	v.bobHome.router.nft("delete table ip cut")
	eventually(t, func() error { return v.bob.fetch(film, "alice") })
	if again := v.alice.on.carried() - before; again > 25*megabyte {
		t.Errorf("the second attempt moved %d bytes of %d", again, len(film))
	}
	if grants := decode[[]tacnode.LogEntry](v.alice, "log", "--granted"); len(grants) < 2 {
		t.Errorf("the owner decided %d times, want once for each attempt", len(grants))
	}
}

// Alice and bob both move while neither runs. They share no contact, and rita and
// sam know only one of them each.
func TestDirectory(t *testing.T) {
	w := newWorld(t)
	const quiet = "network: {mdns: off}"
	serve := func(name string, host int) *person { return w.server(name, host).person(name, quiet, "--relay") }
	alice, rita, sam, bob := serve("alice", 1), serve("rita", 2), serve("sam", 3), w.home(4, symmetric).laptop("bob", 10).person("bob", quiet)
	bob.join(alice)
	alice.befriend(bob)
	film := alice.offer(megabyte)
	bob.Stop()

	alice.join(rita)
	rita.join(sam)
	alice.Stop()
	alice.on = w.server("alice-moved", 9)
	alice.start("--relay")
	bob.start()
	wantExit(t, bob.fetch(film, "alice"), 3)
	bob.join(sam)
	// Without a relay for bob, alice cannot be the one who finds him.
	eventually(t, func() error { return bob.fetch(film, "alice") })
}

func TestLocalNetwork(t *testing.T) {
	h := newWorld(t).home(2, cone)
	alice, bob := h.laptop("alice", 10).person("alice", ""), h.laptop("bob", 11).person("bob", "")
	alice.do("contact", "add", "bob", bob.ID)
	bob.do("contact", "add", "alice", alice.ID)
	bob.awaitContact(alice, false)
	alice.awaitReach(tacnode.ReachUnknown, "only from your own network")
	if invitation := decode[tacnode.Invitation](alice, "invite"); !strings.Contains(invitation.Warning, "--relay") {
		t.Errorf("an invitation that cannot work from afar comes with %q", invitation.Warning)
	}
}

func TestLoopbackIsSilent(t *testing.T) {
	w := newWorld(t)
	rita, laptop := w.server("rita", 1).person("rita", "", "--relay"), w.home(2, cone).laptop("alice", 10)
	laptop.nft("table ip watch { chain out { type filter hook output priority 0; oifname != lo counter; }; }")
	alice := laptop.person("alice", "", "--listen", "/ip4/127.0.0.1/tcp/0", "--relay")
	_, err := alice.Try("join", rita.do("invite"))
	wantExit(t, err, 3)
	wantExit(t, alice.fetch(nil, "tac://"+rita.ID+"/?at=/dns4/rita.example/tcp/4001"), 3)
	alice.awaitReach(tacnode.ReachLoopback, "only on loopback")
	alice.Stop()
	if counted := laptop.run("nft list table ip watch"); !strings.Contains(counted, "packets 0 ") {
		t.Errorf("the node sent something:\n%s", counted)
	}
}
