//go:build unix

package home

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

func TestAnOpenHomeIsMadePrivate(t *testing.T) {
	h := open(t, t.TempDir())
	_, err := h.Key("")
	check(t, errors.Join(err, h.Close()))
	modes := map[string]fs.FileMode{h.Dir: 0o700, h.Path(KeyFile): 0o600, h.Path(settings.File): 0o600}
	for path := range modes {
		check(t, os.Chmod(path, 0o755))
	}
	open(t, h.Dir)
	for path, want := range modes {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: %v, %v", path, info.Mode(), err)
		}
	}
}

func TestASharedFolderIsRefused(t *testing.T) {
	dir := t.TempDir()
	check(t, os.Chmod(dir, 0o777|fs.ModeSticky))
	if _, err := Open(dir); !errors.Is(err, tacnode.ErrInvalid) || isPrivate(dir) {
		t.Errorf("got %v", err)
	}
}

func TestALongPathWithoutProc(t *testing.T) {
	dir := longDir(t)
	listener, err := Listen(dir)
	check(t, err)
	address, release, err := shortenBySymlink(socketPath(dir))
	check(t, err)
	conn, err := new(net.Dialer).DialContext(t.Context(), "unix", address)
	check(t, err)
	release()
	check(t, errors.Join(conn.Close(), listener.Close()))
	if exists(filepath.Dir(filepath.Dir(address))) || !exists(filepath.Join(dir, FormatFile)) {
		t.Error("release left the link, or took the home with it")
	}
}
