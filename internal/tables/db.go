// Package tables gives a node's records typed tables and transactions on top of
// a datastore. Transactions run one at a time, and those that wait together
// share one sync.
package tables

import (
	"context"
	"maps"
	"sync"

	"github.com/ipfs/go-datastore"
)

// DB is the only writer of its tables.
type DB struct {
	store datastore.Batching

	committing sync.Mutex
	mu         sync.Mutex
	waiting    []*update
}

type update struct {
	change func(*Tx) error
	done   bool // guarded by committing, like err
	err    error
}

// New returns the tables in a store.
func New(store datastore.Batching) *DB { return &DB{store: store} }

// Tx reads tables. Inside Update it also writes them, and sees its own writes.
type Tx struct {
	ctx   context.Context
	store datastore.Read
	// earlier holds the writes that will be committed with these. Nil deletes.
	earlier, writes map[string][]byte
}

// View returns a Tx that reads what has been committed, and cannot write.
func (db *DB) View(ctx context.Context) *Tx { return &Tx{ctx: ctx, store: db.store} }

// Raw returns a writer for records that are kept outside the tables, and must change with them.
func (tx *Tx) Raw() datastore.Write { return rawWrites(tx.writes) }

type rawWrites map[string][]byte

func (w rawWrites) Put(_ context.Context, key datastore.Key, value []byte) error {
	w[key.String()] = value
	return nil
}

func (w rawWrites) Delete(ctx context.Context, key datastore.Key) error { return w.Put(ctx, key, nil) }

// Committed returns a Tx that reads as View does, without the writes under way.
func (tx *Tx) Committed() *Tx { return &Tx{ctx: tx.ctx, store: tx.store} }

// Err returns why the caller no longer waits, if that is so. A long read asks it now and then.
func (tx *Tx) Err() error { return tx.ctx.Err() }

// Written returns the bytes of the keys and rows that the transaction has written.
func (tx *Tx) Written() (bytes uint64) {
	for key, raw := range tx.writes {
		bytes += uint64(len(key) + len(raw))
	}
	return bytes
}

// VerifyHistory checks all rows under [History], if the store has a way to.
func (tx *Tx) VerifyHistory() error {
	if checked, ok := tx.store.(interface{ VerifyHistory() error }); ok {
		return checked.VerifyHistory()
	}
	return nil
}

// Update runs change, and returns once its writes are durable. If change fails,
// none of them is made. Change must be quick, and must not call Update.
func (db *DB) Update(ctx context.Context, change func(*Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	mine := &update{change: change}
	db.mu.Lock()
	db.waiting = append(db.waiting, mine)
	db.mu.Unlock()

	db.committing.Lock()
	defer db.committing.Unlock()
	if !mine.done {
		db.mu.Lock()
		group := db.waiting
		db.waiting = nil
		db.mu.Unlock()
		// The group's commit must not fail because one caller gave up.
		db.run(context.WithoutCancel(ctx), group)
	}
	return mine.err
}

func (db *DB) run(ctx context.Context, group []*update) {
	writes := make(map[string][]byte)
	for _, u := range group {
		tx := &Tx{ctx: ctx, store: db.store, earlier: writes, writes: make(map[string][]byte)}
		if u.err = u.change(tx); u.err == nil {
			maps.Copy(writes, tx.writes)
		}
	}
	err := db.commit(ctx, writes)
	for _, u := range group {
		if u.done = true; u.err == nil {
			u.err = err
		}
	}
}

func (db *DB) commit(ctx context.Context, writes map[string][]byte) error {
	if len(writes) == 0 {
		return nil
	}
	batch, err := db.store.Batch(ctx)
	if err != nil {
		return err
	}
	for key, value := range writes {
		if value == nil {
			err = batch.Delete(ctx, datastore.RawKey(key))
		} else {
			err = batch.Put(ctx, datastore.RawKey(key), value)
		}
		if err != nil {
			return err
		}
	}
	return batch.Commit(ctx)
}
