package node

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
)

// stranger stands for anyone whom no edge and no rule names. It is no valid key.
const stranger peer.ID = "stranger"

// Who returns those who may get data for the purposes, and whether that is all of them.
func (n *Node) Who(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error) {
	data, purposes, err := parseQuestion(data, purposes)
	if err != nil {
		return tacnode.Audience{}, err
	}
	if n.graph.Restored() {
		return tacnode.Audience{}, localgraph.ErrRestored
	}
	if probe := n.rules().Decide(newQuestion(stranger, data, purposes).Request, noFacts); probe.Reason == tacnode.ReasonUnknownPurpose {
		return tacnode.Audience{}, tacnode.Errorf(tacnode.ErrInvalid, "%s", n.unknownPurpose(probe.Purpose))
	}
	var found census
	var verdicts map[peer.ID]policy.Verdict
	q := n.inquire("")
	w, err := q.settle(ctx, func(w *weighing) {
		rules := w.rules
		found, verdicts = w.census(rules.Queries(data, purposes), rules), map[peer.ID]policy.Verdict{}
		for _, id := range append(found.people, stranger) {
			verdicts[id] = w.decide(rules, newQuestion(id, data, purposes))
		}
	})
	if err != nil {
		return tacnode.Audience{}, err
	}
	audience := tacnode.Audience{Granted: []tacnode.Decision{}, Anyone: verdicts[stranger].Granted() || found.anybody}
	audience.Complete = !q.spent && !audience.Anyone
	for id, verdict := range verdicts {
		if verdict.Reason == tacnode.ReasonUndecided {
			audience.Complete = false
			for _, query := range verdict.Open {
				found.missing = append(found.missing, w.find(id, query).Missing...)
			}
		}
		if id == stranger || !verdict.Granted() {
			continue
		}
		decision := w.describe(newQuestion(id, data, purposes), verdict)
		if err := n.foreseeConsent(ctx, &decision, verdict.Consents); err != nil {
			return tacnode.Audience{}, err
		}
		if decision.Granted || decision.AwaitsConsent {
			audience.Granted = append(audience.Granted, decision)
		}
	}
	if !audience.Complete {
		audience.Missing = n.nameGaps(slices.DeleteFunc(found.missing, func(a localgraph.Absent) bool { return a.ID == stranger }))
	}
	slices.SortFunc(audience.Granted, func(a, b tacnode.Decision) int {
		return cmp.Or(cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.As.Key(), b.As.Key()))
	})
	return audience, nil
}

func noFacts(policy.Query) policy.Finding { return policy.Finding{} }

// census is everyone whom some allow rules could let in.
type census struct {
	people  []peer.ID
	missing []localgraph.Absent
	// anybody is set if an edge from anybody can count, which no list can bound.
	anybody bool
}

// census takes those whom the queries reach, the contacts, and those whom the
// policies name. Everyone else is treated like a stranger.
func (w *weighing) census(queries []policy.Query, policies ...*policy.Policy) census {
	n := w.q.n
	var found census
	people := map[peer.ID]bool{}
	for id := range n.contacts.all() {
		people[id] = true
	}
	for _, rules := range policies {
		for _, id := range rules.Named() {
			people[binaryID(id)] = true
		}
	}
	for _, query := range queries {
		reached, finding := w.view.Reached(query)
		for _, id := range reached {
			people[id] = true
		}
		if query.Anchor == policy.Anybody {
			found.anybody = true
		} else if query.Anchor != n.self {
			people[binaryID(query.Anchor)] = true
		}
		found.missing = append(found.missing, finding.Missing...)
		w.reliances = append(w.reliances, reliance{Finding: &finding, lists: true, doubted: true})
	}
	delete(people, n.id)
	found.people = slices.Sorted(maps.Keys(people))
	return found
}
