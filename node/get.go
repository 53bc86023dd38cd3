package node

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Get asks an owner for data. The caller must close the download; it also ends
// with ctx. Without a grant the error is [tacnode.ErrRefused], a
// [*tacnode.ObligationsError], [tacnode.ErrAwaitingConsent], [tacnode.ErrTryLater]
// or [tacnode.ErrUnreachable].
func (n *Node) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	plea, err := n.pleaFor(proofs.Get, request)
	if err != nil {
		return nil, err
	}
	if plea.Owner == n.id {
		return n.getOwn(ctx, plea)
	}
	p := &petition{n: n, plea: plea, agree: request.Agree, resume: request.Resume}
	outcome, err := p.ask(ctx)
	if err != nil {
		return nil, err
	}
	download, err := p.download(ctx, outcome)
	if err != nil {
		p.stream.Reset()
		return nil, err
	}
	return n.received(ctx, download)
}

func (n *Node) pleaFor(action proofs.Action, request tacnode.Request) (plea proofs.Plea, err error) {
	plea = proofs.Plea{Action: action, Terms: termsHash(request.Agreed.Terms)}
	if n.graph.Restored() {
		return plea, localgraph.ErrRestored
	}
	if n.graph.Retired(n.id) {
		return plea, tacnode.Errorf(tacnode.ErrRefused, "%v", errOwnKeyRetired)
	}
	if plea.Owner, err = n.lookUpOwner(request.Owner); err != nil {
		return plea, err
	}
	if request.Data != "" || action != proofs.Browse {
		if plea.Data, err = tacnode.ParseDataName(string(request.Data)); err != nil {
			return plea, err
		}
	}
	if plea.Purposes, err = parsePurposes(request.Purposes); err != nil {
		return plea, err
	}
	plea.Agreed, err = pb.Parse(pb.Strings(request.Agreed.Obligations), limits.Obligations, tacnode.ParseObligation)
	return plea, err
}

func parsePurposes(written []tacnode.Purpose) ([]tacnode.Purpose, error) {
	parsed, err := pb.Parse(pb.Strings(written), limits.Purposes, tacnode.ParsePurpose)
	var purposes []tacnode.Purpose
	for _, purpose := range parsed {
		if !slices.Contains(purposes, purpose) {
			purposes = append(purposes, purpose)
		}
	}
	return purposes, err
}

// petition is one request on its way.
type petition struct {
	n      *Node
	plea   proofs.Plea
	agree  bool
	resume tacnode.Resume

	stream  *p2p.Stream
	request *proofs.Request
	// worked is what was shown unasked; search is nil until the owner sends a hint.
	worked workedLinks
	search *search
}

// ask is the requester's side of a request. It returns only a grant, after which
// the stream is the caller's.
func (p *petition) ask(ctx context.Context) (*pb.Outcome, error) {
	n := p.n
	var err error
	if err = n.handOverToOwner(ctx, p.plea.Owner); err != nil {
		return nil, p.unreachable(ctx, err)
	}
	if p.stream, err = n.net.Open(ctx, p2p.Peer{ID: p.plea.Owner, Needed: true}, p2p.Request, limits.DialOwner); err != nil {
		return nil, p.unreachable(ctx, err)
	}
	// Say what is wanted, and show the paths that worked last time.
	p.worked = n.whatWorked(p.plea.Owner)
	for err = p.sendAsk(p.worked.links); err == nil; {
		var turn pb.FromOwner
		if err = p.stream.Receive(&turn, limits.AnswerBytes, limits.SearchTime+limits.Idle); err != nil {
			break
		}
		switch outcome := turn.GetOutcome(); {
		case turn.GetHint() != nil:
			// They did not suffice: look further behind, and meet the owner there.
			if p.search == nil {
				n.catchUp(ctx)
				p.search = n.newSearch(p.request, turn.GetHint().GetNonce())
			}
			err = p.search.meet(ctx, p.stream, turn.GetHint().GetWants())
		case outcome == nil:
			err = errors.New("the owner broke the protocol")
		case outcome.GetAnswer() == pb.Answer_ANSWER_OBLIGATIONS && p.agree:
			// Agree, by signing the request again with the obligations in it.
			p.agree, p.plea.Terms = false, termsHash(outcome.GetTerms())
			if p.plea.Agreed, err = pb.Parse(outcome.GetObligations(), limits.Obligations, tacnode.ParseObligation); err == nil {
				err = p.sendAsk(nil)
			}
		case outcome.GetAnswer() == pb.Answer_ANSWER_GRANTED:
			p.rememberUsed(outcome.GetUsed())
			return outcome, nil
		default:
			p.stream.Finish()
			return nil, p.refusal(outcome)
		}
	}
	p.stream.Reset()
	return nil, p.unreachable(ctx, err)
}

func (p *petition) sendAsk(links []proofs.Link) (err error) {
	p.plea.Time = p.n.now()
	if p.request, err = p.n.signer.SignRequest(p.plea); err != nil {
		return err
	}
	ask := &pb.Ask{Request: p.request.Wire(), Links: proofs.WireLinks(links), ResumeOffset: p.resume.Offset}
	ask.ResumeSha256, _ = hex.DecodeString(string(p.resume.SHA256)) // a bad hash matches nothing, and so starts again
	return p.stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Ask{Ask: ask}})
}

// whatWorked returns the links of the owner's last grants, unless an edge near
// this node has changed since: then a search may find something else.
func (n *Node) whatWorked(owner peer.ID) workedLinks {
	worked := workedLinks{edges: n.graph.Version().Edges}
	last, found := n.memory.worked.Get(owner)
	if !found || last.edges != worked.edges {
		return worked
	}
	for _, link := range last.links {
		if newest := n.graph.Status(link.Issuer); newest.Compare(link.Status) > 0 {
			link.Status = newest
		}
		if link.Status.Lists(link.Certificate) {
			worked.links = append(worked.links, link)
		}
	}
	return worked
}

func (p *petition) rememberUsed(signatures [][]byte) {
	if p.search == nil {
		return
	}
	var links []proofs.Link
	for _, signature := range signatures {
		if link, shown := p.search.shown[string(signature)]; shown {
			links = append(links, link)
		}
	}
	for _, link := range p.worked.links {
		if !slices.ContainsFunc(links, func(l proofs.Link) bool { return l.Same(link.Certificate) }) {
			links = append(links, link)
		}
	}
	p.n.memory.worked.Add(p.plea.Owner, workedLinks{links[:min(len(links), limits.RememberedLinks)], p.worked.edges})
}

func (p *petition) refusal(outcome *pb.Outcome) error {
	owner, what := p.n.name(p.plea.Owner), string(p.plea.Data)
	if len(p.plea.Purposes) > 0 {
		what += " for " + join(p.plea.Purposes, "and")
	}
	switch outcome.GetAnswer() {
	case pb.Answer_ANSWER_OBLIGATIONS:
		obligations, err := pb.Parse(outcome.GetObligations(), limits.Obligations, tacnode.ParseObligation)
		if err != nil || len(outcome.GetTerms()) > limits.TermsBytes {
			return tacnode.Errorf(tacnode.ErrRefused, "%s attaches obligations that this tacnode does not understand: upgrade it", owner)
		}
		return &tacnode.ObligationsError{Agreement: tacnode.Agreement{Obligations: obligations, Terms: outcome.GetTerms()}}
	case pb.Answer_ANSWER_CONSENT:
		return tacnode.Errorf(tacnode.ErrAwaitingConsent, "%s has been asked to consent to your getting %s: try again once they have", owner, what)
	case pb.Answer_ANSWER_NO_SITE:
		return tacnode.Errorf(tacnode.ErrRefused, "%s has no web site to give a ticket for: try `tacnode get`, or ask them to set `site` in their settings", owner)
	case pb.Answer_ANSWER_TRY_LATER:
		return tacnode.Errorf(tacnode.ErrTryLater, "%s's node cannot decide yet, usually because someone it must hear from is away: try again later", owner)
	default:
		if p.search != nil && p.search.short() {
			return tacnode.Errorf(tacnode.ErrTryLater, "the search for a path from %s ran out of time or room: try again later", owner)
		}
		advice := "check the name and the purpose, or ask them"
		if away := p.search.away(); away > 0 {
			advice = fmt.Sprintf("%d of those who might link you to them did not answer, so trying later may help", away)
		}
		return tacnode.Errorf(tacnode.ErrRefused, "%s refused %s, or has no such data; only they can see why: %s", owner, what, advice)
	}
}

func (p *petition) unreachable(ctx context.Context, cause error) error {
	owner := p.n.name(p.plea.Owner)
	p.n.log.Debug("an owner is unreachable", "owner", p.plea.Owner, "error", cause)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(cause, p2p.ErrNoAddress):
		return tacnode.Errorf(tacnode.ErrUnreachable,
			"%s is unreachable, since no address is known: ask them for one (`tacnode id`), and add it with `tacnode contact add`", owner)
	case p.stream == nil:
		return tacnode.Errorf(tacnode.ErrUnreachable, "%s is unreachable: their node may be off, or at a new address; try again later", owner)
	}
	return tacnode.Errorf(tacnode.ErrUnreachable, "%s is unreachable: their node broke off before it answered; try again later", owner)
}

// getOwn answers a request to oneself, which the owner's policy always grants.
func (n *Node) getOwn(ctx context.Context, plea proofs.Plea) (*tacnode.Download, error) {
	plea.Time = n.now()
	request, err := n.signer.SignRequest(plea)
	if err != nil {
		return nil, err
	}
	w, asked := n.inquire("").weigh(), newQuestion(n.id, plea.Data, plea.Purposes)
	r := n.rule(ctx, w, asked, w.decide(w.rules, asked))
	outcome, err := n.conclude(ctx, r, request)
	if err == nil && !r.decision.Granted {
		err = tacnode.Errorf(tacnode.ErrRefused, "%s", r.decision.Explanation)
	}
	var receipt tacnode.Receipt
	if err == nil {
		receipt, err = openReceipt(outcome, request)
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return &tacnode.Download{ReadCloser: r.content, Receipt: receipt}, nil
}
