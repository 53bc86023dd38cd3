package audit

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
)

// indexedFiles is the most files of a folder's grant that the index names one by one.
const indexedFiles = 64

// termsOf, wanted and passes are three views of the filters, and must agree. The terms are stored.
func termsOf(tx *tables.Tx, e tacnode.LogEntry) []term {
	terms := []term{
		termOf("peer", e.Requester), termOf("reason", e.Reason), termOf("granted", strconv.FormatBool(e.Granted)), termOf("action", e.Action.OrRead()),
	}
	for _, purpose := range e.Purposes {
		terms = append(terms, termOf("purpose", purpose))
	}
	if terms = appendLineage(terms, "data", e.Data); e.Files == 0 && !e.Look {
		return terms
	}
	if !e.Look && e.Files <= indexedFiles {
		if files, err := receipts.Files(tx, e.Receipt); err == nil && len(files) <= indexedFiles { // a search meets the error again
			for _, file := range files {
				terms = appendLineage(terms, "data", file.Name)
			}
			return terms
		}
	}
	return append(terms, termOf("folder", e.Data.Key()))
}

// appendLineage adds the terms of a name and of each folder above it.
func appendLineage(terms []term, field string, name tacnode.DataName) []term {
	for key := tacnode.DataName(name.Key()); key != ""; key = text.Folder(key) {
		terms = append(terms, termOf(field, key))
	}
	return terms
}

// search is a filter whose fields are canonical.
type search struct {
	tacnode.LogFilter
	// keys are the peer's present and former ones.
	keys []tacnode.PeerID
}

// wanted returns lists of terms. An entry that passes has a term of each list.
func (f search) wanted() (lists [][]term) {
	want := func(asked bool, terms ...term) {
		if asked {
			slices.Sort(terms)
			lists = append(lists, terms)
		}
	}
	var keys []term
	for _, key := range f.keys {
		keys = append(keys, termOf("peer", key))
	}
	want(f.Peer != "", keys...)
	want(f.Action != "", termOf("action", f.Action))
	want(f.Reason != "", termOf("reason", f.Reason))
	want(f.Granted || f.Refused, termOf("granted", strconv.FormatBool(f.Granted)))
	want(f.Purpose != "", termOf("purpose", f.Purpose))
	want(f.Data != "", appendLineage([]term{termOf("data", f.Data.Key()), termOf("folder", "")}, "folder", f.Data)...)
	return lists
}

// passes leaves the filter's Data to its caller.
func (f search) passes(e tacnode.LogEntry) bool {
	return (f.Peer == "" || slices.Contains(f.keys, e.Requester)) &&
		(f.Purpose == "" || slices.Contains(e.Purposes, f.Purpose)) &&
		(f.Action == "" || e.Action.OrRead() == f.Action) &&
		(f.Reason == "" || e.Reason == f.Reason) &&
		(!f.Granted || e.Granted) && (!f.Refused || !e.Granted && e.Pruned == nil) &&
		!e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until))
}

func (f search) matches(tx *tables.Tx, e tacnode.LogEntry) (bool, error) {
	if passes := f.passes(e); !passes || f.Data.Covers(e.Data) {
		return passes, nil
	} else if above := e.Data.Covers(f.Data); e.Files == 0 || !above {
		return e.Look && above, nil
	}
	files, err := receipts.Files(tx, e.Receipt)
	if errors.Is(err, tacnode.ErrNotFound) { // the receipt is a moment older than its entry, and was pruned
		return true, nil
	}
	return slices.ContainsFunc(files, func(file tacnode.Resource) bool { return f.Data.Covers(file.Name) }), err
}

// Find returns the entries that pass a filter, oldest first. The filter's
// fields are canonical, and its Peer is a peer id, whose former keys pass too.
func Find(tx *tables.Tx, filter tacnode.LogFilter, former ...tacnode.PeerID) ([]tacnode.LogEntry, error) {
	entries := []tacnode.LogEntry{}
	for _, c := range chains {
		found, err := c.find(tx, search{filter, append([]tacnode.PeerID{tacnode.PeerID(filter.Peer)}, former...)})
		if err != nil && !errors.Is(err, errMovedOn) {
			return nil, err
		}
		entries = append(entries, found...)
	}
	slices.SortFunc(entries, func(a, b tacnode.LogEntry) int { return cmp.Compare(a.Seq, b.Seq) })
	if filter.Limit > 0 {
		entries = entries[max(len(entries)-filter.Limit, 0):]
	}
	return entries, nil
}

// find returns a chain's newest matches. With an error, it returns those that it has so far.
func (c chain) find(tx *tables.Tx, f search) (found []tacnode.LogEntry, _ error) {
	r, err := c.read(tx)
	if err != nil {
		return nil, err
	}
	for number, err := range r.candidates(f) {
		if err != nil {
			return found, err
		}
		entry, _, err := r.entry(number)
		if err != nil {
			return found, err
		}
		if match, err := f.matches(tx, entry); err != nil {
			return found, err
		} else if match {
			if found = append(found, entry); len(found) == f.Limit {
				break
			}
		}
	}
	return found, nil
}

// candidates yields the numbers of the entries that may match, newest first.
func (r *reader) candidates(f search) iter.Seq2[uint64, error] {
	return func(yield func(uint64, error) bool) {
		number, gone, wanted := r.end.Length, r.gone(), f.wanted()
		for ; number > max(r.Indexed, gone); number-- {
			if !yield(number, nil) {
				return
			}
		}
		for item, err := range r.summaries().Range(r.tx, tables.Span{To: tables.Number(number + 1), Backward: true}) {
			if err != nil {
				yield(0, err)
				return
			}
			s, ok := unpackSummary(item.Row, number)
			if !ok || item.ID != tables.Number(number) {
				break
			}
			marked := s.candidates(f, wanted)
			for ; number >= s.first && number > gone; number-- {
				if marked.has(number-s.first) && !yield(number, nil) {
					return
				}
			}
		}
		if number > gone {
			yield(0, r.lacks(number, "a part of its index"))
		}
	}
}

func (s summary) candidates(f search, wanted [][]term) (marked places) {
	if s.latest < f.Since.Unix() || !f.Until.IsZero() && s.earliest > f.Until.Unix() {
		return marked
	}
	for i := range marked {
		marked[i] = math.MaxUint64
	}
	for _, terms := range wanted {
		for i, word := range s.having(terms) {
			marked[i] &= word
		}
	}
	return marked
}
