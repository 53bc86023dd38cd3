package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"go.etcd.io/bbolt"

	"github.com/tacnode/tacnode/internal/atomicfile"
)

// These, added to a store's path, name its other files.
const (
	historySuffix = ".history"
	walSuffix     = ".wal"
	countSuffix   = ".count"
)

// version 3 added the log and the history. Before it, each commit went straight into the state.
const version = 3

var countKey = []byte("count")

func encodeCount(commits uint64) []byte {
	sealed, _ := seal(countKey, binary.BigEndian.AppendUint64(nil, commits))
	return sealed
}

// readCount returns 0 for a store that has no count yet.
func readCount(path string) (uint64, error) {
	sealed, err := os.ReadFile(path + countSuffix)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	raw, _, err := unseal(countKey, sealed)
	if err != nil || len(raw) != 8 {
		return 0, damage("its count of commits, in " + filepath.Base(path) + countSuffix + ", is unreadable")
	}
	return binary.BigEndian.Uint64(raw), nil
}

// Open checks every record of the state at path, or makes a new store there.
// Damage is a [tacnode.ErrCorrupt], and leaves the files untouched.
func Open(path string) (*Store, error) {
	s := &Store{path: path}
	if err := guard(path, s.open); err != nil {
		_ = s.closeFiles()
		return nil, err
	}
	return s, nil
}

func (s *Store) open() error {
	counted, err := readCount(s.path)
	if err != nil {
		return err
	}
	if counted == 0 && missing(s.path) && missing(s.path+historySuffix) {
		if err := create(s.path, summary{format: 1}); err != nil {
			return err
		}
	}
	state, err := inspect(s.path, verifyWhole)
	if err != nil {
		return err
	}
	if state.format < version {
		if err := addFiles(s.path, state.commits, counted); err != nil {
			return err
		}
	}
	history, err := inspect(s.path+historySuffix, nil)
	if err != nil {
		return err
	}
	var logged []change
	if s.wal, logged, s.commits, err = openWAL(s.path+walSuffix, min(state.commits, history.commits)); err != nil {
		return err
	}
	if made := max(counted, state.commits, history.commits); s.commits < made {
		return rolledBack(s.commits, made)
	}

	if missing(s.path + countSuffix) {
		if err := atomicfile.Write(s.path+countSuffix, encodeCount(s.commits)); err != nil {
			return WriteError(s.path, err)
		}
	}
	if s.count, err = os.OpenFile(s.path+countSuffix, os.O_WRONLY, 0o600); err != nil {
		return WriteError(s.path, err)
	}
	if s.state, err = openFile(s.path, bbolt.DefaultFillPercent); err != nil {
		return err
	}
	if s.history, err = openFile(s.path+historySuffix, historyFill); err != nil {
		return err
	}
	if state.format < version { // From here on, a program that would overlook the log refuses the store.
		if err := s.state.absorb(state.commits); err != nil {
			return WriteError(s.path, err)
		}
	}
	s.remember(logged)
	return nil
}

// addFiles gives a store of an earlier format its history and its log. It may have been tried before.
func addFiles(path string, commits, made uint64) error {
	if !missing(path + historySuffix) {
		history, err := inspect(path+historySuffix, nil)
		if err != nil {
			return err
		}
		made = max(made, history.commits)
	}
	if commits < made {
		return rolledBack(commits, made)
	}
	if err := create(path+historySuffix, summary{format: version, commits: commits}); err != nil || !missing(path+walSuffix) {
		return err
	}
	return createWAL(path + walSuffix)
}

func missing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func rolledBack(held, made uint64) error {
	return damage(fmt.Sprintf("it holds %d of the %d changes made to it", held, made))
}
