// Package decide turns a policy and evidence into verdicts, and into sentences that
// explain them. It says which statuses and lists a verdict rests on, has a [Search] get
// them, and decides again until none is missing. It does no I/O itself.
package decide

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Search gets what one decision rests on from other nodes. See [fetch.Search].
type Search interface {
	Fetch(context.Context, []fetch.Need) (due bool, err error)
	Learn(context.Context, []*proofs.Status) error
	Asked(peer.ID) bool
	Confirmed(peer.ID) bool
	Announced([]fetch.Need) bool
	Spent() bool
}

// Decider is safe for concurrent use.
type Decider struct {
	*env.Env
	account   *account.Account
	newSearch func(fetch.Options) Search
	// verified holds, by signature, the shown certificates that grants have rested on.
	verified env.Cache[string, *proofs.Certificate]
	// gaps is what the last undecided request lacked.
	gaps atomic.Pointer[datedGaps]
}

// New returns a Decider that starts one search for each session.
func New(e *env.Env, a *account.Account, newSearch func(fetch.Options) Search) *Decider {
	return &Decider{Env: e, account: a, newSearch: newSearch, verified: env.NewCache[string, *proofs.Certificate](e)}
}

// Question is what is asked of a policy about one person.
type Question struct {
	Who peer.ID
	policy.Request
}

// NewQuestion asks whether someone may get data for the purposes.
func NewQuestion(who peer.ID, data tacnode.DataName, purposes []tacnode.Purpose) Question {
	return Question{who, policy.Request{Requester: peerid.Text(who), Data: data, Purposes: purposes}}
}

// To returns the question for another action than read.
func (q Question) To(action tacnode.Action) Question {
	q.Action = action
	return q
}

// ToSend returns the question whether files may be sent to just that name.
func (q Question) ToSend() Question {
	q.Action, q.Place = tacnode.ActionAdd, true
	return q
}

// Questions is all that one request asks of one policy.
type Questions struct {
	// List may have several in a row about the same data and action. Those after a grant are skipped.
	List []Question
	// Hint is the relationships that the requester is asked to look for.
	Hint []policy.Query
	// Cut is set if there were too many to ask them all.
	Cut bool
}

// Alone returns the Questions of a request that asks nothing else.
func (q Question) Alone(rules *policy.Policy) Questions {
	return Questions{List: []Question{q}, Hint: rules.For(q.Action).Queries(q.Data, q.Purposes)}
}

// Session is the work on one request. It is not safe for concurrent use.
type Session struct {
	*Decider
	evidence Evidence
	search   Search
}

// Begin starts a session that may spend the given time on asking other nodes.
func (d *Decider) Begin(evidence Evidence, patience time.Duration) *Session {
	options := fetch.Options{MayAsk: evidence.MayAsk, Patience: patience}
	if paths := evidence.Paths(); paths != nil {
		options.Requester, options.Addresses = paths.Requester, paths.Addresses
	}
	return &Session{d, evidence, d.newSearch(options)}
}

// Result is the verdicts on a request's questions, and the evaluation that gave them.
type Result struct {
	*Evaluation
	Questions
	// Verdicts has one for each question. That of a skipped one has no reason.
	Verdicts []policy.Verdict
}

// Decide is the one way to a grant. It gathers paths until the allow rules are settled,
// makes sure that no shorter or barring path exists, and gives the verdicts. It takes
// the questions from ask, again if the policy changes meanwhile.
func (s *Session) Decide(ctx context.Context, ask func(*policy.Policy) Questions) (*Result, error) {
	var r Result
	var rules *policy.Policy
	look := func() *Result {
		if r.Evaluation = s.Evaluate(); r.Rules != rules {
			rules, r.Questions = r.Rules, ask(r.Rules)
		}
		return &r
	}
	for {
		if err := s.evidence.Gather(ctx, s, look); err != nil {
			return nil, err
		}
		if err := s.settle(ctx, r.Evaluation, func() *Evaluation { return look().Evaluation }, r.judge); err != nil {
			return nil, err
		}
		// A path may not survive its recheck, and then the gathering goes on.
		if s.evidence.Enough(&r) {
			return &r, nil
		}
	}
}

func (r *Result) judge(*Evaluation) {
	r.Verdicts = make([]policy.Verdict, len(r.List))
	granted := -1
	for i, asked := range r.List {
		if granted >= 0 && r.List[granted].Data == asked.Data && r.List[granted].Action.OrRead() == asked.Action.OrRead() {
			continue
		}
		verdict := r.Decide(asked)
		if verdict.Granted() {
			granted = i
		} else if r.Paths != nil && r.Paths.Partial && (verdict.Reason == tacnode.ReasonNoPath || verdict.Reason == tacnode.ReasonTrust) {
			verdict = policy.Verdict{Reason: tacnode.ReasonUndecided}
		}
		r.Verdicts[i] = verdict
	}
}

// Settle calls judge on one evaluation after another, until its verdicts rest on
// nothing that is still to be fetched, and returns the last.
func (s *Session) Settle(ctx context.Context, judge func(*Evaluation)) (last *Evaluation, err error) {
	next := func() *Evaluation { last = s.Evaluate(); return last }
	err = s.settle(ctx, next(), next, judge)
	return last, err
}

func (s *Session) settle(ctx context.Context, e *Evaluation, next func() *Evaluation, judge func(*Evaluation)) error {
	for looks := 0; ; e = next() {
		if judge(e); s.search.Spent() {
			return nil
		}
		due, err := s.search.Fetch(ctx, e.needs)
		if err != nil {
			return err
		}
		// Nothing may be due only because another session has just fetched it. That is tried
		// a few times only, or a contact who never stops announcing could hold a decision up.
		if !due {
			if looks++; s.Graph.Version() == e.basis.graph || looks > limits.Redecisions {
				return nil
			}
		}
	}
}

// Spent reports whether the session has run out of time or of peers to ask.
func (s *Session) Spent() bool { return s.search.Spent() }
