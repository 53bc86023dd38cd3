// Package changes keeps the log of what each device has changed. It is apart
// from the log of decisions, whose readers take each entry for one.
package changes

import (
	"cmp"
	"iter"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

const (
	// rows has a part for each device, keyed by time and number, so that a filter reads only its matches.
	rows tables.Table[tacnode.DeviceChange] = tables.History + "devices"
	// lengths has the number of each device's last change.
	lengths tables.Table[uint64] = "/devices/lengths"
	// prunings has the time before which Sweep deletes.
	prunings tables.Table[time.Time] = "/devices/pruning"
)

const underWay = "changes"

// idAt sorts before the ids of all changes from a time on. No time is an open end.
func idAt(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("20060102T150405.000000000")
}

func idOf(change tacnode.DeviceChange) string {
	return idAt(change.Time) + "-" + tables.Number(change.Seq)
}

// Put stores a change. It numbers one that is new, and else replaces the entry.
func Put(tx *tables.Tx, change *tacnode.DeviceChange) error {
	device := string(change.DeviceID)
	if change.Seq == 0 {
		length, _, err := lengths.Get(tx, device)
		change.Seq = length + 1
		if err = cmp.Or(err, lengths.Put(tx, device, change.Seq)); err != nil {
			return err
		}
	}
	return rows.Under(device).Put(tx, idOf(*change), *change)
}

// Discard takes a change out. If it is the last, its number is used again.
func Discard(tx *tables.Tx, change tacnode.DeviceChange) error {
	device := string(change.DeviceID)
	rows.Under(device).Delete(tx, idOf(change))
	length, _, err := lengths.Get(tx, device)
	if err != nil || length != change.Seq {
		return err
	}
	return lengths.Put(tx, device, length-1)
}

// Newest yields a device's changes from one time up to another, newest first.
func Newest(tx *tables.Tx, device tacnode.PeerID, since, until time.Time) iter.Seq2[tables.Item[tacnode.DeviceChange], error] {
	return rows.Under(string(device)).Range(tx, tables.Span{From: idAt(since), To: idAt(until), Backward: true})
}

// Oldest yields the changes from before a time, or with no time all, device by device.
func Oldest(tx *tables.Tx, before time.Time) iter.Seq2[tacnode.DeviceChange, error] {
	return func(yield func(tacnode.DeviceChange, error) bool) {
		devices, err := lengths.IDs(tx)
		if err != nil {
			yield(tacnode.DeviceChange{}, err)
			return
		}
		for _, device := range devices {
			for item, err := range rows.Under(device).Range(tx, tables.Span{To: idAt(before)}) {
				if !yield(item.Row, err) || err != nil {
					return
				}
			}
		}
	}
}

// Count returns how many changes are from before a time.
func Count(tx *tables.Tx, before time.Time) (count uint64, _ error) {
	for _, err := range Oldest(tx, before) {
		if err != nil {
			return 0, err
		}
		count++
	}
	return count, nil
}

// Prune has Sweep delete the changes from before a time. An earlier pruning must have ended.
func Prune(tx *tables.Tx, before time.Time) error { return prunings.Put(tx, underWay, before) }

// Sweep does one step of the pruning under way, and reports whether there is one.
func Sweep(tx *tables.Tx) (more bool, _ error) {
	before, found, err := prunings.Get(tx, underWay)
	if !found {
		return false, err
	}
	deleted := 0
	for change, err := range Oldest(tx, before) {
		if err != nil {
			return false, err
		}
		rows.Under(string(change.DeviceID)).Delete(tx, idOf(change))
		if deleted++; deleted == limits.TidyRows {
			return true, nil
		}
	}
	prunings.Delete(tx, underWay)
	return true, nil
}
