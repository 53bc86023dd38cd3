package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"

	"github.com/tacnode/tacnode"
)

// storedVersion is the version of the contacts, addresses and policy in the store.
const storedVersion = 1

type stored[T any] struct {
	Version int `json:"version"`
	Value   T   `json:"value"`
}

func saveValue[T any](ctx context.Context, store datastore.Write, key string, value T) error {
	encoded, err := json.Marshal(stored[T]{storedVersion, value})
	if err != nil {
		return err
	}
	return store.Put(ctx, datastore.RawKey(key), encoded)
}

// loadValue returns the zero value for a key that is not there.
func loadValue[T any](ctx context.Context, store datastore.Read, key string) (value T, err error) {
	encoded, err := store.Get(ctx, datastore.RawKey(key))
	switch {
	case errors.Is(err, datastore.ErrNotFound):
		return value, nil
	case err != nil:
		return value, err
	}
	return decodeValue[T](key, encoded)
}

// loadValues returns the values below a prefix, by the last part of their keys.
func loadValues[T any](ctx context.Context, store datastore.Read, prefix string) (map[tacnode.PeerID]T, error) {
	values := map[tacnode.PeerID]T{}
	for entry, err := range datastore.QueryIter(ctx, store, query.Query{Prefix: prefix}) {
		if err != nil {
			return nil, err
		}
		id := tacnode.PeerID(datastore.RawKey(entry.Key).BaseNamespace())
		if values[id], err = decodeValue[T](entry.Key, entry.Value); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func decodeValue[T any](key string, encoded []byte) (T, error) {
	var wrapped stored[T]
	err := json.Unmarshal(encoded, &wrapped)
	switch {
	case wrapped.Version > storedVersion:
		err = fmt.Errorf("the store has version %d at %s, and this tacnode reads up to %d: upgrade it", wrapped.Version, key, storedVersion)
	case err != nil || wrapped.Version == 0:
		err = tacnode.Errorf(tacnode.ErrCorrupt, "the store is damaged at %s: restore a backup", key)
	}
	return wrapped.Value, err
}
