package store

import (
	"bytes"
	"encoding/binary"
	"iter"
	"sort"
	"unsafe"

	"go.etcd.io/bbolt"
)

// A leaf's element is its flags, the offset and the length of its key, and the length of its value, in four
// bytes each. A bucket's value is the number of its root page and a counter, in eight bytes each. If that
// number is 0, the bucket's one leaf follows.
const (
	leafFlag     = 2
	bucketHeader = 16
	// deepest is far more levels than a file can need.
	deepest = 64
)

// tree reads the committed records of a file in place of bbolt, which follows a damaged page round
// in a loop until the process dies. The history is too large to be checked beforehand, so each page is
// checked against the way to it. Damage is a panic, for [guard]. A tree lasts as long as its transaction.
type tree struct {
	mapped   []byte
	pageSize uint64
	root     page
}

// page is the mapped file from a page's start on. Its keys are less than high, unless that is nil.
type page struct {
	raw, high []byte
	depth     int
}

func treeOf(tx *bbolt.Tx) tree {
	info := tx.DB().Info()
	t := tree{mapped: unsafe.Slice(*(**byte)(unsafe.Pointer(&info.Data)), tx.Size()), pageSize: uint64(info.PageSize)}
	if t.root = t.page(uint64(tx.Cursor().Bucket().Root())); !t.root.isLeaf() {
		panic("its list of tables is no leaf")
	}
	bucket := t.get(recordsBucket)
	if len(bucket) < bucketHeader {
		panic("its tables are missing")
	} else if root := binary.NativeEndian.Uint64(bucket); root != 0 {
		t.root = t.page(root)
	} else if t.root = (page{raw: bucket[bucketHeader:]}); !t.root.isLeaf() {
		panic("its one page is no leaf")
	}
	return t
}

func (t tree) page(id uint64) page {
	p := page{raw: t.mapped[id*t.pageSize:]}
	if binary.NativeEndian.Uint64(p.raw) != id || !p.isLeaf() && (p.flags() != branchFlag || p.count() == 0) {
		panic("a page is not what its index says")
	}
	return p
}

func (p page) flags() uint16 { return binary.NativeEndian.Uint16(p.raw[8:]) }
func (p page) count() int    { return int(binary.NativeEndian.Uint16(p.raw[10:])) }
func (p page) isLeaf() bool  { return p.flags() == leafFlag }

// element returns a key, and its value or in a branch its child's number.
func (p page) element(i int) (key, value []byte) {
	e := p.raw[pageHeader+i*elementBytes:]
	field := func(n int) uint32 { return binary.NativeEndian.Uint32(e[4*n:]) }
	if !p.isLeaf() {
		return e[field(0):][:field(1)], e[8:elementBytes]
	}
	return e[field(1):][:field(2)], e[field(1):][field(2):][:field(3)]
}

func (p page) key(i int) []byte {
	key, _ := p.element(i)
	return key
}

// place returns the last element whose key is not after the given one, or else the first.
func (p page) place(key []byte) int {
	i := sort.Search(p.count(), func(i int) bool { return bytes.Compare(p.key(i), key) >= 0 })
	if i > 0 && (i == p.count() || !bytes.Equal(p.key(i), key)) {
		i--
	}
	return i
}

func (t tree) child(branch page, i int) page {
	low, id := branch.element(i)
	p := t.page(binary.NativeEndian.Uint64(id))
	if p.high, p.depth = branch.high, branch.depth+1; i+1 < branch.count() {
		p.high = branch.key(i + 1)
	}
	if p.depth > deepest || p.count() > 0 && (bytes.Compare(p.key(0), low) < 0 || p.high != nil && bytes.Compare(p.key(p.count()-1), p.high) >= 0) {
		panic("its pages do not form a tree")
	}
	return p
}

// get returns nil if there is no such record. It passes the pages that bbolt does to write that key.
func (t tree) get(key []byte) []byte {
	p := t.root
	for !p.isLeaf() {
		p = t.child(p, p.place(key))
	}
	if p.count() > 0 {
		if found, value := p.element(p.place(key)); bytes.Equal(found, key) {
			return value
		}
	}
	return nil
}

// records yields those in a span, in its order.
func (t tree) records(keys span) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, sealed []byte) bool) { t.visit(t.root, keys, yield) }
}

func (t tree) visit(p page, keys span, yield func(key, sealed []byte) bool) (more bool) {
	first, last := p.place([]byte(keys.from)), p.count()-1
	if keys.to != "" {
		last = min(last, p.place([]byte(keys.to)))
	}
	for n := range last - first + 1 {
		i := first + n
		if keys.backward {
			i = last - n
		}
		if !p.isLeaf() {
			more = t.visit(t.child(p, i), keys, yield)
		} else {
			key, sealed := p.element(i)
			more = string(key) < keys.from || keys.to != "" && string(key) >= keys.to || yield(key, sealed)
		}
		if !more {
			return false
		}
	}
	return true
}
