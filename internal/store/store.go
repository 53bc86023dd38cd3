// Package store is a go-datastore in one bbolt file. Every write is durable on
// return, and a store that is damaged, or older than its last write, is refused.
//
// bbolt survives a crash at any moment, but checks little of what it reads, and falls back to the
// commit before the last silently. In a store of revocations that is a wrong grant. So each value has
// a checksum, the store has the sum of them all, and a small file beside it counts the commits.
package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"syscall"

	"github.com/cespare/xxhash/v2"
	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"go.etcd.io/bbolt"

	"github.com/tacnode/tacnode"
)

// Store is an open store.
type Store struct {
	path string
	db   *bbolt.DB

	writing sync.Mutex // keeps the count file in the order of the commits
	count   *os.File
}

var _ datastore.Batching = (*Store)(nil)

const checksumBytes = 8

func checksum(key, value []byte) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(xxhash.Sum64(key))
	_, _ = digest.Write(value)
	return digest.Sum64()
}

func seal(key, value []byte) (sealed []byte, sum uint64) {
	sum = checksum(key, value)
	sealed = append(make([]byte, 0, len(value)+checksumBytes), value...)
	return binary.BigEndian.AppendUint64(sealed, sum), sum
}

func unseal(key, sealed []byte) (value []byte, sum uint64, err error) {
	if end := len(sealed) - checksumBytes; end >= 0 {
		if sum = binary.BigEndian.Uint64(sealed[end:]); sum == checksum(key, sealed[:end]) {
			return sealed[:end], sum, nil
		}
	}
	return nil, 0, damage("a record does not match its checksum")
}

// damage says what is wrong in the file; guard adds where, and what to do.
type damage string

func (d damage) Error() string { return string(d) }

// guard runs work on the store at path. bbolt meets a damaged page with a panic
// or a memory fault; guard makes an error of both.
func guard(path string, work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damage(fmt.Sprintf("%.100v", cause))
		}
		if what, ok := errors.AsType[damage](err); ok {
			err = tacnode.Errorf(tacnode.ErrCorrupt, "the store %s is damaged (%s). It may have lost a revocation, so it is not used: check the disk, then run tacnode restore with your latest backup", path, what)
		}
	}()
	return work()
}

func (s *Store) view(read func(*bbolt.Bucket) error) error {
	return guard(s.path, func() error {
		return s.db.View(func(tx *bbolt.Tx) error { return read(tx.Bucket(recordsBucket)) })
	})
}

// Get returns the value of a key, or datastore.ErrNotFound.
func (s *Store) Get(_ context.Context, key datastore.Key) (value []byte, err error) {
	err = s.view(func(records *bbolt.Bucket) error {
		sealed := records.Get(key.Bytes())
		if sealed == nil {
			return datastore.ErrNotFound
		}
		mapped, _, err := unseal(key.Bytes(), sealed)
		value = bytes.Clone(mapped)
		return err
	})
	return value, err
}

// Has reports whether a key has a value.
func (s *Store) Has(ctx context.Context, key datastore.Key) (bool, error) {
	return datastore.GetBackedHas(ctx, s, key)
}

// GetSize returns the length of a key's value.
func (s *Store) GetSize(ctx context.Context, key datastore.Key) (int, error) {
	return datastore.GetBackedSize(ctx, s, key)
}

// Query reads all its results from one moment before it returns: an open bbolt
// reader would hold up the next write that grows the file.
func (s *Store) Query(_ context.Context, q query.Query) (query.Results, error) {
	prefix := datastore.NewKey(q.Prefix).String()
	if prefix != "/" {
		prefix += "/"
	}
	var entries []query.Entry
	err := s.scan([]byte(prefix), func(key, value []byte) error {
		entry := query.Entry{Key: string(key), Size: len(value)}
		if !q.KeysOnly {
			entry.Value = bytes.Clone(value)
		}
		entries = append(entries, entry)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return query.NaiveQueryApply(q, query.ResultsWithEntries(q, entries)), nil
}

// Walk visits every record as it was at one moment, without holding them all in
// memory. Writes may wait until it returns. The slices are good for one visit.
func (s *Store) Walk(visit func(key, value []byte) error) error { return s.scan(nil, visit) }

func (s *Store) scan(prefix []byte, visit func(key, value []byte) error) error {
	return s.view(func(records *bbolt.Bucket) error {
		cursor := records.Cursor()
		for key, sealed := cursor.Seek(prefix); key != nil && bytes.HasPrefix(key, prefix); key, sealed = cursor.Next() {
			value, _, err := unseal(key, sealed)
			if err == nil {
				err = visit(key, value)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Put durably sets one key.
func (s *Store) Put(_ context.Context, key datastore.Key, value []byte) error {
	return s.commit([]change{put(key, value)})
}

// Delete durably removes one key.
func (s *Store) Delete(_ context.Context, key datastore.Key) error {
	return s.commit([]change{{key: key.Bytes()}})
}

// Sync has nothing to do: every write is synced.
func (s *Store) Sync(context.Context, datastore.Key) error { return nil }

// Batch returns changes that are committed all together or not at all.
func (s *Store) Batch(context.Context) (datastore.Batch, error) { return &batch{store: s}, nil }

// change sets a key, or deletes it if sealed is nil.
type change struct {
	key, sealed []byte
	sum         uint64
}

func put(key datastore.Key, value []byte) change {
	c := change{key: key.Bytes()}
	c.sealed, c.sum = seal(c.key, value)
	return c
}

type batch struct {
	store   *Store
	changes []change
}

func (b *batch) Put(_ context.Context, key datastore.Key, value []byte) error {
	b.changes = append(b.changes, put(key, value))
	return nil
}

func (b *batch) Delete(_ context.Context, key datastore.Key) error {
	b.changes = append(b.changes, change{key: key.Bytes()})
	return nil
}

func (b *batch) Commit(context.Context) error {
	changes := b.changes
	b.changes = nil
	return b.store.commit(changes)
}

func (s *Store) commit(changes []change) error {
	if len(changes) == 0 {
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	var now summary
	err := guard(s.path, func() error {
		return s.db.Update(func(tx *bbolt.Tx) (err error) {
			if now, err = readSummary(tx); err != nil {
				return err
			}
			records := tx.Bucket(recordsBucket)
			for _, c := range changes {
				if err := apply(records, c, &now); err != nil {
					return err
				}
			}
			now.commits++
			return now.write(tx)
		})
	})
	if err != nil {
		return WriteError(s.path, err)
	}
	// The commit stands even if this fails. The count is written afterwards and not synced, so it may lag
	// behind the store, but is never ahead of it.
	_, _ = s.count.WriteAt(encodeCount(now.commits), 0)
	return nil
}

func apply(records *bbolt.Bucket, c change, now *summary) error {
	if old := records.Get(c.key); old != nil {
		_, sum, err := unseal(c.key, old)
		if err != nil {
			return err
		}
		now.sum -= sum
	}
	if c.sealed == nil {
		return records.Delete(c.key)
	}
	now.sum += c.sum
	return records.Put(c.key, c.sealed)
}

// WriteError says in plain words why a write to path failed.
func WriteError(path string, err error) error {
	switch {
	case errors.Is(err, tacnode.ErrCorrupt):
		return err
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("the disk that holds %s is full, and nothing was changed: free some space and try again (%w)", path, err)
	}
	return fmt.Errorf("cannot write to %s: check that its disk works and is not full (%w)", path, err)
}

// Close waits for the reads and writes under way.
func (s *Store) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	err := errors.Join(s.db.Close(), s.count.Sync(), s.count.Close())
	if errors.Is(err, os.ErrClosed) {
		return nil
	}
	return err
}
