// Package follow keeps folders on this machine up to date with their owners'. Each has a
// goroutine, which updates it with a mirror, and then waits on the owner for a change.
package follow

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Config is what following is made of.
type Config struct {
	Owners Owners
	DB     *tables.DB
	// Home is where the mirrors keep their memories.
	Home string
	// Ready is nil while the node may ask others.
	Ready func() error
	// Served returns the folders that this node serves.
	Served func() []tacnode.ServedFolder
}

// Follows is a node's followed folders. It is safe for concurrent use.
type Follows struct {
	*env.Env
	Config

	// editing is held while one is added or removed, and mu guards all.
	editing, mu sync.Mutex
	all         []*follower
}

// record is a followed folder as it is stored.
type record struct {
	// Owner is their first key that this node knew, and Addrs where they were last seen.
	Owner    tacnode.PeerID    `json:"owner"`
	Addrs    []string          `json:"addrs,omitempty"`
	Data     tacnode.DataName  `json:"data"`
	Purposes []tacnode.Purpose `json:"purposes"`
	Dir      string            `json:"dir"`
	Delete   bool              `json:"delete,omitempty"`

	// AgreeOnce is set until the owner has first answered one who agrees in advance.
	AgreeOnce bool `json:"agree_once,omitempty"`
	// Agreed has the newest first.
	Agreed []tacnode.Agreement `json:"agreed,omitempty"`
	Offers []offer             `json:"offers,omitempty"`

	Files   int       `json:"files"`
	Size    int64     `json:"size"`
	Changed time.Time `json:"changed,omitzero"`
	// Expires is when a file may next be due under retain.
	Expires time.Time `json:"expires,omitzero"`
	// Filled is set once an update has run to its end. Only later changes are news.
	Filled bool `json:"filled,omitempty"`
	News   news `json:"news,omitzero"`
}

// records are found by the hash of their Dir.
const records tables.Table[record] = "/follows"

func (r *record) id() string { return fmt.Sprintf("%x", sha256.Sum256([]byte(r.Dir))) }

// Open starts following all that is stored.
func Open(ctx context.Context, e *env.Env, config Config) (*Follows, error) {
	s := &Follows{Env: e, Config: config}
	stored, err := records.All(s.DB.View(ctx))
	for _, r := range stored {
		s.start(r, nil)
	}
	return s, err
}

func (s *Follows) followers() []*follower {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.all)
}

// Add follows a folder, or changes how one is followed. It returns once the owner has answered or
// is found to be away, while the files still come. A new one that the owner refuses is not kept.
func (s *Follows) Add(ctx context.Context, wanted tacnode.NewFollow) (_ tacnode.Follow, err error) {
	r, err := s.parse(ctx, wanted)
	if err != nil {
		return tacnode.Follow{}, err
	}
	_, missing := os.Lstat(r.Dir)
	answered := make(chan error, 1)
	f, isNew, err := s.install(ctx, r, answered)
	if err != nil {
		return tacnode.Follow{}, err
	}
	select {
	case err = <-answered:
	case <-ctx.Done():
		err = ctx.Err()
	case <-f.done:
		err = tacnode.Errorf(tacnode.ErrTryLater, "the following of %s was ended meanwhile", r.Dir)
		isNew = false
	}
	if err != nil && isNew {
		_, _ = s.Remove(context.WithoutCancel(ctx), r.Dir) // what stays shows in the list
		if missing != nil {
			_ = os.Remove(r.Dir) // It fails unless it is empty.
		}
	}
	return f.describe(), err
}

func (s *Follows) parse(ctx context.Context, wanted tacnode.NewFollow) (r record, err error) {
	r = record{Delete: wanted.Delete, AgreeOnce: wanted.Agree}
	owner, err := s.Owners.Find(ctx, wanted.Owner, nil)
	if err != nil {
		return r, err
	}
	r.Owner = owner.FirstID
	if r.Data, err = tacnode.ParseDataName(string(wanted.Data)); err != nil {
		return r, err
	}
	if r.Purposes, err = text.ParsePurposes(wanted.Purposes); err != nil {
		return r, err
	} else if len(r.Purposes) == 0 {
		return r, tacnode.Errorf(tacnode.ErrInvalid, "following needs a purpose, such as general")
	}
	if r.Dir, err = resolve(wanted.Dir); err != nil {
		return r, err
	}
	if info, err := os.Stat(r.Dir); err == nil && !info.IsDir() {
		return r, tacnode.Errorf(tacnode.ErrInvalid, "%s is a file: name a folder to follow into", r.Dir)
	}
	// The owner chooses the names, and must not be able to write the node's own files.
	if home, err := resolve(s.Home); err != nil || overlap(home, r.Dir) {
		return r, tacnode.Errorf(tacnode.ErrInvalid, "%s is in your node's home, or has it inside: choose a folder of its own", r.Dir)
	}
	return r, nil
}

// resolve returns the one path of a folder, which need not exist.
func resolve(dir string) (string, error) {
	dir, err := text.ParseDir(dir)
	if err != nil {
		return "", err
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil || filepath.Dir(dir) == dir {
		return resolved, err
	}
	above, err := resolve(filepath.Dir(dir))
	return filepath.Join(above, filepath.Base(dir)), err
}

// overlap reports whether one folder is or holds the other. It ignores case, as some disks do.
func overlap(a, b string) bool {
	const slash = string(filepath.Separator)
	a, b = strings.ToLower(strings.TrimSuffix(a, slash))+slash, strings.ToLower(strings.TrimSuffix(b, slash))+slash
	return strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
}

// install stores a record and starts its follower, in place of one for the same folder and data.
func (s *Follows) install(ctx context.Context, r record, answered chan<- error) (_ *follower, isNew bool, _ error) {
	s.editing.Lock()
	defer s.editing.Unlock()
	var old *follower
	all := s.followers()
	for _, f := range all {
		switch other := f.describe(); {
		case other.Dir == r.Dir && other.Owner == s.Owners.Known(r.Owner).ID && other.Data.Key() == r.Data.Key():
			old = f
		case overlap(other.Dir, r.Dir):
			return nil, false, tacnode.Errorf(tacnode.ErrInvalid, "%s follows %s's %s already, and %s would share its files: choose another folder, or first run: tacnode follow rm %[1]q",
				other.Dir, text.Short(other.Name), other.Data, r.Dir)
		}
	}
	if old == nil && len(all) >= limits.Follows {
		return nil, false, tacnode.Errorf(tacnode.ErrInvalid, "a node follows at most %d folders: end one with tacnode follow rm", limits.Follows)
	}
	if err := errors.Join(atomicfile.MkdirAll(r.Dir), atomicfile.MkdirAll(s.Home)); err != nil {
		return nil, false, mirror.Unwritable(r.Dir, err)
	}
	if old != nil {
		before := s.stop(old)
		// What was declined is offered again.
		before.Offers = slices.DeleteFunc(slices.Clone(before.Offers), func(o offer) bool { return o.Notice == "" })
		before.Purposes, before.Delete, before.AgreeOnce = r.Purposes, r.Delete, r.AgreeOnce
		r = before
	}
	r.seenAt(s.Owners.Known(r.Owner))
	if err := s.DB.Update(ctx, func(tx *tables.Tx) error {
		return records.Put(tx, r.id(), r)
	}); err != nil {
		if old != nil {
			s.start(old.record, nil)
		}
		return nil, false, err
	}
	return s.start(r, answered), old == nil, nil
}

func (r *record) seenAt(owner tacnode.FollowedOwner) {
	if len(owner.Addrs) > 0 {
		r.Addrs = owner.Addrs
	}
}

// Remove stops following a folder, and returns it as it was. It touches no file.
func (s *Follows) Remove(ctx context.Context, dir string) (tacnode.Follow, error) {
	s.editing.Lock()
	defer s.editing.Unlock()
	resolved, err := resolve(dir)
	if err != nil {
		return tacnode.Follow{}, err
	}
	for _, f := range s.followers() {
		described := f.describe()
		if described.Dir != resolved && described.Dir != dir {
			continue
		}
		r := s.stop(f)
		if err := s.DB.Update(ctx, func(tx *tables.Tx) error {
			r.delete(tx)
			return nil
		}); err != nil {
			s.start(r, nil)
			return tacnode.Follow{}, err
		}
		s.Publish(tacnode.Event{Kind: tacnode.EventFollow, Text: fmt.Sprintf("%s is no longer followed.", r.Dir)})
		if len(r.Offers) > 0 {
			s.Publish(tacnode.Event{Kind: tacnode.EventInbox})
		}
		return described, nil
	}
	return tacnode.Follow{}, tacnode.Errorf(tacnode.ErrNotFound, "%s follows nothing: tacnode follow ls shows the folders that do", resolved)
}

// List returns the followed folders, by path.
func (s *Follows) List() []tacnode.Follow {
	list, served := []tacnode.Follow{}, s.Served()
	for _, f := range s.followers() {
		described := f.describe()
		if at := slices.IndexFunc(served, func(folder tacnode.ServedFolder) bool { return overlap(folder.Dir, described.Dir) }); at >= 0 {
			described.ServedAs = served[at].Data
		}
		list = append(list, described)
	}
	slices.SortFunc(list, func(a, b tacnode.Follow) int { return strings.Compare(a.Dir, b.Dir) })
	return list
}

// Warnings has a sentence for each folder that is not up to date.
func (s *Follows) Warnings() (warnings []string) {
	for _, f := range s.followers() {
		if described := f.describe(); described.Problem != "" {
			warnings = append(warnings, sentence(described))
		}
	}
	return warnings
}

// Upkeep has each follower look at the clock. With retryNow, those who pause ask again.
func (s *Follows) Upkeep(retryNow bool) {
	for _, f := range s.followers() {
		f.tick(retryNow)
	}
}
