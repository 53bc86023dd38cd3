package device_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

// owner is a node in a home of its own.
type owner struct {
	*node.Node
	t    *testing.T
	home string
	name tacnode.Name
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newOwner(t *testing.T, name tacnode.Name) *owner {
	o := &owner{t: t, home: filepath.Join(t.TempDir(), "home"), name: name}
	o.start()
	return o
}

// start listens where the node did before, unless told otherwise.
func (o *owner) start(listen ...string) {
	o.t.Helper()
	if listen == nil {
		listen = []string{testkit.AnyLoopbackPort}
	}
	opened, err := node.Open(o.t.Context(), node.Config{Home: o.home, Name: o.name, Listen: listen})
	testkit.Check(o.t, err)
	o.Node = opened
	o.t.Cleanup(func() { _ = opened.Close() })
}

func (o *owner) restart(listen ...string) {
	o.t.Helper()
	testkit.Check(o.t, o.Close())
	o.start(listen...)
}

func (o *owner) code(name tacnode.Name) string {
	return must(o.InviteDevice(o.t.Context(), tacnode.InviteOptions{Name: name})).Code
}

// pair returns the home of a new device, and its client.
func (o *owner) pair(name tacnode.Name) (string, *client.Client) {
	o.t.Helper()
	dir := filepath.Join(o.t.TempDir(), "device")
	_, err := device.Join(o.t.Context(), dir, o.code(name), device.JoinOptions{})
	testkit.Check(o.t, err)
	return dir, open(o.t, dir)
}

func open(t *testing.T, dir string) *client.Client {
	c := device.Client(dir)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func (o *owner) meet(other *owner) {
	must(o.Join(o.t.Context(), must(other.Invite(o.t.Context(), tacnode.InviteOptions{})).Code, ""))
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want %q with %q", err, kind, words)
	}
}

func second[T any](_ T, err error) error { return err }

func TestADeviceDoesTheDailyWork(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	_, laptop := alice.pair("laptop")
	invitation := must(bob.Invite(ctx, tacnode.InviteOptions{})).Code
	must(laptop.Join(ctx, invitation, ""))
	content := bytes.Repeat([]byte("tacnode "), 300_000)
	must(laptop.Put(ctx, "notes/a b.txt", bytes.NewReader(content)))
	share := tacnode.PolicyEdit{Share: &tacnode.Share{Data: "notes", With: []tacnode.Name{"bob"}, Purposes: []tacnode.Purpose{"fun"}, Declare: true}, DryRun: true}
	must(laptop.EditPolicy(ctx, share))
	share.DryRun = false
	must(laptop.EditPolicy(ctx, share))
	wantError(t, second(laptop.Remove(ctx, "nothing")), tacnode.ErrNotFound, "nothing")
	must(laptop.PutFolder(ctx, tacnode.FolderUpload{Data: "more", Dir: filepath.Dir(testkit.File(t, "b.txt", "b"))}))

	_, phone := bob.pair("phone")
	request := tacnode.Request{Owner: "alice", Data: "notes/a b.txt", Purposes: []tacnode.Purpose{"fun"}}
	download := must(phone.Get(ctx, request))
	if got := must(io.ReadAll(download)); !bytes.Equal(got, content) {
		t.Errorf("got %d bytes of %d", len(got), len(content))
	}
	request.Data = "notes"
	saved := t.TempDir()
	for range 2 { // the second finds nothing new, and is not logged
		must(client.Saver{Source: phone}.Folder(ctx, request, saved))
	}
	if got := must(os.ReadFile(filepath.Join(saved, "a b.txt"))); !bytes.Equal(got, content) {
		t.Errorf("saved %d bytes of %d", len(got), len(content))
	}
	if contacts := must(alice.Contacts(ctx)); len(contacts) != 1 {
		t.Errorf("a device is among the contacts: %v", contacts)
	}
	if entries := must(alice.Log(ctx, tacnode.LogFilter{Refused: true})); len(entries) > 0 {
		t.Errorf("a device's changes are among the decisions: %v", entries)
	}

	must(alice.RemoveDevice(ctx, "laptop"))
	alice.restart()
	wantLog(t, alice, "laptop",
		`done invitations/join contact=bob id=12D3`,
		`done resources/content data="notes/a b.txt"`,
		`done policy/edit share.data=notes share.with=bob share.purposes=fun share.declare`,
		`failed resources/remove data=nothing: `,
		`done resources/batch stored=more/b.txt`)
	must(bob.RemoveDevice(ctx, "phone"))
	wantLog(t, bob, "phone", `done get owner=alice data="notes/a b.txt" purposes=fun`, `done get/folder owner=alice data=notes`)
	if first := must(alice.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "laptop"}))[0]; strings.Contains(first.Text, invitation[:20]) {
		t.Errorf("the log has an invitation's code: %s", first.Text)
	}
}

// wantLog compares the start of each entry.
func wantLog(t *testing.T, o *owner, name tacnode.Name, want ...string) {
	t.Helper()
	testkit.Check(t, testkit.Eventually(func() error { // an upload is answered before its outcome is logged
		changes := must(o.DeviceLog(t.Context(), tacnode.DeviceLogFilter{Device: name}))
		if len(changes) != len(want) {
			return fmt.Errorf("the log has %d entries, want %d: %+v", len(changes), len(want), changes)
		}
		for i, change := range changes {
			if got := string(change.Outcome) + " " + change.Text; !strings.HasPrefix(got, want[i]) || change.Device != name {
				return fmt.Errorf("%s: got %s, want %s", change.Device, got, want[i])
			}
		}
		return nil
	}))
}

func TestADevicesChangesAreExportedAndPruned(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	_, laptop := alice.pair("laptop")
	must(laptop.Put(ctx, "note", strings.NewReader("text")))
	_, phone := alice.pair("phone")
	for exporter, wanted := range map[*client.Client]bool{laptop: true, phone: false} {
		var export strings.Builder
		if err := exporter.ExportLog(ctx, &export, tacnode.LogExport{}); err != nil || strings.Contains(export.String(), "data=note") != wanted {
			t.Errorf("a device exported %s (%v)", export.String(), err)
		}
	}
	var before time.Time
	testkit.Check(t, testkit.Eventually(func() error { // a pruning counts in whole seconds
		if before = time.Now(); must(alice.PruneLog(ctx, tacnode.LogPrune{Before: before, DryRun: true})).Changes != 1 {
			return errors.New("the change is not old yet")
		}
		return nil
	}))
	var export strings.Builder
	testkit.Check(t, alice.ExportLog(ctx, &export, tacnode.LogExport{Before: before}))
	must(alice.PruneLog(ctx, tacnode.LogPrune{Before: before}))
	wantLog(t, alice, "laptop")
	if check := must(alice.VerifyExport(ctx, strings.NewReader(export.String()))); !check.Joins || check.Changes != 1 || !must(alice.VerifyLog(ctx)).Intact {
		t.Errorf("%+v for %s", check, export.String())
	}
}

func TestTheLogNamesEveryFileOfALargeUpload(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	_, laptop := alice.pair("laptop")
	const count = limits.ChangeNames + 1
	must(laptop.Upload(ctx, func(yield func(tacnode.Upload, error) bool) {
		for i := 1; i <= count && yield(tacnode.Upload{Resource: tacnode.Resource{Name: tacnode.DataName(strconv.Itoa(i)), EmptyFolder: true}}, nil); {
			i++
		}
	}))
	wantLog(t, alice, "laptop", "done resources/batch stored=1,2,3,4,5,…", "done resources/batch stored="+strconv.Itoa(count))
}
