// Package stored keeps single values in a datastore, as JSON with a version.
package stored

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"

	"github.com/tacnode/tacnode"
)

// version is that of all that this package writes.
const version = 1

type envelope[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

// Save writes a value.
func Save[T any](ctx context.Context, store datastore.Write, key string, value T) error {
	encoded, err := json.Marshal(envelope[T]{version, value})
	if err != nil {
		return err
	}
	return store.Put(ctx, datastore.RawKey(key), encoded)
}

// Load returns the zero value for a key that is not there.
func Load[T any](ctx context.Context, store datastore.Read, key string) (value T, err error) {
	encoded, err := store.Get(ctx, datastore.RawKey(key))
	switch {
	case errors.Is(err, datastore.ErrNotFound):
		return value, nil
	case err != nil:
		return value, err
	}
	return decode[T](key, encoded)
}

// LoadAll returns the values below a prefix, by the last part of their keys.
func LoadAll[T any](ctx context.Context, store datastore.Read, prefix string) (map[tacnode.PeerID]T, error) {
	values := map[tacnode.PeerID]T{}
	for entry, err := range datastore.QueryIter(ctx, store, query.Query{Prefix: prefix}) {
		if err != nil {
			return nil, err
		}
		id := tacnode.PeerID(datastore.RawKey(entry.Key).BaseNamespace())
		if values[id], err = decode[T](entry.Key, entry.Value); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func decode[T any](key string, encoded []byte) (T, error) {
	var wrapped envelope[T]
	err := json.Unmarshal(encoded, &wrapped)
	switch {
	case wrapped.Version > version:
		err = fmt.Errorf("the store has version %d at %s, and this tacnode reads up to %d: upgrade it", wrapped.Version, key, version)
	case err != nil || wrapped.Version == 0:
		err = tacnode.Errorf(tacnode.ErrCorrupt, "the store is damaged at %s: restore a backup", key)
	}
	return wrapped.Value, err
}
