package receipts

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/hashed"
)

// deadlines says, by the content's hash, when the last receipt for a copy runs
// out. A deadline is stored before its file and removed after it.
const deadlines tables.Table[time.Time] = "/copies"

// Copies is the data that a node keeps under retain.
type Copies struct {
	db     *tables.DB
	folder resources.Folder
	now    func() time.Time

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
		return deadlines.IDs(l.View(ctx))
	})
}

// Receive stores the receipt of a download and its ban on resharing. Under
// retain, the download that it returns also leaves a copy once read to its end.
// If only the copy fails, the download goes on and lost is told why.
func (c *Copies) Receive(ctx context.Context, download *tacnode.Download, lost func(error)) (*tacnode.Download, error) {
	receipt := row{Receipt: download.Receipt}
	for _, obligation := range receipt.Obligations {
		if obligation.Kind() != tacnode.Retain {
			continue
		}
		period, err := tacnode.ParseDuration(obligation.Argument())
		if err != nil {
			return nil, err
		}
		if until := c.now().Add(time.Duration(period)).UTC(); receipt.Until.IsZero() || until.Before(receipt.Until) {
			receipt.Until = until
		}
	}
	if err := c.store(ctx, receipt); err != nil {
		return nil, err
	}
	if receipt.Until.IsZero() || download.Offset != 0 {
		return download, nil
	}
	draft, err := c.folder.Draft()
	if err != nil {
		lost(err)
		return download, nil
	}
	return &tacnode.Download{Receipt: download.Receipt, ReadCloser: &tee{
		source: download.ReadCloser, draft: draft, want: receipt.SHA256, lost: lost,
		commit: func() error { return c.commit(context.WithoutCancel(ctx), draft) },
	}}, nil
}

func (c *Copies) store(ctx context.Context, receipt row) error {
	content := string(receipt.SHA256)
	if !receipt.Until.IsZero() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.next, c.none = time.Time{}, false
	}
	return c.db.Update(ctx, func(tx *tables.Tx) error {
		// Empty content is nobody's.
		if slices.Contains(receipt.Obligations, tacnode.Obligation(tacnode.NoReshare)) && receipt.Size > 0 {
			if err := barred.Put(tx, content, receipt.ID); err != nil {
				return err
			}
		}
		until, _, err := deadlines.Get(tx, content)
		if err == nil && receipt.Until.After(until) {
			err = deadlines.Put(tx, content, receipt.Until)
		}
		return errors.Join(err, rows.Put(tx, string(receipt.ID), receipt))
	})
}

func (c *Copies) commit(ctx context.Context, draft *resources.Draft) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	until, _, err := deadlines.Get(c.db.View(ctx), string(draft.Hash()))
	if err != nil || !c.now().Before(until) {
		return err
	}
	return draft.Commit(string(draft.Hash()))
}

// tee writes what is read to a draft, and commits it if it is the whole content.
type tee struct {
	source io.ReadCloser
	want   tacnode.Hash
	commit func() error
	lost   func(error)

	mu    sync.Mutex       // Close may be called to interrupt a Read
	draft *resources.Draft // nil once done with
}

func (t *tee) Read(p []byte) (int, error) {
	n, err := t.source.Read(p)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.draft == nil {
		return n, err
	}
	if _, failure := t.draft.Write(p[:n]); failure != nil {
		t.lost(failure)
		t.finish()
	} else if err != nil {
		t.finish()
	}
	return n, err
}

func (t *tee) finish() {
	if t.draft.Hash() == t.want {
		if err := t.commit(); err != nil {
			t.lost(err)
		}
	}
	t.draft.Discard()
	t.draft = nil
}

func (t *tee) Close() error {
	err := t.source.Close()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.draft != nil {
		t.finish()
	}
	return err
}

// Open returns the copy that a receipt lets this node keep, while it does.
func (c *Copies) Open(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	receipt, err := find(c.db.View(ctx), id)
	switch {
	case err != nil:
		return nil, err
	case receipt.Until.IsZero():
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "there is no copy for receipt %s: a node keeps one only of data that it got under retain", receipt.ID)
	case !c.now().Before(receipt.Until):
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "the time to keep the copy of %q ended at %s, and it is deleted: ask its owner again", receipt.Data, receipt.Until.Format(time.RFC3339))
	}
	content, err := c.folder.Open(string(receipt.SHA256), receipt.Size)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "there is no copy of %q: it did not arrive in one piece, or this home was restored since. Ask its owner again", receipt.Data)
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
	contents, failure := deadlines.IDs(view)
	var next time.Time
	var deleted []string
	for _, content := range contents {
		until, _, err := deadlines.Get(view, content)
		if now.Before(until) {
			if next.IsZero() || until.Before(next) {
				next = until
			}
			continue
		}
		if err == nil {
			err = os.Remove(c.folder.Path(content))
		}
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			deleted = append(deleted, content)
		} else {
			failure = err
		}
	}
	err := c.db.Update(ctx, func(tx *tables.Tx) error {
		for _, content := range deleted {
			deadlines.Delete(tx, content)
		}
		return nil
	})
	if err = errors.Join(failure, err); err == nil {
		c.next, c.none = next, next.IsZero()
	}
	return err
}
