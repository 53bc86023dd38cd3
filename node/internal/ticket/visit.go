package ticket

import (
	"context"
	"path"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// visitor bounds the work that one person's browser causes.
type visitor struct {
	// turn serialises a visitor's requests, so that a page and its pictures share one recheck.
	turn   *semaphore.Weighted
	asking *rate.Limiter
}

// visitKey groups the visits that one pass makes under the same rules.
type visitKey struct {
	pass  tacnode.Secret
	scope string
}

type heldPass struct {
	secret tacnode.Secret
	passes.Grant
}

// Admit decides on one request to the owner's site.
func (t *Tickets) Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error) {
	entry, err := site.ReadPath(visit.Path)
	if err != nil {
		return tacnode.Decision{}, err
	}
	held, err := t.findPasses(ctx, visit.Passes)
	if err != nil {
		return tacnode.Decision{}, err
	}
	v := t.visitor(peerid.Parse(held[0].Visitor))
	if err := v.turn.Acquire(ctx, 1); err != nil {
		return tacnode.Decision{}, err
	}
	defer v.turn.Release(1)

	for _, name := range entry.StandIns {
		if t.account.Rules().Scope(name).Key() == name.Key() {
			entry.Names = append(entry.Names, name)
		}
	}
	decisions, used := make([]tacnode.Decision, len(entry.Names)), make([]heldPass, len(entry.Names))
	for i, name := range entry.Names {
		if decisions[i], used[i], err = t.tryPasses(ctx, v, held, name); err != nil {
			return tacnode.Decision{}, err
		}
		if !decisions[i].Granted {
			return decisions[i], t.record(ctx, used[i], decisions[i])
		}
	}
	for i, decision := range decisions {
		if err := t.record(ctx, used[i], decision); err != nil {
			return tacnode.Decision{}, err
		}
	}
	return decisions[0], nil
}

// findPasses returns the valid passes of whoever the newest one is for.
func (t *Tickets) findPasses(ctx context.Context, secrets []tacnode.Secret) (held []heldPass, err error) {
	for _, secret := range secrets[:min(len(secrets), limits.PassesPerCookie)] {
		grant, found, err := passes.Find(t.db.View(ctx), secret, t.Now())
		if err != nil {
			return nil, err
		}
		if found && (held == nil || grant.Visitor == held[0].Visitor) {
			held = append(held, heldPass{secret, grant})
		}
	}
	if held == nil || t.Settings.Site == "" {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "this site needs a ticket: get one with `tacnode ticket OWNER ENTRY --purpose PURPOSE`, and open its link")
	}
	return held, nil
}

func (t *Tickets) visitor(id peer.ID) *visitor {
	if v, found := t.visitors.Get(id); found {
		return v
	}
	v := &visitor{semaphore.NewWeighted(1), rate.NewLimiter(rate.Every(limits.VisitInterval), limits.VisitBurst)}
	if other, found, _ := t.visitors.PeekOrAdd(id, v); found {
		return other
	}
	return v
}

// tryPasses returns the first grant, or else the newest pass's refusal.
func (t *Tickets) tryPasses(ctx context.Context, v *visitor, held []heldPass, name tacnode.DataName) (first tacnode.Decision, _ heldPass, _ error) {
	for i, pass := range held {
		switch d, err := t.decide(ctx, v, pass.Grant, name); {
		case err != nil || d.Granted:
			return d, pass, err
		case i == 0:
			first = d
		}
	}
	return first, held[0], nil
}

func (t *Tickets) decide(ctx context.Context, v *visitor, pass passes.Grant, name tacnode.DataName) (tacnode.Decision, error) {
	var shown pb.Show
	if err := proto.Unmarshal(pass.Evidence, &shown); err != nil {
		return tacnode.Decision{}, err
	}
	paths := decide.NewPaths(peerid.Parse(pass.Visitor))
	for _, link := range proofs.ParseLinks(shown.GetLinks()) {
		paths.Links.Add(link)
	}
	// The addresses are verified only when someone is to be asked, which is rare.
	mayAsk := sync.OnceValue(func() bool {
		paths.AddAddresses(shown.GetAddresses())
		return v.asking.AllowN(t.Now(), 1)
	})
	session := t.decider.Begin(decide.Shown{Earlier: paths, Ask: mayAsk}, limits.SearchTime)
	result, err := session.Decide(ctx, decide.NewQuestion(paths.Requester, name, pass.Purposes).Alone)
	if err != nil {
		return tacnode.Decision{}, err
	}
	reply := t.requester.NewReply(ctx, result, 0)
	if err := t.holdToPass(ctx, reply, result.Rules, pass); err != nil {
		return tacnode.Decision{}, err
	}
	return reply.Decision, nil
}

// holdToPass refuses a grant whose obligations or consent go beyond what was agreed for the pass's
// ticket. An agreement covers the data that it named, and all below that.
func (t *Tickets) holdToPass(ctx context.Context, r *request.Reply, rules *policy.Policy, pass passes.Grant) error {
	d := r.Decision
	if !d.Granted || len(d.Obligations) == 0 {
		return nil
	}
	if !pass.Data.Covers(d.Data) || !r.AgreedIn(proofs.Plea{Agreed: pass.Obligations, Terms: pass.Terms}) {
		r.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_OBLIGATIONS, "their ticket does not agree to its obligations ("+text.Join(d.Obligations, "and")+")")
		return nil
	}
	if !slices.Contains(d.Obligations, tacnode.Obligation(tacnode.Consent)) {
		return nil
	}
	// The owner's consent for a folder covers the entries in it that have the same rules, and no answer of their own.
	for scope := rules.Scope(d.Data); pass.Data.Covers(d.Data) && rules.Scope(d.Data) == scope; {
		word, err := t.journal.Word(ctx, d)
		if err != nil || word == inbox.Given {
			return err
		} else if word == inbox.Refused {
			r.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, journal.SaidNo)
			return nil
		}
		d.Data = tacnode.DataName(path.Dir(string(d.Data)))
	}
	if r.Consent != inbox.Given {
		r.Refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_CONSENT, "it needs your consent, for which they must ask with a ticket to it")
	}
	return nil
}

// record logs a decision unless it repeats the last one for that pass under the
// same rules. Visitors make up the paths, so an entry for each would have no bound.
func (t *Tickets) record(ctx context.Context, pass heldPass, d tacnode.Decision) error {
	rules := t.account.Rules()
	key := visitKey{pass.secret, rules.Scope(d.Data).Key()}
	last, found := t.logged.Get(key)
	// The ticket's own grant is in the log, and has sent its notices.
	if !found && key.scope == rules.Scope(pass.Data).Key() && pass.Data.Covers(d.Data) {
		last = tacnode.ReasonGranted
	}
	if last == d.Reason || d.Reason == tacnode.ReasonOwner {
		return nil
	}
	d.Explanation = "On the site: " + d.Explanation
	if err := t.journal.Record(ctx, d, nil); err != nil && d.Granted {
		return err
	}
	t.logged.Add(key, d.Reason)
	return nil
}
