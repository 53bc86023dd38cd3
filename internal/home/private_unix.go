//go:build unix

package home

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

// makePrivate closes a home to other users, or refuses one that it cannot close.
func makePrivate(dir string, info fs.FileInfo) error {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && int(stat.Uid) != os.Geteuid() {
		return tacnode.Errorf(tacnode.ErrInvalid, "the home %s belongs to another user (uid %d): run tacnode as that user, or name a folder of your own", dir, stat.Uid)
	}
	if info.Mode()&fs.ModeSticky != 0 {
		return tacnode.Errorf(tacnode.ErrInvalid, "%s is shared between users and cannot be a home: name a new folder inside it", dir)
	}
	for path, mode := range map[string]fs.FileMode{
		dir:                               0o700,
		filepath.Join(dir, KeyFile):       0o600,
		filepath.Join(dir, settings.File): 0o600,
	} {
		// Leave a symlink's target alone: it is not the node's, and may be read-only.
		if link, err := os.Lstat(path); path != dir && (err != nil || !link.Mode().IsRegular()) || isPrivate(path) {
			continue
		}
		if err := os.Chmod(path, mode); err != nil {
			return fmt.Errorf("other users can read %s, and that cannot be changed: %w", path, err)
		}
	}
	if !isPrivate(dir) {
		return tacnode.Errorf(tacnode.ErrInvalid, "the file system of %s cannot keep it from other users: name a home on another disk", dir)
	}
	return nil
}

func isPrivate(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().Perm()&0o077 == 0
}
