// Package devices pairs the user's own devices with the node, serves them, and keeps a log of what each has changed.
package devices

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/passes"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/p2p"
)

// record is what is stored of a device. It stays after a removal, so that the device's log can be found by its name.
type record struct {
	Name     tacnode.Name   `json:"name"`
	ID       tacnode.PeerID `json:"id"`
	Paired   time.Time      `json:"paired"`
	LastSeen time.Time      `json:"last_seen"`
	Removed  bool           `json:"removed,omitempty"`
}

const records tables.Table[record] = "/devices/paired"

// device is one that is paired.
type device struct {
	// ctx ends when the device is removed.
	ctx    context.Context
	cancel context.CancelFunc
	// streams grows only under Devices.mu, and only while ctx has not ended.
	streams sync.WaitGroup
	// The rest is guarded by Devices.mu. Name and ID never change.
	record
	seen time.Time
}

// Devices is safe for concurrent use.
type Devices struct {
	*env.Env
	account *account.Account
	db      *tables.DB
	net     *p2p.Network
	// loadKey reads the pairing key, or makes it.
	loadKey func() (ed25519.PrivateKey, error)

	// editing serialises the changes to what is stored of devices and codes.
	editing sync.Mutex

	keying sync.Mutex
	key    ed25519.PrivateKey

	mu     sync.Mutex
	paired map[peer.ID]*device
}

// Open loads the devices. A restored node has none: its backup may be older than a removal.
func Open(ctx context.Context, e *env.Env, a *account.Account, db *tables.DB, pairingKey func() (ed25519.PrivateKey, error)) (*Devices, error) {
	d := &Devices{Env: e, account: a, db: db, loadKey: pairingKey, paired: map[peer.ID]*device{}}
	all, err := records.All(db.View(ctx))
	if err != nil {
		return nil, err
	}
	for _, stored := range all {
		switch {
		case stored.Removed:
		case e.Graph.Restored():
			if err := d.saveRemoved(ctx, stored); err != nil {
				return nil, err
			}
			e.Log.Warn("a restored node has no devices: pair this one again with tacnode device invite", "device", stored.Name)
		default:
			d.admit(stored)
			continue
		}
		// Remove may have been cut short.
		if err := a.CancelInvitationsOf(ctx, stored.ID); err != nil {
			return nil, err
		}
	}
	if e.Graph.Restored() {
		_, err = d.CancelCodes(ctx)
	}
	return d, err
}

func (d *Devices) save(ctx context.Context, stored record) error {
	return d.db.Update(ctx, func(tx *tables.Tx) error { return records.Put(tx, string(stored.ID), stored) })
}

// saveRemoved also ends the user's passes to their own site, since a link to it may have been opened in the device's browser.
func (d *Devices) saveRemoved(ctx context.Context, stored record) error {
	stored.Removed = true
	return d.db.Update(ctx, func(tx *tables.Tx) error {
		if err := passes.End(tx, peerid.Text(d.ID)); err != nil {
			return err
		}
		return records.Put(tx, string(stored.ID), stored)
	})
}

func (d *Devices) admit(stored record) {
	added := &device{record: stored, seen: stored.LastSeen}
	added.ctx, added.cancel = context.WithCancel(context.Background())
	d.mu.Lock()
	defer d.mu.Unlock()
	d.paired[peerid.Parse(stored.ID)] = added
}

// Has reports whether the peer is a device of this node's.
func (d *Devices) Has(id peer.ID) bool { return d.get(id) != nil }

// Name returns the name of a device, if it is still paired.
func (d *Devices) Name(id tacnode.PeerID) (tacnode.Name, bool) {
	if one := d.get(peerid.Parse(id)); one != nil {
		return one.Name, true
	}
	return "", false
}

func (d *Devices) get(id peer.ID) *device {
	d.mu.Lock()
	defer d.mu.Unlock()
	if found := d.paired[id]; found != nil && found.ctx.Err() == nil {
		return found
	}
	return nil
}

// List returns the devices, by name.
func (d *Devices) List() (list []tacnode.Device) {
	d.mu.Lock()
	for _, one := range d.paired {
		list = append(list, tacnode.Device{Name: one.Name, ID: one.ID, Paired: one.Paired, LastSeen: one.seen})
	}
	d.mu.Unlock()
	for i := range list {
		if list[i].Online = d.net.Connected(peerid.Parse(list[i].ID)); list[i].Online {
			list[i].LastSeen = d.Now()
		}
	}
	slices.SortFunc(list, func(a, b tacnode.Device) int { return cmp.Compare(a.Name.Key(), b.Name.Key()) })
	return list
}

// named returns the device with that name or peer id.
func (d *Devices) named(name tacnode.Name) (tacnode.Device, bool) {
	for _, one := range d.List() {
		if isNamed(one.Name, one.ID, name) {
			return one, true
		}
	}
	return tacnode.Device{}, false
}

func isNamed(name tacnode.Name, id tacnode.PeerID, asked tacnode.Name) bool {
	return name.Key() == asked.Key() || string(id) == string(asked)
}

// Remove cuts a device off, ends its invitations, and returns once none of its calls runs any more.
func (d *Devices) Remove(ctx context.Context, name tacnode.Name) (tacnode.Device, error) {
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return tacnode.Device{}, err
	}
	d.editing.Lock()
	defer d.editing.Unlock()
	shown, found := d.named(name)
	if !found {
		return shown, tacnode.Errorf(tacnode.ErrNotFound, "there is no device %s: see tacnode device ls", name)
	}
	id := peerid.Parse(shown.ID)
	d.mu.Lock()
	gone := d.paired[id]
	gone.cancel()
	stored := gone.record
	d.mu.Unlock()
	d.net.Keep(id, false)
	d.net.Disconnect(id)

	// If this write fails the device stays cut off, and stays listed, so that the user can try again.
	stored.LastSeen, shown.Online = shown.LastSeen, false
	if err := d.saveRemoved(context.WithoutCancel(ctx), stored); err != nil {
		return shown, fmt.Errorf("%s is cut off only until the node starts again, so remove it once more: %w", shown.Name, err)
	}
	gone.streams.Wait()
	if err := d.account.CancelInvitationsOf(context.WithoutCancel(ctx), shown.ID); err != nil {
		return shown, fmt.Errorf("%s is cut off, but its invitations still work, so remove it once more: %w", shown.Name, err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.paired, id)
	d.Log.Info("a device was removed", "device", shown.Name, "peer", id)
	return shown, nil
}

// see notes that a peer is there, if it is a device. That is stored at most once a minute.
func (d *Devices) see(id peer.ID) {
	one := d.get(id)
	if one == nil {
		return
	}
	d.mu.Lock()
	one.seen = d.Now()
	due := one.seen.Sub(one.LastSeen).Abs() >= time.Minute
	if due {
		one.LastSeen = one.seen
	}
	stored := one.record
	d.mu.Unlock()
	if due {
		d.Tasks.Go(func(ctx context.Context) {
			d.editing.Lock()
			defer d.editing.Unlock()
			if one.ctx.Err() == nil { // else this would undo a removal
				_ = d.save(ctx, stored) // the next minute makes up for it
			}
		})
	}
}
