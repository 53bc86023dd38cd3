package node

import (
	"context"
	"path"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// visitor bounds the work that one person's browser causes.
type visitor struct {
	// turn lets the requests for a page and its pictures share one recheck.
	turn   *semaphore.Weighted
	asking *rate.Limiter
}

// visitKey is the entries that one pass gets under the same rules.
type visitKey struct {
	pass  tacnode.Secret
	scope string
}

type heldPass struct {
	secret tacnode.Secret
	passes.Grant
}

// Admit decides on one request to the owner's site. A refusal is a decision. The
// lack of a valid pass is a [tacnode.ErrNotFound], and a path that could mean
// several things a [tacnode.ErrInvalid].
func (n *Node) Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error) {
	entry, err := site.ReadPath(visit.Path)
	if err != nil {
		return tacnode.Decision{}, err
	}
	held, err := n.findPasses(ctx, visit.Passes)
	if err != nil {
		return tacnode.Decision{}, err
	}
	if n.graph.Restored() {
		return tacnode.Decision{}, tacnode.Errorf(tacnode.ErrTryLater, "%v", localgraph.ErrRestored)
	}
	v := n.visitor(binaryID(held[0].Visitor))
	if err := v.turn.Acquire(ctx, 1); err != nil {
		return tacnode.Decision{}, err
	}
	defer v.turn.Release(1)

	for _, name := range entry.StandIns {
		if n.rules().Scope(name).Key() == name.Key() {
			entry.Names = append(entry.Names, name)
		}
	}
	decisions, used := make([]tacnode.Decision, len(entry.Names)), make([]heldPass, len(entry.Names))
	for i, name := range entry.Names {
		if decisions[i], used[i], err = n.tryPasses(ctx, v, held, name); err != nil {
			return tacnode.Decision{}, err
		}
		if !decisions[i].Granted {
			return decisions[i], n.recordVisit(ctx, used[i], decisions[i])
		}
	}
	for i, decision := range decisions {
		if err := n.recordVisit(ctx, used[i], decision); err != nil {
			return tacnode.Decision{}, err
		}
	}
	return decisions[0], nil
}

// findPasses returns the valid passes of whoever the newest one is for.
func (n *Node) findPasses(ctx context.Context, secrets []tacnode.Secret) (held []heldPass, err error) {
	for _, secret := range secrets[:min(len(secrets), limits.PassesPerCookie)] {
		grant, found, err := passes.Find(n.records.db.View(ctx), secret, n.now())
		if err != nil {
			return nil, err
		}
		if found && (held == nil || grant.Visitor == held[0].Visitor) {
			held = append(held, heldPass{secret, grant})
		}
	}
	if held == nil || n.settings.Site == "" {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "this site needs a ticket: get one with `tacnode ticket OWNER ENTRY --purpose PURPOSE`, and open its link")
	}
	return held, nil
}

func (n *Node) visitor(id peer.ID) *visitor {
	if v, found := n.memory.visitors.Get(id); found {
		return v
	}
	v := &visitor{semaphore.NewWeighted(1), rate.NewLimiter(rate.Every(limits.VisitInterval), limits.VisitBurst)}
	if other, found, _ := n.memory.visitors.PeekOrAdd(id, v); found {
		return other
	}
	return v
}

// tryPasses returns the first grant, or else the newest pass's refusal.
func (n *Node) tryPasses(ctx context.Context, v *visitor, held []heldPass, name tacnode.DataName) (first tacnode.Decision, _ heldPass, _ error) {
	for i, pass := range held {
		r, err := n.ruleVisit(ctx, v, pass.Grant, name)
		if err == nil {
			err = n.holdToPass(ctx, r, pass.Grant)
		}
		switch {
		case err != nil:
			return tacnode.Decision{}, pass, err
		case r.decision.Granted:
			return r.decision, pass, nil
		case i == 0:
			first = r.decision
		}
	}
	return first, held[0], nil
}

// ruleVisit decides as for a requester who shows the pass's links and no others.
// So, unlike Check, it never searches forward for a path.
func (n *Node) ruleVisit(ctx context.Context, v *visitor, pass passes.Grant, name tacnode.DataName) (*ruling, error) {
	var evidence pb.Show
	if err := proto.Unmarshal(pass.Evidence, &evidence); err != nil {
		return nil, err
	}
	q := n.inquire(binaryID(pass.Visitor))
	q.forSite = true
	for _, link := range proofs.ParseLinks(evidence.GetLinks()) {
		q.shown.Add(link)
	}
	asked := newQuestion(q.requester, name, pass.Purposes)
	var verdict policy.Verdict
	judge := func(w *weighing) { verdict = w.decide(w.rules, asked) }
	w := q.weigh()
	judge(w)
	switch errands, statuses := w.errands(); {
	case len(errands) == 0 && len(statuses) == 0 && n.graph.Version() == w.version:
	case len(errands) == 0 || v.asking.AllowN(n.now(), 1):
		for _, address := range evidence.GetAddresses() {
			if id, ok := p2p.AddressOwner(address); ok {
				q.addresses[id] = address
			}
		}
		var err error
		if w, err = q.settle(ctx, judge); err != nil {
			return nil, err
		}
	case verdict.Granted():
		verdict = policy.Verdict{Reason: tacnode.ReasonUndecided}
	}
	return n.rule(ctx, w, asked, verdict), nil
}

// holdToPass refuses a grant that asks for more than the pass's ticket settled. An
// agreement covers the data that it named, and what is below that.
func (n *Node) holdToPass(ctx context.Context, r *ruling, pass passes.Grant) error {
	d := &r.decision
	if !d.Granted || len(d.Obligations) == 0 {
		return nil
	}
	signed := &proofs.Request{Plea: proofs.Plea{Agreed: pass.Obligations, Terms: pass.Terms}}
	if !pass.Data.Covers(d.Data) || !r.agreedIn(signed) {
		r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_OBLIGATIONS, "their ticket does not agree to its obligations ("+join(d.Obligations, "and")+")")
		return nil
	}
	if !slices.Contains(d.Obligations, tacnode.Obligation(tacnode.Consent)) {
		return nil
	}
	// The owner's word on a folder holds for the entries in it that have the same
	// rules, and no word of their own.
	rules, about := r.weighing.rules, *d
	for scope := rules.Scope(d.Data); pass.Data.Covers(about.Data) && rules.Scope(about.Data) == scope; {
		word, err := inbox.ConsentTo(n.records.db.View(ctx), about, n.now())
		if err != nil || word == consentGiven {
			return err
		} else if word == consentRefused {
			r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_REFUSED, consentRefusedText)
			return nil
		}
		about.Data = tacnode.DataName(path.Dir(string(about.Data)))
	}
	if r.consent != consentGiven {
		r.refuse(tacnode.ReasonObligations, pb.Answer_ANSWER_CONSENT, "it needs your consent, for which they must ask with a ticket to it")
	}
	return nil
}

// recordVisit logs a decision unless it repeats the last one for that pass under the
// same rules. Visitors make up the paths, so a line for each would have no bound.
func (n *Node) recordVisit(ctx context.Context, pass heldPass, d tacnode.Decision) error {
	rules := n.rules()
	key := visitKey{pass.secret, rules.Scope(d.Data).Key()}
	last, found := n.memory.visits.Get(key)
	// The ticket's own grant is in the log, and has sent its notices.
	if !found && key.scope == rules.Scope(pass.Data).Key() && pass.Data.Covers(d.Data) {
		last = tacnode.ReasonGranted
	}
	if last == d.Reason || d.Reason == tacnode.ReasonOwner {
		return nil
	}
	d.Explanation = "On the site: " + d.Explanation
	if err := n.record(ctx, d, nil); err != nil && d.Granted {
		return err
	}
	n.memory.visits.Add(key, d.Reason)
	return nil
}
