package inplace

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"iter"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/ignore"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
)

const sumBytes = 8

// feed is what a node stores of a folder that lies on a device. It is not changed once an index has it.
type feed struct {
	// Device is empty after the identity has moved house, until the old machine has joined.
	Device  tacnode.PeerID `json:"device,omitempty"`
	Stopped bool           `json:"stopped,omitempty"`
	// Dir is a path on the device. It is kept out of the record's Dir, so that the node never opens it.
	Dir string `json:"dir"`
	// Sums are the device's, for the pages as the node has them.
	Sums   []byte             `json:"sums"`
	Report tacnode.FeedReport `json:"report"`
}

// device returns whose disk the folder is on. It is empty for this machine's.
func (r *record) device() tacnode.PeerID {
	if r.Feed == nil {
		return ""
	}
	return r.Feed.Device
}

// dir returns the folder's path, on whichever machine that is.
func (r *record) dir() string {
	if r.Feed == nil {
		return r.Dir
	}
	return r.Feed.Dir
}

// feeder returns the device that feeds a folder now, if one does.
func (s *Folders) feeder(x *index) (tacnode.Name, bool) {
	if x.device() == "" || x.Feed.Stopped {
		return "", false
	}
	return s.Device(x.Feed.Device)
}

func sumOf(sums []byte, page int) []byte { return sums[page*sumBytes:][:sumBytes] }

// staged is pages that wait for the others, so that a rename is seen in one step however large it is.
type staged struct {
	device tacnode.PeerID
	sums   []byte
	pages  map[int][]change
}

// Log is told of a feed's changes before they are made, if it has any.
type Log func(ctx context.Context, data tacnode.DataName, changes iter.Seq[tacnode.Upload]) error

// Feed takes what a device says of its folder as the result of a scan.
func (s *Folders) Feed(ctx context.Context, device tacnode.PeerID, in tacnode.Feed, log Log) (tacnode.FeedReply, error) {
	sent, err := parseFeed(&in)
	if err != nil {
		return tacnode.FeedReply{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	f, err := s.admit(device, in)
	if err != nil || in.DryRun {
		return tacnode.FeedReply{}, err
	} else if f == nil {
		f = s.newFolder(&index{record: record{Data: in.Data, Feed: &feed{Sums: make([]byte, pageCount*sumBytes)}}})
	}
	pages, needed, err := s.stage(device, in, f.index.Load().Feed.Sums, sent)
	if err != nil || len(needed) > 0 {
		return tacnode.FeedReply{Pages: needed}, err
	}
	next, err := s.merge(ctx, f.index.Load(), device, in, pages)
	if err != nil {
		return tacnode.FeedReply{}, err
	}
	changed := next.asked || len(next.changes)+len(next.left) > 0 || f.index.Load().device() != device
	if changed {
		err = log(ctx, in.Data, next.files)
	}
	if err == nil && slices.Contains(s.folders, f) {
		err = next.apply(ctx, f)
	} else if err == nil {
		err = next.mount(ctx, f)
	}
	if err != nil {
		return tacnode.FeedReply{}, err
	} else if changed {
		f.copy.update(nil)
	}
	x := f.index.Load()
	return tacnode.FeedReply{Folder: s.describeCopy(x), Missing: x.missing(in.After)}, nil
}

// files yields those that a scan has found changed or gone.
func (s *scan) files(yield func(tacnode.Upload) bool) {
	for _, c := range s.changes {
		if !c.now.Folder && !c.now.Excluded && !c.now.Kept && !yield(tacnode.Upload{Resource: tacnode.Resource{Name: c.now.Name}}) {
			return
		}
	}
	for _, e := range s.left {
		if !e.Folder && !e.Excluded && !yield(tacnode.Upload{Resource: tacnode.Resource{Name: e.Name}, Remove: true}) {
			return
		}
	}
}

// admit returns the folder that a device may feed under a name, or nil if that is free.
func (s *Folders) admit(device tacnode.PeerID, in tacnode.Feed) (*folder, error) {
	f := s.find(in.Data)
	if f == nil || f.copy == nil {
		if !in.Claim {
			return nil, notFed(in.Data)
		}
		return nil, s.hasRoom(in.Data)
	}
	x := f.index.Load()
	_, fed := s.feeder(x)
	switch {
	case x.Data != in.Data:
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the node has that folder as %q: spell it so", x.Data)
	case fed && x.device() == device, !fed && in.Claim:
		return f, nil
	case !x.Feed.Stopped && x.device() == "" && x.Added == in.Added && x.Feed.Dir == in.Dir: // the machine that the identity has left
		return f, nil
	case in.Claim:
		return nil, s.Library.CheckMount(in.Data)
	}
	return nil, notFed(in.Data)
}

func notFed(data tacnode.DataName) error {
	return tacnode.Errorf(tacnode.ErrNotFound, "the node does not take %q from this device: add the folder again, or end it with tacnode folder rm", data)
}

// stage returns all the pages that differ from those with the stored sums, or else the numbers of those still needed.
func (s *Folders) stage(device tacnode.PeerID, in tacnode.Feed, stored []byte, sent map[int][]change) (pages map[int][]change, needed []int, _ error) {
	key := in.Data.Key()
	earlier := s.staged[key]
	delete(s.staged, key)
	pages, count := map[int][]change{}, 0
	for page := range pageCount {
		sum := sumOf(in.Sums, page)
		files, found := sent[page]
		if !found && earlier != nil && earlier.device == device && bytes.Equal(sum, sumOf(earlier.sums, page)) {
			files, found = earlier.pages[page]
		}
		switch {
		case bytes.Equal(sum, sumOf(stored, page)):
		case found:
			pages[page], count = files, count+len(files)
		default:
			needed = append(needed, page)
		}
	}
	if count > limits.ServedFiles {
		return nil, nil, errTooMany
	} else if len(needed) > 0 && len(pages) > 0 {
		if len(s.staged) >= limits.ServedFolders {
			clear(s.staged)
		}
		s.staged[key] = &staged{device, in.Sums, pages}
	}
	return pages, needed, nil
}

var errTooMany = tacnode.Errorf(tacnode.ErrInvalid, "a folder has at most %d files and folders", limits.ServedFiles)

// parseFeed checks all that a device has sent, and returns its pages.
func parseFeed(in *tacnode.Feed) (pages map[int][]change, err error) {
	if in.Data, err = tacnode.ParseDataName(string(in.Data)); err != nil || in.DryRun {
		return nil, err
	}
	if _, err := ignore.Parse(in.Exclude); err != nil {
		return nil, err
	}
	if len(in.Sums) != pageCount*sumBytes || len(in.Skipped) > limits.ListedSkips {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "a feed has %d bytes of sums, and lists at most %d files as left out", pageCount*sumBytes, limits.ListedSkips)
	}
	pages, seen := map[int][]change{}, map[string]bool{}
	for _, page := range in.Pages {
		files := make([]change, len(page.Files))
		for i, file := range page.Files {
			c, ok := parseFile(in.Data, file)
			if !ok || pageOf(c.now.key) != page.Number || seen[c.now.key] {
				return nil, tacnode.Errorf(tacnode.ErrInvalid, "%.200q is malformed, or has no place on page %d of %q", file.Name, page.Number, in.Data)
			}
			files[i], seen[c.now.key] = c, true
		}
		pages[page.Number] = files
	}
	return pages, nil
}

func parseFile(data tacnode.DataName, file tacnode.FedFile) (c change, ok bool) {
	e := &entry{
		key: file.Name.Key(), Name: file.Name, ID: filesystem.ID{Inode: file.Inode, Born: file.Born},
		Folder: file.Folder, Empty: file.Empty, Excluded: file.Excluded, Pending: file.Pending,
	}
	e.Path = cmp.Or(file.Path, (&record{Data: data}).usualPath(e))
	if c = (change{now: e, moves: file.Moves}); len(file.Moves) > 0 {
		e.Move = file.Moves[0].Number
	}
	if !e.Folder && !e.Excluded && !e.Pending {
		e.Hash, e.Stamp = file.SHA256, filesystem.Stamp{Size: file.Size, Modified: file.Modified, Executable: file.Executable}
		if raw, err := hex.DecodeString(string(e.Hash)); err != nil || len(raw) != 32 || hex.EncodeToString(raw) != string(e.Hash) || file.Size < 0 {
			return c, false
		}
	}
	isName := func(name tacnode.DataName) bool {
		parsed, err := tacnode.ParseDataName(string(name))
		return err == nil && parsed == name
	}
	badMove := func(m tacnode.FedMove) bool { return m.Number == 0 || m.From != "" && !isName(m.From) }
	return c, isName(e.Name) && strings.HasPrefix(string(e.Name), string(data)+"/") && len(file.Moves) <= limits.FedMoves && !slices.ContainsFunc(file.Moves, badMove)
}

// missing returns the next files whose content the node lacks, one for each content.
func (x *index) missing(after tacnode.DataName) (names []tacnode.DataName) {
	listed := map[tacnode.Hash]bool{}
	for _, e := range x.entries.After(after.Key()) {
		if len(names) == limits.FeedFiles {
			break
		} else if x.lacks(e) && !listed[e.Hash] {
			names, listed[e.Hash] = append(names, e.Name), true
		}
	}
	return names
}

// StopFeed is Remove for a device, which may end only what it feeds.
func (s *Folders) StopFeed(ctx context.Context, device tacnode.PeerID, data tacnode.DataName) (tacnode.ServedFolder, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.find(data)
	if f == nil || f.copy == nil {
		return tacnode.ServedFolder{}, notServed(data)
	}
	if _, fed := s.feeder(f.index.Load()); fed && f.index.Load().device() != device {
		return tacnode.ServedFolder{}, tacnode.Errorf(tacnode.ErrNotFound, "another device feeds %q: remove the folder there, or on the node", data)
	}
	return s.stop(ctx, f)
}

// stop ends the serving and the feeding of a copy. The caller holds mu.
func (s *Folders) stop(ctx context.Context, f *folder) (tacnode.ServedFolder, error) {
	next := *f.index.Load()
	described, stopped := s.describeCopy(&next), *next.Feed
	if stopped.Stopped {
		return described, tacnode.Errorf(tacnode.ErrNotFound, "%q is %s", next.Data, f.Taken())
	}
	stopped.Stopped, next.Feed = true, &stopped
	return described, s.commit(ctx, f, &next, &pageSet{})
}

// Fed returns the copies that a device feeds, and those that none does.
func (s *Folders) Fed(device tacnode.PeerID) []tacnode.ServedFolder {
	folders, _ := s.named("")
	described := []tacnode.ServedFolder{}
	for _, f := range folders {
		x := f.index.Load()
		if _, fed := s.feeder(x); x.Feed != nil && (!fed || x.device() == device) {
			described = append(described, s.describeCopy(x))
		}
	}
	return described
}

// RemoveCopy deletes what no device has: a whole copy that none feeds, or kept files. It returns
// nothing if the name is not such a one.
func (s *Folders) RemoveCopy(ctx context.Context, name tacnode.DataName) (removed []tacnode.Resource, found bool, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := slices.IndexFunc(s.indexes(), func(x *index) bool { return x.Feed != nil && x.Data.Covers(name) })
	if at < 0 {
		return nil, false, nil
	}
	f := s.folders[at]
	x := f.index.Load()
	_, fed := s.feeder(x)
	whole := !fed && x.Data.Key() == name.Key()
	var left resources.Sorted[*entry]
	for _, e := range x.entries.Covered(name.Key()) {
		if !whole && !e.Kept {
			return nil, false, nil
		} else if left = append(left, e); x.version(e) != nil {
			removed = append(removed, x.servable(e).resource(x.Data))
		}
	}
	if whole {
		err := s.forget(ctx, f)
		if err == nil {
			s.sweepCopies()
		}
		return removed, true, err
	} else if len(left) == 0 {
		return nil, false, nil
	}
	next := &scan{Folders: s, old: x, exclude: x.Exclude, feed: x.Feed, entries: x.entries.With(nil, left), left: left}
	if err := next.apply(ctx, f); err != nil {
		return nil, true, err
	}
	f.copy.update(nil)
	return removed, true, nil
}
