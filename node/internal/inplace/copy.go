package inplace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/node/internal/text"
)

// version is one content of a file.
type version struct {
	Hash  tacnode.Hash
	Stamp filesystem.Stamp
}

// version returns the newest content of an entry that the node holds, or nil.
func (x *index) version(e *entry) *version {
	switch {
	case e.NoReshare:
	case !e.Pending && x.have[e.Hash]:
		return &version{e.Hash, e.Stamp}
	case e.Last != nil && x.have[e.Last.Hash]:
		return e.Last
	}
	return nil
}

// servable returns an entry as of the content that the node holds. There must be one.
func (x *index) servable(e *entry) *entry {
	if !e.Pending && x.have[e.Hash] {
		return e
	}
	last := *e
	last.Hash, last.Stamp, last.Pending, last.Last = e.Last.Hash, e.Last.Stamp, false, nil
	return &last
}

// lacks reports whether the device is still to send an entry's content. What is held back
// is sent too, so that a yes takes hold while the device is off.
func (x *index) lacks(e *entry) bool {
	return e.Hash != "" && !e.Pending && !e.NoReshare && !e.Kept && !x.have[e.Hash]
}

// sortOutCopy serves what the node holds, whether or not the device can read it now.
func (x *index) sortOutCopy() {
	for _, e := range x.entries {
		switch {
		case x.Feed.Stopped || !x.offers(e) || e.Kept && x.isBelowFile(e):
		case e.Folder:
			if e.Empty && !e.Pending && len(x.entries.Below(e.key)) == 0 {
				x.served = append(x.served, e)
			}
		case x.version(e) != nil:
			x.served = append(x.served, x.servable(e))
		case e.Hash != "":
			x.unavailable = append(x.unavailable, e)
		}
	}
}

func (x *index) isBelowFile(e *entry) bool {
	for key := parentKey(e.key); key != ""; key = parentKey(key) {
		if above, found := x.entries.Find(key); found && !above.Folder {
			return true
		}
	}
	return false
}

// content is the files of one copy, which are named by their hashes. So a rename moves no bytes.
type content struct {
	folders *Folders
	of      *folder
	dir     resources.Folder
}

func (s *Folders) contentOf(f *folder) *content {
	return &content{s, f, resources.Folder(s.Copies.Path(copyName(f.index.Load().Data)))}
}

func copyName(data tacnode.DataName) string {
	return fmt.Sprintf("%.16x", sha256.Sum256([]byte(data.Key())))
}

// sweepCopies deletes the content of copies that are gone. What stays is swept at the next start.
func (s *Folders) sweepCopies() {
	if s.Copies == "" {
		return
	}
	names, _ := s.Copies.Files()
	for _, name := range names {
		if !slices.ContainsFunc(s.indexes(), func(x *index) bool { return x.Feed != nil && copyName(x.Data) == name }) {
			_ = os.RemoveAll(s.Copies.Path(name))
		}
	}
}

// load returns what the disk holds of an index, and deletes what a crash left there.
func (c *content) load(x *index) (map[tacnode.Hash]bool, error) {
	files, err := c.dir.Files()
	have := make(map[tacnode.Hash]bool, len(files))
	for _, file := range files {
		have[tacnode.Hash(file)] = true
	}
	return c.prune(x, have), err
}

// prune deletes the content that no entry needs, and returns the rest.
func (c *content) prune(x *index, have map[tacnode.Hash]bool) map[tacnode.Hash]bool {
	needed := make(map[tacnode.Hash]bool, len(have))
	for _, e := range x.entries {
		if have[e.Hash] && !e.NoReshare {
			needed[e.Hash] = true
		}
		if e.Last != nil && have[e.Last.Hash] && (e.Pending || !have[e.Hash]) {
			needed[e.Last.Hash] = true
		}
	}
	for hash := range have {
		if !needed[hash] {
			_ = os.Remove(c.dir.Path(string(hash))) // What stays is deleted at the next start.
		}
	}
	return needed
}

// update takes note of which of some hashes the disk has now. The caller holds mu.
func (c *content) update(hashes []tacnode.Hash) {
	next := *c.of.index.Load()
	have := make(map[tacnode.Hash]bool, len(next.have)+len(hashes))
	maps.Copy(have, next.have)
	for _, hash := range hashes {
		if _, err := os.Lstat(c.dir.Path(string(hash))); err == nil {
			have[hash] = true
		} else {
			delete(have, hash)
		}
	}
	next.have = c.prune(&next, have)
	next.sortOut()
	c.of.index.Store(&next)
}

// open forgets content that is damaged, so that the device sends it again.
func (c *content) open(x *index, e *entry) (tacnode.Resource, io.ReadSeekCloser, error) {
	file, err := c.dir.Open(string(e.Hash), e.Stamp.Size)
	if err == nil {
		return e.resource(x.Data), file, nil
	}
	c.folders.mu.Lock()
	defer c.folders.mu.Unlock()
	if c.of.removed.Err() == nil {
		if info, err := os.Lstat(c.dir.Path(string(e.Hash))); err == nil && info.Size() != e.Stamp.Size {
			_ = os.Remove(c.dir.Path(string(e.Hash)))
		}
		c.update([]tacnode.Hash{e.Hash})
	}
	return tacnode.Resource{}, nil, tacnode.Errorf(tacnode.ErrTryLater, "the node's copy of %q cannot be opened: %v", e.Name, filesystem.Cause(err))
}

// Fill takes the content that a device was told is missing. Other content is dropped. After
// an error, the files that had come whole stay.
func (s *Folders) Fill(ctx context.Context, device tacnode.PeerID, uploads iter.Seq2[tacnode.Upload, error]) (err error) {
	var f *folder
	var placed []tacnode.Hash
	var syncing errgroup.Group
	syncing.SetLimit(resources.ParallelSyncs)
	defer func() {
		if err = cmp.Or(err, syncing.Wait()); len(placed) > 0 {
			err = cmp.Or(err, f.copy.finish(placed))
		}
	}()
	buffer := make([]byte, 256<<10)
	for upload, err := range uploads {
		if err == nil && f == nil {
			f, err = s.fedBy(device, upload.Name)
		}
		if err != nil {
			return err
		} else if upload.Content == nil || len(placed) == limits.FeedFiles {
			return tacnode.Errorf(tacnode.ErrInvalid, "send up to %d files of one folder, each with its content", limits.FeedFiles)
		}
		draft, err := f.copy.receive(ctx, upload, buffer)
		if err != nil {
			return err
		} else if draft != nil {
			hash := draft.Hash()
			placed = append(placed, hash)
			syncing.Go(func() error { return draft.Place(string(hash)) })
		}
	}
	return nil
}

func (s *Folders) fedBy(device tacnode.PeerID, name tacnode.DataName) (*folder, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.folders {
		if x := f.index.Load(); x.Feed != nil && x.Data.Covers(name) && x.device() == device && !x.Feed.Stopped {
			return f, nil
		}
	}
	return nil, notFed(name)
}

// receive returns nil for content that is not wanted, or that the device has taken back.
func (c *content) receive(ctx context.Context, upload tacnode.Upload, buffer []byte) (*resources.Draft, error) {
	x, source := c.of.index.Load(), resources.Cancellable(ctx, upload.Content)
	e, found := x.entries.Find(upload.Name.Key())
	if !found || !x.lacks(e) || e.Hash != upload.SHA256 {
		_, err := io.Copy(io.Discard, source)
		return nil, unlessTakenBack(err)
	}
	draft, err := c.dir.Draft()
	if err != nil {
		return nil, err
	}
	size, err := io.CopyBuffer(draft, io.LimitReader(source, e.Stamp.Size+1), buffer)
	if err == nil && (size != e.Stamp.Size || draft.Hash() != e.Hash) {
		err = tacnode.Errorf(tacnode.ErrCorrupt, "the content of %q does not match its hash", e.Name)
	}
	if err != nil {
		draft.Discard()
		return nil, unlessTakenBack(err)
	}
	return draft, nil
}

func unlessTakenBack(err error) error {
	if errors.Is(err, tacnode.ErrTryLater) {
		return nil
	}
	return err
}

func (c *content) finish(placed []tacnode.Hash) error {
	if err := atomicfile.SyncDir(string(c.dir)); err != nil {
		return err
	}
	c.folders.mu.Lock()
	defer c.folders.mu.Unlock()
	if c.of.removed.Err() == nil {
		c.update(placed)
		c.folders.announce("The folder %q has changed.", c.of.index.Load().Data)
	}
	return nil
}

// Stopped implements [resources.Copy].
func (f *folder) Stopped() bool {
	feed := f.index.Load().Feed
	return feed != nil && feed.Stopped
}

// Taken implements [resources.Copy].
func (f *folder) Taken() string {
	x := f.index.Load()
	if x.Feed == nil {
		return ""
	}
	if name, fed := f.copy.folders.feeder(x); fed {
		return fmt.Sprintf("fed by the device %s, from %s: change the files there, or choose another name", name, x.Feed.Dir)
	}
	return fmt.Sprintf("the copy of a folder that no device feeds now: add a folder under just that name on a device, or delete the copy with: tacnode rm %q", x.Data)
}

func (s *Folders) describeCopy(x *index) tacnode.ServedFolder {
	reported, report := *x, x.Feed.Report
	reported.problem, reported.failure, reported.skipped, reported.unused = report.Unavailable, report.Failure, report.Skipped, report.UnusedExcludes
	d := reported.describe()
	d.Fed, d.MoreSkipped = true, d.MoreSkipped+report.MoreSkipped
	for _, e := range x.entries {
		if x.lacks(e) {
			d.Missing++
		} else if e.Kept {
			d.Kept++
		}
	}
	var fed bool
	switch d.Device, fed = s.feeder(x); {
	case x.Feed.Stopped:
		d.State, d.Problem, d.Skipped, d.MoreSkipped, d.Missing = tacnode.FolderStopped, "", []tacnode.Skipped{}, 0, 0
		for _, e := range x.entries {
			if content := x.version(e); content != nil {
				d.Files, d.Size = d.Files+1, d.Size+content.Stamp.Size
			}
		}
	case !fed:
		d.State, d.Problem = tacnode.FolderUnfed, ""
	case d.State == tacnode.FolderReady && d.Missing > 0:
		d.State = tacnode.FolderUpdating
	}
	d.Watched = fed && report.Watched
	return d
}

func (s *Folders) copyWarnings(x *index) []string {
	switch d := s.describeCopy(x); d.State {
	case tacnode.FolderUnfed:
		return []string{fmt.Sprintf("No device feeds the folder %q. The node serves its copy, of %s: see tacnode folder ls.", d.Data, text.Files(d.Files, d.Size))}
	case tacnode.FolderUnavailable:
		return []string{fmt.Sprintf("The folder %q was at %s on %s, but %s. The node goes on serving its copy.", d.Data, d.Dir, d.Device, d.Problem)}
	default:
		return nil
	}
}
