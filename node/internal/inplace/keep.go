package inplace

import (
	"cmp"
	"context"
	"io"
	"maps"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
)

// Keep adds files that are not on the device to the copy of a fed folder, in one write with alongside. No feed
// deletes them. Their names are new, and content has their bytes in one run.
func (s *Folders) Keep(ctx context.Context, data tacnode.DataName, files []tacnode.Resource, content io.Reader, alongside func(*tables.Tx) error) error {
	found, err := s.named(data)
	if err != nil || found[0].copy == nil {
		return cmp.Or(err, notServed(data))
	}
	f := found[0]
	added, err := f.copy.store(ctx, files, content)
	hashes := make([]tacnode.Hash, len(added))
	for i, e := range added {
		hashes[i] = e.Hash
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if f.removed.Err() != nil {
		return notServed(data)
	}
	defer f.copy.update(hashes) // after a failure, this deletes them
	if err != nil {
		return err
	}
	next, changed := *f.index.Load(), &pageSet{}
	next.have = maps.Collect(maps.All(next.have))
	for _, e := range added {
		// A feed may have deleted the same content meanwhile.
		if _, err := os.Lstat(f.copy.dir.Path(string(e.Hash))); err != nil {
			return tacnode.Errorf(tacnode.ErrTryLater, "%q has changed meanwhile: try again", data)
		}
		changed[pageOf(e.key)], next.have[e.Hash] = true, true
	}
	next.entries = next.entries.With(resources.Sort(added), nil)
	return s.commit(ctx, f, &next, changed, alongside)
}

// store writes the content of files durably, and returns their entries. It leaves out empty folders, and what is under no-reshare.
func (c *content) store(ctx context.Context, files []tacnode.Resource, content io.Reader) (added []*entry, err error) {
	var syncing errgroup.Group
	syncing.SetLimit(resources.ParallelSyncs)
	defer func() {
		if err = cmp.Or(err, syncing.Wait()); err == nil && len(added) > 0 {
			err = atomicfile.SyncDir(string(c.dir))
		}
	}()
	for _, file := range files {
		if file.EmptyFolder {
			continue
		}
		draft, err := c.dir.Draft()
		if err != nil {
			return added, err
		}
		modified := cmp.Or(file.Modified, c.folders.Now()).UnixNano()
		e := &entry{key: file.Name.Key(), Name: file.Name, Kept: true, Stamp: filesystem.Stamp{Size: file.Size, Modified: modified}}
		if _, err = io.CopyN(draft, content, file.Size); err == nil {
			e.Path, e.Hash = c.of.index.Load().usualPath(e), draft.Hash()
			err = c.folders.checkShareable(ctx, e)
		}
		if err != nil || e.NoReshare {
			if draft.Discard(); err != nil {
				return added, err
			}
			continue
		}
		added = append(added, e)
		syncing.Go(func() error { return draft.Place(string(e.Hash)) })
	}
	return added, nil
}
