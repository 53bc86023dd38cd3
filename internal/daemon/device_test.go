package daemon

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/node"
)

// laptop pairs a device, and starts its daemon.
func (p person) laptop(t *testing.T) (*Daemon, *client.Client) {
	invitation, err := p.InviteDevice(t.Context(), tacnode.InviteOptions{Name: "laptop"})
	noError(t, err)
	dir := t.TempDir()
	_, err = device.Join(t.Context(), dir, invitation.Code, device.JoinOptions{})
	noError(t, err)
	d, c := start(t, Config{Home: dir}), client.New(dir)
	t.Cleanup(func() { noError(t, errors.Join(c.Close(), d.Close())) })
	return d, c
}

func TestADeviceHasAPageAndATokenOfItsOwn(t *testing.T) {
	alice := newPerson(t, "alice", "")
	d, laptop := alice.laptop(t)
	identity, err := laptop.Identity(t.Context())
	if err != nil || identity.ID != alice.ID || identity.Token == alice.Token || identity.HTTP == alice.HTTP {
		t.Fatalf("got %+v, %v", identity, err)
	}
	browser := newBrowser(t)
	_, key, _ := browser.logIn(d)
	for path, want := range map[string]string{"/": "", "/v1/contacts": "", "/v1/folders": "", "/v1/devices": "403", "/metrics": "403"} {
		if got := browser.get(identity.HTTP+path, pageKey, key); got.status != http.StatusOK || got.header.Get(api.StatusHeader) != want {
			t.Errorf("%s: got %+v, want %q", path, got, want)
		}
	}
	if got := newBrowser(t).get(identity.HTTP+"/v1/contacts", "Authorization", "Bearer "+alice.Token); got.status != http.StatusUnauthorized {
		t.Errorf("with the node's token: %+v", got)
	}
	// A refusal must come through while the upload is still being written.
	if _, err := laptop.Put(t.Context(), "a//b", io.LimitReader(rand.Reader, 32<<20)); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("an upload under a bad name: %v", err)
	}
}

func TestADeviceIsToldHowLongToKeepAFile(t *testing.T) {
	alice, bob := newPerson(t, "alice", ""), newPerson(t, "bob", "")
	bob.befriend(t, alice)
	bob.adopt(t, "rules: [{data: music, allow: {type: friend}, obligations: [retain(1d)]}]", "music/song")
	_, laptop := alice.laptop(t)
	folder, err := laptop.UpdateFolder(t.Context(), tacnode.FolderRequest{Request: tacnode.Request{Owner: "bob", Data: "music", Purposes: []tacnode.Purpose{"record"}, Agree: true}})
	noError(t, err)
	defer folder.Close()
	if len(folder.Files) != 1 || time.Duration(folder.Files[0].Retain) != 24*time.Hour || folder.View == 0 {
		t.Errorf("got %+v", folder.FolderGrant)
	}
}

func TestABackupHoldsWhatDevicesFeed(t *testing.T) {
	alice, dir := newPerson(t, "alice", ""), t.TempDir()
	_, laptop := alice.laptop(t)
	noError(t, os.WriteFile(filepath.Join(dir, "lake"), []byte("a lake"), 0o600))
	_, err := laptop.AddFolder(t.Context(), tacnode.NewFolder{Data: "photos", Dir: dir})
	noError(t, err)
	var file bytes.Buffer
	config := configFor(t)
	noError(t, alice.Backup(t.Context(), &file, "open sesame"))
	noError(t, node.Restore(t.Context(), config.Home, &file, "open sesame"))
	restored := start(t, config)
	defer restored.Close()
	noError(t, restored.service.ConfirmRestore(t.Context()))
	download, err := restored.service.Get(t.Context(), tacnode.Request{Owner: "me", Data: "photos/lake", Purposes: []tacnode.Purpose{"record"}})
	noError(t, err)
	defer download.Close()
	var content strings.Builder
	if _, err := io.Copy(&content, download); err != nil || content.String() != "a lake" {
		t.Errorf("got %q, %v", &content, err)
	}
}

func TestAWatchOnADeviceOutlastsItsNode(t *testing.T) {
	config := configFor(t)
	first, alice := start(t, config), person{Client: client.New(config.Home)}
	defer alice.Close()
	_, laptop := alice.laptop(t)
	events, err := laptop.Watch(t.Context())
	noError(t, errors.Join(err, first.Close()))
	await := func(words string) {
		for event := range events {
			if strings.Contains(event.Text, words) {
				return
			}
		}
		t.Fatalf("the events ended before %q", words)
	}
	second := start(t, config)
	defer second.Close()
	await("Your node is back")
	_, err = laptop.Put(t.Context(), "diary", strings.NewReader("dear diary"))
	noError(t, err)
	await(`Stored "diary"`)
}

func TestADevicesPageGetsMediaAndTheDevicesOwnFolders(t *testing.T) {
	alice, bob := newPerson(t, "alice", ""), newPerson(t, "bob", "")
	bob.befriend(t, alice)
	bob.adopt(t, "rules: [{data: music, allow: {type: friend}}]", "music/song")
	d, laptop := alice.laptop(t)
	identity, err := laptop.Identity(t.Context())
	noError(t, err)
	look, err := laptop.OpenLook(t.Context(), tacnode.LookRequest{Owner: "bob", Data: "music", Purposes: []tacnode.Purpose{"record"}})
	noError(t, err)
	browser := newBrowser(t)
	_, key, _ := browser.logIn(d)
	var media struct {
		Base    string
		Longest int
	}
	noError(t, json.Unmarshal([]byte(browser.ask(http.MethodPost, identity.HTTP+"/media/key", "", pageKey, key).body), &media))
	for form, want := range map[string]string{"original": "song", "download": "music/song", "zip": "PK\x05\x06"} {
		address := media.Base + form + "?name=music/song&look=" + string(look.ID) + "&v="
		address += strings.Repeat("1", media.Longest-len(address)) // as long as the page may make one
		got := browser.get(identity.HTTP+address, "Range", "bytes=6-")
		if !strings.Contains(got.body, want) || !strings.Contains(got.header.Get("Content-Security-Policy"), "sandbox") {
			t.Errorf("%s: got %+v", form, got)
		}
	}
	// Like a get, the download and the zip have signed for files in the user's name.
	if changes, err := alice.DeviceLog(t.Context(), tacnode.DeviceLogFilter{Device: "laptop"}); err != nil || len(changes) != 3 {
		t.Errorf("beside the opening, the device's log has %+v, %v", changes, err)
	}
	dir := t.TempDir()
	noError(t, os.Mkdir(filepath.Join(dir, "Photos"), 0o700))
	asked, err := json.Marshal(api.Dir{Dir: dir})
	noError(t, err)
	if got := browser.ask(http.MethodPost, identity.HTTP+"/v1/dirs", string(asked), pageKey, key, "Content-Type", "application/json"); !strings.Contains(got.body, "Photos") {
		t.Errorf("the device's folders: %+v", got)
	}
}
