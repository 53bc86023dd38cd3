// Package home is the private folder in which a node keeps all that it has, and
// the socket through which its daemon is reached. It imports no part of libp2p,
// so that the SDK can use it.
package home

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/gofrs/flock"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// Env is the environment variable that names the home.
const Env = "TACNODE_HOME"

// The names in a home, apart from the settings file.
const (
	FormatFile = "format"
	KeyFile    = "identity.key"
	StoreFile  = "store.db"
	// FilesDir holds SharedDir, with the node's own data, and CopiesDir, with other people's.
	FilesDir    = "files"
	SharedDir   = "shared"
	CopiesDir   = "copies"
	PreviewsDir = "previews"
	// IncomingDir, in FilesDir too, holds deliveries until the owner says yes.
	IncomingDir = "incoming"
	// FedDir, also in FilesDir, holds the copies of folders that devices feed.
	FedDir = "fed"
	// SavedDir remembers which files of others' folders were saved where.
	SavedDir = "saved"

	// The store keeps these three.
	historyFile  = StoreFile + ".history"
	walFile      = StoreFile + ".wal"
	countFile    = StoreFile + ".count"
	lockFile     = "lock"
	restoredFile = "restored"
	stagingDir   = "restoring"
	socketFile   = "daemon.sock"
)

const (
	formatPrefix  = "tacnode home "
	formatVersion = 1
)

// ErrInUse is the kind of error that refuses a second process on one home.
var ErrInUse = fmt.Errorf("the home is in use: %w", tacnode.ErrInvalid)

// Resolve returns the absolute path of a home: dir, or else $TACNODE_HOME, or
// else the platform's place for an application's data.
func Resolve(dir string) (string, error) {
	if dir = cmp.Or(dir, os.Getenv(Env)); dir == "" {
		base, err := dataDir()
		if err != nil {
			return "", tacnode.Errorf(tacnode.ErrInvalid, "there is no default home (%v): name one with --home or %s", err, Env)
		}
		dir = filepath.Join(base, "tacnode")
	}
	return filepath.Abs(dir)
}

func dataDir() (string, error) {
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%: a key must not roam to a second machine.
	case "darwin":
		return os.UserConfigDir()
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	user, err := os.UserHomeDir()
	return filepath.Join(user, ".local", "share"), err
}

// Home is a home that this process has to itself.
type Home struct {
	Dir  string
	lock *flock.Flock
}

// Open makes the home if there is none, makes it private, and locks it. It
// takes dir as Resolve does.
func Open(dir string) (*Home, error) { return openIf(dir, checkFormat) }

func openIf(dir string, check func(dir string) error) (*Home, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return nil, err
	}
	h, err := lock(dir, check)
	if err != nil {
		return nil, err
	}
	atomicfile.Sweep(dir)
	_ = os.RemoveAll(h.Path(stagingDir)) // Left by a restore that was killed.
	if !h.has(FormatFile) {
		if err := h.writeFormat(); err != nil {
			return nil, errors.Join(fmt.Errorf("cannot write to the home %s: %w", dir, err), h.Close())
		}
	}
	return h, nil
}

func (h *Home) writeFormat() error {
	return atomicfile.Write(h.Path(FormatFile), fmt.Appendf(nil, "%s%d\n", formatPrefix, formatVersion))
}

// lock takes a folder that passes the check.
func lock(dir string, check func(dir string) error) (*Home, error) {
	if err := prepare(dir, check); err != nil {
		return nil, err
	}
	h := &Home{Dir: dir, lock: flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o600))}
	switch locked, err := h.lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("cannot lock the home %s: %w", dir, err)
	case !locked:
		return nil, tacnode.Errorf(ErrInUse, "the home %s is in use: a daemon is already running on it. Stop that one, or name another home with --home", dir)
	}
	// Whoever had the lock may have made it a home of the other kind.
	if err := check(dir); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func prepare(dir string, check func(dir string) error) error {
	if err := atomicfile.MkdirAll(dir); err != nil {
		return fmt.Errorf("cannot make the home %s: %w", dir, err)
	}
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return tacnode.Errorf(tacnode.ErrInvalid, "the home %s is a file: name a folder", dir)
	}
	if err := check(dir); err != nil {
		return err
	}
	return makePrivate(dir, info)
}

func checkFormat(dir string) error {
	path := filepath.Join(dir, FormatFile)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return checkUnclaimed(dir)
	} else if err != nil {
		return fmt.Errorf("cannot read the home: %w", err)
	}
	number, ok := strings.CutPrefix(strings.TrimSpace(string(raw)), formatPrefix)
	version, err := strconv.Atoi(number)
	switch {
	case strings.HasPrefix(string(raw), devicePrefix):
		return errIsDevice(dir)
	case string(raw) == movedFormat:
		return errMoved(dir)
	case !ok || err != nil || version < 1:
		return tacnode.Errorf(tacnode.ErrInvalid, "%s is not a tacnode home, or its file %q is damaged: name another home, or restore a backup into a new one", dir, FormatFile)
	case version > formatVersion:
		return tacnode.Errorf(tacnode.ErrInvalid, "the home %s has format %d, and this tacnode reads up to %d: use a newer tacnode", dir, version, formatVersion)
	}
	return nil
}

// checkUnclaimed refuses to make a home in a folder that has entries named like a home's. The node would
// take them for its own, and delete what it does not know in them.
func checkUnclaimed(dir string) error {
	if exists(filepath.Join(dir, KeyFile)) {
		return nil
	}
	for _, name := range []string{FilesDir, StoreFile, stagingDir} {
		if exists(filepath.Join(dir, name)) {
			return tacnode.Errorf(tacnode.ErrInvalid, "%s is not a tacnode home, and already has a %q of its own: name a new or empty folder", dir, name)
		}
	}
	return nil
}

// Path returns the path of a name in the home.
func (h *Home) Path(name string) string { return filepath.Join(h.Dir, name) }

func (h *Home) has(name string) bool { return exists(h.Path(name)) }

// exists counts an unreadable path as existing, so that callers never replace what they cannot see.
func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// Restored reports whether the home came from a backup that the user has not yet confirmed.
func (h *Home) Restored() bool { return h.has(restoredFile) }

// ConfirmRestored durably ends what Restored reports.
func (h *Home) ConfirmRestored() error {
	if err := os.Remove(h.Path(restoredFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return atomicfile.SyncDir(h.Dir)
}

// Close lets other processes open the home.
func (h *Home) Close() error { return h.lock.Close() }
