package store

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"go.etcd.io/bbolt"
)

// Get returns the value of a key, or datastore.ErrNotFound.
func (s *Store) Get(_ context.Context, key datastore.Key) (value []byte, err error) {
	f := s.fileOf(key.String())
	read := func(sealed []byte) error {
		if sealed == nil {
			return datastore.ErrNotFound
		}
		mapped, _, err := unseal(key.Bytes(), sealed)
		value = bytes.Clone(mapped)
		return err
	}
	s.mu.RLock()
	sealed, recent := f.recent[key.String()]
	s.mu.RUnlock()
	err = guard(f.path, func() error {
		if recent {
			return read(sealed)
		}
		return f.db.View(func(tx *bbolt.Tx) error { return read(tx.Bucket(recordsBucket).Get(key.Bytes())) })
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

// span is the keys from one up to, and without, another. An empty end is no end.
type span struct {
	from, to string
	backward bool
}

func (s span) has(key string) bool { return key >= s.from && (s.to == "" || key < s.to) }

func (s span) compare(a, b string) int {
	if s.backward {
		return strings.Compare(b, a)
	}
	return strings.Compare(a, b)
}

// spanOf returns the keys that a query can match, and whether it asks for just those, in their order.
func spanOf(q query.Query) (keys span, exact bool) {
	if prefix := datastore.NewKey(q.Prefix).String(); prefix != "/" {
		keys.from, keys.to = prefix+"/", prefix+string('/'+1)
		exact = true
	}
	for _, filter := range q.Filters {
		switch bound, _ := filter.(query.FilterKeyCompare); {
		case bound.Op == query.GreaterThanOrEqual:
			keys.from = max(keys.from, bound.Key)
		case bound.Op == query.LessThan && bound.Key != "":
			keys.to = min(keys.to, bound.Key)
		default:
			exact = false
		}
	}
	for _, order := range q.Orders {
		_, forward := order.(query.OrderByKey)
		_, keys.backward = order.(query.OrderByKeyDescending)
		exact = exact && len(q.Orders) == 1 && (forward || keys.backward)
	}
	return keys, exact
}

var errEnough = errors.New("the query has its results")

// Query reads all its results from one moment before it returns: an open bbolt reader would hold
// up the next checkpoint that grows the file. If it has a prefix, is in the order of the keys and has no
// filters but "at least" and "less than" a key, it reads no more than it returns.
func (s *Store) Query(_ context.Context, q query.Query) (query.Results, error) {
	keys, exact := spanOf(q)
	var entries []query.Entry
	err := s.scan(keys, func(key, value []byte) error {
		entry := query.Entry{Key: string(key), Size: len(value)}
		if !q.KeysOnly {
			entry.Value = bytes.Clone(value)
		}
		if entries = append(entries, entry); exact && q.Limit > 0 && len(entries) == q.Offset+q.Limit {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	if exact {
		return query.ResultsWithEntries(q, entries[min(q.Offset, len(entries)):]), nil
	}
	return query.NaiveQueryApply(q, query.ResultsWithEntries(q, entries)), nil
}

// Walk visits every record as it was at one moment, without holding them all in
// memory. It fails if any is lost. Writes may wait until it returns. The slices are good for one visit.
func (s *Store) Walk(visit func(key, value []byte) error) error {
	if err := s.VerifyHistory(); err != nil {
		return err
	}
	return s.scan(span{}, visit)
}

func (s *Store) scan(keys span, visit func(key, value []byte) error) (err error) {
	files := []*file{s.state, s.history}
	if keys.to != "" {
		files = []*file{s.fileOf(keys.from)}
	}
	views := make([]view, len(files))
	s.mu.RLock()
	for i, f := range files {
		if views[i], err = f.view(keys); err != nil {
			break
		}
		defer func() { _ = views[i].tx.Rollback() }()
	}
	s.mu.RUnlock()
	for i := 0; i < len(files) && err == nil; i++ {
		err = guard(files[i].path, func() error {
			for key, sealed := range views[i].records() {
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
	return err
}

// view is some keys of a file at one moment.
type view struct {
	span
	tx     *bbolt.Tx
	recent []change
}

func (f *file) view(keys span) (v view, _ error) {
	v.span = keys
	for key, sealed := range f.recent {
		if keys.has(key) {
			v.recent = append(v.recent, change{key, sealed})
		}
	}
	slices.SortFunc(v.recent, func(a, b change) int { return keys.compare(a.key, b.key) })
	err := guard(f.path, func() (err error) {
		v.tx, err = f.db.Begin(false)
		return err
	})
	return v, err
}

// records merges the recent changes into what the file has.
func (v view) records() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, sealed []byte) bool) {
		key, sealed, next := v.seek()
		for recent := v.recent; ; {
			stored := key != nil && v.has(string(key))
			if len(recent) == 0 || stored && v.compare(string(key), recent[0].key) < 0 {
				if !stored || !yield(key, sealed) {
					return
				}
				key, sealed = next()
				continue
			}
			c := recent[0]
			if recent = recent[1:]; stored && string(key) == c.key {
				key, sealed = next()
			}
			if c.sealed != nil && !yield([]byte(c.key), c.sealed) {
				return
			}
		}
	}
}

// seek returns the first record that may be in the span, and how to get the next.
func (v view) seek() (key, sealed []byte, next func() (key, sealed []byte)) {
	cursor := v.tx.Bucket(recordsBucket).Cursor()
	if !v.backward {
		key, sealed = cursor.Seek([]byte(v.from))
		return key, sealed, cursor.Next
	}
	if key, _ = cursor.Seek([]byte(v.to)); key == nil || v.to == "" {
		key, sealed = cursor.Last()
	} else {
		key, sealed = cursor.Prev()
	}
	return key, sealed, cursor.Prev
}
