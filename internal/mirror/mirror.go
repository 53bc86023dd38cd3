// Package mirror keeps a folder on this machine up to date with what an owner offers.
//
// The owner chooses the names and the user may edit the files, so a mirror writes nothing
// outside its folder, and replaces only what it has saved itself and is still as it was.
// A file has its name only once it is whole, checked and durable.
package mirror

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// Source is a node, or a client of one.
type Source interface {
	GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error)
}

// Mirror is a copy of one owner's folder.
type Mirror struct {
	Source Source
	Disk   Disk
	// Dir names the disk's folder in messages.
	Dir string
	// Store may be nil. Each update then has to compare all files by their hashes.
	Store Store
	// Overwrite lets the owner's files replace the user's, and lie hidden among them.
	Overwrite bool
	// Following is nil unless the daemon keeps the folder up to date, with nobody to ask.
	Following *Following
}

// Change says what an update did to a file.
type Change uint8

// The changes.
const (
	Unchanged Change = iota
	New
	Changed
)

// File is one of the owner's files that the disk has.
type File struct {
	Name    tacnode.DataName
	Path    string
	Size    int64
	SHA256  tacnode.Hash
	Receipt tacnode.ReceiptID
	Change  Change
}

// Skipped is a file or a part of the folder that was not saved.
type Skipped struct {
	Data tacnode.DataName
	Err  error
}

// Result is how an update has left the folder.
type Result struct {
	Files        []File
	EmptyFolders int
	Skipped      []Skipped
	// Receipts cover Files. Those of unchanged files are from earlier updates.
	Receipts []tacnode.Receipt
	// Complete is false if the owner may have more.
	Complete bool
	// Removed counts the files that were deleted as the owner's were, and Expires is when
	// the next is due under retain. Both are for following.
	Removed int
	Expires time.Time
}

// wasteBytes is the most that is received only to be thrown away. Beyond it, asking again is quicker.
const wasteBytes = 8 << 20

// update is one run of [Mirror.Update].
type update struct {
	Mirror
	request tacnode.Request
	memory  memory
	staging *staging
	buffer  []byte

	// answered is set once the owner has granted anything; the rest is of the last grant.
	answered, complete bool
	receipt            tacnode.ReceiptID
	waiting            []tacnode.LeftOut
	// skipped has the files that were left out, and passed their versions, which are not asked for again.
	skipped []Skipped
	passed  []tacnode.Version
	// askedForLess is set if the last grant was dropped. The next is taken as it comes.
	askedForLess bool
	removed      int

	// Since names were last made durable: the folders that are known to exist, those whose
	// names have changed, and the keys of the paths that were deleted.
	folders, touched, deleted map[string]bool
}

// Update gets what the folder lacks. If that fails midway, it returns what has been saved
// with the error, and the next update goes on from there.
func (m Mirror) Update(ctx context.Context, request tacnode.Request) (_ Result, err error) {
	if request.Data, err = tacnode.ParseDataName(string(request.Data)); err != nil {
		return Result{}, err
	}
	u := m.newUpdate(request)
	if err := u.recall(ctx); err != nil {
		return Result{}, err
	}
	// Nobody should sign for data that cannot be kept.
	if len(u.memory.records) == 0 {
		if err := u.staging.open(); err != nil {
			return Result{}, Unwritable(m.Dir, err)
		}
	}
	again := true
	for requests := 0; again && err == nil && requests < limits.SaveRequests; requests++ {
		again, err = u.ask(ctx)
	}
	if u.complete = u.complete && !again && err == nil; u.complete {
		u.deleteRemoved(ctx, nil)
	}

	mayGoOn := (!u.complete || len(u.waiting) > 0) && !errors.Is(err, tacnode.ErrRefused)
	if !mayGoOn || u.staging.prune().Offset == 0 {
		u.staging.remove()
	}
	if !u.answered {
		return Result{}, err
	}
	if syncErr := u.syncNames(); syncErr != nil {
		return u.result(), cmp.Or(err, syncErr)
	}
	return u.result(), cmp.Or(err, u.memory.tidy())
}

func (m Mirror) newUpdate(request tacnode.Request) *update {
	return &update{
		Mirror: m, request: request, memory: memory{store: m.Store}, staging: newStaging(m.Disk, request.Data), buffer: make([]byte, bufferBytes),
		folders: map[string]bool{}, touched: map[string]bool{}, deleted: map[string]bool{},
	}
}

// ask makes one request, and reports whether another would bring more.
func (u *update) ask(ctx context.Context) (again bool, err error) {
	held := u.staging.prune()
	request := tacnode.FolderRequest{Request: u.request, Have: u.have()}
	request.Resume = held.Resume
	download, err := u.Source.GetFolder(ctx, request)
	if err != nil {
		return false, err
	}
	defer download.Close()
	u.note(download.FolderGrant)
	if len(download.Files) == 0 {
		u.complete = u.complete && !download.More
		return false, nil
	}

	// A part of a file that has changed since must not stand in the way of a smaller one that is of use.
	if held.Offset > 0 && len(download.LeftOut) == 0 && !download.More &&
		!slices.ContainsFunc(download.Files, func(f tacnode.FolderFile) bool { return f.Offset > 0 }) {
		_ = u.Disk.Remove(held.path)
	}

	steps, err := u.plan(ctx, download.Files)
	if err == nil {
		again, err = u.carryOut(ctx, download, steps, held)
	} else if errors.Is(err, ErrNoRoom) && u.complete && !download.More && u.deleteRemoved(ctx, steps) {
		return true, u.syncNames() // That may have made the room.
	}
	for i := range steps {
		if s := &steps[i]; errors.Is(s.err, errBadPart) {
			_ = u.Disk.Remove(held.path)
			again = true
		} else if u.Following != nil && errors.Is(s.err, errTouched) {
			again = true // to go beside it
		} else if s.err != nil {
			u.skipped, u.passed = append(u.skipped, Skipped{s.Name, s.err}), append(u.passed, s.Version)
			if old := u.memory.get(s.Name); old != nil {
				old.outdated = true
			}
		}
	}
	if err == nil {
		err = u.syncNames()
	}
	if again = again || download.More; again && len(u.skipped) >= limits.SkippedFiles {
		u.complete, again = false, false
	}
	return again, err
}

func (u *update) have() []tacnode.Version {
	have := append(make([]tacnode.Version, 0, len(u.passed)+len(u.memory.records)), u.passed...)
	for _, r := range u.memory.records {
		// An edited copy counts, or the owner would grant it again each time, in vain.
		if r.Version != 0 && !r.outdated && (!r.edited || !u.Overwrite) {
			have = append(have, r.Version)
		}
	}
	return have
}

func (u *update) note(grant tacnode.FolderGrant) {
	u.answered, u.complete, u.waiting, u.receipt = true, grant.Complete, grant.LeftOut, grant.Receipt.ID
	if len(grant.Files) > 0 {
		u.memory.addReceipt(grant.Receipt)
	}
	if len(grant.Outdated) == 0 {
		return
	}
	outdated, waiting := slices.Sorted(slices.Values(grant.Outdated)), map[string]bool{}
	for _, left := range grant.LeftOut {
		waiting[left.Data.Key()] = true
	}
	for _, r := range u.memory.records {
		if _, found := slices.BinarySearch(outdated, r.Version); !found {
			continue
		}
		// What is only held back keeps its version, so that it need not come a second time.
		heldBack := !grant.Complete
		for name := range descent(r.Name.Key()) {
			heldBack = heldBack || waiting[name]
		}
		if r.outdated = true; !heldBack {
			r.Version, u.memory.stale = 0, true
		}
	}
}

func (u *update) plan(ctx context.Context, files []tacnode.FolderFile) ([]step, error) {
	volume := u.Disk.Volume()
	steps := newSteps(u.request.Data, files, &u.memory, volume.WindowsNames)
	u.passOverKnown(steps)
	u.keepRemoved(steps)
	if err := u.rename(renames(u.memory.records, steps)); err != nil {
		return nil, err
	}
	place(u.memory.records, steps, u.similarFolders(wantedFolders(steps)))
	in := u.inspect(ctx, steps)
	p := planner{dir: u.Dir, overwrite: u.Overwrite, seen: in.folders}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	for s := range pending(steps) {
		p.decide(s)
	}
	if u.Following != nil {
		in.goBeside(ctx, p, steps)
	}
	if !u.Overwrite {
		u.guardHidden(p, steps)
	}
	return steps, needOf(steps).Check(u.Dir, volume)
}

func (u *update) carryOut(ctx context.Context, stream tacnode.FileStream, steps []step, held part) (again bool, err error) {
	if err := u.commitWithoutContent(steps); err != nil {
		return false, err
	}
	unwanted, anyWanted := unwantedBytes(steps)
	if !anyWanted || (unwanted > wasteBytes && !u.askedForLess) {
		u.askedForLess = anyWanted
		return anyWanted, nil
	}
	u.askedForLess = false
	return false, u.receive(ctx, stream, steps, held)
}

func (u *update) result() Result {
	result := Result{Files: make([]File, 0, len(u.memory.records)), Skipped: u.skipped, Complete: u.complete, Removed: u.removed, Expires: u.nextExpiry()}
	current := make([]*record, 0, len(u.memory.records))
	for _, r := range u.memory.records {
		if r.Version == 0 || r.outdated || r.expired || (r.edited && u.Overwrite) {
			continue
		} else if r.edited && u.Following == nil {
			result.Skipped = append(result.Skipped, Skipped{r.Name, planner{dir: u.Dir}.refusal(differs, r.Path)})
			continue
		}
		if current = append(current, r); r.EmptyFolder {
			result.EmptyFolders++
		} else {
			result.Files = append(result.Files, File{r.Name, r.Path, r.Size, r.sha256, r.Receipt, r.change})
		}
	}
	result.Receipts = u.memory.receiptsOf(current)
	for _, left := range u.waiting {
		result.Skipped = append(result.Skipped, Skipped{left.Data, u.explain(left)})
	}
	return result
}

func (u *update) explain(left tacnode.LeftOut) error {
	switch left.Cause {
	case tacnode.LeftOutObligations:
		return &tacnode.ObligationsError{Agreement: left.Agreement}
	case tacnode.LeftOutConsent:
		return tacnode.Errorf(tacnode.ErrAwaitingConsent, "%s has been asked to consent to your getting %s: try again once they have", u.request.Owner, left.Data)
	}
	return tacnode.Errorf(tacnode.ErrTryLater, "%s cannot give %s now: try later", u.request.Owner, left.Data)
}

func (m Mirror) shown(at string) string { return filepath.Join(m.Dir, filepath.FromSlash(at)) }
