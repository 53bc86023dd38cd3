package decide

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// Stranger stands for anyone whom no edge and no rule names. It is no valid key.
const Stranger peer.ID = "stranger"

// Who decides for everyone whom the rules could let in. It returns those who are granted
// apart from the audience, since some of them may still lack the owner's consent.
func (d *Decider) Who(ctx context.Context, data tacnode.DataName, purposes []tacnode.Purpose) (audience tacnode.Audience, granted []Checked, _ error) {
	s := d.Begin(OwnSearch{}, limits.SearchTime)
	noFacts := func(policy.Query) policy.Finding { return policy.Finding{} }
	if probe := d.account.Rules().Decide(NewQuestion(Stranger, data, purposes).Request, noFacts); probe.Reason == tacnode.ReasonUnknownPurpose {
		return audience, nil, tacnode.Errorf(tacnode.ErrInvalid, "%s", s.Evaluate().unknownPurpose(probe.Purpose))
	}
	var found Census
	var verdicts map[peer.ID]policy.Verdict
	e, err := s.Settle(ctx, func(e *Evaluation) {
		found, verdicts = e.Census(e.Rules.Queries(data, purposes), e.Rules), map[peer.ID]policy.Verdict{}
		for _, id := range append(found.People, Stranger) {
			verdicts[id] = e.Decide(NewQuestion(id, data, purposes))
		}
	})
	if err != nil {
		return audience, nil, err
	}
	audience.Anyone = verdicts[Stranger].Granted() || found.Anybody
	audience.Complete = !s.Spent() && !audience.Anyone
	for id, verdict := range verdicts {
		if verdict.Reason == tacnode.ReasonUndecided {
			audience.Complete = false
			for _, query := range verdict.Open {
				found.Missing = append(found.Missing, e.Find(id, query).Missing...)
			}
		}
		if id != Stranger && verdict.Granted() {
			granted = append(granted, Checked{Decision: e.Describe(NewQuestion(id, data, purposes), verdict), Consents: verdict.Consents})
		}
	}
	if !audience.Complete {
		audience.Missing = e.nameGaps(slices.DeleteFunc(found.Missing, func(a localgraph.Absent) bool { return a.ID == Stranger }))
	}
	slices.SortFunc(granted, func(a, b Checked) int {
		return cmp.Or(cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.As.Key(), b.As.Key()))
	})
	return audience, granted, nil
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
			people[text.Peer(id)] = true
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
			people[text.Peer(query.Anchor)] = true
		}
		found.Missing = append(found.Missing, finding.Missing...)
		e.needs = append(e.needs, fetch.Need{Finding: &finding, Lists: true, Doubted: true})
	}
	delete(people, e.ID)
	found.People = slices.Sorted(maps.Keys(people))
	return found
}
