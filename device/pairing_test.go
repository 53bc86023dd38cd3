package device_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

func TestACodePairsOneDeviceInTime(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir := filepath.Join(t.TempDir(), "device")
	join := func(code string) error {
		return second(device.Join(ctx, dir, code, device.JoinOptions{Name: "laptop"}))
	}
	cancelled := alice.code("")
	if count := must(alice.CancelDeviceInvitations(ctx)); count != 1 {
		t.Errorf("cancelled %d codes", count)
	}
	used := alice.code("")
	must(device.Join(ctx, t.TempDir(), used, device.JoinOptions{Name: "laptop"}))
	// This one comes last, since making a code deletes those that have expired.
	expired := must(alice.InviteDevice(ctx, tacnode.InviteOptions{Expires: tacnode.Duration(time.Nanosecond)})).Code
	for _, code := range []string{cancelled, expired, used} {
		wantError(t, join(code), tacnode.ErrRefused, "already used, has expired or was cancelled")
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a failed join has left a home")
	}
	testkit.Check(t, join(alice.code("")))
	if all := must(alice.Devices(ctx)); len(all) != 2 || all[1].Name != "laptop-2" || all[1].ID != must(device.Read(dir)).ID || all[1].LastSeen.IsZero() {
		t.Errorf("the devices are %+v", all)
	}
	wantError(t, second(alice.InviteDevice(ctx, tacnode.InviteOptions{Name: "Laptop"})), tacnode.ErrInvalid, "already")
}

func TestADevicesCodeIsNoInvitationAndTheReverse(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	code, invitation := alice.code(""), must(alice.Invite(ctx, tacnode.InviteOptions{})).Code
	join := func(code string) error { return second(device.Join(ctx, t.TempDir(), code, device.JoinOptions{})) }
	wantError(t, second(bob.Join(ctx, code, "")), tacnode.ErrInvalid, "`tacnode device join`")
	wantError(t, join(invitation), tacnode.ErrInvalid, "`tacnode join`")
	// The node tells them apart too, whatever they start with.
	wantError(t, second(bob.Join(ctx, strings.Replace(code, "tacd1", "tac1", 1), "")), tacnode.ErrRefused, "")
	wantError(t, join(strings.Replace(invitation, "tac1", "tacd1", 1)), tacnode.ErrRefused, "")
	wantError(t, join(strings.Replace(code, "tacd1", "tacd2", 1)), tacnode.ErrInvalid, "newer tacnode")
	testkit.Check(t, join(code))
}

func TestAHomeIsANodesOrADevices(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	dir, _ := alice.pair("laptop")
	wantError(t, second(node.Init(dir, "me")), tacnode.ErrInvalid, "the home of a device")
	wantError(t, second(node.Open(ctx, node.Config{Home: dir})), tacnode.ErrInvalid, "the home of a device")
	wantError(t, second(client.New(dir).Status(ctx)), tacnode.ErrNoDaemon, "device.Client")

	code, own := bob.code(""), t.TempDir()
	must(node.Init(own, "carol"))
	wantError(t, second(device.Join(ctx, own, code, device.JoinOptions{})), tacnode.ErrInvalid, "the home of a node")
	wantError(t, second(device.Join(ctx, dir, code, device.JoinOptions{})), tacnode.ErrInvalid, "--replace")
	if pairing := must(device.Join(ctx, dir, code, device.JoinOptions{Replace: true})); pairing.Owner != "bob" {
		t.Errorf("paired with %+v", pairing)
	}

	testkit.Check(t, os.WriteFile(filepath.Join(dir, "format"), []byte("tacnode device 2\n"), 0o600))
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrInvalid, "newer tacnode")
}
