package request

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Network is how a requester reaches an owner.
type Network interface {
	Open(ctx context.Context, to p2p.Peer, p p2p.Protocol, patience time.Duration) (*p2p.Stream, error)
	Lacks(context.Context, peer.ID, p2p.Protocol) bool
	Hint(peer.ID, []multiaddr.Multiaddr)
}

// Sync is what a requester needs of [edgesync.Syncer].
type Sync interface {
	HandOverTo(context.Context, peer.ID) error
	CatchUp(context.Context)
}

// Requester makes requests. It is safe for concurrent use.
type Requester struct {
	// Owner answers the requests that the node makes to itself.
	*Owner
	net  Network
	sync Sync
	// agreed holds what was last agreed to in advance.
	agreed env.Cache[agreedKey, agreed]
}

// NewRequester returns the Requester of an owner's node.
func NewRequester(o *Owner, net Network, sync Sync) *Requester {
	return &Requester{o, net, sync, env.NewCache[agreedKey, agreed](o.Env)}
}

// Grant is an owner's yes.
type Grant struct {
	Outcome *pb.Outcome
	// Request is as it was last signed.
	Request *proofs.Request
	// Body is what follows the outcome. The caller must close it.
	Body io.ReadCloser
}

// Ask makes a request that needs nothing but its action. Anything but a grant is an error.
func (r *Requester) Ask(ctx context.Context, action proofs.Action, request tacnode.Request) (*Grant, error) {
	c, err := r.newCall(action, request)
	if err != nil {
		return nil, err
	}
	return c.run(ctx)
}

// call is one request, as the requester makes it.
type call struct {
	*Requester
	wanted proofs.Plea
	// An action may change these before run. ask is the first message, without the request
	// and the links. agree is nil unless the user agrees in advance. consult is the other
	// end of [Reply.Consult].
	protocol p2p.Protocol
	ask      *pb.Ask
	agree    func(offer *pb.Outcome) error
	consult  func(*pb.FromOwner) error

	signed *proofs.Request
	stream *p2p.Stream
	proof  *pathproof.Proof
	// outcome is the owner's last.
	outcome *pb.Outcome
}

func (r *Requester) newCall(action proofs.Action, request tacnode.Request) (*call, error) {
	wanted, err := r.parse(action, request)
	c := &call{Requester: r, wanted: wanted, protocol: p2p.Request, ask: &pb.Ask{ResumeOffset: request.Resume.Offset}}
	c.ask.ResumeSha256, _ = hex.DecodeString(string(request.Resume.SHA256)) // a bad hash matches nothing, and so starts again
	c.consult = func(*pb.FromOwner) error { return pathproof.ErrOutOfTurn }
	if request.Agree {
		c.agreeInAdvance()
	}
	return c, err
}

// run is the requester's side of a request.
func (c *call) run(ctx context.Context) (_ *Grant, err error) {
	owner := c.wanted.Owner
	if owner == c.ID {
		if err := c.sign(); err != nil {
			return nil, err
		}
		return c.answerSelf(ctx, Incoming{c.signed, c.ask})
	}
	if err = c.sync.HandOverTo(ctx, owner); err == nil {
		c.stream, err = c.net.Open(ctx, p2p.Peer{ID: owner, Needed: true}, c.protocol, limits.DialOwner)
	}
	if err != nil {
		return nil, c.unreachable(ctx, err)
	}

	// 1. Say what is wanted, and show the paths that worked last time.
	c.proof = c.prover.Prove(owner)
	for err = c.send(c.proof.Remembered()); err == nil; {
		var turn pb.FromOwner
		if err = c.stream.Receive(&turn, limits.AnswerBytes, limits.SearchTime+limits.Idle); err != nil {
			break
		}
		switch c.outcome = turn.GetOutcome(); {
		case turn.GetHint() != nil:
			// 2. They were not enough: look further behind, and meet the owner there.
			c.sync.CatchUp(ctx)
			err = c.proof.Meet(ctx, c.stream, c.signed, turn.GetHint())
		case c.outcome == nil:
			err = c.consult(&turn)
		case c.outcome.GetAnswer() == pb.Answer_ANSWER_OBLIGATIONS && c.agree != nil:
			// 3. Agree, once, by signing the request again with the obligations in it.
			if err, c.agree = c.agree(c.outcome), nil; err == nil {
				err = c.send(nil)
			}
		case c.outcome.GetAnswer() == pb.Answer_ANSWER_GRANTED:
			// 4. The rest of the stream is the action's.
			c.proof.Remember(c.outcome.GetUsed())
			c.account.Hear(owner, c.outcome.GetName())
			return &Grant{Outcome: c.outcome, Request: c.signed, Body: body{c.stream}}, nil
		default:
			c.stream.Finish()
			return nil, c.refusal(c.outcome)
		}
	}
	c.stream.Reset()
	return nil, c.unreachable(ctx, err)
}

// parse checks what the user asks for, and puts it in the form that is signed.
func (r *Requester) parse(action proofs.Action, request tacnode.Request) (wanted proofs.Plea, err error) {
	wanted = proofs.Plea{Action: action, Terms: TermsHash(request.Agreed.Terms)}
	if r.Graph.Retired(r.ID) {
		return wanted, tacnode.Errorf(tacnode.ErrRefused, "%v", account.ErrKeyRetired)
	}
	if wanted.Owner, err = r.LookUpOwner(request.Owner); err != nil {
		return wanted, err
	}
	if request.Data != "" || action != proofs.Browse {
		if wanted.Data, err = tacnode.ParseDataName(string(request.Data)); err != nil {
			return wanted, err
		}
	}
	if wanted.Purposes, err = text.ParsePurposes(request.Purposes); err != nil {
		return wanted, err
	}
	wanted.Agreed, err = pb.Parse(pb.Strings(request.Agreed.Obligations), limits.Obligations, tacnode.ParseObligation)
	return wanted, err
}

// LookUpOwner also takes a link, and notes where it says that the owner is.
func (r *Requester) LookUpOwner(name tacnode.Name) (peer.ID, error) {
	if !tacnode.IsLink(string(name)) {
		return r.account.LookUp(name)
	}
	link, err := tacnode.ParseLink(string(name))
	if err != nil {
		return "", err
	}
	r.net.Hint(peerid.Parse(link.Owner), text.ParseMultiaddrs(link.Addrs))
	return peerid.Parse(link.Owner), nil
}

func (c *call) sign() (err error) {
	c.wanted.Time = c.Now()
	c.signed, err = c.Signer.SignRequest(c.wanted)
	return err
}

func (c *call) send(links []proofs.Link) error {
	if err := c.sign(); err != nil {
		return err
	}
	c.ask.Request, c.ask.Links, c.ask.Name = c.signed.Wire(), proofs.WireLinks(links), c.account.OwnName()
	return c.stream.Send(&pb.FromRequester{Turn: &pb.FromRequester_Ask{Ask: c.ask}})
}

// refusal puts an owner's answer in the user's words.
func (c *call) refusal(outcome *pb.Outcome) error {
	owner, what := c.account.Name(c.wanted.Owner), string(c.wanted.Data)
	if len(c.wanted.Purposes) > 0 {
		what += " for " + text.Join(c.wanted.Purposes, "and")
	}
	if c.wanted.Action == proofs.Add {
		if err := c.refusalToAdd(outcome.GetAnswer(), owner, what); err != nil {
			return err
		}
	}
	switch outcome.GetAnswer() {
	case pb.Answer_ANSWER_OBLIGATIONS:
		agreement, err := c.parseAgreement(outcome.GetObligations(), outcome.GetTerms())
		if err != nil {
			return err
		}
		return &tacnode.ObligationsError{Agreement: agreement}
	case pb.Answer_ANSWER_CONSENT:
		return tacnode.Errorf(tacnode.ErrAwaitingConsent, "%s has been asked to consent to your getting %s: try again once they have", owner, what)
	case pb.Answer_ANSWER_NO_SITE:
		return tacnode.Errorf(tacnode.ErrRefused, "%s has no web site to give a ticket for: try `tacnode get`, or ask them to set `site` in their settings", owner)
	case pb.Answer_ANSWER_TRY_LATER:
		return tacnode.Errorf(tacnode.ErrTryLater, "%s's node cannot give it yet, usually because someone it must hear from is away, or a disk is: try again later", owner)
	default:
		if c.proof.Short() {
			return tacnode.Errorf(tacnode.ErrTryLater, "the search for a path from %s ran out of time or room: try again later", owner)
		}
		advice := purposeAdvice(c.wanted.Purposes)
		if away := c.proof.Away(); away > 0 {
			advice = fmt.Sprintf("%d of those who might link you to them did not answer, so trying later may help", away)
		}
		return tacnode.Errorf(tacnode.ErrRefused, "%s refused %s, or has no such data; only they can see why: %s", owner, what, advice)
	}
}

// purposeAdvice says what the requester can tell of a refusal by itself: whether a purpose is one that most nodes lack.
func purposeAdvice(purposes []tacnode.Purpose) string {
	usual := pb.Strings(policy.DefaultPurposes())
	for _, purpose := range pb.Strings(purposes) {
		if !slices.Contains(usual, purpose) {
			return fmt.Sprintf("%q is not one of the usual purposes, so they may not know it: %s", purpose, suggest.Hint(purpose, usual))
		}
	}
	return "check the name and the purpose, or ask them"
}

func (c *call) parseAgreement(written []string, terms []byte) (tacnode.Agreement, error) {
	obligations, err := pb.Parse(written, limits.Obligations, tacnode.ParseObligation)
	if err != nil || len(terms) > limits.TermsBytes {
		err = tacnode.Errorf(tacnode.ErrRefused, "%s attaches obligations that this tacnode does not understand: upgrade it", c.account.Name(c.wanted.Owner))
	}
	return tacnode.Agreement{Obligations: obligations, Terms: terms}, err
}

func (c *call) unreachable(ctx context.Context, cause error) error {
	owner := c.account.Name(c.wanted.Owner)
	c.Log.Debug("an owner is unreachable", "owner", c.wanted.Owner, "error", cause)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case c.protocol != p2p.Request && c.stream != nil && c.outcome == nil && c.net.Lacks(ctx, c.wanted.Owner, c.protocol):
		return tacnode.Errorf(errors.ErrUnsupported, "%s's tacnode is too old for such a request: ask them to upgrade", owner)
	case errors.Is(cause, p2p.ErrNoAddress):
		return tacnode.Errorf(tacnode.ErrUnreachable,
			"%s is unreachable, since no address is known: ask them for one (`tacnode id`), and add it with `tacnode contact add`", owner)
	case c.stream == nil:
		return tacnode.Errorf(tacnode.ErrUnreachable, "%s is unreachable: their node may be off, or at a new address; try again later", owner)
	}
	return tacnode.Errorf(tacnode.ErrUnreachable, "%s is unreachable: their node broke off before it answered; try again later", owner)
}

type body struct{ *p2p.Stream }

func (b body) Close() error {
	b.Stream.Close()
	return nil
}
