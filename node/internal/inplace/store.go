package inplace

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
)

const (
	// records are found by the key of their name.
	records tables.Table[record] = "/folders/served"
	// pages hold a folder's entries as gob, which takes a third of the room of JSON. An entry's page
	// follows from the hash of its key, so that a change to one file rewrites only one of them.
	pages tables.Table[[]byte] = "/folders/pages"
)

const pageCount = 256

// record is what is stored of a folder, apart from its entries.
type record struct {
	Data    tacnode.DataName `json:"data"`
	Dir     string           `json:"dir"`
	Exclude []string         `json:"exclude"`
	// Root tells the folder from the empty mount point that its disk leaves behind.
	Root filesystem.ID `json:"root"`
	// Holds has those that are in force, by numbers that are never used twice.
	Holds    map[uint64]hold `json:"holds"`
	LastHold uint64          `json:"last_hold"`
	// Added changes each time that the user adds the folder.
	Added int64 `json:"added,omitempty"`
	// Feed is set in place of Dir if the folder is on a device.
	Feed *feed `json:"feed,omitempty"`
	// Stored is when the device's last change was.
	Stored time.Time `json:"stored,omitzero"`
}

// pageSet says which pages have changed.
type pageSet [pageCount]bool

func pageOf(key string) int { return int(xxhash.Sum64String(key) % pageCount) }

func (r *record) pageID(page int) string { return r.Data.Key() + "/" + strconv.Itoa(page) }

// storedEntry is an entry without what follows from the rest, and with its hash as bytes.
type storedEntry struct {
	Entry entry
	Hash  []byte
	// Key is that of a gone entry, whose name may be another or none.
	Key string
}

// usualPath returns the path of an entry that is spelled as its name is.
func (r *record) usualPath(e *entry) string {
	return strings.TrimPrefix(strings.TrimPrefix(string(e.Name), string(r.Data)), "/")
}

func (r *record) pack(e *entry) storedEntry {
	stored := storedEntry{Entry: *e}
	stored.Hash, _ = hex.DecodeString(string(e.Hash)) // this node made it
	if stored.Entry.Hash = ""; e.Gone != 0 {
		stored.Key = e.key
	} else if e.Path == r.usualPath(e) {
		stored.Entry.Path = ""
	}
	return stored
}

func (r *record) unpack(stored storedEntry) *entry {
	e := stored.Entry
	if e.key, e.Hash = stored.Key, tacnode.Hash(hex.EncodeToString(stored.Hash)); e.Gone == 0 {
		e.key, e.Path = e.Name.Key(), cmp.Or(e.Path, r.usualPath(&e))
	}
	return &e
}

// save writes the record, and the pages that have changed.
func (x *index) save(tx *tables.Tx, changed *pageSet) error {
	var content [pageCount][]*entry
	for _, list := range [][]*entry{x.entries, x.gone} {
		for _, e := range list {
			if page := pageOf(e.key); changed[page] {
				content[page] = append(content[page], e)
			}
		}
	}
	var encoded bytes.Buffer
	var packed []storedEntry
	for page, entries := range content {
		if len(entries) == 0 {
			if changed[page] {
				pages.Delete(tx, x.pageID(page))
			}
			continue
		}
		encoded.Reset()
		packed = packed[:0]
		for _, e := range entries {
			packed = append(packed, x.pack(e))
		}
		if err := gob.NewEncoder(&encoded).Encode(packed); err != nil {
			return err
		}
		if err := pages.Put(tx, x.pageID(page), encoded.Bytes()); err != nil {
			return err
		}
	}
	return records.Put(tx, x.Data.Key(), x.record)
}

func (r *record) delete(tx *tables.Tx) {
	records.Delete(tx, r.Data.Key())
	for page := range pageCount {
		pages.Delete(tx, r.pageID(page))
	}
}

func load(tx *tables.Tx, r record) (*index, error) {
	x := &index{record: r}
	for page := range pageCount {
		encoded, found, err := pages.Get(tx, r.pageID(page))
		if err != nil {
			return nil, err
		} else if !found {
			continue
		}
		var entries []storedEntry
		if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&entries); err != nil {
			return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the index of the folder %q is damaged (%v): restore a backup", r.Data, err)
		}
		for _, stored := range entries {
			if e := r.unpack(stored); e.Gone == 0 {
				x.entries = append(x.entries, e)
			} else {
				x.gone = append(x.gone, e)
			}
		}
	}
	resources.Sort(x.entries)
	slices.SortStableFunc(x.gone, func(a, b *entry) int { return cmp.Compare(a.Gone, b.Gone) })
	return x, nil
}
