package receipts

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/hashed"
)

// deadlines says when copies must go. Its keys are names in the folder: the hash of a file,
// which stays until its last receipt runs out, or a groupKey. A deadline is stored before
// its files and removed after them.
const deadlines tables.Table[time.Time] = "/copies"

// Copies is the data that a node keeps under retain.
type Copies struct {
	db     *tables.DB
	folder resources.Folder
	now    func() time.Time
	bans   folderBans

	mu sync.Mutex // orders changes to deadlines with changes to files
	// next is the first deadline, and none is set if there is no deadline at all.
	// They spare an idle node the reading of its store.
	next time.Time
	none bool
}

// OpenCopies returns the copies, without the files that a crash left behind.
func OpenCopies(ctx context.Context, l *tables.DB, folder resources.Folder, now func() time.Time) (*Copies, error) {
	c := &Copies{db: l, folder: folder, now: now}
	return c, folder.Sweep(func() ([]string, error) {
		_ = c.Expire(ctx) // A failure must not stop the node; it is met again, and reported, at the next call.
		keys, err := deadlines.IDs(l.View(ctx))
		if err != nil {
			return nil, err
		}
		parts, err := c.parts(keys)
		return append(keys, parts...), err
	})
}

// Receive stores the receipt of a download and its ban on resharing. Under
// retain, the download that it returns also leaves a copy once read to its end.
// If only the copy fails, the download goes on and lost is told why.
func (c *Copies) Receive(ctx context.Context, download *tacnode.Download, lost func(error)) (*tacnode.Download, error) {
	until, err := c.deadline(download.Receipt.Obligations)
	if err != nil {
		return nil, err
	}
	receipt, key := row{Receipt: download.Receipt, Until: until}, string(download.Receipt.SHA256)
	keepUntil := map[string]time.Time{}
	if !until.IsZero() {
		keepUntil[key] = until
	}
	if err := c.store(ctx, keepUntil, func(tx *tables.Tx) (err error) {
		// Empty content is nobody's.
		if forbidsSharing(receipt.Obligations) && receipt.Size > 0 {
			err = barred.Put(tx, key, receipt.ID)
		}
		return errors.Join(err, receipt.put(tx))
	}); err != nil {
		return nil, err
	}
	if until.IsZero() {
		return download, nil
	}
	if download.Offset > 0 {
		if _, err := c.findStart(receipt.SHA256, download.Offset); err != nil && download.Offset < receipt.Size {
			return nil, err
		} else if err != nil { // the caller only confirms what it has, and no data comes
			return download, nil
		}
	}
	return &tacnode.Download{Receipt: download.Receipt, Offset: download.Offset, ReadCloser: &tee{source: download.ReadCloser, copier: copier{
		copies: c, ctx: context.WithoutCancel(ctx), key: key, path: c.folder.Path(key), lost: lost,
		file: tacnode.FolderFile{Resource: tacnode.Resource{Size: receipt.Size, SHA256: receipt.SHA256}, Offset: download.Offset},
	}}}, nil
}

// deadline returns when the shortest retain among the obligations ends, or else zero.
func (c *Copies) deadline(obligations []tacnode.Obligation) (first time.Time, _ error) {
	for _, obligation := range obligations {
		if obligation.Kind() != tacnode.Retain {
			continue
		}
		period, err := tacnode.ParseDuration(obligation.Argument())
		if err != nil {
			return first, err
		}
		if until := c.now().Add(time.Duration(period)).UTC(); first.IsZero() || until.Before(first) {
			first = until
		}
	}
	return first, nil
}

// store makes a change, and in the same write sets deadlines or puts them off.
func (c *Copies) store(ctx context.Context, keepUntil map[string]time.Time, change func(*tables.Tx) error) error {
	if len(keepUntil) > 0 {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.next, c.none = time.Time{}, false
	}
	return c.db.Update(ctx, func(tx *tables.Tx) error {
		for key, until := range keepUntil {
			earlier, _, err := deadlines.Get(tx, key)
			if err == nil && until.After(earlier) {
				err = deadlines.Put(tx, key, until)
			}
			if err != nil {
				return err
			}
		}
		return change(tx)
	})
}

// tee keeps a copy of a file as it is read.
type tee struct {
	source io.ReadCloser
	mu     sync.Mutex // Close may be called to interrupt a Read
	copier copier
}

func (t *tee) Read(p []byte) (int, error) {
	n, err := t.source.Read(p)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.copier.take(p[:n], err)
	return n, err
}

func (t *tee) Close() error {
	err := t.source.Close()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.copier.stop()
	return err
}

// Open returns the copy that a file's receipt lets this node keep, while it does.
func (c *Copies) Open(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	receipt, err := find(c.db.View(ctx), id)
	switch {
	case err != nil:
		return nil, err
	case receipt.Folder != nil:
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "receipt %s is for the folder %q: also name one of its files, which tacnode receipt files %[1]s lists", receipt.ID, receipt.Data)
	}
	return c.open(receipt, string(receipt.SHA256))
}

func (c *Copies) open(receipt row, file string) (*tacnode.Download, error) {
	switch {
	case receipt.Until.IsZero():
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "there is no copy for receipt %s: a node keeps one only of data that it got under retain", receipt.ID)
	case !c.now().Before(receipt.Until):
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "the time to keep the copy of %q ended at %s, and it is deleted: ask its owner again", receipt.Data, receipt.Until.Format(time.RFC3339))
	case receipt.Size == 0:
		return &tacnode.Download{ReadCloser: hashed.Reader(io.NopCloser(strings.NewReader("")), receipt.Receipt), Receipt: receipt.Receipt}, nil
	}
	content, err := c.folder.Open(file, receipt.Size)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "there is no copy of %q under this receipt: not all of it arrived, or this home was restored since. Try a later receipt, or ask its owner again", receipt.Data)
	} else if err != nil {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the copy of %q is damaged (%v): ask its owner again", receipt.Data, err)
	}
	return &tacnode.Download{ReadCloser: hashed.Reader(content, receipt.Receipt), Receipt: receipt.Receipt}, nil
}

// Expire deletes the copies whose time is up.
func (c *Copies) Expire(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	now, view := c.now(), c.db.View(ctx)
	if c.none || now.Before(c.next) {
		return nil
	}
	keys, failure := deadlines.IDs(view)
	var next time.Time
	var due []string
	for _, key := range keys {
		switch until, _, err := deadlines.Get(view, key); {
		case err != nil:
			failure = err
		case !now.Before(until):
			due = append(due, key)
		case next.IsZero() || until.Before(next):
			next = until
		}
	}
	deleted, err := c.remove(due)
	failure = errors.Join(failure, err)
	err = c.db.Update(ctx, func(tx *tables.Tx) error {
		for _, key := range deleted {
			deadlines.Delete(tx, key)
		}
		return nil
	})
	if err = errors.Join(failure, err); err == nil {
		c.next, c.none = next, next.IsZero()
	}
	return err
}

// remove deletes the copies and parts of some deadlines, and returns the keys of which nothing is left.
func (c *Copies) remove(keys []string) (deleted []string, failure error) {
	if len(keys) == 0 {
		return nil, nil
	}
	parts, err := c.parts(keys)
	if err != nil {
		return nil, err
	}
	failed := map[string]bool{}
	for _, name := range append(parts, keys...) {
		if err := os.RemoveAll(c.folder.Path(name)); err != nil {
			_, key, _ := parsePart(name)
			failed[cmp.Or(key, name)], failure = true, err
		}
	}
	return slices.DeleteFunc(keys, func(key string) bool { return failed[key] }), failure
}
