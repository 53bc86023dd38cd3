package home

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

var check = testkit.Check

func open(t testing.TB, dir string) *Home {
	t.Helper()
	h, err := Open(dir)
	check(t, err)
	t.Cleanup(func() { check(t, h.Close()) })
	return h
}

func TestResolve(t *testing.T) {
	named, env := t.TempDir(), t.TempDir()
	t.Setenv(Env, env)
	for dir, want := range map[string]string{named: named, "": env} {
		if got, err := Resolve(dir); got != want {
			t.Errorf("Resolve(%q) = %q, %v", dir, got, err)
		}
	}
	t.Setenv(Env, "")
	if got, err := Resolve(""); filepath.Base(got) != "tacnode" || !filepath.IsAbs(got) {
		t.Errorf("the default is %q, %v", got, err)
	}
}

func TestIdentity(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "home")
	if _, err := ReadIdentity(dir); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("before there is one: %v", err)
	}
	h := open(t, dir)
	key, err := h.Key("Alice")
	check(t, err)
	if again, err := h.Key("Bob"); !key.Equal(again) {
		t.Errorf("the key changed: %v", err)
	}
	private, err := crypto.UnmarshalEd25519PrivateKey(key)
	check(t, err)
	want, err := peer.IDFromPrivateKey(private)
	check(t, err)
	if got, err := ReadIdentity(dir); string(got.ID) != want.String() || got.Name != "Alice" {
		t.Errorf("while locked: %+v, %v, want %s", got, err, want)
	}

	check(t, os.WriteFile(h.Path(KeyFile), nil, 0o600))
	if _, err := h.Key(""); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("a damaged key: %v", err)
	}
	check(t, os.Rename(h.Path(KeyFile), h.Path(StoreFile)))
	if _, err := h.Key(""); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("a store with no key: %v", err)
	}
}

func TestAnInterruptedRestoreGetsNoNewKey(t *testing.T) {
	h := open(t, t.TempDir())
	check(t, os.WriteFile(h.Path(restoredFile), nil, 0o600))
	if _, err := h.Key(""); err == nil || !strings.Contains(err.Error(), "restore again") {
		t.Errorf("got %v", err)
	}
}

func TestOneProcessAtATime(t *testing.T) {
	h := open(t, t.TempDir())
	if _, err := Open(h.Dir); !errors.Is(err, ErrInUse) || !strings.Contains(err.Error(), "already running") {
		t.Errorf("a second Open: %v", err)
	}
	check(t, h.Close())
	open(t, h.Dir)
}

func TestFoldersThatAreNoHome(t *testing.T) {
	for file, want := range map[string]string{FormatFile: "newer tacnode", FilesDir: "not a tacnode home", stagingDir: "not a tacnode home"} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, file), []byte("tacnode home 2\n"), 0o600))
		if _, err := Open(dir); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("with %s: %v", file, err)
		}
		if _, err := Open(filepath.Join(dir, file)); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("a file as the home: %v", err)
		}
	}
}

func longDir(t *testing.T) string {
	return open(t, filepath.Join(t.TempDir(), strings.Repeat("a", 200), strings.Repeat("b", 200))).Dir
}

func TestSocket(t *testing.T) {
	for _, dir := range []string{t.TempDir(), longDir(t)} {
		check(t, os.WriteFile(socketPath(dir), nil, 0o600)) // As a crash leaves one.
		if _, err := Dial(t.Context(), dir); !errors.Is(err, tacnode.ErrNoDaemon) {
			t.Errorf("with no daemon: %v", err)
		}
		listener, err := Listen(dir)
		check(t, err)
		client, err := Dial(t.Context(), dir)
		check(t, err)
		server, err := listener.Accept()
		check(t, err)
		_, err = io.WriteString(server, "hello")
		check(t, errors.Join(err, server.Close()))
		if got, err := io.ReadAll(client); string(got) != "hello" {
			t.Errorf("read %q, %v", got, err)
		}
		check(t, errors.Join(client.Close(), listener.Close()))
		if exists(socketPath(dir)) {
			t.Error("the socket outlived its listener")
		}
	}
}

func FuzzParseKey(f *testing.F) {
	h := open(f, f.TempDir())
	_, err := h.Key("")
	check(f, err)
	raw, err := os.ReadFile(h.Path(KeyFile))
	check(f, err)
	f.Add(raw)
	f.Add(raw[:len(raw)/2])
	f.Fuzz(func(t *testing.T, raw []byte) {
		if key, ok := parseKey(raw); ok {
			_, err := tacnode.ParsePeerID(string(peerID(key)))
			check(t, err)
		}
	})
}
