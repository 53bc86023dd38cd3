package devices

import (
	"context"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/changes"
)

// Log is one device's.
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
			entry.Time, entry.Device, entry.DeviceID = l.now().UTC(), l.name, l.id
		}
		return changes.Put(tx, &entry)
	})
	if err == nil {
		*change = entry
	}
	return err
}

// Discard takes out the entry of a call that turned out to change nothing.
func (l Log) Discard(ctx context.Context, change *tacnode.DeviceChange) error {
	return l.db.Update(ctx, func(tx *tables.Tx) error { return changes.Discard(tx, *change) })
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
		for item, err := range changes.Newest(tx, one.ID, filter.Since, filter.Until) {
			if err != nil {
				return nil, err
			} else if filter.Limit > 0 && len(found) == filter.Limit {
				break
			}
			found = append(found, item.Row)
		}
	}
	slices.Reverse(found)
	return found, nil
}
