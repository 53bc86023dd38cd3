package device_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/daemon"
	"github.com/tacnode/tacnode/internal/daemon/authzen"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/p2p"
)

// These two hold the list in package api to the design.
var (
	dailyWork = strings.Fields(`identity status health events link link/read check who readers ticket reputation
		contacts contacts/add contacts/remove contacts/rename invitations/make invitations/cancel invitations/join key/changes key/confirm
		edges edges/pending edges/known edges/vouch edges/revoke edges/accept edges/edit edges/decline
		resources/list resources/contents resources/content resources/batch resources/remove resources/move
		policy policy/outline policy/shares policy/groups policy/edit
		offers offers/page offers/nearby get get/folder
		log log/verify devices/log inbox inbox/answers inbox/answer inbox/allow inbox/undo
		receipts receipts/copy receipts/proof receipts/breach`)
	neverOpen = strings.Fields(`backup restore/confirm key/rotate key/retire site/redeem site/admit log/prune
		devices devices/invite devices/cancel devices/remove
		folders folders/add folders/scan folders/remove follows follows/add follows/remove`)
)

func TestEveryRouteIsClosedToDevicesUnlessListed(t *testing.T) {
	t.Parallel()
	ctx, home, dir := t.Context(), t.TempDir(), t.TempDir()
	running := must(daemon.Start(ctx, daemon.Config{Home: home, Listen: []string{testkit.AnyLoopbackPort}, HTTP: "127.0.0.1:0"}))
	defer func() { testkit.Check(t, running.Close()) }()
	must(device.Join(ctx, dir, must(open(t, home).InviteDevice(ctx, tacnode.InviteOptions{})).Code, device.JoinOptions{}))
	dialer := device.NewDialer(dir)
	defer func() { _ = dialer.Close() }()
	raw := http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return dialer.Dial(ctx) }}
	isOpen := func(method, path string) bool {
		response := must(raw.RoundTrip(must(http.NewRequestWithContext(ctx, method, "http://localhost"+path, strings.NewReader("{}"))))) //nolint:bodyclose // the next line does
		defer response.Body.Close()
		var failure api.Failure
		if response.StatusCode == http.StatusForbidden {
			testkit.Check(t, json.NewDecoder(response.Body).Decode(&failure))
		}
		return !strings.Contains(failure.Message, "do it on the node itself")
	}
	for _, route := range api.Routes() {
		name := strings.TrimPrefix(route.Path, "/v1/")
		opened := isOpen(route.Method, route.Path)
		switch {
		case opened != route.OpenToDevices():
			t.Errorf("%s: open is %v, against the list", name, opened)
		case opened && slices.Contains(neverOpen, name), !opened && slices.Contains(dailyWork, name):
			t.Errorf("%s: open is %v", name, opened)
		case opened && (namesAPath(route.Request.Type, nil) || namesAPath(route.Response.Type, nil)) && !slices.Contains(pathsHidden, name):
			t.Errorf("%s is open, and has a field for a path", name)
		}
		for _, path := range []string{"/v1/status/../" + name, "/" + route.Path, route.Path + "/"} {
			if isOpen(route.Method, path) {
				t.Errorf("%s is open", path)
			}
		}
	}
	for _, path := range append(authzen.Paths(), "/", "/index.html", "/login", "/metrics", "/healthz", api.OpenAPIPath, authzen.MetadataPath, site.AuthPath, site.EnterPath) {
		if isOpen(http.MethodGet, path) || isOpen(http.MethodPost, path) {
			t.Errorf("the daemon's %s is open", path)
		}
	}
	if identity := must(open(t, dir).Identity(ctx)); identity.Token != "" || identity.HTTP != "" || must(running.Identity(ctx)).Token == "" {
		t.Errorf("a device is told %+v", identity)
	}
}

// pathsHidden is the open routes whose paths are taken out for a device, or are the device's own.
var pathsHidden = []string{"events", "feeds", "feeds/update", "feeds/stop"}

func namesAPath(of reflect.Type, within []reflect.Type) bool {
	switch {
	case of == nil || slices.Contains(within, of):
	case of.Kind() == reflect.Pointer || of.Kind() == reflect.Slice:
		return namesAPath(of.Elem(), within)
	case of.Kind() == reflect.Struct:
		for field := range of.Fields() {
			if field.Name == "Dir" || namesAPath(field.Type, append(within, of)) {
				return true
			}
		}
	}
	return false
}

func TestADeviceSeesNoOtherDevicesLog(t *testing.T) {
	t.Parallel()
	ctx, alice := t.Context(), newOwner(t, "alice")
	_, laptop := alice.pair("laptop")
	_, phone := alice.pair("phone")
	must(phone.Put(ctx, "a", strings.NewReader("a")))
	wantError(t, second(laptop.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "phone"})), tacnode.ErrRefused, "on the node")
	if own := must(phone.DeviceLog(ctx, tacnode.DeviceLogFilter{Device: "phone"})); len(own) != 1 {
		t.Errorf("its own log is %+v", own)
	}
}

func TestADeviceIsToldNoPathOfTheNodes(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	_, laptop := alice.pair("laptop")
	alice.meet(bob)
	must(bob.Put(ctx, "album/a", strings.NewReader("a")))
	must(bob.EditPolicy(ctx, tacnode.PolicyEdit{Share: &tacnode.Share{Data: "album", With: []tacnode.Name{"alice"}, Obligations: []tacnode.Obligation{"retain(1d)"}}}))
	must(alice.Put(ctx, "lost", strings.NewReader("lost")))
	events := must(laptop.Watch(ctx))

	disk := must(filepath.EvalSymlinks(t.TempDir()))
	served, followed := filepath.Join(disk, "served-place"), filepath.Join(disk, "followed-place")
	testkit.Check(t, os.Mkdir(served, 0o700))
	must(alice.AddFolder(ctx, tacnode.NewFolder{Data: "photos", Dir: served}))
	general := []tacnode.Purpose{"general"}
	must(alice.Follow(ctx, tacnode.NewFollow{Owner: "bob", Data: "album", Purposes: general, Dir: followed, Agree: true}))
	must(bob.Put(ctx, "album/b", strings.NewReader("b")))
	testkit.Check(t, os.Rename(served, filepath.Join(disk, "linked-place")))
	testkit.Check(t, os.Symlink(filepath.Join(disk, "linked-place"), served))
	_, _ = alice.ScanFolders(ctx, "")
	testkit.Check(t, os.RemoveAll(filepath.Join(alice.home, "files", "shared")))
	if own := fmt.Sprint(must(alice.Status(ctx)).Warnings); !strings.Contains(own, "linked-place") {
		t.Fatalf("the node's own warnings are %s", own)
	}

	told := []any{
		must(laptop.Status(ctx)), must(laptop.Inbox(ctx)),
		second(laptop.Get(ctx, tacnode.Request{Owner: "me", Data: "lost", Purposes: general})),
		second(laptop.Put(ctx, "photos/new", strings.NewReader("x"))),
		second(laptop.Move(ctx, tacnode.Move{From: "photos", To: "other"})),
		must(laptop.Log(ctx, tacnode.LogFilter{})),
	}
	shared := filepath.Join(alice.home, "files", "shared")
	testkit.Check(t, errors.Join(os.RemoveAll(shared), os.WriteFile(shared, nil, 0o600)))
	unwritable := second(laptop.Put(ctx, "new", strings.NewReader("x")))
	if unwritable == nil || !strings.Contains(unwritable.Error(), "a place on the node") {
		t.Errorf("a put that cannot be written gives %v", unwritable)
	}
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: last, allow: anyone}"}))
	for event := range events {
		if told = append(told, string(must(json.Marshal(event)))); event.Kind == tacnode.EventPolicy {
			break
		}
	}
	for _, one := range append(told, unwritable) {
		if text := fmt.Sprintf("%+v", one); strings.Contains(text, "-place") || strings.Contains(text, alice.home) {
			t.Errorf("a device is told: %s", text)
		}
	}
}

func TestToAStrangerANodeWithDevicesLooksLikeOneWithout(t *testing.T) {
	t.Parallel()
	ctx, alice, bob := t.Context(), newOwner(t, "alice"), newOwner(t, "bob")
	_, laptop := alice.pair("laptop")
	must(laptop.Watch(ctx))
	alice.code("phone")
	key, _, err := crypto.GenerateEd25519Key(nil)
	stranger := must(p2p.NewHost(p2p.HostConfig{Key: must(key, err)}))
	defer func() { _ = stranger.Close() }()
	look := func(o *owner) (seen []string) {
		info := must(peer.AddrInfoFromString(must(o.Identity(ctx)).Addrs[0]))
		testkit.Check(t, stranger.Connect(ctx, *info))
		for name, question := range map[p2p.Protocol]string{p2p.Pair: "\x00", p2p.Device: "GET /v1/identity HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"} {
			stream := must(stranger.NewStream(ctx, info.ID, protocol.ID(name)))
			_, _ = io.WriteString(stream, question) // the node may have reset the stream already
			answer, err := io.ReadAll(stream)
			seen = append(seen, fmt.Sprintf("%s: %q, broken: %v", name, answer, err != nil))
		}
		slices.Sort(seen)
		return seen
	}
	want := []string{`/tacnode/device/1: "", broken: true`, `/tacnode/pair/1: "\x00", broken: false`}
	if with, without := look(alice), look(bob); !slices.Equal(with, want) || !slices.Equal(without, want) {
		t.Errorf("with devices %q, and without %q", with, without)
	}
}
