package delivery

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/inplace"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
)

const sampleSubfolder = "2006-01-02-abcdefghij"

// newSubfolder returns a name that says nothing of the sender, and that nobody can have guessed, or named in a rule.
func newSubfolder(now time.Time) string {
	return (now.Format(time.DateOnly) + "-" + strings.ToLower(rand.Text()))[:len(sampleSubfolder)]
}

// waiting returns the delivery that an entry of the inbox asks about.
func (s *Deliveries) waiting(ctx context.Context, id tacnode.NoticeID) (record, error) {
	all, err := pending.All(s.DB.View(ctx))
	if at := slices.IndexFunc(all, func(r record) bool { return r.whole() && r.Notice == id }); at >= 0 {
		return all[at], nil
	}
	return record{}, cmp.Or(err, tacnode.Errorf(tacnode.ErrNotFound, "no files that were sent wait under entry %.40q: tacnode inbox shows those that do, and tacnode folder ls those that are held back", id))
}

// Page returns an entry of the inbox, with some of the files that wait under it.
func (s *Deliveries) Page(ctx context.Context, query tacnode.DeliveryQuery) (page tacnode.DeliveryPage, _ error) {
	r, err := s.waiting(ctx, query.ID)
	if err != nil {
		return page, err
	}
	l, err := s.listOf(r)
	if err != nil {
		return page, err
	} else if query.From < 0 || query.From > len(l.files) {
		return page, invalidf("entry %s has %d files, so no page starts at %d", query.ID, len(l.files), query.From)
	}
	end := min(query.From+limits.DeliveryPage, len(l.files))
	page.Files, page.Next = slices.Clone(l.files[query.From:end]), end%len(l.files)
	page.Notice, err = inbox.Find(s.DB.View(ctx), query.ID, tacnode.AnswerYes)
	return page, err
}

// OpenFile opens one file that waits under an entry of the inbox.
func (s *Deliveries) OpenFile(ctx context.Context, id tacnode.NoticeID, name tacnode.DataName) (*tacnode.DeliveryFile, error) {
	r, err := s.waiting(ctx, id)
	if err != nil {
		return nil, err
	}
	l, err := s.listOf(r)
	if err != nil {
		return nil, err
	}
	start, key := int64(0), name.Key()
	for _, file := range l.files {
		if file.EmptyFolder || file.Name.Key() != key {
			start += file.Size
			continue
		}
		content, err := s.Dir.Open(r.ID, r.Sent.Size)
		if err != nil {
			return nil, damaged(r, err)
		}
		return &tacnode.DeliveryFile{Resource: file, ReadSeekCloser: struct {
			io.ReadSeeker
			io.Closer
		}{io.NewSectionReader(content, start, file.Size), content}}, nil
	}
	return nil, tacnode.Errorf(tacnode.ErrNotFound, "entry %s has no file %.200q: tacnode inbox show %[1]s lists them", id, name)
}

// Answer puts a delivery into its folder for a yes, and deletes it for any other answer.
func (s *Deliveries) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	s.settling.Lock()
	defer s.settling.Unlock()
	r, err := s.waiting(ctx, id)
	if err != nil {
		return err
	} else if answer != tacnode.AnswerYes {
		return s.drop(ctx, r, "")
	}
	if err = s.take(ctx, r); err != nil {
		s.withdrawYes(ctx, r.ID)
	}
	return err
}

// withdrawYes keeps the next start from carrying out a yes that has failed: by then the sender may be barred.
func (s *Deliveries) withdrawYes(ctx context.Context, id string) {
	if err := s.DB.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) error {
		r, found, err := pending.Get(tx, id)
		if !found || !r.hasYes() {
			return err
		}
		r.Failed, r.Time = true, s.Now()
		return pending.Put(tx, id, r)
	}); err != nil {
		s.Log.Warn("a yes has failed, and is tried again at the next start", "error", err)
	}
}

// takeUnasked carries out a yes that a rule gave, or that a kill cut short. If that fails, the inbox asks.
func (s *Deliveries) takeUnasked(ctx context.Context, id tacnode.NoticeID) (done bool) {
	err := s.Answer(ctx, id, tacnode.AnswerYes)
	event := tacnode.Event{Kind: tacnode.EventInbox}
	if notice, findErr := inbox.Find(s.DB.View(ctx), id, tacnode.AnswerYes); err != nil && findErr == nil {
		s.Log.Warn("a delivery could not be put into its folder, and waits in the inbox", "entry", id, "error", err)
		event.Text, event.Notice = notice.Text, &notice
	}
	s.Publish(event)
	return event.Notice == nil
}

// take puts a delivery into a fresh subfolder, whole and once. The caller holds settling.
func (s *Deliveries) take(ctx context.Context, r record) error {
	l, err := s.listOf(r)
	if err != nil {
		return err
	}
	file, err := s.Dir.Open(r.ID, r.Sent.Size)
	if err != nil {
		return damaged(r, err)
	}
	if at, inPlace := s.Folders.Locate(r.Data); inPlace {
		r, err = s.takeInPlace(ctx, r, at, l, resources.Cancellable(ctx, file))
	} else {
		r, err = s.takeStored(ctx, r, l, file)
	}
	if _ = file.Close(); err != nil {
		return err
	}
	s.deleteFiles(r)
	s.Publish(tacnode.Event{Kind: tacnode.EventResources, Text: fmt.Sprintf("A delivery was put into %q.", r.place())})
	if err := s.forgetRemoved(ctx, r.Data); err != nil {
		s.Log.Warn("the records of removed deliveries could not be deleted", "error", err)
	}
	return nil
}

func markTaken(tx *tables.Tx, r record) error {
	pending.Delete(tx, r.ID)
	inbox.WithdrawHeld(tx, r.Notice)
	return taken.Put(tx, r.ID, r)
}

func (s *Deliveries) takeStored(ctx context.Context, r record, l *list, content io.Reader) (record, error) {
	r.Subfolder = cmp.Or(r.Subfolder, newSubfolder(r.Time))
	uploaded, err := s.Library.UploadWhole(ctx, func(yield func(tacnode.Upload, error) bool) {
		for _, file := range l.below(r.place()) {
			upload := tacnode.Upload{Resource: file}
			if upload.Delivered = true; !file.EmptyFolder {
				upload.Content = io.LimitReader(content, file.Size)
			}
			if !yield(upload, nil) {
				return
			}
		}
	}, s.Now(), s.Journal.Publishable, func(tx *tables.Tx) error {
		return markTaken(tx, r)
	})
	for _, refused := range uploaded.Refused {
		s.Log.Warn("a file of a delivery was left out", "why", refused.Text)
	}
	return r, err
}

// checkFits keeps a delivery from making a served folder too large, which would take all of it from its readers.
func checkFits(at inplace.Location, l *list) error {
	names := map[tacnode.DataName]bool{}
	for _, file := range l.below(tacnode.DataName(at.Path)) {
		for name := file.Name; name != "" && !names[name]; name = text.Folder(name) {
			names[name] = true
		}
	}
	if len(names) > at.Free {
		return tacnode.Errorf(tacnode.ErrTryLater, "%q would have more than the %d files and folders that can be served, so the files still wait: move some out, and say yes again", at.Data, limits.ServedFiles)
	}
	return nil
}

// takeInPlace notes the subfolder's name before it writes, so that after a kill it finds what it has written.
func (s *Deliveries) takeInPlace(ctx context.Context, r record, at inplace.Location, l *list, content io.Reader) (record, error) {
	// Only a scan can tell the folder from the mount point of its unplugged disk.
	if _, err := s.Folders.Scan(ctx, at.Data); err != nil {
		return r, err
	}
	first := !r.hasYes()
	r.Subfolder, r.Failed = cmp.Or(r.Subfolder, newSubfolder(r.Time)), false
	at, served := s.Folders.Locate(r.place())
	if !served || at.Problem != "" {
		return r, tacnode.Errorf(tacnode.ErrTryLater, "%q is unavailable (%s), so the files still wait: say yes again once it is back", r.Data, cmp.Or(at.Problem, "it is no longer served"))
	}
	if first {
		if err := checkFits(at, l); err != nil {
			return r, err
		} else if err := s.DB.Update(ctx, func(tx *tables.Tx) error { return pending.Put(tx, r.ID, r) }); err != nil {
			return r, err
		}
	}
	if at.Fed {
		return r, s.Folders.Keep(ctx, at.Data, l.below(r.place()), content, func(tx *tables.Tx) error { return markTaken(tx, r) })
	}
	defer s.Folders.Expect(l.below(r.place()))()
	if err := mirror.Unpack(at.Dir, at.Path, l.files, content); err != nil {
		return r, tacnode.Errorf(tacnode.ErrTryLater, "cannot write to %s (%v), so the files still wait: mend that, and say yes again", at.Dir, filesystem.Cause(err))
	}
	if err := s.DB.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) error { return markTaken(tx, r) }); err != nil {
		return r, err
	}
	_, _ = s.Folders.Scan(ctx, at.Data) // the next scan finds them too
	return r, nil
}
