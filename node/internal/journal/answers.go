package journal

import (
	"context"
	"fmt"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// Allow says yes to a request for consent, for a length of time.
func (j *Journal) Allow(ctx context.Context, id tacnode.NoticeID, length tacnode.Duration) error {
	if length <= 0 {
		return tacnode.Errorf(tacnode.ErrInvalid, "a yes must hold for some time, such as 12h or 90d")
	}
	err := j.changeAnswers(ctx, func(tx *tables.Tx) error { return inbox.Allow(tx, id, length, j.Now()) })
	if err == nil {
		j.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("Entry %s was answered: yes, for %s.", id, length)})
	}
	return err
}

// StandingAnswers returns each yes and no that holds.
func (j *Journal) StandingAnswers(ctx context.Context) ([]tacnode.StandingAnswer, error) {
	if err := j.shortenYeses(ctx); err != nil {
		return nil, err
	}
	answers, err := inbox.Standing(j.db.View(ctx), j.Now())
	return j.withPersons(answers), err
}

// Undo takes back a yes or a no.
func (j *Journal) Undo(ctx context.Context, undo tacnode.Undo) (undone tacnode.Undone, err error) {
	err = j.changeAnswers(ctx, func(tx *tables.Tx) (err error) {
		undone, err = inbox.Undo(tx, undo, j.Now())
		return err
	})
	if err != nil {
		return tacnode.Undone{}, err
	}
	j.name(&undone.StandingAnswer)
	j.withPersons(undone.Remaining)
	if !undo.DryRun {
		j.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("The %s to entry %s was taken back.", undone.Answer, undone.ID)})
	}
	return undone, nil
}

// changeAnswers counts before the write and after it, so that no reader takes the old state for the new.
func (j *Journal) changeAnswers(ctx context.Context, change func(*tables.Tx) error) error {
	j.answered.Add(1)
	defer j.answered.Add(1)
	return j.db.Update(ctx, func(tx *tables.Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		return inbox.Shorten(tx, j.account.Rules())
	})
}

// shortenYeses makes sure that no yes outlasts the start or the end of a rule that came after it.
// Whatever reads an answer calls it first.
func (j *Journal) shortenYeses(ctx context.Context) error {
	rules := j.account.Rules()
	if j.shortenedFor.Load() == rules || rules.NextBoundary(time.Time{}).IsZero() {
		return nil
	}
	err := j.db.Update(ctx, func(tx *tables.Tx) error { return inbox.Shorten(tx, rules) })
	if err == nil {
		j.shortenedFor.Store(rules)
	}
	return err
}

// readAnswer looks up one of the owner's answers.
func (j *Journal) readAnswer(ctx context.Context, d tacnode.Decision, read func(*tables.Tx, tacnode.Decision, time.Time) (inbox.Consent, error)) (inbox.Consent, error) {
	if err := j.shortenYeses(ctx); err != nil {
		return inbox.Awaited, err
	}
	return read(j.db.View(ctx), d, j.Now())
}

func (j *Journal) withPersons(answers []tacnode.StandingAnswer) []tacnode.StandingAnswer {
	for i := range answers {
		j.name(&answers[i])
	}
	return answers
}

func (j *Journal) name(answer *tacnode.StandingAnswer) {
	if answer.Person = j.account.NameOf(answer.Requester); answer.Person != tacnode.Name(answer.Requester) {
		answer.Claim = nil
	}
}
