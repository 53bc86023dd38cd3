package inplace

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/ignore"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/resources"
)

// merger turns a device's pages into the result of a scan.
type merger struct {
	*scan
	before *index
	// found holds the entries of the pages, and hashes the content that has turned up under a new name.
	found  resources.Sorted[*entry]
	hashes map[tacnode.Hash]bool
	// other is set if another device fed the folder, and unfed if its copy was served until now all the same.
	other, unfed bool
	patterns     ignore.Patterns
}

// merge holds a device's pages against the index. The caller holds mu.
func (s *Folders) merge(ctx context.Context, before *index, device tacnode.PeerID, in tacnode.Feed, pages map[int][]change) (*scan, error) {
	old := *before
	old.Added = in.Added
	m := merger{before: before, hashes: map[tacnode.Hash]bool{}, other: before.device() != "" && before.device() != device, scan: &scan{
		Folders: s, old: &old, exclude: in.Exclude, entries: before.entries, feed: &feed{Device: device, Dir: in.Dir, Sums: in.Sums, Report: in.FeedReport},
	}}
	m.asked, m.unfed = in.Added != before.Added || m.other || before.Feed.Stopped, m.other && !before.Feed.Stopped
	m.patterns, _ = ignore.Parse(in.Exclude) // parseFeed has checked them
	if len(pages) == 0 && !m.asked {
		return m.scan, nil
	}
	moves := map[string][]tacnode.FedMove{}
	for _, page := range pages {
		for _, c := range page {
			was, known := before.entries.Find(c.now.key)
			if m.found = append(m.found, c.now); !known || was.Move != c.now.Move {
				moves[c.now.key] = c.moves
			}
			if !known || was.Hash != c.now.Hash {
				m.hashes[c.now.Hash] = true
			}
		}
	}
	resources.Sort(m.found)
	for _, now := range m.found {
		if err := m.take(ctx, change{now: now, moves: moves[now.key]}); err != nil {
			return nil, err
		}
	}
	for _, was := range before.entries {
		_, sent := pages[pageOf(was.key)]
		if _, stays := m.found.Find(was.key); !stays && (sent || was.Kept) {
			m.leave(was)
		}
	}
	changed := make([]*entry, len(m.changes))
	for i, c := range m.changes {
		changed[i] = c.now
	}
	if m.entries = before.entries.With(resources.Sort(changed), m.left); len(m.entries) > limits.ServedFiles {
		return nil, errTooMany
	}
	return m.scan, nil
}

// take deals with an entry that the device has.
func (m *merger) take(ctx context.Context, c change) error {
	c.was, _ = m.before.entries.Find(c.now.key)
	displaces := m.displaces(c.now, c.was)
	if displaces && c.now.Pending && !c.now.Folder { // it may yet turn out to be the same
		m.leave(c.was)
		return nil
	}
	if err := m.complete(ctx, c.now, c.was); err != nil {
		return err
	} else if c.was == nil || *c.now != *c.was {
		m.changes = append(m.changes, c)
	}
	if displaces {
		return m.setAside(c.was)
	}
	return nil
}

// displaces reports whether an entry takes the name of a file that may be nowhere but in the node's copy.
func (m *merger) displaces(now, was *entry) bool {
	if was == nil {
		return false
	}
	content := m.before.version(was)
	sameFile := was.ID == now.ID && (was.ID.Born != 0 || was.ID.Inode != 0 && !m.other && !was.Kept)
	if content == nil || sameFile || content.Hash == now.Hash || m.hashes[content.Hash] {
		return false
	}
	return was.Kept || m.other || m.asked && content.Stamp.Modified > now.Stamp.Modified
}

// setAside keeps a file under a free name beside its own.
func (m *merger) setAside(was *entry) (err error) {
	kept, extension := *m.before.servable(was), path.Ext(string(was.Name))
	for number, suffix := 2, " (kept)"; ; number, suffix = number+1, fmt.Sprintf(" (kept %d)", number) {
		if kept.Name, err = tacnode.ParseDataName(strings.TrimSuffix(string(was.Name), extension) + suffix + extension); err != nil {
			return tacnode.Errorf(tacnode.ErrInvalid, "only the node's copy has %q, and another file on this device would replace it: rename that one", was.Name)
		}
		kept.key = kept.Name.Key()
		_, had := m.before.entries.Find(kept.key)
		if _, has := m.found.Find(kept.key); !had && !has {
			break
		}
	}
	kept.Kept, kept.ID, kept.Path = true, filesystem.ID{}, m.before.usualPath(&kept)
	m.changes, m.doubtful = append(m.changes, change{now: &kept}), append(m.doubtful, &kept)
	return nil
}

// complete adds what only the node knows of a file.
func (m *merger) complete(ctx context.Context, now, was *entry) error {
	if was == nil {
		return m.checkShareable(ctx, now)
	}
	if !m.before.Holds[was.Hold].Kept {
		now.Hold, now.From = was.Hold, was.From
	}
	switch {
	case now.Folder || now.Excluded:
		return nil
	case now.Pending:
		now.Hash, now.NoReshare = was.Hash, was.NoReshare
	case now.Hash == was.Hash:
		if now.NoReshare, now.Last = was.NoReshare, was.Last; m.before.have[now.Hash] {
			now.Last = nil
		}
		return nil
	case m.other && m.before.version(was) != nil && was.Stamp.Modified > now.Stamp.Modified && !m.hashes[was.Hash]:
		return tacnode.Errorf(tacnode.ErrInvalid, "the node's copy of %q is from %s, and the older file on this device would replace it: move that file away, and add the folder again",
			was.Name, time.Unix(0, was.Stamp.Modified).UTC().Format(time.RFC3339))
	}
	// What was served stays so until its successor has come, unless it has moved.
	if last := m.before.version(was); last != nil && m.before.offers(was) && !m.hashes[last.Hash] {
		now.Last = last
	}
	return m.checkShareable(ctx, now)
}

func (s *Folders) checkShareable(ctx context.Context, e *entry) error {
	if e.Hash == "" || e.Pending {
		return nil
	}
	err := s.Publishable(s.DB.View(ctx), tacnode.Resource{Name: e.Name, SHA256: e.Hash})
	if e.NoReshare = errors.Is(err, tacnode.ErrRefused); e.NoReshare {
		return nil
	}
	return err
}

// leave deals with an entry that the device does not have. A folder that has just been added may
// be on a new disk, and then the node's copy is the only one.
func (m *merger) leave(was *entry) {
	content := m.before.version(was)
	excluded, above := m.isExcluded(was)
	switch {
	case content == nil || !was.Kept && m.hashes[content.Hash]: // it is on the device under another name
	case !m.asked && was.Kept:
		return
	case m.asked && (was.Kept || m.other || !above):
		kept := *m.before.servable(was)
		if kept.Kept = true; !m.before.held(was) && (excluded || !was.Kept && !m.unfed) {
			m.doubtful = append(m.doubtful, &kept)
		}
		m.changes = append(m.changes, change{now: &kept, was: was})
		return
	}
	m.left = append(m.left, was)
}

// isExcluded reports whether a pattern matches an entry, and whether the device has the folder that it matches.
func (m *merger) isExcluded(e *entry) (excluded, onDevice bool) {
	start := len(m.before.Data.Key()) + 1
	for key := e.key; len(key) > start && m.asked; key = parentKey(key) {
		if _, matched := m.patterns.Match(key[start:], key != e.key); matched {
			_, found := m.found.Find(key)
			excluded, onDevice = true, onDevice || found
		}
	}
	return excluded, onDevice
}
