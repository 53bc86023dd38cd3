//go:build unix

package home

import (
	"fmt"
	"os"
	"path/filepath"
)

func socketPath(dir string) string { return filepath.Join(dir, socketFile) }

// shorten returns an address that leads to path until release is called, and
// fits in a socket address.
func shorten(path string) (address string, release func(), err error) {
	if len(path) <= maxSocketPath {
		return path, func() {}, nil
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return "", nil, err
	}
	alias := fmt.Sprintf("/proc/self/fd/%d/", folder.Fd())
	if _, err := os.Stat(alias); err == nil {
		return alias + filepath.Base(path), func() { _ = folder.Close() }, nil
	}
	_ = folder.Close()
	return shortenBySymlink(path)
}

// shortenBySymlink is for systems with no /proc. It uses /tmp, since $TMPDIR may be long itself.
func shortenBySymlink(path string) (address string, release func(), err error) {
	private, err := os.MkdirTemp("/tmp", "tacnode-")
	if err != nil {
		return "", nil, err
	}
	link := filepath.Join(private, "home")
	release = func() {
		_ = os.Remove(link)
		_ = os.Remove(private)
	}
	if err := os.Symlink(filepath.Dir(path), link); err != nil {
		release()
		return "", nil, err
	}
	return filepath.Join(link, filepath.Base(path)), release, nil
}
