package home

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/settings"
)

const replacedPrefix = "replaced-"

// Restore puts in a home the contents that fill writes to an empty folder, and
// marks the home as restored. If fill fails, nothing has changed.
//
// It refuses a home that another identity has used. What a home held is not
// deleted, but set aside in a folder inside it.
func Restore(dir string, fill func(staging string) error) (err error) {
	dir, err = Resolve(dir)
	if err != nil {
		return err
	}
	existed, claimed := exists(dir), exists(filepath.Join(dir, FormatFile))
	h, err := openIf(dir, checkFormatOrMoved)
	if err != nil {
		return err
	}
	staging := h.Path(stagingDir)
	defer func() {
		_ = os.RemoveAll(staging)
		unclaim := err != nil && !claimed && !h.Restored()
		err = errors.Join(err, h.Close())
		if unclaim {
			_, _ = os.Remove(h.Path(FormatFile)), os.Remove(h.Path(lockFile))
		}
		if unclaim && !existed {
			_ = os.Remove(dir)
		}
	}()
	if err := os.Mkdir(staging, 0o700); err != nil {
		return err
	}
	if err := fill(staging); err != nil {
		return err
	}
	if err := h.checkReplaceable(staging); err != nil {
		return err
	}
	return h.install(staging)
}

func (h *Home) checkReplaceable(staging string) error {
	incoming, err := readKey(staging)
	if err != nil {
		return tacnode.Errorf(tacnode.ErrCorrupt, "the backup holds no usable key, and nothing was changed")
	}
	switch present, err := readKey(h.Dir); {
	case errors.Is(err, tacnode.ErrNotFound):
		return nil
	case err != nil:
		return err
	case !present.Equal(incoming) && h.has(StoreFile):
		return tacnode.Errorf(tacnode.ErrInvalid, "the home %s belongs to another identity (%s) than the backup (%s), and nothing was changed: restore into a new home with --home", h.Dir, peerID(present), peerID(incoming))
	}
	return nil
}

// install moves the old key out first and the new key in last, so that no node
// opens a home that is part old and part new.
func (h *Home) install(staging string) error {
	if err := atomicfile.Write(h.Path(restoredFile), nil); err != nil {
		return err
	}
	rest := append([]string{settings.File}, nodeFiles...)
	if h.has(KeyFile) || slices.ContainsFunc(rest, h.has) {
		// Delete the retained copies: in the folder set aside, nothing would expire them.
		if err := os.RemoveAll(filepath.Join(h.Dir, FilesDir, CopiesDir)); err != nil {
			return err
		}
		aside, err := h.makeAside()
		if err != nil {
			return err
		}
		if err := move(h.Dir, aside, KeyFile); err != nil {
			return err
		}
		if err := move(h.Dir, aside, rest...); err != nil {
			return err
		}
	}
	if err := move(staging, h.Dir, rest...); err != nil {
		return err
	}
	// A home whose identity had left takes it back.
	if err := errors.Join(h.removeDeviceStore(), h.writeFormat()); err != nil {
		return err
	}
	return move(staging, h.Dir, KeyFile)
}

// nodeFiles is a node's store and data.
var nodeFiles = []string{StoreFile, historyFile, walFile, countFile, FilesDir}

func (h *Home) makeAside() (string, error) {
	aside := h.Path(replacedPrefix + "1")
	for n := 2; exists(aside); n++ {
		aside = h.Path(replacedPrefix + strconv.Itoa(n))
	}
	return aside, atomicfile.MkdirAll(aside)
}

// Replaced returns the folders in which restores have set aside what a home held.
func Replaced(dir string) (folders []string) {
	entries, _ := os.ReadDir(dir) // a home that is not there has none
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), replacedPrefix) {
			folders = append(folders, filepath.Join(dir, entry.Name()))
		}
	}
	return folders
}

// move durably moves those of the names that exist.
func move(from, to string, names ...string) error {
	for _, name := range names {
		if err := os.Rename(filepath.Join(from, name), filepath.Join(to, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return errors.Join(atomicfile.SyncDir(to), atomicfile.SyncDir(from))
}
