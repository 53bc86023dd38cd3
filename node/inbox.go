package node

import (
	"context"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

type consentState = inbox.Consent

const (
	consentAwaited = inbox.Awaited
	consentGiven   = inbox.Given
	consentRefused = inbox.Refused
)

// consentTo returns the owner's word on a grant, which is a yes if it needs none.
// Without a word on the data itself, the word on a listing of the nearest rule
// that asks for consent counts.
func (n *Node) consentTo(ctx context.Context, d tacnode.Decision, rules []tacnode.DataName) (consentState, error) {
	if len(rules) == 0 {
		return consentGiven, nil
	}
	view, now := n.records.db.View(ctx), n.now()
	if word, err := inbox.ConsentTo(view, d, now); err != nil || word != consentAwaited {
		return word, err
	}
	d.Data = rules[len(rules)-1]
	return inbox.ConsentBelow(view, d, now)
}

// askConsent puts a request into the inbox, once.
func (n *Node) askConsent(ctx context.Context, d tacnode.Decision) error {
	known, now := n.known(d.Requester), n.now()
	var notice *tacnode.Notice
	err := n.records.db.Update(ctx, func(tx *tables.Tx) (err error) {
		notice, err = inbox.Ask(tx, d, known, now)
		return err
	})
	if err == nil && notice != nil {
		n.publishNotice(notice)
	}
	return err
}

func (n *Node) publishNotice(notice *tacnode.Notice) {
	n.publish(tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: notice})
}

// Inbox returns the notices and the requests for consent, oldest first.
func (n *Node) Inbox(ctx context.Context) ([]tacnode.Notice, error) {
	return inbox.List(n.records.db.View(ctx))
}

// Answer takes an entry out of the inbox with one of the answers that it lists.
// A yes holds for 7 days and a no for 30, for that requester, data and set of
// purposes. An opt-out adds a deny rule to the policy.
func (n *Node) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	r, now := n.records, n.now()
	answer = tacnode.Answer(strings.ToLower(strings.TrimSpace(string(answer))))
	r.answering.Lock()
	defer r.answering.Unlock()
	r.answered.Add(1)
	notice, err := inbox.Find(r.db.View(ctx), id, answer)
	if err != nil {
		return err
	}
	if answer == tacnode.AnswerOptOut {
		if err := n.optOut(ctx, notice); err != nil {
			return err
		}
	}
	if err := r.db.Update(ctx, func(tx *tables.Tx) error { return inbox.Answer(tx, id, answer, now) }); err != nil {
		return err
	}
	n.publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("Entry %s was answered: %s.", notice.ID, answer)})
	return nil
}

// optOut names the requester by peer id, which outlasts any nickname.
func (n *Node) optOut(ctx context.Context, notice tacnode.Notice) error {
	source, err := n.Policy(ctx)
	if err != nil {
		return err
	}
	id := "opt-out-1"
	for i := 2; strings.Contains(source, id); i++ {
		id = fmt.Sprintf("opt-out-%d", i)
	}
	_, err = n.EditPolicy(ctx, tacnode.PolicyEdit{
		Add: fmt.Sprintf("{id: %s, data: %q, deny: {peer: %s}}", id, notice.Data, notice.Requester),
	})
	return err
}
