package mirror

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode"
)

// Store keeps a mirror's memory. What Append and Replace have written is durable, and a
// crash leaves Replace done or undone.
type Store interface {
	// Read returns nothing if nothing was ever written.
	Read() ([]byte, error)
	Append(more []byte) error
	Replace(content []byte) error
}

// A stored memory is one line with its version, and then pages: each a length, an XXH64
// checksum and a deflated gob. A page that a crash has cut ends it.
const (
	memoryHeader    = "tacnode saved folder %d\n"
	memoryVersion   = 1
	pageHeaderBytes = 16
	recordsPerPage  = 4096
)

// page and record are stored under the names of their exported fields.
type page struct {
	Made bool
	// Receipts is JSON, whose form is the same in every release.
	Receipts []byte
	Records  []*record
	// Hashes has that of each record, apart so that the rest deflates well.
	Hashes []byte
}

// record says that a file with this hash at this path is a copy of the owner's. It is
// stored before the file gets its name, so a path can have several, and the disk tells
// which one holds.
type record struct {
	Name tacnode.DataName
	Path string
	// Version is zero once the owner no longer offers this.
	Version tacnode.Version
	Size    int64
	// sha256 is stored in the page's Hashes.
	sha256 tacnode.Hash
	// Modified is the time that the copy has on the disk, in Unix nanoseconds.
	Modified    int64
	Receipt     tacnode.ReceiptID
	EmptyFolder bool
	// Users is set if the user already had the same file there. It stays theirs.
	Users bool
	// Expires is when a follower deletes the copy, in Unix seconds, or 0.
	Expires int64

	// expired is set once it has done so, and kept if a follower keeps what the owner has removed.
	expired, kept bool
	// edited is set if the file there is no longer this, and outdated if the owner has
	// said in this update that it does not offer it.
	edited, outdated bool
	change           Change
}

// offered reports whether the disk has what the owner, for all that is known, still offers.
func (r *record) offered() bool { return (r.Version != 0 || r.kept) && !r.edited }

// own reports whether the file is the mirror's to move or replace.
func (r *record) own() bool { return r != nil && !r.EmptyFolder && !r.Users && !r.edited && !r.expired }

// folder is the deepest folder that the record shows to exist.
func (r *record) folder() string {
	if r.EmptyFolder {
		return r.Path
	}
	return parent(r.Path)
}

// memory is what a mirror has saved.
type memory struct {
	store Store
	// made is set if the folder held nothing of the user's when the mirror began.
	made bool
	// receipts is in the order in which they came. Their times count only seconds.
	receipts []tacnode.Receipt
	records  []*record
	// byName has each record's place in records, by the key of its name.
	byName map[string]int

	// unstored has the receipts that the store lacks.
	unstored []tacnode.Receipt
	// intact is set if the store can be added to, and stale if it holds what is no longer so.
	intact, stale bool
}

// load returns all stored records, oldest first. After damage, the files are compared again, and count as the user's.
func (m *memory) load() ([]*record, error) {
	m.receipts, m.byName = nil, map[string]int{}
	if m.store == nil {
		return nil, nil
	}
	content, err := m.store.Read()
	if err != nil {
		return nil, fmt.Errorf("cannot read what was saved before: %w", err)
	}
	var version int
	header, content, _ := bytes.Cut(content, []byte("\n"))
	if _, err := fmt.Sscanf(string(header)+"\n", memoryHeader, &version); err != nil {
		return nil, nil
	}
	if version > memoryVersion {
		return nil, tacnode.Errorf(tacnode.ErrInvalid,
			"a newer tacnode saved this folder (format %d, and this one reads up to %d): use that, or save into another folder", version, memoryVersion)
	}
	var records []*record
	for len(content) > 0 {
		var p page
		var receipts []tacnode.Receipt
		var ok bool
		if content, ok = p.decode(content); !ok || json.Unmarshal(p.Receipts, &receipts) != nil {
			return records, nil
		}
		m.receipts = append(m.receipts, receipts...)
		m.made, records = p.Made, append(records, p.Records...)
	}
	m.intact = true
	return records, nil
}

func (p *page) decode(content []byte) (rest []byte, ok bool) {
	if len(content) < pageHeaderBytes {
		return nil, false
	}
	size, sum, rest := binary.BigEndian.Uint64(content), binary.BigEndian.Uint64(content[8:]), content[pageHeaderBytes:]
	if size > uint64(len(rest)) || xxhash.Sum64(rest[:size]) != sum || gob.NewDecoder(flate.NewReader(bytes.NewReader(rest[:size]))).Decode(p) != nil {
		return nil, false
	}
	for i, r := range p.Records {
		if !fs.ValidPath(r.Path) || len(p.Hashes) != len(p.Records)*sha256.Size {
			return nil, false
		}
		r.sha256 = tacnode.Hash(hex.EncodeToString(p.Hashes[i*sha256.Size:][:sha256.Size]))
	}
	return rest[size:], true
}

func (m *memory) encode(content []byte, receipts []tacnode.Receipt, records []*record) ([]byte, error) {
	var body bytes.Buffer
	for some := range slices.Chunk(records, recordsPerPage) {
		encoded, err := json.Marshal(receipts)
		if err != nil {
			return nil, err
		}
		hashes := make([]byte, len(some)*sha256.Size)
		for i, r := range some {
			raw, _ := hex.DecodeString(string(r.sha256)) // an empty folder has none
			copy(hashes[i*sha256.Size:][:sha256.Size], raw)
		}
		body.Reset()
		deflater, _ := flate.NewWriter(&body, flate.BestSpeed) // it fails only for a wrong level
		if err := errors.Join(gob.NewEncoder(deflater).Encode(page{m.made, encoded, some, hashes}), deflater.Close()); err != nil {
			return nil, err
		}
		content = binary.BigEndian.AppendUint64(content, uint64(body.Len()))
		content = binary.BigEndian.AppendUint64(content, xxhash.Sum64(body.Bytes()))
		content, receipts = append(content, body.Bytes()...), nil
	}
	return content, nil
}

func (m *memory) addReceipt(receipt tacnode.Receipt) {
	m.receipts, m.unstored = append(m.receipts, receipt), append(m.unstored, receipt)
}

// announce stores records that are about to hold. Each one that then does is to be set.
func (m *memory) announce(records []*record) error {
	if m.store == nil || len(records) == 0 {
		return nil
	}
	if !m.intact {
		return m.rewrite(slices.Concat(m.records, records))
	}
	content, err := m.encode(nil, m.unstored, records)
	if err == nil {
		err = m.store.Append(content)
	}
	m.intact, m.unstored = err == nil, nil
	return unremembered(err)
}

// tidy leaves in the store only the records that hold. Their files must be durable.
func (m *memory) tidy() error {
	if m.store == nil || !m.stale {
		return nil
	}
	return m.rewrite(m.records)
}

func (m *memory) rewrite(records []*record) error {
	content, err := m.encode(fmt.Appendf(nil, memoryHeader, memoryVersion), m.receiptsOf(records), records)
	if err == nil {
		err = m.store.Replace(content)
	}
	m.intact = err == nil
	return unremembered(err)
}

func unremembered(err error) error {
	if err == nil {
		return nil
	}
	return Unwritable("the list of saved files in the node's home", err)
}

// receiptsOf returns the receipts under which records came, oldest first.
func (m *memory) receiptsOf(records []*record) []tacnode.Receipt {
	var receipts []tacnode.Receipt
	wanted := map[tacnode.ReceiptID]bool{}
	for _, r := range records {
		wanted[r.Receipt] = true
	}
	for _, receipt := range m.receipts {
		if wanted[receipt.ID] {
			receipts, wanted[receipt.ID] = append(receipts, receipt), false
		}
	}
	return receipts
}

// get returns nil if the name has no record.
func (m *memory) get(name tacnode.DataName) *record {
	if i, ok := m.byName[name.Key()]; ok {
		return m.records[i]
	}
	return nil
}

// set puts a record in place of any other of that name.
func (m *memory) set(r *record) {
	name := r.Name.Key()
	if i, ok := m.byName[name]; ok {
		m.records[i], m.stale = r, true
		return
	}
	m.byName[name], m.records = len(m.records), append(m.records, r)
}

// forget drops the records of files that were deleted, given the keys of their paths.
func (m *memory) forget(paths map[string]bool) {
	records := m.records
	m.records, m.byName, m.stale = nil, make(map[string]int, len(records)), true
	for _, r := range records {
		// What has taken a deleted file's place is of this update.
		if !paths[key(r.Path)] || r.change != Unchanged {
			m.set(r)
		}
	}
}
