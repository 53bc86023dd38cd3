package store

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"

	"go.etcd.io/bbolt"
)

// In bbolt's file, a page's header is its number in eight bytes, its flags and its count of elements in two
// each, and its overflow in four. A branch's elements follow: the offset and the length of a key in four
// bytes each, and a child's page number in eight.
const (
	firstPage    = 2
	pageHeader   = 16
	elementBytes = 16
	branchFlag   = 1
)

// verifyLayout finds the damage that would crash the process despite guard. bbolt trusts the lengths and
// children that a page states: a loop among the children uses up all memory, and bbolt's own check reads a
// bad length in another goroutine, where no panic can be recovered.
func verifyLayout(tx *bbolt.Tx) error {
	file, err := os.Open(tx.DB().Path())
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	size := tx.DB().Info().PageSize
	pages := int(tx.Size()) / size
	inUse := make(map[uint64]bool)
	var children []uint64
	for id := firstPage; id < pages; id++ {
		page, err := tx.Page(id)
		if err != nil {
			return err
		}
		if page.Type == "free" {
			continue
		}
		if page.OverflowCount >= pages-id {
			return damage("a page runs past the end of the file")
		}
		if inUse[uint64(id)] = true; page.Type == "branch" {
			raw := make([]byte, (1+page.OverflowCount)*size)
			if _, err := file.ReadAt(raw, int64(id)*int64(size)); err != nil {
				return damage(err.Error())
			}
			if children, err = appendChildren(children, raw, page.Count); err != nil {
				return err
			}
		}
		id += page.OverflowCount
	}
	delete(inUse, uint64(tx.Bucket(recordsBucket).Root()))
	for _, child := range children {
		if !inUse[child] {
			return damage("its pages do not form a tree")
		}
		delete(inUse, child)
	}
	return nil
}

// verifyTree is verifyLayout for a file that is being written, whose free pages cannot be told. It follows
// the branches from the root.
func verifyTree(tx *bbolt.Tx) error {
	file, err := os.Open(tx.DB().Path())
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	size := int64(tx.DB().Info().PageSize)
	header, seen := make([]byte, pageHeader), make([]bool, tx.Size()/size)
	// A bucket that is small enough to have no page has the root 0.
	for left := []uint64{uint64(tx.Bucket(recordsBucket).Root())}; len(left) > 0; {
		id := left[len(left)-1]
		if left = left[:len(left)-1]; id >= uint64(len(seen)) || seen[id] {
			return damage("its pages do not form a tree")
		}
		seen[id] = true
		if _, err := file.ReadAt(header, int64(id)*size); err != nil {
			return damage(err.Error())
		}
		flags, count, overflow := binary.NativeEndian.Uint16(header[8:]), binary.NativeEndian.Uint16(header[10:]), binary.NativeEndian.Uint32(header[12:])
		if id+uint64(overflow) >= uint64(len(seen)) {
			return damage("a page runs past the end of the file")
		} else if flags != branchFlag {
			continue
		}
		raw := make([]byte, (1+int64(overflow))*size)
		if _, err := file.ReadAt(raw, int64(id)*size); err != nil {
			return damage(err.Error())
		}
		if left, err = appendChildren(left, raw, int(count)); err != nil {
			return err
		}
	}
	return nil
}

func appendChildren(children []uint64, branch []byte, count int) ([]uint64, error) {
	at := uint64(pageHeader)
	if pageHeader+count*elementBytes > len(branch) {
		return nil, damage("an index runs past the end of its page")
	}
	for element := range slices.Chunk(branch[pageHeader:pageHeader+count*elementBytes], elementBytes) {
		offset, length := binary.NativeEndian.Uint32(element), binary.NativeEndian.Uint32(element[4:])
		if at+uint64(offset)+uint64(length) > uint64(len(branch)) {
			return nil, damage("a key runs past the end of its page")
		}
		children = append(children, binary.NativeEndian.Uint64(element[8:]))
		at += elementBytes
	}
	return children, nil
}

// verifyAllocation finds damage that would let a later write land on a page in use.
func verifyAllocation(tx *bbolt.Tx) (err error) {
	for problem := range tx.Check() {
		if err == nil {
			err = damage(fmt.Sprintf("%.100v", problem))
		}
	}
	return err
}
