package tables

import (
	"errors"
	"slices"
	"strconv"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
)

// chunkBytes keeps values small, since bbolt writes a value again whenever its neighbour
// changes. With its key, a chunk nearly fills four pages.
const chunkBytes = 16<<10 - 128

// Blobs is a key prefix under which long runs of bytes lie. Each is written once.
type Blobs string

func (b Blobs) key(id string, chunk int) string {
	return string(b) + "/" + id + "/" + strconv.Itoa(chunk)
}

// Put stores a blob. Its last chunk is the one that is not full.
func (b Blobs) Put(tx *Tx, id string, blob []byte) {
	for i := range len(blob)/chunkBytes + 1 {
		chunk := blob[i*chunkBytes : min((i+1)*chunkBytes, len(blob))]
		tx.writes[b.key(id, i)] = slices.Concat([]byte{version}, chunk)
	}
}

// Get returns a blob that has been committed, and must be there.
func (b Blobs) Get(tx *Tx, id string) (blob []byte, _ error) {
	for i := 0; ; i++ {
		key := b.key(id, i)
		raw, err := tx.store.Get(tx.ctx, datastore.RawKey(key))
		if err != nil && !errors.Is(err, datastore.ErrNotFound) {
			return nil, err
		}
		if err := checkVersion(key, raw); err != nil {
			return nil, err
		}
		if blob = append(blob, raw[1:]...); len(raw[1:]) < chunkBytes {
			return blob, nil
		}
	}
}

func checkVersion(key string, raw []byte) error {
	switch {
	case len(raw) == 0 || raw[0] < version:
		return damaged(key)
	case raw[0] > version:
		return tacnode.Errorf(tacnode.ErrInvalid, "the record %q has format %d, and this tacnode reads up to %d: use a newer tacnode", key, raw[0], version)
	}
	return nil
}

func damaged(key string) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "the record %q in the store is damaged: restore a backup", key)
}
