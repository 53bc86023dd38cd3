package home

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gofrs/flock"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

const (
	// DeviceFile holds a device's key, and what it knows of its node.
	DeviceFile = "device.json"
	// DeviceStore holds the folders that a device feeds and follows.
	DeviceStore = "device.db"
	// pairingKeyFile is in a node's home, and in no backup.
	pairingKeyFile = "pairing.key"

	// devicePrefix starts the format file of a device's home. No version of tacnode takes that for a node's.
	devicePrefix  = "tacnode device "
	deviceVersion = 1
)

// Device is the content of DeviceFile.
type Device struct {
	tacnode.Pairing
	Key ed25519.PrivateKey `json:"key"`
	// PairingKey is the node's, as it was at the pairing.
	PairingKey ed25519.PublicKey `json:"pairing_key"`
	// Addrs is where the node was last, and Guides where some of its contacts were.
	Addrs  []string `json:"addrs"`
	Guides []string `json:"guides"`
}

// IsDevice reports whether a home is a device's. It takes dir as Resolve does.
func IsDevice(dir string) bool {
	_, is := deviceFormat(dir)
	return is
}

func deviceFormat(dir string) (version string, is bool) {
	dir, err := Resolve(dir)
	if err != nil {
		return "", false
	}
	raw, _ := os.ReadFile(filepath.Join(dir, FormatFile)) // what cannot be read is refused as a node's home too
	return strings.CutPrefix(strings.TrimSpace(string(raw)), devicePrefix)
}

func errIsDevice(dir string) error {
	return tacnode.Errorf(tacnode.ErrInvalid, "%s is the home of a device, which has no identity of its own: do this on your node, or name another home with --home", dir)
}

func checkDevice(dir string) error {
	number, is := deviceFormat(dir)
	switch version, err := strconv.Atoi(number); {
	case !is:
		return tacnode.Errorf(tacnode.ErrNotFound, "%s is not the home of a device: pair it with tacnode device join", dir)
	case err != nil || version < 1:
		return tacnode.Errorf(tacnode.ErrInvalid, "the file %q in %s is damaged: pair a new home with tacnode device join", FormatFile, dir)
	case version > deviceVersion:
		return tacnode.Errorf(tacnode.ErrInvalid, "the device's home %s has format %d, and this tacnode reads up to %d: use a newer tacnode", dir, version, deviceVersion)
	}
	return nil
}

// ReadDevice returns what a device's home holds. Any other folder is a [tacnode.ErrNotFound].
func ReadDevice(dir string) (device Device, err error) {
	if dir, err = Resolve(dir); err != nil {
		return device, err
	}
	if err := checkDevice(dir); err != nil {
		return device, err
	}
	path := filepath.Join(dir, DeviceFile)
	raw, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return device, tacnode.Errorf(tacnode.ErrInvalid, "cannot read the device's key: %v", err)
	}
	if json.Unmarshal(raw, &device) != nil || len(device.Key) != ed25519.PrivateKeySize || len(device.PairingKey) != ed25519.PublicKeySize {
		return Device{}, tacnode.Errorf(tacnode.ErrCorrupt, "%s is missing or damaged: pair this device again, with a new code from tacnode device invite", path)
	}
	return device, nil
}

// OpenDevice locks a device's home, for its daemon.
func OpenDevice(dir string) (*Home, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return nil, err
	}
	if err := checkDevice(dir); err != nil {
		return nil, err
	}
	return lock(dir, checkDevice)
}

// Pair makes a new home, or a device's, the home of the device that pair returns. If that fails, nothing has changed.
func Pair(dir string, pair func() (Device, error)) (err error) {
	if dir, err = Resolve(dir); err != nil {
		return err
	}
	existed := exists(dir)
	h, err := lock(dir, checkPairable)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, h.Close()); err != nil && !h.has(FormatFile) {
			if _ = os.Remove(h.Path(lockFile)); !existed {
				_ = os.Remove(dir)
			}
		}
	}()
	device, err := pair()
	if err != nil {
		return err
	}
	if hasMoved(dir) {
		if err := h.leave(); err != nil {
			return err
		}
	}
	// The format comes first, so that no node makes an identity beside a device's key.
	if err := atomicfile.Write(h.Path(FormatFile), fmt.Appendf(nil, "%s%d\n", devicePrefix, deviceVersion)); err != nil {
		return fmt.Errorf("cannot write to the home %s: %w", dir, err)
	}
	if err := writeDevice(dir, func() (Device, error) { return device, nil }); err != nil {
		return err
	}
	_ = os.Remove(h.Path(moveFile)) // it counts for nothing beside DeviceFile
	return nil
}

func checkPairable(dir string) error {
	if IsDevice(dir) {
		return checkDevice(dir)
	} else if hasMoved(dir) {
		return nil
	}
	for _, name := range []string{KeyFile, StoreFile, restoredFile} {
		if exists(filepath.Join(dir, name)) {
			return tacnode.Errorf(tacnode.ErrInvalid, "%s is the home of a node, with an identity of its own: name a new home for the device with --home, or first move the identity with tacnode backup FILE --move", dir)
		}
	}
	return checkFormat(dir)
}

// UpdateDevice changes what a device knows of its node. Several processes may do so at once.
func UpdateDevice(dir string, change func(*Device)) error {
	return writeDevice(dir, func() (Device, error) {
		device, err := ReadDevice(dir)
		if err == nil {
			change(&device)
		}
		return device, err
	})
}

func writeDevice(dir string, content func() (Device, error)) error {
	path := filepath.Join(dir, DeviceFile)
	writing := flock.New(path+".lock", flock.SetPermissions(0o600))
	if err := writing.Lock(); err != nil {
		return err
	}
	defer func() { _ = writing.Close() }()
	device, err := content()
	if err != nil {
		return err
	}
	raw, err := json.MarshalIndent(device, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(raw, '\n'))
}

// PairingKey returns the key by which a node's devices know it, whichever identity key it has. It makes one if need be.
func (h *Home) PairingKey() (ed25519.PrivateKey, error) {
	path := h.Path(pairingKeyFile)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return makeKey(path)
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the pairing key: %w", err)
	}
	key, ok := parseKey(raw)
	if !ok {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "%s is damaged: delete it, and pair your devices again", path)
	}
	return key, nil
}
