// Package ondevice runs, in a device's daemon, the parts of a node that work on the local disk: the
// folders that it feeds and those that it follows. Programs reach them through package client.
package ondevice

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/follow"
	"github.com/tacnode/tacnode/node/internal/inplace"
)

// Device is a device's node, with the device's own folders in place of the node's. It is safe for concurrent use.
type Device struct {
	api.Service

	env     *env.Env
	home    *home.Home
	store   *store.Store
	db      *tables.DB
	owners  *owners
	folders *inplace.Folders
	follows *follow.Follows
}

// Open locks a device's home, and starts its folders. The node may be away.
func Open(ctx context.Context, dir string, node api.Service, logger *slog.Logger) (*Device, error) {
	h, err := home.OpenDevice(dir)
	if err != nil {
		return nil, err
	}
	// Drop the monotonic reading, which does not count the time that a laptop slept.
	now := func() time.Time { return time.Now().Round(0) }
	d := &Device{Service: node, home: h, owners: newOwners(node), env: &env.Env{Now: now, Tasks: env.NewTasks(), Log: logger}}
	if err := d.load(ctx); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	d.env.Tasks.Go(d.keepUp)
	d.env.Tasks.Go(d.stayConnected)
	return d, nil
}

func (d *Device) load(ctx context.Context) (err error) {
	if d.store, err = store.Open(d.home.Path(home.DeviceStore)); err != nil {
		return err
	}
	d.db = tables.New(d.store)
	// The library stores nothing here. It keeps the folders' names apart.
	library, err := resources.Open(ctx, d.db, "")
	if err != nil {
		return err
	}
	// The node tells of the changes in these folders, and knows what is under no-reshare.
	unheard := &env.Env{Now: d.env.Now, Tasks: d.env.Tasks}
	if d.folders, err = inplace.Open(ctx, unheard, inplace.Config{
		FS: filesystem.Disk{}, DB: d.db, Library: library, Watched: true, Node: d.Service, Publishable: func(*tables.Tx, tacnode.Resource) error { return nil },
	}); err != nil {
		return err
	}
	d.follows, err = follow.Open(ctx, d.env, follow.Config{Owners: d.owners, DB: d.db, Home: d.home.Dir, Ready: func() error { return nil }, Served: d.folders.List})
	return err
}

func (d *Device) keepUp(ctx context.Context) {
	for pause(ctx, limits.FollowRetry) {
		d.follows.Upkeep(false)
	}
}

func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// stayConnected keeps the connection open for commands, and has the folders catch up whenever it is back.
func (d *Device) stayConnected(ctx context.Context) {
	var said string
	d.watchNode(ctx, nil, func(err error) {
		if err == nil {
			said = ""
			d.env.Log.Info("connected to the node")
			d.owners.refresh(ctx)
			d.folders.Reconnected()
			d.follows.Upkeep(true)
		} else if said != err.Error() {
			said = err.Error()
			d.env.Log.Warn("not connected to the node", "error", err)
		}
	}, func(event tacnode.Event) {
		if event.Kind == tacnode.EventContacts || event.Kind == tacnode.EventMissed {
			d.owners.refresh(ctx)
		}
	})
}

// watchNode passes on the node's events until ctx ends, starting with any that are open. It tells of each try to connect again.
func (d *Device) watchNode(ctx context.Context, events <-chan tacnode.Event, tried func(error), heard func(tacnode.Event)) {
	for wait := time.Duration(0); ; wait = min(max(2*wait, limits.DeviceRetry), limits.DeviceBackoff) {
		if events != nil {
			for event := range events {
				heard(event)
			}
			wait = limits.DeviceRetry
		}
		if !pause(ctx, wait) {
			return
		}
		var err error
		if events, err = d.Service.Watch(ctx); ctx.Err() == nil {
			tried(err)
		}
	}
}

// Close stops the folders, and unlocks the home.
func (d *Device) Close() (err error) {
	d.env.Tasks.Stop()
	d.env.Tasks.Wait()
	if d.store != nil {
		err = d.store.Close()
	}
	return errors.Join(err, d.home.Close())
}
