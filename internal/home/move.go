package home

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

const (
	// movedFormat is the format file of a home whose identity has left. No version of tacnode runs a node there.
	movedFormat = "tacnode moved 1\n"
	// moveFile has two lines: the id of that move, which is in its backup too, and the identity's peer id.
	moveFile = "move"
)

// hasMoved takes a resolved path.
func hasMoved(dir string) bool {
	raw, _ := os.ReadFile(filepath.Join(dir, FormatFile)) // what cannot be read is refused as a node's home too
	return string(raw) == movedFormat
}

// errMoved is an ErrTryLater, so that a service tries again, and comes up as a device's daemon.
func errMoved(dir string) error {
	return tacnode.Errorf(tacnode.ErrTryLater, "the identity in %s has moved to another machine, and no node runs here any more. "+
		"Make this its device with tacnode device join, or write the backup again with tacnode backup FILE --move", dir)
}

func checkFormatOrMoved(dir string) error {
	if hasMoved(dir) {
		return nil
	}
	return checkFormat(dir)
}

// OpenToMove locks a node's home, or one whose move has begun.
func OpenToMove(dir string) (*Home, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return nil, err
	} else if IsDevice(dir) {
		return nil, errIsDevice(dir)
	} else if _, err := readKey(dir); errors.Is(err, tacnode.ErrNotFound) && hasMoved(dir) {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the identity's key has left %s: run again the tacnode device join, or the restore, that was cut short", dir)
	} else if err != nil {
		return nil, err
	}
	h, err := lock(dir, checkFormatOrMoved)
	switch {
	case errors.Is(err, ErrInUse):
		return nil, tacnode.Errorf(ErrInUse, "a daemon is running on %s, and would go on signing: stop it first, and its service if it has one", dir)
	case err == nil && (h.has(nextKeyFile) || !h.has(StoreFile)):
		return nil, errors.Join(tacnode.Errorf(tacnode.ErrInvalid, "the node in %s has not started since it got its key: run tacnode daemon once, stop it, and try again", dir), h.Close())
	}
	return h, err
}

// MarkMoved keeps any node from running in the home, until a backup is restored into it. It
// returns the move's id, and leaves no DeviceStore of an earlier try.
func (h *Home) MarkMoved() (id string, _ error) {
	key, err := readKey(h.Dir)
	if err != nil {
		return "", err
	}
	id = cmp.Or(h.Move(), rand.Text())
	if err := atomicfile.Write(h.Path(moveFile), []byte(id+"\n"+string(peerID(key)))); err != nil {
		return "", err
	}
	if err := atomicfile.Write(h.Path(FormatFile), []byte(movedFormat)); err != nil {
		return "", err
	}
	// No backup holds the retained copies, and nothing would expire them here.
	return id, errors.Join(os.RemoveAll(filepath.Join(h.Dir, FilesDir, CopiesDir)), h.removeDeviceStore())
}

// Move returns the id of the last move out of this home, if there was one.
func (h *Home) Move() string {
	id, _ := readMove(h.Dir)
	return id
}

func readMove(dir string) (id string, identity tacnode.PeerID) {
	raw, _ := os.ReadFile(filepath.Join(dir, moveFile)) // most homes have none
	id, rest, _ := strings.Cut(string(raw), "\n")
	return id, tacnode.PeerID(rest)
}

func (h *Home) removeDeviceStore() error {
	entries, err := os.ReadDir(h.Dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), DeviceStore) {
			err = errors.Join(err, os.Remove(h.Path(entry.Name())))
		}
	}
	return err
}

// MovedIdentity returns the id that has left a home, until the home has wholly become a device's. Else it returns "".
func MovedIdentity(dir string) tacnode.PeerID {
	dir, err := Resolve(dir)
	if halfJoined := IsDevice(dir) && !exists(filepath.Join(dir, DeviceFile)); err != nil || !hasMoved(dir) && !halfJoined {
		return ""
	}
	if key, err := readKey(dir); err == nil {
		return peerID(key)
	}
	_, identity := readMove(dir)
	return identity
}

// leave deletes the keys of an identity that now runs elsewhere, and sets the node's other files aside.
func (h *Home) leave() error {
	keys := []string{h.Path(KeyFile), h.Path(pairingKeyFile), h.Path(restoredFile)}
	for _, folder := range Replaced(h.Dir) {
		keys = append(keys, filepath.Join(folder, KeyFile))
	}
	for _, path := range keys {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("cannot delete the identity's key here: %w", err)
		}
	}
	aside, err := h.makeAside()
	if err != nil {
		return err
	}
	return move(h.Dir, aside, nodeFiles...)
}
