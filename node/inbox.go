package node

import (
	"context"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/inbox"
	"github.com/tacnode/tacnode/internal/ledger"
)

type consentState = inbox.Consent

const (
	consentAwaited = inbox.Awaited
	consentGiven   = inbox.Given
	consentRefused = inbox.Refused
)

// consent returns the owner's word on a request. With ask, a request that has
// none goes into the inbox, once.
func (n *Node) consent(ctx context.Context, d tacnode.Decision, ask bool) (consentState, error) {
	now := n.now()
	word, err := inbox.ConsentTo(n.records.ledger.View(ctx), d, now)
	if err != nil || word != consentAwaited || !ask {
		return word, err
	}
	known := n.known(d.Requester)
	var notice *tacnode.Notice
	err = n.records.ledger.Update(ctx, func(tx *ledger.Tx) (err error) {
		notice, err = inbox.Ask(tx, d, known, now)
		return err
	})
	if err == nil && notice != nil {
		n.publishNotice(notice)
	}
	return consentAwaited, err
}

func (n *Node) publishNotice(notice *tacnode.Notice) {
	n.publish(tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: notice})
}

// Inbox returns the notices and the requests for consent, oldest first.
func (n *Node) Inbox(ctx context.Context) ([]tacnode.Notice, error) {
	return inbox.List(n.records.ledger.View(ctx))
}

// Answer takes an entry out of the inbox with one of the answers that it lists.
// A yes holds for 7 days and a no for 30, for that requester, data and set of
// purposes. An opt-out adds a deny rule to the policy.
func (n *Node) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	r, now := n.records, n.now()
	answer = tacnode.Answer(strings.ToLower(strings.TrimSpace(string(answer))))
	r.answering.Lock()
	defer r.answering.Unlock()
	notice, err := inbox.Find(r.ledger.View(ctx), id, answer)
	if err != nil {
		return err
	}
	if answer == tacnode.AnswerOptOut {
		if err := n.optOut(ctx, notice); err != nil {
			return err
		}
	}
	if err := r.ledger.Update(ctx, func(tx *ledger.Tx) error { return inbox.Answer(tx, id, answer, now) }); err != nil {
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
