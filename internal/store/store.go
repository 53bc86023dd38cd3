// Package store is a go-datastore on disk. Every write is durable on return, and a store that is
// damaged, or older than its last write, is refused.
//
// A commit is one synced append to a write-ahead log. When that is full, a checkpoint moves its changes into
// two bbolt files: the history, which has the keys under [History], and the state, which has all others.
//
// bbolt survives a crash at any moment, but checks little of what it reads, and falls back to the
// commit before the last silently. In a store of revocations that is a wrong grant. So each value has
// a checksum, each file has the sum of them all, and a small file beside them counts the commits.
package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/ipfs/go-datastore"
	"go.etcd.io/bbolt"
)

// History starts the keys of records that only grow and decide nothing. They are
// checked when they are read, and by [Store.VerifyHistory], but not by [Open].
const History = "/history/"

// Store is an open store.
type Store struct {
	path           string
	state, history *file

	writing sync.Mutex // guards the next four
	wal     *wal
	count   *os.File
	commits uint64
	closed  bool

	// mu guards the files' recent changes. Changing them takes writing too.
	mu sync.RWMutex
}

var _ datastore.Batching = (*Store)(nil)

func (s *Store) fileOf(key string) *file {
	if strings.HasPrefix(key, History) {
		return s.history
	}
	return s.state
}

// Put durably sets one key.
func (s *Store) Put(_ context.Context, key datastore.Key, value []byte) error {
	return s.commit([]change{put(key, value)})
}

// Delete durably removes one key.
func (s *Store) Delete(_ context.Context, key datastore.Key) error {
	return s.commit([]change{{key: key.String()}})
}

// Sync has nothing to do: every write is synced.
func (s *Store) Sync(context.Context, datastore.Key) error { return nil }

// Batch returns changes that are committed all together or not at all.
func (s *Store) Batch(context.Context) (datastore.Batch, error) { return &batch{store: s}, nil }

// change sets a key, or deletes it if sealed is nil.
type change struct {
	key    string
	sealed []byte
}

func put(key datastore.Key, value []byte) change {
	sealed, _ := seal(key.Bytes(), value)
	return change{key.String(), sealed}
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
	b.changes = append(b.changes, change{key: key.String()})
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
	for _, c := range changes {
		// Once in the log, a record that bbolt refuses would fail every checkpoint.
		if c.key == "" || len(c.key) > bbolt.MaxKeySize || len(c.sealed) > bbolt.MaxValueSize {
			return fmt.Errorf("the record %.80q does not fit into the store", c.key)
		}
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed {
		return WriteError(s.path, os.ErrClosed)
	}
	if s.wal.full() { // the last checkpoint failed
		if err := s.checkpoint(); err != nil {
			return WriteError(s.path, err)
		}
	}
	if err := s.wal.append(s.commits+1, changes); err != nil {
		return WriteError(s.path, err)
	}
	s.commits++
	s.remember(changes)
	// The commit stands even if the rest fails. The count is written afterwards and not synced, so it may lag
	// behind the store, but is never ahead of it.
	_, _ = s.count.WriteAt(encodeCount(s.commits), 0)
	if s.wal.full() {
		_ = s.checkpoint()
	}
	return nil
}

func (s *Store) remember(changes []change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range changes {
		s.fileOf(c.key).recent[c.key] = c.sealed
	}
}

// checkpoint empties the log into the files. After a crash between the two, the log still has it all.
func (s *Store) checkpoint() error {
	for _, f := range []*file{s.history, s.state} {
		if err := f.absorb(s.commits); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.recent, s.history.recent = map[string][]byte{}, map[string][]byte{}
	s.wal.restart()
	return nil
}

// Close waits for the reads and writes under way.
func (s *Store) Close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed {
		return nil
	}
	if s.closed = true; !s.wal.empty() {
		_ = s.checkpoint() // on a full disk, the changes stay in the log
	}
	return errors.Join(s.count.Sync(), s.closeFiles())
}

func (s *Store) closeFiles() (err error) {
	for _, f := range []*file{s.state, s.history} {
		if f != nil {
			err = errors.Join(err, f.db.Close())
		}
	}
	if s.wal != nil {
		err = errors.Join(err, s.wal.file.Close())
	}
	if s.count != nil {
		err = errors.Join(err, s.count.Close())
	}
	return err
}
