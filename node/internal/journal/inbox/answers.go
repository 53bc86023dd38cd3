package inbox

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/policy"
)

// standing is a verdict that holds, with its key.
type standing struct {
	verdict
	key       string
	requester tacnode.PeerID
}

// holding returns the verdicts that hold: one person's, or with no id everybody's.
func holding(tx *tables.Tx, of tacnode.PeerID, now time.Time) (all []standing, _ error) {
	keys, err := verdicts.IDs(tx)
	for _, key := range keys {
		requester, _, _ := strings.Cut(key, "/")
		if of != "" && requester != string(of) {
			continue
		}
		v, found, err := verdicts.Get(tx, key)
		if err != nil {
			return nil, err
		}
		if v.Entry == "" {
			v.Entry = tacnode.NoticeID(fmt.Sprintf("old-%.6x", sha256.Sum256([]byte(key))))
		}
		if found && now.Before(v.Until) {
			all = append(all, standing{v, key, tacnode.PeerID(requester)})
		}
	}
	return all, err
}

// mayCover reports whether v is about all that other is about. If either does not say, it may be.
func (v verdict) mayCover(other verdict) bool {
	return v.Action == other.Action && (v.Data == "" || other.Data == "" || (v.Data.Covers(other.Data) && slices.Equal(v.Purposes, other.Purposes)))
}

// prolongRefusals makes each no last as long as a yes for a folder above it, which would else open that data by waiting.
func prolongRefusals(tx *tables.Tx, requester tacnode.PeerID, now time.Time) error {
	all, err := holding(tx, requester, now)
	for _, no := range all {
		for _, yes := range all {
			if no.Consent == Refused && yes.Consent == Given && yes.Until.After(no.Until) && yes.mayCover(no.verdict) {
				no.Until = yes.Until
				err = cmp.Or(err, verdicts.Put(tx, no.key, no.verdict))
			}
		}
	}
	return err
}

// byEntry joins the verdicts that one answer made.
func byEntry(all []standing) []tacnode.StandingAnswer {
	answers, places := []tacnode.StandingAnswer{}, map[tacnode.NoticeID]int{}
	for _, s := range all {
		if _, found := places[s.Entry]; !found {
			places[s.Entry] = len(answers)
			answer := tacnode.AnswerNo
			if s.Consent == Given {
				answer = tacnode.AnswerYes
			}
			answers = append(answers, tacnode.StandingAnswer{
				ID: s.Entry, Answer: answer, Requester: s.requester, Claim: s.Claim, Below: s.Below, Action: s.Action,
				Data: []tacnode.DataName{}, Purposes: append([]tacnode.Purpose{}, s.Purposes...),
			})
		}
		a := &answers[places[s.Entry]]
		if s.Until.After(a.Until) {
			a.Until = s.Until.UTC()
		}
		if s.Data != "" {
			at, _ := slices.BinarySearch(a.Data, s.Data)
			a.Data = slices.Insert(a.Data, at, s.Data)
		}
	}
	slices.SortStableFunc(answers, func(a, b tacnode.StandingAnswer) int { return cmp.Compare(Number(a.ID), Number(b.ID)) })
	return answers
}

// Standing returns the answers that hold, oldest entry first.
func Standing(tx *tables.Tx, now time.Time) ([]tacnode.StandingAnswer, error) {
	all, err := holding(tx, "", now)
	return byEntry(all), err
}

// Undo forgets the answer to an entry, unless it is a dry run.
func Undo(tx *tables.Tx, undo tacnode.Undo, now time.Time) (tacnode.Undone, error) {
	all, err := holding(tx, "", now)
	if err != nil {
		return tacnode.Undone{}, err
	}
	own := slices.DeleteFunc(slices.Clone(all), func(s standing) bool { return s.Entry != undo.ID })
	if len(own) == 0 {
		return tacnode.Undone{}, tacnode.Errorf(tacnode.ErrNotFound, "no answer to entry %.40q holds: `tacnode inbox answers` shows those that do", undo.ID)
	}
	remaining := slices.DeleteFunc(all, func(other standing) bool {
		overlaps := func(s standing) bool { return other.mayCover(s.verdict) || s.mayCover(other.verdict) }
		return other.Entry == undo.ID || other.Consent != Given || other.requester != own[0].requester || !slices.ContainsFunc(own, overlaps)
	})
	if !undo.DryRun {
		for _, s := range own {
			verdicts.Delete(tx, s.key)
		}
	}
	return tacnode.Undone{StandingAnswer: byEntry(own)[0], Remaining: byEntry(remaining)}, nil
}

// ForgetConsent forgets every yes.
func ForgetConsent(tx *tables.Tx) error {
	all, err := holding(tx, "", time.Time{})
	for _, s := range all {
		if s.Consent == Given {
			verdicts.Delete(tx, s.key)
		}
	}
	return err
}

// Shorten ends each yes when a rule for its data and action first starts or ends after it was given.
func Shorten(tx *tables.Tx, rules *policy.Policy) error {
	all, err := holding(tx, "", time.Time{})
	for _, s := range all {
		if s.Consent != Given {
			continue
		}
		s.Since = cmp.Or(s.Since, s.Until.Add(-yesHolds))
		times := rules.For(s.Action).Boundaries(s.Data)
		if next := slices.IndexFunc(times, s.Since.Before); next >= 0 && times[next].Before(s.Until) {
			s.Until = times[next]
			err = cmp.Or(err, verdicts.Put(tx, s.key, s.verdict))
		}
	}
	return err
}
