package journal

import (
	"context"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Consent returns the owner's answer for a grant, which is yes if no rule needs consent. If there is
// no answer for the data itself, that for a folder above it counts, as far up as the nearest such rule.
func (j *Journal) Consent(ctx context.Context, d tacnode.Decision, rules []tacnode.DataName) (inbox.Consent, error) {
	if len(rules) == 0 {
		return inbox.Given, nil
	}
	answer, err := j.Word(ctx, d)
	for nearest := rules[len(rules)-1]; err == nil && answer == inbox.Awaited; {
		if d.Data = text.Folder(d.Data); d.Data == "" || !nearest.Covers(d.Data) {
			break
		}
		answer, err = j.ConsentBelow(ctx, d)
	}
	return answer, err
}

// ConsentBelow returns the owner's answer for all that is in the data.
func (j *Journal) ConsentBelow(ctx context.Context, d tacnode.Decision) (inbox.Consent, error) {
	return j.readAnswer(ctx, d, inbox.ConsentBelow)
}

// AskConsent puts a request into the inbox, once. With parts, it is for all that is in them.
func (j *Journal) AskConsent(ctx context.Context, d tacnode.Decision, parts ...tacnode.DataName) error {
	known, now := j.account.KnowsID(d.Requester), j.Now()
	var notice *tacnode.Notice
	err := j.db.Update(ctx, func(tx *tables.Tx) (err error) {
		notice, err = inbox.Ask(tx, d, known, now, parts...)
		return err
	})
	if err == nil && notice != nil {
		j.publishNotice(notice)
	}
	return err
}

func (j *Journal) publishNotice(notice *tacnode.Notice) {
	j.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: notice})
}

// Inbox returns the notices and the requests for consent, oldest first.
func (j *Journal) Inbox(ctx context.Context) ([]tacnode.Notice, error) {
	return inbox.List(j.db.View(ctx))
}

// Answer takes an entry out of the inbox with one of the answers that it lists, and returns it.
// For an opt-out it first calls optOut, which is to bar the requester. The answer to
// a notice of held files, of terms or of a delivery is all up to asker, which also takes that entry out.
func (j *Journal) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer, optOut func(context.Context, tacnode.Notice) error,
	asker func(context.Context, tacnode.Notice, tacnode.Answer) error,
) (tacnode.Notice, error) {
	now := j.Now()
	answer = tacnode.Answer(strings.ToLower(strings.TrimSpace(string(answer))))
	j.answering.Lock()
	defer j.answering.Unlock()
	notice, err := inbox.Find(j.db.View(ctx), id, answer)
	if err == nil && answer == tacnode.AnswerOptOut {
		err = optOut(ctx, notice)
	}
	switch {
	case err != nil:
	case notice.Kind == tacnode.NoticeHeld || notice.Kind == tacnode.NoticeTerms || notice.Waiting != nil:
		err = asker(ctx, notice, answer)
	default:
		err = j.changeAnswers(ctx, func(tx *tables.Tx) error { return inbox.Answer(tx, id, answer, now) })
	}
	if err != nil {
		return tacnode.Notice{}, err
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("Entry %s was answered: %s.", notice.ID, answer)})
	return notice, nil
}

// Word returns the owner's answer for exactly that requester, data and set of purposes.
func (j *Journal) Word(ctx context.Context, d tacnode.Decision) (inbox.Consent, error) {
	return j.readAnswer(ctx, d, inbox.ConsentTo)
}

// Answers grows when the owner gives an answer or takes one back.
func (j *Journal) Answers() uint64 { return j.answered.Load() }

// SaidNo explains a refusal that follows from the owner's answer.
const SaidNo = "you said no to this request"
