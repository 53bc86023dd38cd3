package devices

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

const (
	// changes has a part for each device, whose rows are numbered from 1 to its entry in lengths.
	changes tables.Table[tacnode.DeviceChange] = tables.History + "devices"
	lengths tables.Table[uint64]               = "/devices/lengths"
)

// Log is one device's. It is apart from the log of decisions, whose readers take each entry for one.
type Log struct {
	db   *tables.DB
	now  func() time.Time
	name tacnode.Name
	id   tacnode.PeerID
}

// Device returns the name and the peer id of the device.
func (l Log) Device() (tacnode.Name, tacnode.PeerID) { return l.name, l.id }

// Write stores a change durably. It numbers one that is new, and else replaces the entry.
func (l Log) Write(ctx context.Context, change *tacnode.DeviceChange) error {
	entry := *change
	err := l.db.Update(ctx, func(tx *tables.Tx) error {
		if entry.Seq == 0 {
			length, _, err := lengths.Get(tx, string(l.id))
			entry.Seq, entry.Time, entry.Device, entry.DeviceID = length+1, l.now().UTC(), l.name, l.id
			if err = cmp.Or(err, lengths.Put(tx, string(l.id), entry.Seq)); err != nil {
				return err
			}
		}
		return changes.Under(string(l.id)).Put(tx, tables.Number(entry.Seq), entry)
	})
	if err == nil {
		*change = entry
	}
	return err
}

// Discard takes out the entry of a call that turned out to change nothing.
func (l Log) Discard(ctx context.Context, change *tacnode.DeviceChange) error {
	return l.db.Update(ctx, func(tx *tables.Tx) error {
		changes.Under(string(l.id)).Delete(tx, tables.Number(change.Seq))
		length, _, err := lengths.Get(tx, string(l.id))
		if err != nil || length != change.Seq {
			return err
		}
		return lengths.Put(tx, string(l.id), length-1)
	})
}

// Changes returns what the devices that have or had a name have changed, oldest first.
func (d *Devices) Changes(ctx context.Context, filter tacnode.DeviceLogFilter) (found []tacnode.DeviceChange, _ error) {
	name, err := tacnode.ParseName(string(filter.Device))
	if err != nil {
		return nil, err
	} else if filter.Limit < 0 {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the limit is %d: give a number of entries, or 0 for all", filter.Limit)
	}
	tx := d.db.View(ctx)
	all, err := records.All(tx)
	if err != nil {
		return nil, err
	}
	if all = slices.DeleteFunc(all, func(r record) bool { return !isNamed(r.Name, r.ID, name) }); len(all) == 0 {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "this node has never had a device %s: see tacnode device ls", name)
	}
	// Devices of one name were paired one after the other.
	slices.SortFunc(all, func(a, b record) int { return b.Paired.Compare(a.Paired) })
	for _, one := range all {
		seq, _, err := lengths.Get(tx, string(one.ID))
		for ; err == nil && seq > 0 && (filter.Limit == 0 || len(found) < filter.Limit); seq-- {
			var change tacnode.DeviceChange
			var kept bool
			change, kept, err = changes.Under(string(one.ID)).Get(tx, tables.Number(seq))
			if kept && !change.Time.Before(filter.Since) && (filter.Until.IsZero() || change.Time.Before(filter.Until)) {
				found = append(found, change)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	slices.Reverse(found)
	return found, nil
}
