package mirror

import (
	"context"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
)

// Following makes a mirror do without a user. Where a file of the user's is in the way, the
// owner's goes beside it. What the owner has removed stays, and what came under retain goes on time.
type Following struct {
	// Delete deletes the unedited copies of what the owner no longer offers.
	Delete bool
	Now    func() time.Time
}

// mostBeside is how many numbered names are tried for one file.
const mostBeside = 1000

// goBeside finds another path for each step that something of the user's has blocked.
func (in inspector) goBeside(ctx context.Context, p planner, steps []step) {
	var c *claims
	for i := range steps {
		s := &steps[i]
		if s.blocked == "" {
			continue
		}
		if c == nil {
			c = new(newClaims(in.memory.records, steps))
			for other := range pending(steps) {
				c.files[key(other.path)] = !other.EmptyFolder
			}
		}
		blocked, below := s.blocked, s.path[len(s.blocked):]
		if own, err := localPath(in.request.Data, s.Resource, in.Disk.Volume().WindowsNames); err == nil && below == "" {
			blocked = join(parent(blocked), path.Base(own)) // not a number on a number
		}
		for n := 2; n < mostBeside && s.blocked != ""; n++ {
			beside := numbered(blocked, n)
			if c.files[key(beside)] || (!s.EmptyFolder && !c.take(beside+below)) {
				continue
			}
			*s = step{FolderFile: s.FolderFile, old: s.old, path: beside + below}
			in.see(ctx, s)
			p.decide(s)
		}
		c.wanted.add(s.folder())
	}
}

// passOverKnown leaves out content that came before and has since been edited, or deleted under
// retain. A file has a new version also when it was only touched, or its owner has changed keys.
func (u *update) passOverKnown(steps []step) {
	for s := range pending(steps) {
		if r := s.old; u.Following != nil && r != nil && (r.edited || (r.expired && u.isDue(r))) && !s.EmptyFolder && r.sha256 == s.SHA256 {
			r.Version, r.outdated, u.memory.stale = s.Version, false, true
			s.leaveOut(nil)
		}
	}
}

// keepRemoved keeps a file or a folder that takes the name of a removed one from deleting that.
func (u *update) keepRemoved(steps []step) {
	if u.Following == nil || u.Following.Delete {
		return
	}
	for _, r := range u.memory.records {
		r.kept = r.Version == 0 && !r.EmptyFolder
	}
	for s := range pending(steps) {
		if s.old != nil && s.old.EmptyFolder == s.EmptyFolder {
			s.old.kept = false // It has only changed.
		}
	}
}

// deleteRemoved comes after the owner has answered in full, with the steps that are still
// to be done. It reports whether it has deleted a file.
func (u *update) deleteRemoved(ctx context.Context, toCome []step) bool {
	if u.Following == nil || !u.Following.Delete {
		return false
	}
	// A file whose new version has not come is not removed.
	unsettled := map[string]bool{}
	for _, left := range u.waiting {
		unsettled[left.Data.Key()] = true
	}
	for _, skipped := range u.skipped {
		unsettled[skipped.Data.Key()] = true
	}
	for i := range toCome {
		unsettled[toCome[i].Name.Key()] = true
	}
	offered, emptied, before := offeredFolders(u.memory.records), folderSet{}, u.removed
	for _, r := range u.memory.records {
		if r.Version != 0 || slices.ContainsFunc(slices.Collect(descent(r.Name.Key())), func(name string) bool { return unsettled[name] }) {
			continue
		}
		if r.EmptyFolder {
			emptied.add(r.Path)
		} else if u.deleteOwn(ctx, r) {
			emptied.add(r.folder())
			u.removed++
		}
	}
	for _, folder := range slices.Backward(slices.Sorted(maps.Values(emptied))) {
		if info, err := u.Disk.Stat(folder); err == nil && info.Kind == Folder && !offered.has(folder) && u.Disk.Remove(folder) == nil { // It fails unless it is empty.
			delete(u.touched, folder)
			u.touched[parent(folder)] = true
		}
	}
	return u.removed > before
}

// deleteOwn deletes a copy if it is still the mirror's, byte for byte.
func (u *update) deleteOwn(ctx context.Context, r *record) bool {
	if !r.own() {
		return false
	}
	info, err := u.Disk.Stat(r.Path)
	found := &sighting{Info: info, path: r.Path, record: r}
	if err == nil && info.Kind == PlainFile {
		found.sha256, err = u.hashFile(ctx, r.Path)
	}
	if err == nil && !found.own() {
		r.edited = true
	}
	if err != nil || r.edited || u.checkUntouched(found) != nil || u.Disk.Remove(r.Path) != nil {
		return false
	}
	r.expired, u.touched[parent(r.Path)], u.memory.stale = true, true, true
	return true
}

// Expire deletes the unedited copies whose time under retain is up. It asks the owner nothing.
func (m Mirror) Expire(ctx context.Context) (Result, error) {
	u := m.newUpdate(tacnode.Request{})
	if err := u.recall(ctx); err != nil {
		return Result{}, err
	}
	for _, r := range u.memory.records {
		if u.isDue(r) {
			u.deleteOwn(ctx, r)
		}
	}
	return u.result(), u.syncNames()
}

func (u *update) expiryOf(s *step) int64 {
	if u.Following == nil || s.Retain == 0 {
		return 0
	}
	return u.Following.Now().Add(time.Duration(s.Retain)).Unix()
}

func (u *update) isDue(r *record) bool {
	return u.Following != nil && r.Expires != 0 && u.Following.Now().Unix() >= r.Expires
}

func (u *update) nextExpiry() (next time.Time) {
	for _, r := range u.memory.records {
		if r.Expires != 0 && r.own() && (next.IsZero() || r.Expires < next.Unix()) {
			next = time.Unix(r.Expires, 0)
		}
	}
	return next
}
