package follow

import (
	"context"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
)

// offer is an agreement that the owner asks for. Notice is empty once the user has said no.
type offer struct {
	Key    string           `json:"key"`
	Notice tacnode.NoticeID `json:"notice,omitempty"`
}

// news is a burst of changes, which share a notice.
type news struct {
	Notice  tacnode.NoticeID `json:"notice,omitempty"`
	Last    time.Time        `json:"last,omitzero"`
	Added   int              `json:"added,omitempty"`
	Changed int              `json:"changed,omitempty"`
	Removed int              `json:"removed,omitempty"`
}

// change is an edit of a record and of the inbox, which go into one write. It replaces the
// record's slices, and never writes into them.
type change struct {
	record
	follows *Follows
	owner   tacnode.FollowedOwner
	tx      *tables.Tx
	events  []tacnode.Event
}

// save writes nothing if edit changes nothing.
func (f *follower) save(ctx context.Context, edit func(*change) error) error {
	owner := f.owner()
	f.mu.Lock()
	c := &change{record: f.record, follows: f.Follows, owner: owner}
	err := f.DB.Update(ctx, func(tx *tables.Tx) error {
		c.tx = tx
		if err := edit(c); err != nil || reflect.DeepEqual(c.record, f.record) {
			return err
		}
		return records.Put(tx, c.id(), c.record)
	})
	if err == nil {
		f.record = c.record
	}
	f.mu.Unlock()
	for _, event := range c.events {
		if err == nil {
			f.Publish(event)
		}
	}
	return err
}

func (c *change) post(notice tacnode.Notice) (tacnode.NoticeID, error) {
	notice.Time, notice.Person, notice.Purposes = c.follows.Now().UTC(), c.owner.Name, c.Purposes
	notice.Claim = c.owner.Claim
	notice, err := inbox.Post(c.tx, notice)
	c.events = append(c.events, tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: &notice})
	return notice.ID, err
}

func (c *change) withdraw(id tacnode.NoticeID) {
	if id != "" {
		inbox.Withdraw(c.tx, id)
		c.events = append(c.events, tacnode.Event{Kind: tacnode.EventInbox})
	}
}

func keyOf(agreement tacnode.Agreement) string {
	return fmt.Sprintf("%q %x", agreement.Obligations, sha256.Sum256(agreement.Terms))
}

func (c *change) agree(agreement tacnode.Agreement) {
	others := slices.DeleteFunc(slices.Clone(c.Agreed), func(other tacnode.Agreement) bool { return keyOf(other) == keyOf(agreement) })
	c.Agreed = slices.Insert(others[:min(len(others), limits.FolderObligations-1)], 0, agreement)
}

// askAbout gives the inbox one entry for each agreement that the owner now asks for, and none for any other.
func (c *change) askAbout(parts []tacnode.LeftOut) (err error) {
	var offers []offer
	for _, part := range parts {
		o := offer{Key: keyOf(part.Agreement)}
		same := func(other offer) bool { return other.Key == o.Key }
		if !needsAgreement(part) || slices.ContainsFunc(offers, same) {
			continue
		}
		if at := slices.IndexFunc(c.Offers, same); at >= 0 && (c.Offers[at].Notice == "" || inbox.Has(c.tx, c.Offers[at].Notice)) {
			o = c.Offers[at]
		} else if o.Notice, err = c.post(tacnode.Notice{
			Kind: tacnode.NoticeTerms, Data: part.Data, Agreement: part.Agreement, Answers: []tacnode.Answer{tacnode.AnswerYes, tacnode.AnswerNo},
			Text: fmt.Sprintf("%s gives %q, which you follow, only under these obligations: %s.", c.owner.Text, part.Data, text.Join(part.Agreement.Obligations, "and")) + c.warnOfRetain(part.Agreement),
		}); err != nil {
			return err
		}
		offers = append(offers, o)
	}
	for _, o := range c.Offers {
		if !slices.Contains(offers, o) {
			c.withdraw(o.Notice)
		}
	}
	c.Offers = offers
	return nil
}

// warnOfRetain says what sets following apart from get, whose files are the user's to delete.
func (c *change) warnOfRetain(agreement tacnode.Agreement) string {
	if !slices.ContainsFunc(agreement.Obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Retain }) {
		return ""
	}
	return fmt.Sprintf(" Your node then deletes the unedited files from %s on time.", c.Dir)
}

// Answer agrees to the obligations in an entry of the inbox, or declines them. It takes the entry out.
func (s *Follows) Answer(ctx context.Context, notice tacnode.Notice, answer tacnode.Answer) error {
	s.editing.Lock()
	defer s.editing.Unlock()
	isFor := func(o offer) bool { return o.Notice == notice.ID }
	for _, f := range s.followers() {
		if !slices.ContainsFunc(f.stored().Offers, isFor) {
			continue
		}
		if answer == tacnode.AnswerYes {
			f.setResult(condition{state: tacnode.FollowUpdating})
		}
		defer f.tick(true)
		defer f.updateNow.Store(true)
		return f.save(ctx, func(c *change) error {
			inbox.Withdraw(c.tx, notice.ID)
			if c.Offers = slices.DeleteFunc(slices.Clone(c.Offers), isFor); answer == tacnode.AnswerYes {
				c.agree(notice.Agreement)
			} else {
				c.Offers = append(c.Offers, offer{Key: keyOf(notice.Agreement)})
			}
			return nil
		})
	}
	return tacnode.Errorf(tacnode.ErrNotFound, "the owner no longer asks for entry %s: see tacnode inbox", notice.ID)
}

// count notes what the folder holds, and returns what has changed.
func (c *change) count(result mirror.Result) news {
	c.Files, c.Size, c.Expires = len(result.Files), 0, result.Expires
	changes := news{Removed: result.Removed}
	for _, file := range result.Files {
		switch c.Size += file.Size; file.Change {
		case mirror.New:
			changes.Added++
		case mirror.Changed:
			changes.Changed++
		case mirror.Unchanged:
		}
	}
	return changes
}

// noteUpdate stores how an update has left the folder, and tells of its changes.
func (f *follower) noteUpdate(ctx context.Context, result mirror.Result, ended bool) error {
	var changes news
	err := f.save(ctx, func(c *change) (err error) {
		filled := c.Filled
		if c.Filled, changes = filled || ended, c.count(result); changes == (news{}) {
			return nil
		}
		if c.Changed = f.Now().UTC(); !filled {
			return nil
		}
		if c.Changed.Sub(c.News.Last).Abs() > limits.NewsBurst || !inbox.Has(c.tx, c.News.Notice) {
			c.News = news{}
		}
		n := &c.News
		n.Last, n.Added, n.Changed, n.Removed = c.Changed, n.Added+changes.Added, n.Changed+changes.Changed, n.Removed+changes.Removed
		n.Notice, err = c.post(tacnode.Notice{
			ID: n.Notice, Kind: tacnode.NoticeNews, Data: c.Data, Files: n.Added + n.Changed + n.Removed,
			Answers: []tacnode.Answer{tacnode.AnswerDismiss}, Text: n.describe(c.owner.Text, c.Data),
		})
		return err
	})
	if described := f.describe(); err == nil && changes != (news{}) {
		f.Publish(tacnode.Event{Kind: tacnode.EventFollow, Text: changes.describe(f.owner().Text, described.Data), Follow: &described})
	}
	return err
}

// describe gives "alice added 34 files to photos, and changed 2."
func (n news) describe(owner string, data tacnode.DataName) string {
	var first string
	var more []string
	for _, part := range []struct {
		count      int
		verb, with string
	}{{n.Added, "added", "to"}, {n.Changed, "changed", "in"}, {n.Removed, "removed", "from"}} {
		switch {
		case part.count == 0:
		case first != "":
			more = append(more, fmt.Sprint(part.verb, " ", part.count))
		case part.count == 1:
			first = fmt.Sprintf("%s 1 file %s %s", part.verb, part.with, data)
		default:
			first = fmt.Sprintf("%s %d files %s %s", part.verb, part.count, part.with, data)
		}
	}
	if len(more) > 0 {
		first += ", and " + text.Join(more, "and")
	}
	return owner + " " + first + "."
}
