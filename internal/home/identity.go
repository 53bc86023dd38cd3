package home

import (
	"cmp"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/mr-tron/base58"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/settings"
)

const keyBlock = "PRIVATE KEY"

// ReadIdentity returns the id and the name in a home, whether or not a daemon
// runs on it. A home with no identity is a [tacnode.ErrNotFound].
func ReadIdentity(dir string) (tacnode.Identity, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return tacnode.Identity{}, err
	}
	if IsDevice(dir) {
		return tacnode.Identity{}, errIsDevice(dir)
	}
	key, err := readKey(dir)
	if err != nil {
		return tacnode.Identity{}, err
	}
	if err := checkFormat(dir); err != nil {
		return tacnode.Identity{}, err
	}
	configured, err := settings.Load(dir)
	if err != nil {
		return tacnode.Identity{}, err
	}
	return tacnode.Identity{ID: peerID(key), Name: configured.Name}, nil
}

// Key returns the home's key. In a new home it makes one, and a settings file
// with the given name, or with the default if that is empty.
func (h *Home) Key(name tacnode.Name) (ed25519.PrivateKey, error) {
	key, err := readKey(h.Dir)
	if !errors.Is(err, tacnode.ErrNotFound) {
		return key, err
	}
	if h.Restored() {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "a restore into %s was interrupted: run tacnode restore again", h.Dir)
	}
	if h.has(StoreFile) {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the home %s has a store but no %s: put the key back, or restore a backup into a new home", h.Dir, KeyFile)
	}
	name = cmp.Or(name, settings.Default().Name)
	if !h.has(settings.File) {
		if err := atomicfile.Write(h.Path(settings.File), settings.Template(name)); err != nil {
			return nil, fmt.Errorf("cannot write the settings: %w", err)
		}
	}
	return makeKey(h.Path(KeyFile))
}

func makeKey(path string) (ed25519.PrivateKey, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	if err := atomicfile.Write(path, pem.EncodeToMemory(&pem.Block{Type: keyBlock, Bytes: der})); err != nil {
		return nil, fmt.Errorf("cannot write the key: %w", err)
	}
	return key, nil
}

func readKey(dir string) (ed25519.PrivateKey, error) {
	path := filepath.Join(dir, KeyFile)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "there is no identity in %s yet: run tacnode init, or tacnode daemon", dir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the key: %w", err)
	}
	key, ok := parseKey(raw)
	if !ok {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "%s is damaged, or is no Ed25519 key: restore a backup into a new home", path)
	}
	return key, nil
}

func parseKey(raw []byte) (ed25519.PrivateKey, bool) {
	block, _ := pem.Decode(raw)
	if block == nil || block.Type != keyBlock {
		return nil, false
	}
	parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	key, ok := parsed.(ed25519.PrivateKey)
	return key, ok && err == nil
}

// peerID is libp2p's: an identity multihash of the public key in its protobuf form.
func peerID(key ed25519.PrivateKey) tacnode.PeerID {
	return tacnode.PeerID(base58.Encode(append([]byte{0x00, 0x24, 0x08, 0x01, 0x12, 0x20}, key[ed25519.SeedSize:]...)))
}
