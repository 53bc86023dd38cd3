package decide

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/policy"
)

// Checked is a decision that the owner has asked for, before consent is taken into account.
type Checked struct {
	tacnode.Decision
	// Consents is the verdict's.
	Consents []tacnode.DataName

	// It holds while the basis does, from one time until another.
	basis       basis
	from, until time.Time
}

// Checker says what would happen if someone asked.
type Checker interface {
	Check(context.Context, Question) (Checked, error)
}

// Check decides by the owner's own search.
func (d *Decider) Check(ctx context.Context, asked Question) (Checked, error) {
	s, now := d.Begin(OwnSearch{}, limits.SearchTime), d.Now()
	var verdict policy.Verdict
	e, err := s.Settle(ctx, func(e *Evaluation) { verdict = e.Decide(asked) })
	if err != nil {
		return Checked{}, err
	}
	checked := Checked{Decision: e.Describe(asked, verdict), Consents: verdict.Consents, basis: e.basis, from: now}
	// A refusal that rests on a fetched list is decided anew each time.
	if !d.Settings.Live && verdict.Reason != tacnode.ReasonUndecided && s.search.Announced(e.needs) {
		checked.until = slices.MinFunc([]time.Time{now.Add(limits.CheckMemory), e.View.Until()}, time.Time.Compare)
	}
	return checked, nil
}

// Cached returns a layer over the Decider that repeats a decision while it holds.
func (d *Decider) Cached() Checker { return cachedChecker{d, env.NewCache[checkKey, Checked](d.Env)} }

type cachedChecker struct {
	*Decider
	checks env.Cache[checkKey, Checked]
}

type checkKey struct {
	who      peer.ID
	data     tacnode.DataName
	purposes string
	action   tacnode.Action
}

func (c cachedChecker) Check(ctx context.Context, asked Question) (_ Checked, err error) {
	key, now := checkKey{asked.Who, asked.Data, strings.Join(pb.Strings(asked.Purposes), " "), asked.Action.OrRead()}, c.Now()
	checked, found := c.checks.Get(key)
	if !found || checked.basis != c.basisAt(now) || now.Before(checked.from) || !now.Before(checked.until) {
		if checked, err = c.Decider.Check(ctx, asked); err != nil {
			return Checked{}, err
		}
		c.checks.Add(key, checked)
	}
	checked.Decision = cloneDecision(checked.Decision)
	return checked, nil
}

// cloneDecision keeps a caller's edits out of the cache.
func cloneDecision(d tacnode.Decision) tacnode.Decision {
	d.Purposes, d.Path, d.Steps = slices.Clone(d.Purposes), slices.Clone(d.Path), slices.Clone(d.Steps)
	d.Obligations, d.Missing = slices.Clone(d.Obligations), slices.Clone(d.Missing)
	if d.Trust != nil {
		d.Trust = new(*d.Trust)
	}
	if d.Condition != nil {
		d.Condition = new(*d.Condition)
	}
	return d
}
