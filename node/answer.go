package node

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// answer is the owner's side of a request.
func (n *Node) answer(ctx context.Context, stream *p2p.Stream) error {
	deciding, cancel := context.WithTimeout(ctx, limits.Exchange)
	defer cancel()
	h := &hearing{inquiry: n.inquire(stream.Peer()), stream: stream}

	// The requester says what it wants, and shows the paths that worked last time.
	if err := h.receiveAsk(deciding); err != nil {
		return err
	}
	if n.graph.Restored() {
		return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
	}
	if h.request.Action == proofs.Browse {
		return h.answerBrowse(deciding)
	}
	h.forSite = h.request.Action == proofs.Ticket
	asked := newQuestion(h.requester, h.request.Data, h.request.Purposes)

	// If that is not enough, the two meet in the middle. Then the owner makes sure
	// that no shorter or barring path exists, and decides.
	ruling, err := h.ruleAtOnce(deciding, asked)
	if err == nil && ruling == nil {
		ruling, err = h.ruleAfterSearch(deciding, asked)
	}
	if err != nil {
		return err
	}
	defer func() { ruling.close() }()

	// The requester sees the obligations before any data moves, and may agree to them.
	if ruling.decision.Granted && !ruling.agreedIn(h.request) {
		if ruling, err = h.seekAgreement(deciding, ruling, asked); err != nil || !ruling.agreedIn(h.request) {
			return err
		}
	}
	if err := n.seekConsent(ctx, ruling); err != nil {
		return err
	}

	// Nothing leaves before the decision is in the log.
	outcome, err := n.conclude(ctx, ruling, h.request)
	if err != nil {
		n.log.Error("a request was not granted, since it could not be logged", "error", err)
		return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
	}
	if !ruling.decision.Granted {
		return h.tell(outcome)
	}
	stream.Welcome()
	outcome.Used = h.used(ruling.weighing)
	if h.forSite {
		return h.tell(outcome)
	}
	return h.send(outcome, ruling)
}

// ruling is a decision on a request for data, with what a grant would hand over.
type ruling struct {
	decision tacnode.Decision
	weighing *weighing
	// consent is the owner's word from before the data was opened.
	consent consentState
	// answer is all that the requester is told of the decision.
	answer   pb.Answer
	resource tacnode.Resource
	content  io.ReadSeekCloser
	terms    []byte
}

func (r *ruling) close() {
	if r != nil && r.content != nil {
		_ = r.content.Close()
	}
}

func (r *ruling) refuse(reason tacnode.Reason, answer pb.Answer, why string) {
	d := &r.decision
	d.Granted, d.Reason, r.answer = false, reason, answer
	d.Explanation = refusal(d, why)
}

// rule turns a decision into a ruling. The data's existence comes last, and what
// is missing gets the same answer as what is forbidden.
func (n *Node) rule(ctx context.Context, w *weighing, asked question, verdict policy.Verdict) *ruling {
	decision := w.describe(asked, verdict)
	r := &ruling{decision: decision, weighing: w, answer: pb.Answer_ANSWER_GRANTED}
	switch {
	case decision.Reason == tacnode.ReasonUndecided:
		r.answer = pb.Answer_ANSWER_TRY_LATER
		return r
	case !decision.Granted:
		r.answer = pb.Answer_ANSWER_REFUSED
		return r
	}
	var err error
	if r.consent, err = n.consentTo(ctx, decision, verdict.Consents); err != nil {
		r.refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, fmt.Sprintf("the policy allows it, but the inbox cannot be read (%v)", err))
		return r
	}
	if !w.q.forSite {
		r.resource, r.content, err = n.resource(ctx, decision.Data)
	} else if n.settings.Site == "" {
		r.refuse(tacnode.ReasonMissing, pb.Answer_ANSWER_NO_SITE, "the policy allows a ticket, but "+noSiteText)
		return r
	}
	if errors.Is(err, tacnode.ErrNotFound) {
		r.refuse(tacnode.ReasonMissing, pb.Answer_ANSWER_REFUSED, "the policy allows it, but there is no data of that name")
		return r
	}
	if err != nil {
		r.refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, fmt.Sprintf("the policy allows it, but the data cannot be read (%v)", err))
		return r
	}
	if r.terms, err = n.termsOf(ctx, decision.Obligations); err != nil {
		r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, err.Error())
	}
	return r
}

// termsOf returns the text that an agree obligation names, if there is one.
func (n *Node) termsOf(ctx context.Context, obligations []tacnode.Obligation) ([]byte, error) {
	at := slices.IndexFunc(obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Agree })
	if at < 0 {
		return nil, nil
	}
	name := tacnode.DataName(obligations[at].Argument())
	resource, content, err := n.resource(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("there are no terms to agree to; add them with `tacnode put %s FILE`", name)
	}
	defer func() { _ = content.Close() }()
	if resource.Size == 0 || resource.Size > limits.TermsBytes {
		return nil, fmt.Errorf("the terms in %s must have from 1 to %d bytes", name, limits.TermsBytes)
	}
	return io.ReadAll(content)
}

func termsHash(terms []byte) []byte {
	if len(terms) == 0 {
		return nil
	}
	hash := sha256.Sum256(terms)
	return hash[:]
}

// agreedIn reports whether the request agrees to all that the ruling asks of it.
// A refusal asks nothing.
func (r *ruling) agreedIn(request *proofs.Request) bool {
	if r.answer == pb.Answer_ANSWER_OBLIGATIONS {
		return false
	}
	sameTerms := r.terms == nil || slices.Equal(request.Terms, termsHash(r.terms))
	return !r.decision.Granted || (request.Agrees(r.decision.Obligations) && sameTerms)
}

// seekAgreement offers the obligations. If the requester agrees, it asks again and
// gets a new ruling; if not, that is logged.
func (h *hearing) seekAgreement(ctx context.Context, r *ruling, asked question) (*ruling, error) {
	offer := &pb.Outcome{Answer: pb.Answer_ANSWER_OBLIGATIONS, Obligations: pb.Strings(r.decision.Obligations), Terms: r.terms}
	if err := h.tell(offer); err != nil {
		return r, err
	}
	first := h.request
	if h.receiveAsk(ctx) == nil && h.request.Action == first.Action && h.request.Data == first.Data &&
		slices.Equal(h.request.Purposes, first.Purposes) {
		again, err := h.ruleFrom(ctx, h.weigh(), asked)
		if err != nil {
			return r, err
		}
		if r.close(); again.agreedIn(h.request) {
			return again, nil
		}
		r = again
	}
	r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_OBLIGATIONS, "the obligations were not agreed to ("+join(r.decision.Obligations, "and")+")")
	return r, h.n.record(ctx, r.decision, nil)
}

func (n *Node) seekConsent(ctx context.Context, r *ruling) error {
	switch {
	case !r.decision.Granted:
	case r.consent == consentAwaited:
		r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_CONSENT, consentAwaitedText)
		r.decision.AwaitsConsent = true
		return n.askConsent(ctx, r.decision)
	case r.consent == consentRefused:
		r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, consentRefusedText)
	}
	return nil
}

// conclude countersigns a grant or makes its ticket, logs the decision, and returns
// what to tell the requester.
func (n *Node) conclude(ctx context.Context, r *ruling, request *proofs.Request) (*pb.Outcome, error) {
	outcome := &pb.Outcome{Answer: r.answer}
	if !r.decision.Granted {
		// A refusal stands whether or not it can be logged.
		if err := n.record(ctx, r.decision, nil); err != nil {
			n.log.Error("a refusal could not be logged", "error", err)
		}
		return outcome, nil
	}
	if r.weighing.q.forSite {
		return n.issueTicket(ctx, r)
	}
	receipt, err := n.signer.SignReceipt(proofs.Grant{
		Request: request, Obligations: r.decision.Obligations, SHA256: r.resource.SHA256, Size: r.resource.Size, Time: n.now(),
	})
	if err != nil {
		return nil, err
	}
	kept, err := receipt.Export()
	if err != nil {
		return nil, err
	}
	outcome.Receipt = receipt.Wire()
	return outcome, n.record(ctx, r.decision, &kept)
}

// send streams the data after the outcome, from where an interrupted transfer stopped.
func (h *hearing) send(outcome *pb.Outcome, r *ruling) error {
	resumes := hex.EncodeToString(h.ask.GetResumeSha256()) == string(r.resource.SHA256)
	if offset := h.ask.GetResumeOffset(); resumes && offset > 0 && offset <= r.resource.Size {
		if _, err := r.content.Seek(offset, io.SeekStart); err != nil {
			return err
		}
		outcome.Offset = offset
	}
	if err := h.tell(outcome); err != nil {
		return err
	}
	const chunk = 256 << 10
	left := r.resource.Size - outcome.GetOffset()
	_, err := io.CopyBuffer(h.stream, io.LimitReader(r.content, left), make([]byte, max(min(left, chunk), 1)))
	return err
}
