package device_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

func TestAJoinThatIsKilledInAMovedHomeGoesOnOnlyWithItsNode(t *testing.T) {
	t.Parallel()
	ctx, laptop, stranger := t.Context(), newOwner(t, "carol"), newOwner(t, "eve")
	must(laptop.Put(ctx, "diary", strings.NewReader("dear")))
	var backup bytes.Buffer
	server := &owner{t: t, home: filepath.Join(t.TempDir(), "server")}
	testkit.Check(t, errors.Join(laptop.Close(), node.MoveOut(ctx, laptop.home, &backup, "a long passphrase"), node.Restore(ctx, server.home, &backup, "a long passphrase")))
	server.start()
	testkit.Check(t, server.ConfirmRestore(ctx))
	wantError(t, second(open(t, laptop.home).Resources(ctx, "")), tacnode.ErrNoDaemon, "device join")

	// These are the steps of a join, in its order.
	aside := func(name string) func(string) error {
		return func(dir string) error {
			return errors.Join(os.MkdirAll(filepath.Join(dir, "replaced-1"), 0o700), os.Rename(filepath.Join(dir, name), filepath.Join(dir, "replaced-1", name)))
		}
	}
	for _, step := range []func(dir string) error{
		func(string) error { return nil },
		func(dir string) error { return os.Remove(filepath.Join(dir, home.KeyFile)) },
		aside(home.StoreFile),
		aside(home.FilesDir),
		func(dir string) error {
			return os.WriteFile(filepath.Join(dir, home.FormatFile), []byte("tacnode device 1\n"), 0o600)
		},
	} {
		testkit.Check(t, step(laptop.home))
		dir := filepath.Join(t.TempDir(), "killed")
		testkit.Check(t, os.CopyFS(dir, os.DirFS(laptop.home)))
		if signer, err := node.Open(ctx, node.Config{Home: dir, Listen: []string{testkit.AnyLoopbackPort}}); err == nil {
			t.Fatalf("a node runs in the old home (%v)", signer.Close())
		}
		if h, err := home.OpenToMove(dir); err == nil {
			testkit.Check(t, h.Close())
		} else if strings.Contains(err.Error(), "tacnode init") {
			t.Errorf("backup --move advises: %v", err)
		}
		wantError(t, second(device.Join(ctx, dir, stranger.code(""), device.JoinOptions{Replace: true})), tacnode.ErrInvalid, "the identity that left this home")

		must(device.Join(ctx, dir, server.code(""), device.JoinOptions{}))
		keys, old := must(filepath.Glob(filepath.Join(dir, "*", home.KeyFile))), must(filepath.Glob(filepath.Join(dir, "replaced-*", home.FilesDir)))
		if _, err := os.Stat(filepath.Join(dir, home.KeyFile)); err == nil || len(keys) > 0 || len(old) != 1 || len(must(open(t, dir).Resources(ctx, ""))) != 1 {
			t.Errorf("after the join the key gives %v, and there are %q and %q", err, keys, old)
		}
		must(device.Join(ctx, dir, stranger.code(""), device.JoinOptions{Replace: true})) // the move is over
	}
}
