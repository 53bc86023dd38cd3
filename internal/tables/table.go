package tables

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"

	"github.com/tacnode/tacnode/internal/store"
)

// version is the byte before each row.
const version = 1

// Table is a key prefix, such as "/inbox", under which rows of one type lie. A
// row's id may have parts, separated by slashes.
type Table[Row any] string

// Bytes is a row that is stored as it is. All others are stored as JSON.
type Bytes []byte

// History starts the names of tables that only grow and decide nothing. A node starts without reading them.
const History = store.History

// Number writes a number as an id that sorts in the order of the numbers.
func Number(n uint64) string { return fmt.Sprintf("%020d", n) }

func (t Table[Row]) key(id string) string { return string(t) + "/" + id }

// Get returns the row with an id, if there is one.
func (t Table[Row]) Get(tx *Tx, id string) (row Row, found bool, err error) {
	key := t.key(id)
	if strings.HasSuffix(key, "/") {
		return row, false, nil
	}
	raw, written := tx.writes[key]
	if !written {
		raw, written = tx.earlier[key]
	}
	if !written {
		raw, err = tx.store.Get(tx.ctx, datastore.RawKey(key))
	}
	if written && raw == nil || errors.Is(err, datastore.ErrNotFound) {
		return row, false, nil
	} else if err != nil {
		return row, false, err
	}
	row, err = decode[Row](key, raw)
	return row, err == nil, err
}

func decode[Row any](key string, raw []byte) (row Row, err error) {
	if err := checkVersion(key, raw); err != nil {
		return row, err
	}
	if plain, ok := any(&row).(*Bytes); ok {
		*plain = raw[1:]
	} else if json.Unmarshal(raw[1:], &row) != nil {
		return row, damaged(key)
	}
	return row, nil
}

// Put sets the row with an id.
func (t Table[Row]) Put(tx *Tx, id string, row Row) (err error) {
	raw, plain := any(row).(Bytes)
	if !plain {
		if raw, err = json.Marshal(row); err != nil {
			return err
		}
	}
	tx.writes[t.key(id)] = append([]byte{version}, raw...)
	return nil
}

// Delete removes the row with an id, if there is one.
func (t Table[Row]) Delete(tx *Tx, id string) { tx.writes[t.key(id)] = nil }

// Under returns the part of the table whose ids start with id and a slash.
func (t Table[Row]) Under(id string) Table[Row] { return Table[Row](t.key(id)) }

// IDs returns the ids of all rows, sorted.
func (t Table[Row]) IDs(tx *Tx) ([]string, error) {
	raws, err := t.scan(tx, true)
	return slices.Sorted(maps.Keys(raws)), err
}

// All returns all rows, sorted by id.
func (t Table[Row]) All(tx *Tx) ([]Row, error) {
	raws, err := t.scan(tx, false)
	if err != nil {
		return nil, err
	}
	rows := make([]Row, len(raws))
	for i, id := range slices.Sorted(maps.Keys(raws)) {
		if rows[i], err = decode[Row](t.key(id), raws[id]); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func (t Table[Row]) scan(tx *Tx, keysOnly bool) (map[string][]byte, error) {
	results, err := tx.store.Query(tx.ctx, query.Query{Prefix: string(t), KeysOnly: keysOnly})
	if err != nil {
		return nil, err
	}
	entries, err := results.Rest()
	if err = errors.Join(err, results.Close()); err != nil {
		return nil, err
	}
	prefix := t.key("")
	raws := make(map[string][]byte, len(entries))
	for _, entry := range entries {
		raws[strings.TrimPrefix(entry.Key, prefix)] = entry.Value
	}
	for _, writes := range []map[string][]byte{tx.earlier, tx.writes} {
		for key, raw := range writes {
			if id, ok := strings.CutPrefix(key, prefix); ok && raw == nil {
				delete(raws, id)
			} else if ok {
				raws[id] = raw
			}
		}
	}
	return raws, nil
}
