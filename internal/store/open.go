package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// countSuffix, added to a store's path, names the file that counts its commits.
const countSuffix = ".count"

// Format2Key is the record that gives a store format 2. Being a record, it comes back
// with a backup. A store without it has format 1, which the first release opens.
const Format2Key = "/format-2"

const (
	version = 2
	// lockWait is short because the home's lock has already kept others out.
	lockWait = time.Second
	// mappedBytes is address space, not memory. A commit that outgrows the mapping
	// copies all that it has touched, each time that the mapping doubles.
	mappedBytes = 256 << 20
	// growthBytes is the room that the file gets beyond what it needs.
	growthBytes = 256 << 10
)

var (
	recordsBucket = []byte("records")
	summaryBucket = []byte("summary")
	summaryKey    = []byte("summary")
	countKey      = []byte("count")
)

// summary is what a store says about itself, in every commit.
type summary struct{ commits, sum uint64 }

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
	return summary{binary.BigEndian.Uint64(raw[1:]), binary.BigEndian.Uint64(raw[9:])}, nil
}

func (s summary) write(tx *bbolt.Tx) error {
	format := byte(1)
	if tx.Bucket(recordsBucket).Get([]byte(Format2Key)) != nil {
		format = 2
	}
	sealed, _ := seal(summaryKey, binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte{format}, s.commits), s.sum))
	return tx.Bucket(summaryBucket).Put(summaryKey, sealed)
}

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

// Open checks every record of the store at path, or makes a new store there.
// Damage is a [tacnode.ErrCorrupt], and leaves the file untouched.
func Open(path string) (*Store, error) {
	var commits uint64
	err := guard(path, func() error {
		counted, err := readCount(path)
		if err != nil {
			return err
		}
		switch info, err := os.Stat(path); {
		case errors.Is(err, fs.ErrNotExist) && counted == 0:
			return create(path)
		case errors.Is(err, fs.ErrNotExist):
			return damage("the file is gone")
		case err != nil:
			return err
		case info.Size() == 0:
			return damage("the file is empty")
		}
		if commits, err = verify(path); err == nil && commits < counted {
			return damage(fmt.Sprintf("it holds %d of the %d changes made to it", commits, counted))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path + countSuffix); err != nil {
		if err := atomicfile.Write(path+countSuffix, encodeCount(commits)); err != nil {
			return nil, WriteError(path, err)
		}
	}
	s := &Store{path: path}
	if s.count, err = os.OpenFile(path+countSuffix, os.O_WRONLY, 0o600); err != nil {
		return nil, WriteError(path, err)
	}
	// Opening anew also gives back the memory that verify mapped.
	options := &bbolt.Options{Timeout: lockWait, NoStatistics: true}
	if runtime.GOOS != "windows" { // there, the file would take the size of its mapping
		options.InitialMmapSize = mappedBytes
	}
	if s.db, err = bbolt.Open(path, 0o600, options); err != nil {
		return nil, errors.Join(WriteError(path, err), s.count.Close())
	}
	s.db.AllocSize = growthBytes
	return s, nil
}

// create builds the empty store under another name, so that a crash cannot
// leave something at path that looks damaged.
func create(path string) error {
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
		return summary{}.write(tx)
	})
	if err = errors.Join(err, db.Close()); err == nil {
		err = file.Commit(path)
	}
	if err != nil {
		return WriteError(path, err)
	}
	return nil
}

func verify(path string) (commits uint64, err error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: lockWait})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return 0, tacnode.Errorf(tacnode.ErrInvalid, "another program has the store %s open: stop it first", path)
	case errors.Is(err, fs.ErrPermission):
		return 0, fmt.Errorf("cannot read the store: %w", err)
	case err != nil:
		return 0, damage(err.Error())
	}
	defer func() { _ = db.Close() }()
	err = db.View(func(tx *bbolt.Tx) error {
		stated, err := readSummary(tx)
		if err != nil {
			return err
		}
		commits = stated.commits
		if err := verifyLayout(tx); err != nil {
			return err
		}
		if err := verifyRecords(tx.Bucket(recordsBucket), stated.sum); err != nil {
			return err
		}
		return verifyAllocation(tx)
	})
	return commits, err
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
