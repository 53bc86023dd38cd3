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
