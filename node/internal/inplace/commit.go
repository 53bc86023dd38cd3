package inplace

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// apply puts the result of a scan in force. The caller holds mu.
func (s *scan) apply(ctx context.Context, f *folder) error {
	// An answer may have changed the holds since the scan began, but only a scan changes the entries.
	before := f.index.Load()
	next := *before
	next.scanReport, next.scanned = s.scanReport, s.Now().UTC()
	if len(s.changes)+len(s.left) == 0 && s.root == before.Root && !s.asked && reflect.DeepEqual(s.feed, before.Feed) {
		f.index.Store(&next)
		return nil
	}
	next.Root, next.Exclude, next.entries, next.Holds = s.root, s.exclude, s.entries, map[uint64]hold{}
	for number, h := range before.Holds {
		h.Refused = h.Refused && !s.asked
		next.Holds[number] = h
	}
	if next.Feed = s.feed; s.feed != nil {
		next.Added, next.Stored = s.old.Added, next.scanned
	} else if s.asked {
		next.Added = max(before.Added+1, s.Now().UnixNano())
	}
	switch {
	case len(s.changes) == 0 || !slices.Contains(s.folders, f): // what a new folder holds, the user has chosen to serve
	case s.Node != nil:
		noteMoves(&next, s.changes, s.indexes())
	default:
		holdBack(&next, s.changes, s.indexes(), s.Rules(), s.sent)
		holdKept(&next, s.doubtful)
	}
	updateHolds(&next, s.changes)

	var changed pageSet
	next.gone = s.noteGone(before, &changed)
	return s.commit(ctx, f, &next, &changed)
}

// noteGone returns the entries to remember as gone, and marks the pages that the scan changes.
func (s *scan) noteGone(before *index, changed *pageSet) []*entry {
	now, gone, left := s.Now(), slices.Clip(before.gone), slices.Clip(s.left)
	for _, c := range s.changes {
		changed[pageOf(c.now.key)] = true
		if c.was != nil && c.was.ID != c.now.ID && (c.was.Hash != c.now.Hash || c.now.Pending || c.now.Hash == "") {
			left = append(left, c.was)
		}
	}
	at := s.nextGone()
	for _, was := range left {
		changed[pageOf(was.key)] = true
		gone = append(gone, &entry{key: was.key, Name: before.accessName(was), ID: was.ID, Hash: was.Hash, Trail: was.Trail, Move: was.Move, Gone: at})
	}
	for len(gone) > limits.GoneFiles || len(gone) > 0 && gone[0].Gone < now.Add(-limits.GoneLife).Unix() {
		changed[pageOf(gone[0].key)], gone = true, gone[1:]
	}
	return gone
}

// nextGone returns the time at which files leave now. It is later than any before it, also within a second
// or after the clock was set back, since the place that a file left last decides whether it is held back.
func (s *Folders) nextGone() int64 {
	at := s.Now().Unix()
	for _, x := range s.indexes() {
		if len(x.gone) > 0 {
			at = max(at, x.gone[len(x.gone)-1].Gone+1)
		}
	}
	return at
}

// commit stores an index, and in the same write brings the inbox into line with its holds. The caller holds mu.
func (s *Folders) commit(ctx context.Context, f *folder, next *index, changed *pageSet, alongside ...func(*tables.Tx) error) error {
	var asked []tacnode.Notice
	withdrawn := false
	err := s.DB.Update(ctx, func(tx *tables.Tx) error {
		for number, h := range f.index.Load().Holds {
			if h.Notice != next.Holds[number].Notice && h.Notice != "" {
				inbox.WithdrawHeld(tx, h.Notice)
				withdrawn = true
			}
		}
		for _, number := range slices.Sorted(maps.Keys(next.Holds)) {
			if h := next.Holds[number]; h.Notice == "" && !h.Refused {
				notice, err := inbox.AskHeld(tx, h.Data, h.Question, s.Now())
				if err != nil {
					return err
				}
				h.Notice, asked = notice.ID, append(asked, notice)
				next.Holds[number] = h
			}
		}
		for _, write := range alongside {
			if err := write(tx); err != nil {
				return err
			}
		}
		return next.save(tx, changed)
	})
	if err != nil {
		return err
	}
	next.sortOut()
	f.index.Store(next)
	s.announce("The folder %q has changed.", next.Data)
	for _, notice := range asked {
		s.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: &notice})
	}
	if withdrawn {
		s.Publish(tacnode.Event{Kind: tacnode.EventInbox})
	}
	return nil
}

func (s *Folders) announce(format string, args ...any) {
	s.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf(format, args...)})
}

// Answer serves the files that an entry of the inbox asks about, or goes on holding them back.
func (s *Folders) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.folders {
		next := *f.index.Load()
		for number, h := range next.Holds {
			if h.Notice != id {
				continue
			}
			if next.Holds = maps.Clone(next.Holds); answer == tacnode.AnswerYes {
				delete(next.Holds, number)
			} else {
				next.Holds[number] = hold{Data: h.Data, Question: h.Question, Kept: h.Kept, Refused: true}
			}
			return s.commit(ctx, f, &next, &pageSet{})
		}
	}
	// The files have just changed, or a write that was reported as failed has left the entry behind.
	return cmp.Or(s.DB.Update(ctx, func(tx *tables.Tx) error { inbox.WithdrawHeld(tx, id); return nil }),
		tacnode.Errorf(tacnode.ErrNotFound, "the files of entry %s have moved or changed since it asked: see tacnode inbox", id))
}
