package resources

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
)

const (
	// A batch is what one commit names, and so the most that an upload loses when it is cut off.
	batchFiles = 2048
	batchBytes = 64 << 20
	// ParallelSyncs lets the file system take many small files in one flush.
	ParallelSyncs = 64
)

// batch is uploads whose content is on its way to the disk.
type batch struct {
	lib     *Library
	admit   func(*tables.Tx, tacnode.Resource) error
	now     time.Time
	result  tacnode.Uploaded
	syncing *errgroup.Group
	steps   []step
	// alongside is nil unless all the uploads are one commit.
	alongside func(*tables.Tx) error
	size      int64
}

// step has no File unless it brings content.
type step struct {
	*row
	remove, isNew bool
	needs         tacnode.DataName
}

// unmet says which of a step's conditions does not hold, if any. old is what the steps before have left under its name.
func (s step) unmet(now *contents, old *row) (tacnode.Skipped, bool) {
	switch {
	case s.needs != "" && !now.has(s.needs):
		return tacnode.Skipped{Path: string(s.Name), Cause: tacnode.SkipGone, Text: fmt.Sprintf("%q was moved, renamed or deleted meanwhile: add this again where you want it", s.needs)}, true
	case s.isNew && (old != nil || now.has(s.Name) || now.checkPlace(s.Name) != nil):
		return tacnode.Skipped{Path: string(s.Name), Cause: tacnode.SkipTaken, Text: "something else has taken that name meanwhile, and stays: add this again"}, true
	}
	return tacnode.Skipped{}, false
}

// Upload makes changes in their order, and syncs them in batches. After an error, the changes
// up to some point stand. Content that admit refuses with [tacnode.ErrRefused] costs only itself.
func (lib *Library) Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error], now time.Time, admit func(*tables.Tx, tacnode.Resource) error) (tacnode.Uploaded, error) {
	return lib.UploadWhole(ctx, uploads, now, admit, nil)
}

// UploadWhole is Upload in one commit, of which alongside is a part. With no alongside it is Upload.
func (lib *Library) UploadWhole(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error], now time.Time, admit func(*tables.Tx, tacnode.Resource) error,
	alongside func(*tables.Tx) error,
) (tacnode.Uploaded, error) {
	b := &batch{lib: lib, admit: admit, now: now, alongside: alongside}
	b.start()
	for upload, err := range uploads {
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = b.add(ctx, upload)
		}
		if err == nil && alongside == nil && (len(b.steps) >= batchFiles || b.size >= batchBytes) {
			err = b.commit(ctx)
		}
		if err != nil {
			b.drop()
			return tacnode.Uploaded{}, err
		}
	}
	if err := b.commit(ctx); err != nil {
		b.drop()
		return tacnode.Uploaded{}, err
	}
	return b.result, nil
}

func (b *batch) start() {
	b.syncing, b.steps, b.size = &errgroup.Group{}, nil, 0
	b.syncing.SetLimit(ParallelSyncs)
}

func (b *batch) drop() {
	_ = b.syncing.Wait()
	for _, s := range b.steps {
		b.lib.discard(s.File)
	}
}

func (b *batch) add(ctx context.Context, upload tacnode.Upload) error {
	r, err := checkUpload(upload, b.now)
	if err != nil {
		return err
	}
	// This is checked again at the commit, but a refusal should not wait for the content.
	if err := b.lib.contents.Load().checkStorable(r.Name); err != nil {
		return err
	}
	if upload.Content != nil {
		switch err := b.receive(ctx, r, upload.Content); {
		case errors.Is(err, tacnode.ErrTryLater) || err == nil && r.File == "":
			return nil
		case err != nil:
			return err
		}
	}
	b.steps = append(b.steps, step{r, upload.Remove, upload.New, upload.Needs})
	return nil
}

func checkUpload(upload tacnode.Upload, now time.Time) (*row, error) {
	name, err := tacnode.ParseDataName(string(upload.Name))
	switch {
	case err != nil:
		return nil, err
	case upload.Content != nil && (upload.Remove || upload.EmptyFolder):
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%q has content, and so can be neither an empty folder nor a removal", name)
	case upload.Spelled != "" && norm.NFC.String(upload.Spelled) != string(name):
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%.200q is no spelling of %q: leave it out", upload.Spelled, name)
	case upload.EmptyFolder:
		return &row{Resource: tacnode.Resource{Name: name, Spelled: upload.Spelled, EmptyFolder: true, Delivered: upload.Delivered}, key: name.Key()}, nil
	case upload.Modified.IsZero():
		upload.Modified = now
	}
	upload.Name, upload.Modified = name, upload.Modified.UTC()
	return &row{Resource: upload.Resource, key: name.Key()}, nil
}

// receive gives r its content, unless that is refused.
func (b *batch) receive(ctx context.Context, r *row, content io.Reader) error {
	draft, err := b.lib.folder.Draft()
	if err != nil {
		return err
	}
	if r.Size, err = draft.ReadFrom(Cancellable(ctx, content)); err != nil {
		draft.Discard()
		return err
	}
	r.SHA256 = draft.Hash()
	if err := b.admit(b.lib.db.View(ctx), r.Resource); err != nil {
		if draft.Discard(); !errors.Is(err, tacnode.ErrRefused) {
			return err
		}
		b.result.Refused = append(b.result.Refused, tacnode.Skipped{Path: string(r.Name), Cause: tacnode.SkipNoReshare, Text: err.Error()})
		return nil
	}
	r.File, b.size = newFileName(), b.size+r.Size
	b.syncing.Go(func() error { return draft.Place(r.File) })
	return nil
}

func (b *batch) commit(ctx context.Context) error {
	if err := b.syncing.Wait(); err != nil {
		return err
	}
	if slices.ContainsFunc(b.steps, func(s step) bool { return s.File != "" }) {
		if err := atomicfile.SyncDir(string(b.lib.folder)); err != nil {
			return store.WriteError(string(b.lib.folder), err)
		}
	}
	b.lib.writing.Lock()
	defer b.lib.writing.Unlock()
	now := b.lib.contents.Load()
	after, overtaken, err := b.play(now)
	if err != nil {
		return err
	}
	var added, removed []*row
	for _, key := range slices.Sorted(maps.Keys(after)) {
		if old, found := now.stored.Find(key); after[key] != nil {
			added = append(added, after[key])
		} else if found {
			removed = append(removed, old)
		}
	}
	b.start() // from here on, the library's commit sees to the files
	b.lib.discard(overtaken...)
	if b.alongside != nil {
		return b.lib.commit(ctx, added, removed, b.alongside)
	}
	return b.lib.commit(ctx, added, removed, func(*tables.Tx) error { return nil })
}

// play returns the row that each key has after the steps, or nil for none, and the new files that turned out needless.
func (b *batch) play(now *contents) (after map[string]*row, overtaken []string, _ error) {
	after = map[string]*row{}
	for _, s := range b.steps {
		if err := now.checkStorable(s.Name); err != nil {
			return nil, nil, err
		}
		stored, _ := now.stored.Find(s.key)
		old, again := after[s.key]
		if !again {
			old = stored
		}
		if why, unmet := s.unmet(now, old); unmet {
			b.result.Refused, overtaken = append(b.result.Refused, why), append(overtaken, s.File)
			continue
		}
		next := *s.row
		if !s.remove && s.File == "" && !s.EmptyFolder {
			if old == nil || old.EmptyFolder || old.SHA256 != s.SHA256 {
				return nil, nil, tacnode.Errorf(tacnode.ErrNotFound, "%q is not stored with that hash: send its content", s.Name)
			}
			next.File, next.Size = old.File, old.Size
		}
		if again && old != nil && old.File != next.File && (stored == nil || stored.File != old.File) {
			overtaken = append(overtaken, old.File)
		}
		if after[s.key] = nil; s.remove {
			continue
		}
		if old != nil && !old.EmptyFolder && (s.EmptyFolder || old.Name != s.Name && old.SHA256 != s.SHA256) {
			b.result.Replaced = append(b.result.Replaced, old.Name)
		}
		after[s.key], b.result.Stored = &next, append(b.result.Stored, next.Resource)
	}
	return after, overtaken, nil
}
