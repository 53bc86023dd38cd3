package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

const (
	// lockWait is short because the home's lock has already kept others out.
	lockWait = time.Second
	// mappedBytes is address space, not memory. A commit that outgrows the mapping
	// copies all that it has touched, each time that the mapping doubles.
	mappedBytes = 256 << 20
	// growthBytes is the room that the file gets beyond what it needs.
	growthBytes = 256 << 10
	// historyFill is how full the history's pages are made. Most of its keys come in order.
	historyFill = 0.9
)

// file is one of the store's two bbolt files.
type file struct {
	path string
	db   *bbolt.DB
	fill float64
	// recent holds the sealed values that only the log has so far. Nil is a deletion.
	recent map[string][]byte
}

var (
	recordsBucket = []byte("records")
	summaryBucket = []byte("summary")
	summaryKey    = []byte("summary")
)

// summary is what a file says about itself.
type summary struct {
	format byte
	// commits is the number of the store's last commit that the file holds.
	commits, sum uint64
}

func readSummary(tx *bbolt.Tx) (summary, error) {
	bucket := tx.Bucket(summaryBucket)
	if bucket == nil || tx.Bucket(recordsBucket) == nil {
		return summary{}, damage("its tables are missing")
	}
	raw, _, err := unseal(summaryKey, bucket.Get(summaryKey))
	switch {
	case err != nil:
		return summary{}, err
	case len(raw) > 0 && raw[0] > version:
		return summary{}, tacnode.Errorf(tacnode.ErrInvalid, "the store %s has format %d, and this tacnode reads up to %d: use a newer tacnode", tx.DB().Path(), raw[0], version)
	case len(raw) != 1+8+8:
		return summary{}, damage("its summary has the wrong length")
	}
	return summary{raw[0], binary.BigEndian.Uint64(raw[1:]), binary.BigEndian.Uint64(raw[9:])}, nil
}

func (s summary) write(tx *bbolt.Tx) error {
	sealed, _ := seal(summaryKey, binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte{s.format}, s.commits), s.sum))
	return tx.Bucket(summaryBucket).Put(summaryKey, sealed)
}

// create builds an empty file under another name, so that a crash cannot
// leave something at path that looks damaged.
func create(path string, empty summary) error {
	file, err := atomicfile.Create(filepath.Dir(path))
	if err != nil {
		return WriteError(path, err)
	}
	defer file.Discard()
	db, err := bbolt.Open(file.Name(), 0o600, &bbolt.Options{Timeout: lockWait, NoSync: true})
	if err != nil {
		return WriteError(path, err)
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		for _, name := range [][]byte{recordsBucket, summaryBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return empty.write(tx)
	})
	if err = errors.Join(err, db.Close()); err == nil {
		err = file.Commit(path)
	}
	if err != nil {
		return WriteError(path, err)
	}
	return nil
}

func openFile(path string, fill float64) (*file, error) {
	options := &bbolt.Options{Timeout: lockWait, NoStatistics: true}
	if runtime.GOOS != "windows" { // there, the file would take the size of its mapping
		options.InitialMmapSize = mappedBytes
	}
	db, err := bbolt.Open(path, 0o600, options)
	if err != nil {
		return nil, WriteError(path, err)
	}
	db.AllocSize = growthBytes
	return &file{path, db, fill, map[string][]byte{}}, nil
}

// absorb durably writes the recent changes, which end with that commit. Doing so twice does no harm.
func (f *file) absorb(commits uint64) error {
	return guard(f.path, func() error {
		return f.db.Update(func(tx *bbolt.Tx) error {
			now, err := readSummary(tx)
			if err != nil {
				return err
			}
			records := tx.Bucket(recordsBucket)
			records.FillPercent = f.fill
			for _, name := range slices.Sorted(maps.Keys(f.recent)) {
				key, sealed := []byte(name), f.recent[name]
				if now.sum += statedSum(sealed) - statedSum(records.Get(key)); sealed == nil {
					err = records.Delete(key)
				} else {
					err = records.Put(key, sealed)
				}
				if err != nil {
					return err
				}
			}
			now.format, now.commits = version, commits
			return now.write(tx)
		})
	})
}

// statedSum returns the checksum that a record has, or 0 for no record.
func statedSum(sealed []byte) uint64 {
	if len(sealed) < checksumBytes {
		return 0
	}
	return binary.BigEndian.Uint64(sealed[len(sealed)-checksumBytes:])
}

// inspect returns the summary of a file that is not open, once it has passed the check.
// It maps the file by itself, so that the memory is given back afterwards.
func inspect(path string, check func(*bbolt.Tx, summary) error) (stated summary, _ error) {
	err := guard(path, func() error {
		info, err := os.Stat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return damage("the file is gone")
		case err != nil:
			return err
		case info.Size() == 0:
			return damage("the file is empty")
		}
		db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: lockWait})
		switch {
		case errors.Is(err, bolterrors.ErrTimeout):
			return tacnode.Errorf(tacnode.ErrInvalid, "another program has the store %s open: stop it first", path)
		case errors.Is(err, fs.ErrPermission):
			return fmt.Errorf("cannot read the store: %w", err)
		case err != nil:
			return damage(err.Error())
		}
		defer func() { _ = db.Close() }()
		return db.View(func(tx *bbolt.Tx) (err error) {
			if info.Size() < tx.Size() {
				return damage("the file is cut short")
			}
			if stated, err = readSummary(tx); err != nil || check == nil {
				return err
			}
			return check(tx, stated)
		})
	})
	return stated, err
}

func verifyWhole(tx *bbolt.Tx, stated summary) error {
	if err := verifyLayout(tx); err != nil {
		return err
	}
	if err := verifyRecords(tx.Bucket(recordsBucket), stated.sum); err != nil {
		return err
	}
	return verifyAllocation(tx)
}

// VerifyHistory checks every record of the history. Damage is a [tacnode.ErrCorrupt].
func (s *Store) VerifyHistory() error {
	return guard(s.history.path, func() error {
		return s.history.db.View(func(tx *bbolt.Tx) error {
			stated, err := readSummary(tx)
			if err == nil {
				err = verifyTree(tx)
			}
			if err != nil {
				return err
			}
			return verifyRecords(tx.Bucket(recordsBucket), stated.sum)
		})
	})
}

func verifyRecords(records *bbolt.Bucket, stated uint64) error {
	var total uint64
	err := records.ForEach(func(key, sealed []byte) error {
		_, sum, err := unseal(key, sealed)
		if total += sum; err == nil && records.Get(key) == nil {
			return damage("its index misses a record")
		}
		return err
	})
	if err == nil && total != stated {
		return damage("records are missing or out of date")
	}
	return err
}
