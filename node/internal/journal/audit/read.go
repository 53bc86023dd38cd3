package audit

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// errMovedOn says that what a reader wanted has rolled off, or was pruned, since it began.
var errMovedOn = errors.New("the log was pruned while it was read: try again")

// reader reads a chain as it was when the reader was made.
type reader struct {
	tx *tables.Tx
	chain
	progress
	end Place
	// last is the record that was read last, which is often needed again.
	last       record
	lastNumber uint64
}

func (c chain) read(tx *tables.Tx) (r *reader, err error) {
	r = &reader{tx: tx, chain: c}
	// In this order, the end is never behind the progress.
	if r.progress, _, err = progresses.Get(tx, string(c)); err == nil {
		r.end, _, err = heads.Get(tx, string(c))
	}
	return r, err
}

// gone returns how many of its first entries the chain no longer has.
func (r *reader) gone() uint64 { return max(r.Pruned.Length, r.rolledOff(r.end.Length)) }

// lacks is the error for something missing that belongs to an entry.
func (r *reader) lacks(number uint64, what string) error {
	now, err := r.read(r.tx)
	switch {
	case err != nil:
		return err
	case number <= now.gone():
		return errMovedOn
	}
	return r.broken(number, what+" is missing")
}

func (r *reader) broken(number uint64, how string) error {
	where := "at its end"
	if number < r.end.Length {
		var next tacnode.LogEntry
		packed, _, _ := r.records().Get(r.tx, tables.Number(number+1)) // it only makes the message more exact
		if where = "in its middle"; json.Unmarshal(unpack(packed).Entry, &next) == nil {
			where = fmt.Sprint("before entry ", next.Seq)
		}
	}
	return tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: %s, %s. A backup may have it whole", where, how)
}

func (r *reader) record(number uint64) (record, error) {
	if number != r.lastNumber {
		packed, found, err := r.records().Get(r.tx, tables.Number(number))
		if err != nil {
			return record{}, err
		} else if !found {
			return record{}, r.lacks(number, "an entry")
		}
		r.last, r.lastNumber = unpack(packed), number
	}
	return r.last, nil
}

// hash returns what the chain says that an entry's hash is: the next record or the head has it.
func (r *reader) hash(number uint64) (tacnode.Hash, error) {
	if number == r.end.Length {
		return r.end.Hash, nil
	}
	next, err := r.record(number + 1)
	return next.Previous, err
}

// entry returns an entry once it has been checked against its hash.
func (r *reader) entry(number uint64) (entry tacnode.LogEntry, _ record, err error) {
	var own record
	var hash tacnode.Hash
	if number == r.lastNumber { // going forward
		own = r.last
		hash, err = r.hash(number)
	} else if hash, err = r.hash(number); err == nil {
		own, err = r.record(number)
	}
	switch {
	case err != nil:
		return entry, own, err
	case r.after(Place{number - 1, own.Previous}, own.Entry).Hash != hash || json.Unmarshal(own.Entry, &entry) != nil:
		return entry, own, r.broken(number, "an entry was altered")
	case number == r.Pruned.Length+1 && own.Previous != r.Pruned.Hash:
		return entry, own, r.broken(number, "the first entries are missing")
	}
	entry.Hash = hash
	return entry, own, nil
}

// each visits the entries that the chain still has after one number and up to another, oldest first.
func (r *reader) each(after, last uint64, visit func(tacnode.LogEntry) error) error {
	for number := max(after, r.gone()) + 1; number <= last; number++ {
		entry, _, err := r.entry(number)
		if err == nil {
			err = visit(entry)
		}
		if err != nil && !errors.Is(err, errMovedOn) {
			return err
		}
	}
	return nil
}

// Verify follows both chains from end to end.
func Verify(tx *tables.Tx) (tacnode.LogCheck, error) {
	var check tacnode.LogCheck
	err := permanent.verify(tx, &check)
	if err == nil {
		err = rolling.verify(tx, &check)
	}
	if err == nil {
		err = tx.VerifyHistory()
	}
	if errors.Is(err, tacnode.ErrCorrupt) {
		check.Head, check.Problem = "", err.Error()
		return check, nil
	}
	check.Intact = err == nil
	return check, err
}

func (c chain) verify(tx *tables.Tx, check *tacnode.LogCheck) error {
	r, err := c.read(tx)
	if err != nil {
		return err
	}
	accounted := r.Pruned == Place{}
	if err := r.each(0, r.end.Length, func(entry tacnode.LogEntry) error {
		check.Entries++
		accounted = accounted || entry.Pruned != nil && entry.Pruned.Head == r.Pruned.Hash
		return tx.Err()
	}); err != nil {
		return err
	}
	_, beyond, err := c.records().Get(tx, tables.Number(r.end.Length+1))
	if err != nil {
		return err
	}
	now, err := c.read(tx)
	switch {
	case err != nil:
		return err
	case beyond && now.end == r.end: // the head was set back to hide them
		return tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: it has entries after what is marked as its end")
	case !accounted && now.Pruned == r.Pruned, r.end.Length == 0 && r.end.Hash != "":
		return tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: its first entries are missing, and no entry says that they were pruned. A backup may have it whole")
	case c == permanent:
		check.Head, check.Pruned = r.end.Hash, r.Pruned.Length
	}
	return nil
}
