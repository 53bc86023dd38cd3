package home

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// nextKeyFile holds a new key until the old one has named it as its successor.
const nextKeyFile = KeyFile + ".next"

// MakeNextKey stores a new key beside the one in use, and returns its id.
func (h *Home) MakeNextKey() (tacnode.PeerID, error) {
	key, err := makeKey(h.Path(nextKeyFile))
	if err != nil {
		return "", err
	}
	return peerID(key), nil
}

// NextKey returns the new key from MakeNextKey and its id, or nil if there is none.
func (h *Home) NextKey() (ed25519.PrivateKey, tacnode.PeerID, error) {
	raw, err := os.ReadFile(h.Path(nextKeyFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", nil
	} else if err != nil {
		return nil, "", fmt.Errorf("cannot read the new key: %w", err)
	}
	key, ok := parseKey(raw)
	if !ok {
		return nil, "", tacnode.Errorf(tacnode.ErrCorrupt, "%s is damaged: delete it", h.Path(nextKeyFile))
	}
	return key, peerID(key), nil
}

// AdoptNextKey durably replaces the key in use with the new one.
func (h *Home) AdoptNextKey() error {
	if err := os.Rename(h.Path(nextKeyFile), h.Path(KeyFile)); err != nil {
		return fmt.Errorf("cannot replace the key: %w", err)
	}
	return atomicfile.SyncDir(h.Dir)
}

// DropNextKey deletes the new key.
func (h *Home) DropNextKey() error { return os.Remove(h.Path(nextKeyFile)) }
