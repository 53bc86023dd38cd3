package device_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

const removed = "no longer knows this device"

func TestRemovalEndsWhatIsOpenAndLasts(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir, laptop := alice.pair("laptop")
	_, phone := alice.pair("phone")
	id := must(alice.Identity(ctx)).ID
	must(alice.Put(ctx, "film", bytes.NewReader(make([]byte, 40<<20)))) // more than a stream's window
	events := must(laptop.Watch(ctx))
	download := must(laptop.Get(ctx, tacnode.Request{Owner: "me", Data: "film", Purposes: []tacnode.Purpose{"general"}}))
	source, feed := io.Pipe()
	uploaded := make(chan error)
	go func() { uploaded <- second(laptop.Put(ctx, "half", source)) }()
	must(feed.Write(make([]byte, 1<<20)))

	must(alice.RemoveDevice(ctx, "LAPTOP"))
	testkit.Check(t, feed.Close())
	wantError(t, <-uploaded, tacnode.ErrUnreachable, "")
	wantError(t, second(io.Copy(io.Discard, download)), tacnode.ErrUnreachable, "your node")
	for range events { // it must close
	}
	wantLog(t, alice, "laptop", "failed get ", "failed resources/content data=half")
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrRefused, removed)
	wantError(t, second(alice.RemoveDevice(ctx, "laptop")), tacnode.ErrNotFound, "device ls")
	if stored := must(phone.Resources(ctx, "")); len(stored) != 1 || must(phone.Identity(ctx)).ID != id {
		t.Errorf("the other device sees %v", stored)
	}

	alice.restart()
	wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrRefused, removed)
	if left := must(alice.Devices(ctx)); len(left) != 1 || left[0].Name != "phone" {
		t.Errorf("the devices are %+v", left)
	}
}

func TestNothingChangesAfterARemovalOrUnlogged(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	_, laptop := alice.pair("laptop")
	var calls, busy sync.WaitGroup
	for caller := range 8 {
		busy.Add(1)
		calls.Go(func() {
			done := sync.OnceFunc(busy.Done)
			defer done()
			for i := 0; second(laptop.Put(ctx, tacnode.DataName(fmt.Sprint(caller, "-", i)), strings.NewReader("x"))) == nil; i++ {
				done()
			}
		})
	}
	busy.Wait()
	must(alice.RemoveDevice(ctx, "laptop"))
	stored, changes := must(alice.Resources(ctx, "")), must(alice.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "laptop"}))
	calls.Wait()
	if later := must(alice.Resources(ctx, "")); len(later) != len(stored) || len(stored) < 8 {
		t.Errorf("%d files at the removal, and %d later", len(stored), len(later))
	}
	logged := map[string]tacnode.ChangeOutcome{}
	for _, change := range changes {
		if logged[change.Text] = change.Outcome; change.Outcome == tacnode.ChangeBegun {
			t.Errorf("still under way after the removal: %+v", change)
		}
	}
	for _, file := range stored {
		if logged["resources/content data="+string(file.Name)] != tacnode.ChangeDone {
			t.Errorf("%s is not in the log", file.Name)
		}
	}
	if newest := must(alice.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "laptop", Limit: 2})); len(newest) != 2 || newest[1].Seq != uint64(len(changes)) {
		t.Errorf("the newest two of %d are %+v", len(changes), newest)
	}
}

func TestARestoredNodeHasNoDevices(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	dir, _ := alice.pair("laptop")
	code := alice.code("phone")
	var backup bytes.Buffer
	testkit.Check(t, alice.Backup(ctx, &backup, "a long passphrase"))
	must(alice.RemoveDevice(ctx, "laptop"))
	testkit.Check(t, errors.Join(alice.Close(), node.Restore(ctx, alice.home, &backup, "a long passphrase")))
	alice.start()
	for _, step := range []func(context.Context) error{alice.ConfirmRestore, func(context.Context) error { alice.restart(); return nil }} {
		testkit.Check(t, step(ctx))
		wantError(t, second(open(t, dir).Status(ctx)), tacnode.ErrRefused, removed)
	}
	wantError(t, second(device.Join(ctx, filepath.Join(t.TempDir(), "phone"), code, device.JoinOptions{})), tacnode.ErrRefused, "cancelled")

	before := must(device.Read(dir)).ID
	if again := must(device.Join(ctx, dir, alice.code("laptop"), device.JoinOptions{})); again.ID == before {
		t.Error("the device was paired again with the key that was removed")
	}
	must(open(t, dir).Status(ctx))
}

func TestTheInvitationsOfARemovedDeviceEnd(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	_, laptop := alice.pair("laptop")
	stolen, own := must(laptop.Invite(ctx, tacnode.InviteOptions{})), must(alice.Invite(ctx, tacnode.InviteOptions{}))
	must(alice.RemoveDevice(ctx, "laptop"))
	wantError(t, second(bob.Join(ctx, stolen.Code, "")), tacnode.ErrRefused, "cancelled")
	must(bob.Join(ctx, own.Code, ""))
}

func TestARemovalEndsTheOwnersTicketsToTheirSite(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	testkit.Check(t, os.WriteFile(filepath.Join(alice.home, settings.File), []byte("site: https://alice.example\n"), 0o600))
	alice.restart()
	bob.meet(alice)
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: blog, allow: anyone}"}))
	_, laptop := alice.pair("laptop")
	ticket := func(ask func(context.Context, tacnode.Request) (tacnode.Ticket, error), owner tacnode.Name) tacnode.Secret {
		_, secret, _ := strings.Cut(must(ask(ctx, tacnode.Request{Owner: owner, Data: "blog", Purposes: []tacnode.Purpose{"general"}})).Link, "=")
		return tacnode.Secret(secret)
	}
	visit := func(pass tacnode.Pass) error {
		return second(alice.Admit(ctx, tacnode.Visit{Passes: []tacnode.Secret{pass.Secret}, Path: "/blog"}))
	}
	unused, stolen, bobs := ticket(laptop.Ticket, "me"), must(alice.Redeem(ctx, ticket(laptop.Ticket, "me"))), must(alice.Redeem(ctx, ticket(bob.Ticket, "alice")))
	testkit.Check(t, visit(stolen))

	must(alice.RemoveDevice(ctx, "laptop"))
	wantError(t, visit(stolen), tacnode.ErrNotFound, "needs a ticket")
	wantError(t, second(alice.Redeem(ctx, unused)), tacnode.ErrNotFound, "get another")
	later := must(alice.Redeem(ctx, ticket(alice.Ticket, "me")))
	alice.restart()
	testkit.Check(t, errors.Join(visit(bobs), visit(later)))
}
