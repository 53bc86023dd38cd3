package device_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/testkit"
)

const overQUIC = "/ip4/127.0.0.1/udp/0/quic-v1"

func (o *owner) rotate() tacnode.PeerID {
	o.t.Helper()
	return must(o.RotateKey(o.t.Context())).New
}

func awaitNode(t *testing.T, c *client.Client, want tacnode.PeerID) {
	t.Helper()
	testkit.Check(t, testkit.Eventually(func() error {
		identity, err := c.Identity(t.Context())
		if err == nil && identity.ID != want {
			t.Fatalf("the device's node is %s, want %s", identity.ID, want)
		}
		return err
	}))
}

func TestADeviceSaysThatItsNodeIsAwayAndFindsItAgain(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir, laptop := alice.pair("laptop")
	id := must(laptop.Identity(ctx)).ID
	testkit.Check(t, alice.Close())
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrUnreachable, "your node is away")
	wantError(t, second(laptop.Put(ctx, "a", strings.NewReader("a"))), tacnode.ErrUnreachable, "your node")
	alice.start()
	awaitNode(t, laptop, id)
}

func TestADeviceFollowsNewKeysThatItHasMissed(t *testing.T) {
	for name, listen := range map[string]string{"tcp": testkit.AnyLoopbackPort, "quic": overQUIC} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			alice := newOwner(t, "alice")
			alice.restart(listen)
			dir, running := alice.pair("laptop")
			must(running.Status(t.Context()))
			var id tacnode.PeerID
			for range 2 {
				id = alice.rotate()
				alice.restart(listen)
			}
			if found := must(open(t, dir).Identity(t.Context())).ID; found != id || must(device.Read(dir)).Node != id {
				t.Errorf("the device has found %s, want %s", found, id)
			}
			if name == "tcp" { // over QUIC it may take the probe's quarter of a minute
				awaitNode(t, running, id)
			}
		})
	}
}

func TestADeviceFindsANodeThatHasMoved(t *testing.T) {
	t.Parallel()
	alice, bob := newOwner(t, "alice"), newOwner(t, "bob")
	alice.meet(bob)
	_, laptop := alice.pair("laptop")
	alice.restart(overQUIC)
	awaitNode(t, laptop, must(alice.Identity(t.Context())).ID)
}

// stolen returns a stopped node with a copy of these files of a stopped one's. It listens where that one did.
func (o *owner) stolen(names ...string) *owner {
	thief := &owner{t: o.t, home: o.t.TempDir(), name: "thief"}
	for _, name := range slices.Concat(names, []string{"format", "identity.key"}, must(fs.Glob(os.DirFS(o.home), "store.db*"))) {
		testkit.Check(o.t, os.WriteFile(filepath.Join(thief.home, name), must(os.ReadFile(filepath.Join(o.home, name))), 0o600))
	}
	return thief
}

func TestADeviceSendsNothingToAThiefOfTheKey(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir, _ := alice.pair("laptop")
	id := must(alice.Identity(ctx)).ID
	testkit.Check(t, alice.Close())
	thief := alice.stolen() // all that a backup has
	put := func() error { return second(open(t, dir).Put(ctx, "secret", strings.NewReader("secret"))) }
	thief.start()
	wantError(t, put(), tacnode.ErrCorrupt, "pairing key")
	thief.rotate()
	thief.restart()
	wantError(t, put(), tacnode.ErrUnreachable, "away")
	if got := must(thief.Resources(ctx, "")); len(got) > 0 || must(device.Read(dir)).Node != id {
		t.Errorf("the thief has %v, and the device knows %+v", got, must(device.Read(dir)))
	}
}

func TestADeviceNeverGoesBackToAFormerKey(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir, laptop := alice.pair("laptop")
	testkit.Check(t, alice.Close())
	thief := alice.stolen("pairing.key")
	alice.start()
	id := alice.rotate()
	alice.restart()
	awaitNode(t, laptop, id)
	testkit.Check(t, errors.Join(laptop.Close(), alice.Close()))

	thief.start()
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrUnreachable, "away")
	thief.rotate()
	thief.restart()
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrUnreachable, "away")
}
