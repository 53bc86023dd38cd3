package decide

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/policy"
)

// Stranger stands for anyone whom no edge and no rule names. It is no valid key.
const Stranger peer.ID = "stranger"

// Who decides for everyone whom the rules could let in, and if that is anyone, for those whom they could bar.
// With no purposes it tries all that could do. It returns the grants apart from the audience, since some
// may still lack the owner's consent, and so there may be several for one person.
func (d *Decider) Who(ctx context.Context, action tacnode.Action, data tacnode.DataName, purposes []tacnode.Purpose) (audience tacnode.Audience, granted []Checked, _ error) {
	if err := d.account.Rules().CheckAction(action); err != nil {
		return audience, nil, err
	}
	s := d.Begin(OwnSearch{}, limits.SearchTime)
	noFacts := func(policy.Query) policy.Finding { return policy.Finding{} }
	if probe := d.account.Rules().Decide(NewQuestion(Stranger, data, purposes).Request, noFacts); probe.Reason == tacnode.ReasonUnknownPurpose && len(purposes) > 0 {
		return audience, nil, tacnode.Errorf(tacnode.ErrInvalid, "%s", s.Evaluate().unknownPurpose(probe.Purpose))
	}
	var found Census
	var answers map[peer.ID][]answer
	e, err := s.Settle(ctx, func(e *Evaluation) {
		rules := e.Rules.For(action)
		sets, queries := [][]tacnode.Purpose{purposes}, rules.Queries(data, purposes)
		if len(purposes) == 0 {
			sets = rules.PurposeSets(data)
		}
		answers = map[peer.ID][]answer{Stranger: e.tryPurposes(Stranger, action, data, sets)}
		if slices.ContainsFunc(answers[Stranger], answer.Granted) {
			for _, query := range rules.Dependencies(data) {
				if query.Barring {
					queries = append(queries, query)
				}
			}
		}
		found = e.Census(queries, e.Rules)
		for _, id := range found.People {
			answers[id] = e.tryPurposes(id, action, data, sets)
		}
	})
	if err != nil {
		return audience, nil, err
	}
	strangers := slices.ContainsFunc(answers[Stranger], answer.Granted)
	audience.Anyone = strangers || found.Anybody
	audience.Complete = !s.Spent() && !audience.Anyone
	for id, all := range answers {
		in := slices.ContainsFunc(all, answer.Granted)
		for _, a := range all {
			if a.Reason == tacnode.ReasonUndecided && !in {
				audience.Complete = false
				for _, query := range a.Open {
					found.Missing = append(found.Missing, e.Find(id, query).Missing...)
				}
			}
			if id != Stranger && a.Granted() {
				granted = append(granted, Checked{Decision: e.Describe(a.Question, a.Verdict), Consents: a.Consents})
			}
		}
		denied := slices.IndexFunc(all, func(a answer) bool { return a.Reason == tacnode.ReasonDenied })
		if id != Stranger && !in && (strangers || audience.Anyone && denied >= 0) {
			refused := all[max(denied, 0)]
			audience.Except = append(audience.Except, e.Describe(refused.Question, refused.Verdict))
		}
	}
	if !audience.Complete {
		audience.Missing = e.nameGaps(slices.DeleteFunc(found.Missing, func(a localgraph.Absent) bool { return a.ID == Stranger }))
	}
	slices.SortStableFunc(granted, func(a, b Checked) int {
		return cmp.Or(cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.As.Key(), b.As.Key()))
	})
	return audience, granted, nil
}

type answer struct {
	Question
	policy.Verdict
}

// tryPurposes decides for one set of purposes after another, until a grant needs no consent.
func (e *Evaluation) tryPurposes(who peer.ID, action tacnode.Action, data tacnode.DataName, sets [][]tacnode.Purpose) (answers []answer) {
	for _, purposes := range sets {
		asked := NewQuestion(who, data, purposes).To(action)
		verdict := e.Decide(asked)
		if answers = append(answers, answer{asked, verdict}); verdict.Granted() && len(verdict.Consents) == 0 {
			break
		}
	}
	return answers
}

// Census is everyone whom some allow rules could let in.
type Census struct {
	People  []peer.ID
	Missing []localgraph.Absent
	// Anybody is set if an edge from anybody can count, which no list can bound.
	Anybody bool
}

// Census takes those whom the queries reach, the contacts, and those whom the
// policies name. Everyone else is treated like a stranger.
func (e *Evaluation) Census(queries []policy.Query, policies ...*policy.Policy) Census {
	var found Census
	people := map[peer.ID]bool{}
	for _, id := range e.account.Contacts() {
		people[id] = true
	}
	for _, rules := range policies {
		for _, id := range rules.Named() {
			people[peerid.Parse(id)] = true
		}
	}
	for _, query := range queries {
		reached, finding := e.View.Reached(query)
		for _, id := range reached {
			people[id] = true
		}
		if query.Anchor == policy.Anybody {
			found.Anybody = true
		} else if query.Anchor != e.Self {
			people[peerid.Parse(query.Anchor)] = true
		}
		found.Missing = append(found.Missing, finding.Missing...)
		e.needs = append(e.needs, fetch.Need{Finding: &finding, Lists: true, Doubted: true})
	}
	delete(people, e.ID)
	found.People = slices.Sorted(maps.Keys(people))
	return found
}
