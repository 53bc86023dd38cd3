// Package inbox keeps notices of access, and requests for consent with the owner's answers to them.
package inbox

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/ring"
	"github.com/tacnode/tacnode/node/internal/text"
)

const (
	accesses tables.Table[tacnode.Notice] = "/inbox/access"
	holds    tables.Table[tacnode.Notice] = "/inbox/held"
	counters tables.Table[uint64]         = "/inbox/counters"

	lastNotice = "last"
)

// Number returns the place of a notice among all that there have been, or 0 for a malformed id.
func Number(id tacnode.NoticeID) uint64 {
	number, err := strconv.ParseUint(string(id), 10, 64)
	if err != nil {
		return 0
	}
	return number
}

// nextID numbers a new notice, and drops the oldest of its kind if the inbox is full.
func nextID(tx *tables.Tx, stranger bool) (tacnode.NoticeID, error) {
	number, oldest, err := ring.Next(tx, counters, lastNotice, stranger)
	if oldest > 0 {
		accesses.Delete(tx, tables.Number(oldest))
	}
	return tacnode.NoticeID(strconv.FormatUint(number, 10)), err
}

// AskHeld asks whether files that are held back may be served.
func AskHeld(tx *tables.Tx, data tacnode.DataName, question string, now time.Time) (tacnode.Notice, error) {
	id, err := nextID(tx, false)
	if err != nil {
		return tacnode.Notice{}, err
	}
	notice := tacnode.Notice{
		ID: id, Kind: tacnode.NoticeHeld, Time: now.UTC(), Data: data, Text: question,
		Purposes: []tacnode.Purpose{}, Answers: []tacnode.Answer{tacnode.AnswerYes, tacnode.AnswerNo},
	}
	return notice, holds.Put(tx, string(id), notice)
}

// WithdrawHeld takes back a question of AskHeld.
func WithdrawHeld(tx *tables.Tx, id tacnode.NoticeID) { holds.Delete(tx, string(id)) }

// Post adds a notice about a followed folder, or about the log. If the notice has the id of one that is still
// there, it takes that one's place.
func Post(tx *tables.Tx, notice tacnode.Notice) (_ tacnode.Notice, err error) {
	if !Has(tx, notice.ID) {
		if notice.ID, err = nextID(tx, false); err != nil {
			return notice, err
		}
	}
	return notice, accesses.Put(tx, tables.Number(Number(notice.ID)), notice)
}

// Has reports whether a notice of Post is still there.
func Has(tx *tables.Tx, id tacnode.NoticeID) bool {
	_, found, _ := accesses.Get(tx, tables.Number(Number(id))) // what cannot be read is as good as gone
	return found
}

// Withdraw takes back a notice of Post.
func Withdraw(tx *tables.Tx, id tacnode.NoticeID) { accesses.Delete(tx, tables.Number(Number(id))) }

func newNotice(tx *tables.Tx, kind tacnode.NoticeKind, d tacnode.Decision, verb string, now time.Time, stranger bool) (tacnode.Notice, error) {
	id, err := nextID(tx, stranger)
	person := cmp.Or(d.As, tacnode.Name(d.Requester))
	who, whole := string(person), ""
	if d.Claim != nil { // Two people can make the same claim.
		who, whole = d.Claim.Describe(d.Requester), fmt.Sprintf(" Their id is %s.", d.Requester)
	}
	return tacnode.Notice{
		ID: id, Kind: kind, Time: now.UTC(), Claim: d.Claim,
		Person: person, Requester: d.Requester, Data: d.Data, Purposes: d.Purposes, Listing: d.Listing, Action: d.Action.OmitRead(),
		Text: fmt.Sprintf("%s %s %q for %s.%s", who, verb, d.Data, strings.Join(pb.Strings(d.Purposes), ", "), whole),
	}, err
}

// Notify adds the notice that a grant's obligations call for. It returns nil if they call for none.
func Notify(tx *tables.Tx, grant tacnode.LogEntry, stranger bool) (*tacnode.Notice, error) {
	d, verb := grant.Decision, "got"
	if !slices.ContainsFunc(d.Obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Notify }) {
		return nil, nil
	}
	switch {
	case d.Action == tacnode.ActionAdd:
		verb = "sent " + text.Files(grant.Files, grant.Size) + " to"
	case grant.Look:
		verb = "looked through"
	case grant.Files > 0:
		verb = "got " + text.Files(grant.Files, grant.Size) + " of"
	}
	notice, err := newNotice(tx, tacnode.NoticeAccess, d, verb, grant.Time, stranger)
	if err != nil {
		return nil, err
	}
	notice.Files, notice.Size = grant.Files, grant.Size
	notice.Receipt, notice.Answers = grant.Receipt, []tacnode.Answer{tacnode.AnswerDismiss}
	if slices.Contains(d.Obligations, tacnode.NotifyOptOut) {
		notice.Answers = []tacnode.Answer{tacnode.AnswerOptOut, tacnode.AnswerDismiss}
	}
	return &notice, accesses.Put(tx, tables.Number(Number(notice.ID)), notice)
}

// List returns the inbox, oldest first.
func List(tx *tables.Tx) ([]tacnode.Notice, error) {
	notices := []tacnode.Notice{}
	for _, table := range []tables.Table[tacnode.Notice]{accesses, questions, holds} {
		some, err := table.All(tx)
		if err != nil {
			return nil, err
		}
		notices = append(notices, some...)
	}
	slices.SortFunc(notices, func(a, b tacnode.Notice) int { return cmp.Compare(Number(a.ID), Number(b.ID)) })
	return notices, nil
}

// Find returns the notice with an id, provided that it takes the answer.
func Find(tx *tables.Tx, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error) {
	notice, found, err := accesses.Get(tx, tables.Number(Number(id)))
	if err == nil && !found {
		notice, found, err = holds.Get(tx, string(id))
	}
	if err == nil && !found {
		var waiting []tacnode.Notice
		waiting, err = questions.All(tx)
		if i := slices.IndexFunc(waiting, func(n tacnode.Notice) bool { return n.ID == id }); i >= 0 {
			notice, found = waiting[i], true
		}
	}
	switch {
	case err != nil:
		return tacnode.Notice{}, err
	case !found:
		return tacnode.Notice{}, tacnode.Errorf(tacnode.ErrNotFound, "the inbox has no entry %.40q: tacnode inbox shows those it has", id)
	case !slices.Contains(notice.Answers, answer):
		return tacnode.Notice{}, tacnode.Errorf(tacnode.ErrInvalid, "entry %s of the inbox does not take the answer %.40q: it takes %s", notice.ID, answer, strings.Join(pb.Strings(notice.Answers), " or "))
	}
	return notice, nil
}

// Answer takes a notice out of the inbox, and remembers a yes or a no. An
// opt-out's deny rule is the caller's to add, beforehand.
func Answer(tx *tables.Tx, id tacnode.NoticeID, answer tacnode.Answer, now time.Time) error {
	notice, err := Find(tx, id, answer)
	if err != nil {
		return err
	}
	if notice.Kind != tacnode.NoticeConsent {
		accesses.Delete(tx, tables.Number(Number(id)))
		return nil
	}
	questions.Delete(tx, consentKey(notice.Requester, notice.Action, notice.Data, notice.Purposes))
	switch answer {
	case tacnode.AnswerYes:
		return remember(tx, notice, Given, now, yesHolds)
	case tacnode.AnswerNo:
		return remember(tx, notice, Refused, now, noHolds)
	}
	return nil
}
