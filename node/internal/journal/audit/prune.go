package audit

import (
	"encoding/json"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// Stretch is the oldest entries of the permanent chain: those after From, and up to To.
type Stretch struct {
	From, To Place
	// charge is what they take of the strangers' room.
	charge uint64
}

// Entries returns how many the stretch has.
func (s Stretch) Entries() uint64 { return s.To.Length - s.From.Length }

// Start returns the place from which the permanent chain is kept.
func Start(tx *tables.Tx) (Place, error) {
	r, err := permanent.read(tx)
	return r.Pruned, err
}

// Oldest checks the permanent chain from its start up to the first entry that is not before a time,
// or with no time to its end. It shows visit each of those entries in its exact bytes, with the place after it.
func Oldest(tx *tables.Tx, before time.Time, visit func(json.RawMessage, Place) error) (Stretch, error) {
	r, err := permanent.read(tx)
	s := Stretch{From: r.Pruned, To: r.Pruned}
	for err == nil && s.To.Length < r.end.Length {
		var entry tacnode.LogEntry
		var stored record
		if entry, stored, err = r.entry(s.To.Length + 1); err != nil || !before.IsZero() && !entry.Time.Before(before) {
			break
		}
		s.To, s.charge = Place{s.To.Length + 1, entry.Hash}, s.charge+stored.charge
		err = visit(stored.Entry, s.To)
	}
	return s, err
}

// Prune takes a stretch out of the log, and adds the entry that says so. Tidy then deletes its records.
// There must have been no other pruning since Oldest returned it.
func Prune(tx *tables.Tx, s Stretch, entry tacnode.LogEntry) error {
	r, err := permanent.read(tx)
	for err == nil && r.Indexed < s.To.Length { // the tallies outlast the entries
		err = r.index(min(r.Indexed+blockEntries, s.To.Length))
	}
	if err != nil {
		return err
	}
	r.Pruned = s.To
	if err := progresses.Put(tx, string(permanent), r.progress); err != nil {
		return err
	}
	if err := changeRoom(tx, func(room *Room) { room.Bytes -= min(s.charge, room.Bytes) }); err != nil {
		return err
	}
	if err := Mark(tx, s.To); err != nil {
		return err
	}
	return permanent.append(tx, entry, 0)
}

// marks has, by number, the hashes at which an export or a pruning ended.
const marks tables.Table[tacnode.Hash] = tables.History + "log-marks"

// Mark remembers a place, so that Holds knows it after it has been pruned.
func Mark(tx *tables.Tx, p Place) error { return marks.Put(tx, tables.Number(p.Length), p.Hash) }

// Holds reports whether a place is on the permanent chain, as far as that can still be told.
func Holds(tx *tables.Tx, p Place) (bool, error) {
	r, err := permanent.read(tx)
	switch {
	case err != nil || p.Length > r.end.Length:
		return false, err
	case p.Length >= r.Pruned.Length:
		hash, err := r.hash(p.Length)
		return hash == p.Hash, err
	}
	hash, marked, err := marks.Get(tx, tables.Number(p.Length))
	return marked && hash == p.Hash, err
}
