package home

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// socketPath leaves a home whose path is too long: links need a privilege on
// Windows, and the temporary folder there is the user's own.
func socketPath(dir string) string {
	if path := filepath.Join(dir, socketFile); len(path) <= maxSocketPath {
		return path
	}
	sum := sha256.Sum256([]byte(strings.ToLower(dir)))
	return filepath.Join(os.TempDir(), fmt.Sprintf("tacnode-%x.sock", sum[:10]))
}

func shorten(path string) (address string, release func(), err error) { return path, func() {}, nil }
