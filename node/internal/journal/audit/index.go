package audit

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

// blockEntries is the most entries that one summary covers, so that a place among them fits a byte.
const blockEntries = 256

// term is the hash of something that a filter can ask for, such as one requester. Since two may
// have one hash, an entry that the index names is a candidate, and the filter has the last word.
type term uint32

func termOf[T ~string](field string, value T) term {
	return term(xxhash.Sum64String(field + " " + string(value)))
}

// summary indexes a block of entries. It is packed as the number of the first entry, and the earliest and
// the latest time in seconds, in eight bytes each. Then come the terms: each in four bytes, then how many
// entries have it, less one, and the place of each in the block.
type summary struct {
	first, last      uint64
	earliest, latest int64
	postings         []byte
}

const (
	summaryHeader = 24
	postingHeader = 5
)

// summaries are keyed by the number of their last entry.
func (c chain) summaries() tables.Table[tables.Bytes] {
	return tables.Table[tables.Bytes](tables.History + "log-index").Under(string(c))
}

func (s summary) pack(postings map[term][]byte) tables.Bytes {
	var packed []byte
	for _, number := range []uint64{s.first, uint64(s.earliest), uint64(s.latest)} {
		packed = binary.BigEndian.AppendUint64(packed, number)
	}
	for _, t := range slices.Sorted(maps.Keys(postings)) {
		packed = append(append(binary.BigEndian.AppendUint32(packed, uint32(t)), byte(len(postings[t])-1)), postings[t]...)
	}
	return packed
}

func unpackSummary(packed tables.Bytes, last uint64) (_ summary, ok bool) {
	if len(packed) < summaryHeader {
		return summary{}, false
	}
	s := summary{binary.BigEndian.Uint64(packed), last, int64(binary.BigEndian.Uint64(packed[8:])), int64(binary.BigEndian.Uint64(packed[16:])), packed[summaryHeader:]}
	return s, s.first > 0 && s.last-s.first < blockEntries
}

// places is a set of places in a block.
type places [blockEntries / 64]uint64

func (p *places) add(place byte)        { p[place/64] |= 1 << (place % 64) }
func (p *places) has(place uint64) bool { return p[place/64]&(1<<(place%64)) != 0 }

// having marks the places of the entries that have any of some terms, which are sorted.
func (s summary) having(terms []term) (marked places) {
	for rest := s.postings; len(rest) > postingHeader && len(terms) > 0; {
		t, end := term(binary.BigEndian.Uint32(rest)), min(postingHeader+int(rest[4])+1, len(rest))
		if terms[0] < t {
			terms = terms[1:]
			continue
		}
		if terms[0] == t {
			for _, place := range rest[postingHeader:end] {
				marked.add(place)
			}
		}
		rest = rest[end:]
	}
	return marked
}

// Tidy does one step of indexing new entries and deleting pruned ones, and reports whether there was any to do.
func Tidy(tx *tables.Tx) (more bool, _ error) {
	for _, c := range chains {
		r, err := c.read(tx)
		if err != nil {
			return false, err
		}
		switch indexed := max(r.Indexed, r.gone()); {
		case r.end.Length >= indexed+blockEntries:
			err = r.index(indexed + blockEntries)
		case r.Swept < r.Pruned.Length:
			err = r.sweep()
		default:
			continue
		}
		return err == nil, err
	}
	return false, nil
}

// index sums up the entries up to a number, which are at most a block.
func (r *reader) index(last uint64) error {
	s := summary{first: max(r.Indexed, r.gone()) + 1, earliest: math.MaxInt64, latest: math.MinInt64}
	postings, people, place := map[term][]byte{}, Tallies{}, 0
	if err := r.each(r.Indexed, last, func(entry tacnode.LogEntry) error {
		s.earliest, s.latest = min(s.earliest, entry.Time.Unix()), max(s.latest, entry.Time.Unix())
		terms := termsOf(r.tx, entry)
		slices.Sort(terms)
		for _, t := range slices.Compact(terms) {
			postings[t] = append(postings[t], byte(place))
		}
		place++
		people.count(entry)
		return nil
	}); err != nil {
		return err
	}
	if err := r.summaries().Put(r.tx, tables.Number(last), s.pack(postings)); err != nil {
		return err
	}
	if err := r.keepTallies(s.first, last, people); err != nil {
		return err
	}
	if r.Indexed = last; r.chain == rolling {
		if err := r.dropSummaries(r.gone()); err != nil {
			return err
		}
	}
	return progresses.Put(r.tx, string(r.chain), r.progress)
}

// sweep deletes some records of pruned entries.
func (r *reader) sweep() error {
	for last := min(r.Swept+limits.TidyRows, r.Pruned.Length); r.Swept < last; {
		r.Swept++
		r.records().Delete(r.tx, tables.Number(r.Swept))
	}
	if err := r.dropSummaries(r.Swept); err != nil {
		return err
	}
	return progresses.Put(r.tx, string(r.chain), r.progress)
}

// dropSummaries deletes those that cover no entry after a number.
func (r *reader) dropSummaries(last uint64) error {
	for item, err := range r.summaries().Range(r.tx, tables.Span{To: tables.Number(last + 1)}) {
		if err != nil {
			return err
		}
		if r.summaries().Delete(r.tx, item.ID); r.chain == rolling {
			rollingTallies.Delete(r.tx, item.ID)
		}
	}
	return nil
}
