package request

import (
	"context"
	"encoding/binary"
	"slices"
	"sort"
	"sync"
	"unique"

	"github.com/tacnode/tacnode"
)

// versionSet holds versions sorted and packed. Equal sets share their memory, so many looks at one album cost that of one.
type versionSet struct{ packed unique.Handle[string] }

const versionBytes = 8

func newVersionSet(versions []tacnode.Version) versionSet {
	slices.Sort(versions)
	packed := make([]byte, 0, versionBytes*len(versions))
	for _, version := range versions {
		packed = binary.BigEndian.AppendUint64(packed, uint64(version))
	}
	return versionSet{unique.Make(string(packed))}
}

func (s versionSet) has(version tacnode.Version) bool {
	packed, wanted := s.packed.Value(), string(binary.BigEndian.AppendUint64(nil, uint64(version)))
	at := versionBytes * sort.Search(len(packed)/versionBytes, func(i int) bool { return packed[i*versionBytes:][:versionBytes] >= wanted })
	return at < len(packed) && packed[at:][:versionBytes] == wanted
}

// logged is what the log has of a look.
type logged struct {
	// receipt is empty for a cover, which is of one picture and can gain none.
	receipt tacnode.ReceiptID

	mu sync.Mutex
	// files is what the look showed at its last entry.
	files versionSet
}

// logGain makes sure that a file does not leave on an entry from before the look had it. The
// further entry, with its notice, is for all that has been added, replaced or shared by then.
func (l *look) logGain(ctx context.Context, name tacnode.DataName, version tacnode.Version) error {
	l.logged.mu.Lock()
	defer l.logged.mu.Unlock()
	if l.logged.files.has(version) {
		return nil
	} else if l.logged.receipt == "" {
		return tacnode.ErrTryLater
	}
	s, err := l.current(ctx)
	if err != nil {
		return err
	}
	var versions []tacnode.Version
	for file, err := range l.files(ctx, s)(l.in.Data) {
		if err != nil {
			return err
		}
		versions = append(versions, file.Version)
	}
	shown := newVersionSet(versions)
	if !shown.has(version) { // It has just changed again.
		return tacnode.ErrTryLater
	}
	d := s.describe(s.groupOf(name).place)
	d.Obligations = l.binding
	if err := l.looks.journal.RecordGain(ctx, d, l.logged.receipt, name); err != nil {
		return err
	}
	l.logged.files = shown
	return nil
}
