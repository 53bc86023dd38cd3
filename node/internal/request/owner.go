package request

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Library is the data that an owner holds.
type Library interface {
	Get(context.Context, tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error)
	Walk(ctx context.Context, under, after tacnode.DataName) iter.Seq2[tacnode.Resource, error]
	Unavailable(under tacnode.DataName) []tacnode.DataName
	IsMount(tacnode.DataName) bool
}

// Owner answers requests. It is safe for concurrent use once all actions are added.
type Owner struct {
	*env.Env
	account *account.Account
	decider *decide.Decider
	prover  *pathproof.Prover
	journal *journal.Journal
	library Library
	actions map[proofs.Action]Action
}

// NewOwner returns an Owner that answers requests for files, listings and folders.
func NewOwner(e *env.Env, a *account.Account, d *decide.Decider, p *pathproof.Prover, j *journal.Journal, library Library) *Owner {
	o := &Owner{e, a, d, p, j, library, map[proofs.Action]Action{}}
	o.Handle(proofs.Get, getAction{o})
	o.Handle(proofs.Browse, listAction{o})
	o.Handle(proofs.Folder, folderAction{o})
	o.Handle(proofs.Wait, newWaitAction(o))
	return o
}

// Handle adds a kind of request.
func (o *Owner) Handle(name proofs.Action, action Action) { o.actions[name] = action }

// Answer is the owner's side of a request.
func (o *Owner) Answer(ctx context.Context, stream *p2p.Stream) error {
	deciding, cancel := context.WithTimeout(ctx, limits.Exchange)
	defer cancel()
	x := &exchange{Owner: o, stream: stream, meeting: o.prover.Meet(stream, stream.Peer())}
	x.session = o.decider.Begin(x.meeting, limits.SearchTime)
	defer func() { x.reply.close() }()

	// 1. The requester says what it wants, and shows the paths that worked last time.
	if err := x.receive(deciding); err != nil {
		return err
	}
	if x.action = o.actions[x.in.Action]; x.action == nil {
		return tell(stream, &pb.Outcome{Answer: pb.Answer_ANSWER_REFUSED})
	}

	// 2. If those are not enough, the two meet in the middle. Then the owner makes
	// sure that no shorter or barring path exists, decides, and opens the data.
	if err := x.prepare(deciding); err != nil {
		return err
	}

	// 3. The requester sees the obligations before any data moves, and may agree to them.
	if agreed, err := x.seekAgreement(deciding); err != nil || !agreed {
		return err
	}

	// 4. Nothing leaves before the decision is in the log.
	outcome, err := o.commit(ctx, x.in, x.reply)
	if err != nil {
		if !errors.Is(err, journal.ErrNoRoom) { // strangers would fill the daemon's own log with it
			o.Log.Error("a request was not granted, since it could not be logged", "error", err)
		}
		return tell(stream, &pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
	}
	if !x.reply.Decision.Granted {
		return tell(stream, outcome)
	}
	stream.Welcome()
	outcome.Used = x.result.Used()
	if err := tell(stream, outcome); err != nil {
		return err
	} else if receiver, ok := x.reply.Delivery.(Receiver); ok {
		return receiver.Receive(ctx, stream)
	}
	return x.reply.Delivery.Send(ctx, stream)
}

// exchange is one request, as the owner answers it.
type exchange struct {
	*Owner
	stream  *p2p.Stream
	meeting *pathproof.Meeting
	session *decide.Session

	in     Incoming
	action Action
	result *decide.Result
	reply  *Reply
}

func (x *exchange) receive(ctx context.Context) error {
	var turn pb.FromRequester
	if err := x.stream.Receive(&turn, limits.QuestionBytes, limits.Idle); err != nil {
		return err
	}
	request, err := proofs.ParseRequest(turn.GetAsk().GetRequest())
	switch {
	case err != nil:
		return err
	case request.Requester != x.stream.Peer() || request.Owner != x.ID:
		return pathproof.ErrOutOfTurn
	}
	if err := request.Verify(); err != nil {
		return err
	}
	ask := turn.GetAsk()
	links := ask.GetLinks()
	x.in, ask.Links = Incoming{request, ask}, nil
	x.meeting.Paths().Name = ask.GetName()
	return x.meeting.Receive(ctx, x.session, request, links)
}

// prepare decides, and has the action make its reply.
func (x *exchange) prepare(ctx context.Context) (err error) {
	for changes := 0; ; {
		x.reply.close()
		x.reply = nil
		answers := x.journal.Answers()
		if x.result, err = x.session.Decide(ctx, func(rules *policy.Policy) decide.Questions { return x.action.Questions(rules, x.in) }); err != nil {
			return err
		}
		if x.reply, err = x.action.Prepare(ctx, x.in, x.result); err != nil {
			return err
		}
		// What was opened may be newer than the verdict, or older than a yes.
		stands := x.result.Stands() && (x.journal.Answers() == answers || !slices.ContainsFunc(x.result.Verdicts, needsConsent))
		switch granted := x.reply.Decision.Granted; {
		case !granted && x.meeting.Insist():
			// Whoever gets no grant gets the hint, so that its absence tells nothing of why.
		case granted && !stands:
			if changes++; changes > limits.Redecisions {
				x.reply.Refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, "the policy or the edges kept changing while it was decided")
				return nil
			}
		case granted && x.reply.Consult != nil:
			if err := x.reply.Consult(ctx, x.stream); err != nil {
				return err
			}
		default:
			return nil
		}
	}
}

func needsConsent(verdict policy.Verdict) bool { return len(verdict.Consents) > 0 }

// seekAgreement offers the obligations, unless the request agrees to them already.
// A requester who agrees signs its request again, which is decided anew.
func (x *exchange) seekAgreement(ctx context.Context) (agreed bool, err error) {
	if x.reply.AgreedIn(x.in.Plea) {
		if len(x.in.Agreed) > 0 {
			x.journal.Agreed(x.reply.Decision)
		}
		return true, nil
	}
	offer := func() error {
		r := x.reply
		return tell(x.stream, &pb.Outcome{Answer: pb.Answer_ANSWER_OBLIGATIONS, Obligations: pb.Strings(r.Decision.Obligations), Terms: r.Terms, LeftOut: r.Parts})
	}
	if err := offer(); err != nil {
		return false, err
	}
	if first := x.in; x.receive(ctx) == nil && x.in.Action == first.Action && x.in.Data == first.Data && slices.Equal(x.in.Purposes, first.Purposes) {
		if err := x.prepare(ctx); err != nil || x.reply.AgreedIn(x.in.Plea) {
			return err == nil, err
		}
		err = offer() // they have just changed
	}
	x.reply.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_OBLIGATIONS, notAgreed(x.reply.Decision))
	x.journal.Postpone(ctx, x.reply.Decision)
	return false, err
}

func notAgreed(d tacnode.Decision) string {
	return "the obligations were not agreed to (" + text.Join(d.Obligations, "and") + ")"
}

const waitsForConsent = "the request waits for your consent in `tacnode inbox`"

// commit asks for the owner's consent if the reply lacks it, and logs the decision.
func (o *Owner) commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	switch {
	case !reply.Decision.Granted:
	case reply.Consent == inbox.Refused:
		reply.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, journal.SaidNo)
	case reply.Consent != inbox.Given:
		reply.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_CONSENT, waitsForConsent)
		reply.Decision.AwaitsConsent = true
		if err := o.journal.AskConsent(ctx, reply.Decision); err != nil {
			return nil, err
		}
	}
	if reply.Delivery != nil {
		return reply.Delivery.Commit(ctx, in, reply)
	}
	var err error
	if in.Ask.GetFollowing() {
		err = o.journal.RecordOnce(ctx, reply.Decision, nil)
	} else {
		err = o.journal.Record(ctx, reply.Decision, nil)
	}
	if err != nil {
		o.Log.Error("a refusal could not be logged", "error", err) // it stands all the same
	}
	return &pb.Outcome{Answer: reply.Answer}, nil
}

func tell(stream *p2p.Stream, outcome *pb.Outcome) error {
	return stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: outcome}})
}

// NewReply begins the reply to the question at the given place in a result. For a grant
// it reads the owner's consent and the terms; the Delivery is the action's to add.
func (o *Owner) NewReply(ctx context.Context, result *decide.Result, place int) *Reply {
	asked, verdict := result.List[place], result.Verdicts[place]
	reply := &Reply{Decision: result.Describe(asked, verdict), Answer: pb.Answer_ANSWER_REFUSED}
	if verdict.Reason == tacnode.ReasonUndecided && !result.IsStranger(asked) {
		reply.Answer = pb.Answer_ANSWER_TRY_LATER
	}
	if !verdict.Granted() {
		return reply
	}
	var err error
	reply.Answer = pb.Answer_ANSWER_GRANTED
	if reply.Consent, err = o.journal.Consent(ctx, reply.Decision, verdict.Consents); err != nil {
		reply.Refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, fmt.Sprintf("the policy allows it, but the inbox cannot be read (%v)", err))
	} else if reply.Terms, err = o.termsOf(ctx, verdict.Obligations); err != nil {
		reply.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, err.Error())
	}
	return reply
}

// termsOf returns the text that an agree obligation names, if there is one.
func (o *Owner) termsOf(ctx context.Context, obligations []tacnode.Obligation) ([]byte, error) {
	at := slices.IndexFunc(obligations, func(each tacnode.Obligation) bool { return each.Kind() == tacnode.Agree })
	if at < 0 {
		return nil, nil
	}
	name := tacnode.DataName(obligations[at].Argument())
	resource, content, err := o.library.Get(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("there are no terms to agree to; add them with `tacnode put %s FILE`", name)
	}
	defer func() { _ = content.Close() }()
	if resource.Size == 0 || resource.Size > limits.TermsBytes {
		return nil, fmt.Errorf("the terms in %s must have from 1 to %d bytes", name, limits.TermsBytes)
	}
	return io.ReadAll(content)
}

// answerSelf answers a request of the node's own, which every policy grants.
func (o *Owner) answerSelf(ctx context.Context, in Incoming) (*Grant, error) {
	action := o.actions[in.Action]
	result, err := o.decider.Begin(decide.OwnSearch{}, 0).Decide(ctx, func(rules *policy.Policy) decide.Questions { return action.Questions(rules, in) })
	if err != nil {
		return nil, err
	}
	reply, err := action.Prepare(ctx, in, result)
	if err != nil {
		return nil, err
	}
	outcome, err := o.commit(ctx, in, reply)
	if err == nil && !reply.Decision.Granted {
		err = tacnode.Errorf(tacnode.ErrRefused, "%s", reply.Decision.Explanation)
	}
	if err != nil {
		reply.close()
		return nil, err
	}
	body, w := io.Pipe()
	o.Tasks.Go(func(running context.Context) {
		defer reply.close()
		defer context.AfterFunc(running, func() { w.CloseWithError(running.Err()) })()
		w.CloseWithError(reply.Delivery.Send(running, w))
	})
	return &Grant{Outcome: outcome, Request: in.Request, Body: body}, nil
}

// TryLater answers a request without deciding on it.
func TryLater(_ context.Context, stream *p2p.Stream) error {
	if err := stream.Receive(&pb.FromRequester{}, limits.QuestionBytes, limits.Idle); err != nil {
		return err
	}
	return tell(stream, &pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
}
