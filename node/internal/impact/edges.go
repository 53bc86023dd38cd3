package impact

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// touchedQueries returns the queries of the rules whose answer the edit may change for someone.
func touchedQueries(e *account.Edit, rules *policy.Policy, self tacnode.PeerID) map[policy.Query]bool {
	person, touched := peerid.Text(e.Person), map[policy.Query]bool{}
	for _, query := range rules.Dependencies("") {
		// From another anchor, a path takes one step to get here and one to go on.
		passes := query.Anchor == self || query.Anchor == policy.Anybody || query.Depth > 1
		if query.Anchor == person || query.Anchor == e.Key || (passes && (e.Type == "" || query.Type == e.Type)) {
			touched[query] = true
		}
	}
	return touched
}

// Fetch gets the lists that the report will rest on, for as long as a command can wait.
// It works on the node's own graph: what a draft signs must not be shown to anyone.
func (a *Assessor) Fetch(ctx context.Context, e *account.Edit) {
	touched := touchedQueries(e, a.account.Rules(), a.Self)
	deepest := map[policy.Query]int{}
	for query := range touched {
		relationship := policy.Query{Anchor: query.Anchor, Type: query.Type, Mode: query.Mode}
		deepest[relationship] = max(deepest[relationship], query.Depth)
	}
	_, _ = a.decider.Begin(decide.OwnSearch{}, limits.EdgeImpact).Settle(ctx, func(now *decide.Evaluation) { // what it could not get makes the report incomplete
		for query, depth := range deepest {
			query.Depth = depth
			now.NeedLists(query)
		}
	})
}

// Edges fills in who gains and who loses by an edit that has been applied.
func (a *Assessor) Edges(e *account.Edit) {
	var pinned []peer.ID
	if e.Action == tacnode.EdgeAccept {
		pinned = e.Subjects() // their lists record which edges are accepted
	}
	before, after := a.Graph.Outlook(e.Before.Graph, pinned...), a.Graph.Outlook(e.After.Graph)
	r := edgeReport{edit: e, self: a.ID, moved: map[policy.Query][]peer.ID{}, behind: map[policy.Query][]peer.ID{}}
	r.before = side{a.decider.Foresee(before, nil), e.Before.Rules()}
	r.after, r.complete = side{a.decider.Foresee(after, map[peer.ID]peer.ID{e.Person: e.Successor}), e.After.Rules()}, true
	r.successors, r.rekeyed = r.after.View.Successors(), map[peer.ID]bool{}
	for id, former := range a.account.AllFormerly() {
		for _, old := range former {
			r.successors[old] = append(r.successors[old], id)
		}
	}
	for old, successors := range r.successors {
		for _, id := range successors {
			r.rekeyed[old], r.rekeyed[id] = true, true
		}
	}
	r.assess(after)

	name := func(id peer.ID) tacnode.Name {
		if slices.Contains(e.Subjects(), id) && e.Change.Name != "" {
			return e.Change.Name // the account lacks it after a removal, and in a dry run
		}
		return a.account.Name(id)
	}
	out := &e.Change.Impact
	out.Gains, out.Losses = describeAccess(r.gains, name), describeAccess(r.losses, name)
	out.MayGain, out.Keeps = describeAccess(r.mayGain, name), describeAccess(r.keeps, name)
	out.ObligationChanges = describeAccess(r.obliged, name)
	out.Complete, out.Warnings = r.complete, []string{}
	if anchor := e.Subjects()[len(e.Subjects())-1]; before.IsLinked(e.Person) && !after.IsLinked(anchor) && (e.Removes() || len(after.IssuedTo(anchor)) == 0) {
		out.Warnings = unlinkWarnings(r.after.rules, peerid.Text(anchor), name(anchor), a.Settings.IgnoreUnknown)
	}
}

// Expiry warns if the end of a new edge will let someone in, since nobody is asked at that time.
func (a *Assessor) Expiry(ctx context.Context, e *account.Edit) {
	if e.Action != tacnode.EdgeVouch || e.Expires == 0 {
		return
	}
	end := *e
	end.Action, end.DryRun, end.Before = tacnode.EdgeRevoke, true, e.After
	end.After.Graph = e.After.Graph.Draft()
	if _, err := end.After.Graph.Revoke(ctx, func(c *proofs.Certificate) bool { return c.Subject == e.Person && c.Type == e.Type }); err != nil {
		e.Change.Complete = false
		return
	}
	a.Edges(&end)
	var names []tacnode.Name
	for _, access := range end.Change.Gains {
		names = append(names, access.Person)
	}
	if slices.Sort(names); len(names) > 0 {
		e.Change.Warnings = append(e.Change.Warnings, fmt.Sprintf("When this edge expires, %s will get more than now, since it is what keeps them out. "+
			"If that is not meant, vouch without an expiry, or add a deny rule.", text.Some(slices.Compact(names))))
	}
}

// edgeReport finds whom a change of edges affects. It decides only for those whose
// relationships have changed, and only on the data whose rules ask about these.
type edgeReport struct {
	report
	edit *account.Edit
	self peer.ID
	// successors holds the later keys of each replaced key, and rekeyed both the old and the new keys.
	successors map[peer.ID][]peer.ID
	rekeyed    map[peer.ID]bool
	// moved holds, by query, the people whose answer may have changed, and behind those whom a changed
	// edge can lead to.
	moved, behind map[policy.Query][]peer.ID
}

func (r *edgeReport) assess(after *localgraph.Graph) {
	e, self := r.edit, peerid.Text(r.self)
	touched := touchedQueries(e, r.before.rules, self)
	maps.Copy(touched, touchedQueries(e, r.after.rules, self))
	pending := map[tacnode.EdgeType]bool{}
	for _, link := range after.Issued() {
		if link.Acceptance == nil && !e.Removes() && slices.Contains(e.Subjects(), link.Subject) {
			pending[link.Type] = true
		}
	}
	for query := range touched {
		r.complete = r.complete && r.settled(query, self, pending[query.Type])
	}
	asks := map[actionScope][]policy.Query{}
	var scopes []actionScope
	for _, action := range r.after.rules.ActionsInUse() {
		scopes = append(scopes, scopesFor(action, r.after.rules.For(action).Scopes(""))...)
	}
	for _, scope := range scopes {
		for _, rules := range slices.Compact([]*policy.Policy{r.before.rules, r.after.rules}) {
			for _, query := range rules.For(scope.action).Dependencies(scope.data) {
				if touched[query] {
					asks[scope] = append(asks[scope], query)
				}
			}
		}
	}

	// The person comes first, so that no number of others can push them out of the report.
	r.budget = limits.Evaluations
	for _, scope := range scopes {
		if e.Removes() || r.before.rules != r.after.rules || len(asks[scope]) > 0 {
			r.compareOverTime(scope, e.Subjects(), e.Removes())
		}
	}
	r.budget = limits.EdgeEvaluations
	for _, scope := range scopes {
		var people []peer.ID
		for _, query := range asks[scope] {
			people = append(people, r.movedBy(query)...)
		}
		if slices.Contains(people, decide.Stranger) {
			people = append(people, r.census(scope)...)
		}
		slices.Sort(people)
		people = slices.DeleteFunc(slices.Compact(people), func(id peer.ID) bool { return id == r.self || slices.Contains(e.Subjects(), id) })
		if r.compareOverTime(scope, people, false); r.budget < 0 {
			return
		}
	}
}

// settled reports whether the node has all the lists that it needs to answer the query for everyone.
func (r *edgeReport) settled(query policy.Query, self tacnode.PeerID, pending bool) bool {
	if query.Anchor == policy.Anybody {
		return true // only the person's own edge counts
	}
	if r.edit.DryRun && r.edit.Action == tacnode.EdgeAccept && query.Anchor != self {
		return false // their next list will let paths run on through this node
	}
	if pending && (query.Depth > 1 || query.Anchor != self) {
		return false // the edge leads further once it is accepted, which may be any time
	}
	return len(r.before.Find(decide.Stranger, query).Missing)+len(r.after.Find(decide.Stranger, query).Missing) == 0
}

// movedBy returns those for whom the query's answer may have changed. If [decide.Stranger] is among
// them, anyone's may have.
func (r *edgeReport) movedBy(query policy.Query) []peer.ID {
	moved, known := r.moved[query]
	if known {
		return moved
	}
	// A list that is missing on one side only puts everyone's answer in doubt.
	sameID := func(a, b localgraph.Absent) bool { return a.ID == b.ID }
	if !slices.EqualFunc(r.before.Find(decide.Stranger, query).Missing, r.after.Find(decide.Stranger, query).Missing, sameID) {
		moved = []peer.ID{decide.Stranger}
	}
	people := r.reachable(query)
	// A deny rule on a former key applies to its successors, which their own findings do not show.
	if slices.ContainsFunc(people, func(id peer.ID) bool { return r.rekeyed[id] }) {
		moved, people = append(moved, people...), nil
	}
	for _, id := range people {
		if !r.spend(2) {
			break
		}
		if r.before.Find(id, query).Outcome != r.after.Find(id, query).Outcome {
			moved = append(moved, id)
		}
	}
	r.moved[query] = moved
	return moved
}

// reachable returns those to whom a path of the query can lead by way of a changed edge, and their successors.
func (r *edgeReport) reachable(query policy.Query) []peer.ID {
	key := policy.Query{Type: query.Type, Depth: query.Depth}
	if anchor := query.Anchor; anchor != peerid.Text(r.edit.Person) && anchor != r.edit.Key {
		key.Depth--
	}
	if people, known := r.behind[key]; known {
		return people
	}
	starts, found := r.edit.Subjects(), map[peer.ID]bool{}
	if r.edit.Action == tacnode.EdgeAccept {
		starts = append(starts, r.self)
	}
	for i := 0; i < len(starts); i++ {
		for _, id := range slices.Concat(r.before.View.Behind(starts[i], key.Type, key.Depth), r.after.View.Behind(starts[i], key.Type, key.Depth)) {
			if !found[id] {
				found[id], starts = true, append(starts, r.successors[id]...)
			}
		}
	}
	r.behind[key] = slices.Sorted(maps.Keys(found))
	return r.behind[key]
}

// unlinkWarnings names the rules that go by the edges of someone who is no longer linked.
func unlinkWarnings(rules *policy.Policy, anchor tacnode.PeerID, name tacnode.Name, ignoreUnknown bool) []string {
	var ids []string
	for id, query := range rules.Dependencies("") {
		if query.Anchor == anchor {
			ids = append(ids, id)
		}
	}
	const named = 5
	switch ids = slices.Compact(ids); {
	case len(ids) == 0:
		return []string{}
	case len(ids) > named:
		ids = append(ids[:named], fmt.Sprintf("and %d more", len(ids)-named))
	}
	effect := "every request that depends on them is undecided, and so refused"
	if ignoreUnknown {
		effect = "your rules take them to have none, and let in or bar nobody by them"
	}
	return []string{fmt.Sprintf("Your policy goes by the edges of %s (in %s). Without an accepted edge between you and %[1]s, your node cannot get those edges: %[3]s. "+
		"Change or remove what relies on them, or keep such an edge.", name, strings.Join(ids, ", "), effect)}
}
