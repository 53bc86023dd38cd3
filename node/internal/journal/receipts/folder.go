package receipts

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/proofs"
)

const (
	groupMark = "-"
	// parallelSyncs lets the file system commit many copies at once.
	parallelSyncs = 16
)

// groupKey names the deadline of a receipt's group, and the folder that has its copies by hash.
func groupKey(id tacnode.ReceiptID, group int) string {
	return string(id) + groupMark + strconv.Itoa(group)
}

// ReceiveFolder is Receive for a folder, whose files have been checked against its receipt.
func (c *Copies) ReceiveFolder(ctx context.Context, download *tacnode.FolderDownload, lost func(error)) (*tacnode.FolderDownload, error) {
	files := make([]tacnode.Resource, len(download.Files))
	for i, file := range download.Files {
		files[i] = file.Resource
	}
	packed, err := PackFolder(download.Receipt, download.Secret, files)
	if err != nil {
		return nil, err
	}
	whole, err := proofs.ProveFolder(download.Receipt, download.Secret, files)
	if err != nil {
		return nil, err
	}
	receipt, keepUntil := row{Receipt: download.Receipt}, map[string]time.Time{}
	for i, group := range receipt.Folder.Groups {
		until, err := c.deadline(group.Obligations)
		if err != nil {
			return nil, err
		}
		if receipt.GroupsUntil = append(receipt.GroupsUntil, until); !until.IsZero() {
			keepUntil[groupKey(receipt.ID, i)] = until
		}
	}
	banned := forbidsSharing(receipt.Obligations)
	if err := c.store(ctx, keepUntil, func(tx *tables.Tx) (err error) {
		if err = packed.Keep(tx); err == nil && banned {
			err = barredFolders.Put(tx, string(receipt.ID), struct{}{})
		}
		return errors.Join(err, receipt.put(tx))
	}); err != nil {
		return nil, err
	}
	if banned {
		c.bans.note(whole)
	}
	if len(keepUntil) == 0 {
		return download, nil
	}

	t := &folderTee{source: download.FileStream, lost: lost}
	t.syncs.SetLimit(parallelSyncs)
	for key := range keepUntil {
		t.dirs = append(t.dirs, c.folder.Path(key))
	}
	retained := func(i int) bool { return files[i].Size > 0 && !receipt.GroupsUntil[whole.Files[i].Group].IsZero() }
	for i, file := range download.Files {
		if file.Offset > 0 && retained(i) {
			if _, err := c.findStart(file.SHA256, file.Offset); err != nil {
				return nil, err
			}
		}
	}
	t.copierOf = func(i int) *copier {
		if i >= len(files) || !retained(i) {
			return nil
		}
		file, key := download.Files[i], groupKey(receipt.ID, whole.Files[i].Group)
		return &copier{
			copies: c, ctx: context.WithoutCancel(ctx), file: file, lost: t.report, syncLater: t.syncLater,
			key: key, path: filepath.Join(c.folder.Path(key), string(file.SHA256)),
		}
	}
	return &tacnode.FolderDownload{FolderGrant: download.FolderGrant, FileStream: t}, nil
}

// folderTee keeps a copy of each file under retain as it is read.
type folderTee struct {
	source   tacnode.FileStream
	copierOf func(file int) *copier
	dirs     []string
	lost     func(error)
	reported sync.Once

	mu      sync.Mutex // Close may be called to interrupt a Read
	next    int
	present *copier
	syncs   errgroup.Group
	closed  bool
}

// report tells of the first loss only, since a full disk loses every file.
func (t *folderTee) report(err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // what has expired needs no sync
		t.reported.Do(func() { t.lost(err) })
	}
}

func (t *folderTee) syncLater(path string) {
	t.syncs.Go(func() error {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err == nil {
			err = errors.Join(file.Sync(), file.Close())
		}
		t.report(err)
		return nil
	})
}

func (t *folderTee) Next() error {
	err := t.source.Next()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stopFile(); err != nil {
		t.finish()
	} else if !t.closed {
		t.present = t.copierOf(t.next)
		t.next++
	}
	return err
}

func (t *folderTee) Read(p []byte) (int, error) {
	n, err := t.source.Read(p)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.present != nil {
		t.present.take(p[:n], err)
	}
	return n, err
}

func (t *folderTee) Close() error {
	err := t.source.Close()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopFile()
	t.finish()
	return err
}

func (t *folderTee) stopFile() {
	if t.present != nil {
		t.present.stop()
		t.present = nil
	}
}

// finish returns once the copies are durable.
func (t *folderTee) finish() {
	_ = t.syncs.Wait() // each has reported for itself
	for _, dir := range t.dirs {
		t.report(atomicfile.SyncDir(dir))
	}
	t.dirs, t.closed = nil, true
}

// OpenFile returns the copy of one file of a folder. The receipt that comes with it has
// that file's name, size and hash in place of the folder's, and so no signature.
func (c *Copies) OpenFile(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (*tacnode.Download, error) {
	if name == "" {
		return c.Open(ctx, id)
	}
	view := c.db.View(ctx)
	receipt, err := find(view, id)
	if err != nil {
		return nil, err
	}
	if receipt.Folder == nil {
		if receipt.Data.Key() != name.Key() {
			return nil, tacnode.Errorf(tacnode.ErrNotFound, "receipt %s is for the one file %q, not for %q", receipt.ID, receipt.Data, name)
		}
		return c.Open(ctx, id)
	}
	whole, err := proveFolder(view, receipt.Receipt)
	if err != nil {
		return nil, err
	}
	file, err := findFile(whole, name)
	if err != nil {
		return nil, err
	}
	if file.EmptyFolder {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%q is an empty folder: name a file", file.Name)
	}
	group := receipt.Folder.Groups[file.Group]
	receipt.Data, receipt.Size, receipt.SHA256 = file.Name, file.Size, file.SHA256
	receipt.Obligations, receipt.Terms, receipt.Folder, receipt.Signed = group.Obligations, group.Terms, nil, []byte{}
	if file.Group < len(receipt.GroupsUntil) {
		receipt.Until = receipt.GroupsUntil[file.Group]
	}
	return c.open(receipt, filepath.Join(groupKey(receipt.ID, file.Group), string(file.SHA256)))
}
