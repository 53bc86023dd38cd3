package receipts

import (
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

// Pruning is the deletion of the receipts from before a time, except those that bind at Now.
type Pruning struct {
	Before time.Time `json:"before"`
	Now    time.Time `json:"now"`
	// From is the id of the row at which Sweep goes on.
	From string `json:"from"`
}

// Spared reports whether a receipt is needed for a reason that it does not show itself.
type Spared func(*tables.Tx, tacnode.ReceiptID) (bool, error)

const prunings tables.Table[Pruning] = "/pruning"

const underWay = "receipts"

func olderThan(before time.Time) (span tables.Span) {
	if !before.IsZero() {
		span.To = rowID(before.Unix(), "")
	}
	return span
}

// binds reports whether the requester may still not share the data, or has yet to delete it.
func (r row) binds(now time.Time) bool {
	return forbidsSharing(r.Obligations) || r.Until.After(now) || slices.ContainsFunc(r.GroupsUntil, now.Before) ||
		slices.ContainsFunc(r.Obligations, func(o tacnode.Obligation) bool {
			period, err := tacnode.ParseDuration(o.Argument())
			return o.Kind() == tacnode.Retain && (err != nil || r.Time.Add(time.Duration(period)).After(now))
		})
}

func (p Pruning) keeps(tx *tables.Tx, r row, spared Spared) (bool, error) {
	if r.binds(p.Now) {
		return true, nil
	}
	return spared(tx, r.ID)
}

// Count returns how many receipts would go, and how many older ones would stay.
func (p Pruning) Count(tx *tables.Tx, spared Spared) (pruned, kept uint64, err error) {
	err = each(tx, olderThan(p.Before), func(r row) (bool, error) {
		keep, err := p.keeps(tx, r, spared)
		if keep {
			kept++
		} else {
			pruned++
		}
		return true, err
	})
	return pruned, kept, err
}

// Begin has Sweep carry the pruning out. An earlier one must have ended.
func (p Pruning) Begin(tx *tables.Tx) error { return prunings.Put(tx, underWay, p) }

// Sweep does one step of the pruning under way, and reports whether there is one.
func Sweep(tx *tables.Tx, spared Spared) (more bool, _ error) {
	p, found, err := prunings.Get(tx, underWay)
	if !found {
		return false, err
	}
	span, seen := olderThan(p.Before), 0
	span.From = p.From
	err = each(tx, span, func(r row) (bool, error) {
		id := rowID(r.Time.Unix(), r.ID)
		keep, err := p.keeps(tx, r, spared)
		if err == nil && !keep {
			rows.Delete(tx, id)
			times.Delete(tx, string(r.ID))
			if err = r.unindex(tx); err == nil && r.Folder != nil {
				err = lists.Delete(tx, string(r.ID))
			}
		}
		p.From, seen = id+" ", seen+1
		return seen < limits.TidyRows, err
	})
	if err == nil && seen < limits.TidyRows {
		prunings.Delete(tx, underWay)
	} else if err == nil {
		err = p.Begin(tx)
	}
	return err == nil, err
}

// Oldest visits the receipts from before a time, or with no time all. That of a folder comes with the proof of its files.
func Oldest(tx *tables.Tx, before time.Time, visit func(tacnode.Receipt, *tacnode.Proof) error) error {
	return each(tx, olderThan(before), func(r row) (bool, error) {
		if r.Folder == nil {
			return true, visit(r.Receipt, nil)
		}
		whole, err := proveFolder(tx, r.Receipt)
		if err != nil {
			return false, err
		}
		return true, visit(r.Receipt, &whole)
	})
}
