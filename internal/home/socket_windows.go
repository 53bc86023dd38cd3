package home

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// socketPath is in the home, unless that path is too long. It is then in the temporary folder, which on
// Windows is the user's own, since symlinks there need a privilege.
func socketPath(dir string) string {
	if path := filepath.Join(dir, socketFile); len(path) <= maxSocketPath {
		return path
	}
	sum := sha256.Sum256([]byte(strings.ToLower(dir)))
	return filepath.Join(os.TempDir(), fmt.Sprintf("tacnode-%x.sock", sum[:10]))
}

func shorten(path string) (address string, release func(), err error) { return path, func() {}, nil }
