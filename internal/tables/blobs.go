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

// Get returns a blob that has been committed. If there is none, that is a [tacnode.ErrNotFound].
func (b Blobs) Get(tx *Tx, id string) (blob []byte, _ error) {
	for i := 0; ; i++ {
		key := b.key(id, i)
		raw, err := tx.store.Get(tx.ctx, datastore.RawKey(key))
		if absent := errors.Is(err, datastore.ErrNotFound); absent && i == 0 {
			return nil, tacnode.Errorf(tacnode.ErrNotFound, "the store has no record %q", key)
		} else if err != nil && !absent {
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

// Delete removes a blob that has been committed, if there is one.
func (b Blobs) Delete(tx *Tx, id string) error {
	for i := 0; ; i++ {
		if found, err := tx.store.Has(tx.ctx, datastore.RawKey(b.key(id, i))); !found {
			return err
		}
		tx.writes[b.key(id, i)] = nil
	}
}

// Move moves some chunks under another prefix, and reports whether there were any.
func (b Blobs) Move(tx *Tx, to Blobs) (more bool, _ error) {
	chunks, err := Table[Bytes](b).Take(tx, Span{}, pageRows)
	for _, chunk := range chunks {
		Table[Bytes](b).Delete(tx, chunk.ID)
		err = errors.Join(err, Table[Bytes](to).Put(tx, chunk.ID, chunk.Row))
	}
	return len(chunks) > 0, err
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
