package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/policy"
)

// assessImpact decides under both policies for everyone whom either could let in.
func (n *Node) assessImpact(ctx context.Context, before, after *policy.Policy, change *tacnode.PolicyChange) {
	scopes := policy.Differences(before, after)
	q := n.inquire("")
	q.patience = limits.Impact
	var report impact
	_, err := q.settle(ctx, func(w *weighing) {
		report = impact{before: side{w, before}, after: side{w, after}, complete: true, budget: limits.Evaluations}
		// Out of time, it is better to report from what is known than to report nothing.
		spent := q.spent
		q.spent = false
		for _, scope := range scopes {
			if report.budget >= 0 {
				report.compare(scope, append(report.census(scope), stranger), false)
			}
		}
		q.spent = spent
	})
	change.Gains, change.Losses = describeAccess(report.gains, n.name), describeAccess(report.losses, n.name)
	change.Complete = report.complete && !q.spent && err == nil
}

// impact compares the decisions before a change with those after it.
type impact struct {
	before, after side
	gains, losses []access
	// mayGain and keeps are noted only for someone who is removed.
	mayGain, keeps []access
	complete       bool
	// budget is how many more evaluations the report may make.
	budget int
}

// side is the evidence and the rules on one side of a change.
type side struct {
	*weighing
	rules *policy.Policy
}

type access struct {
	who      peer.ID
	data     tacnode.DataName
	purposes []tacnode.Purpose
}

// spend reports whether the budget allows for that many evaluations.
func (r *impact) spend(evaluations int) bool {
	r.budget -= evaluations
	r.complete = r.complete && r.budget >= 0
	return r.budget >= 0
}

// census returns everyone but strangers who may get the data on either side.
func (r *impact) census(scope tacnode.DataName) (people []peer.ID) {
	for _, s := range []side{r.before, r.after} {
		found := s.census(s.rules.Queries(scope, nil), s.rules)
		r.complete = r.complete && len(found.missing) == 0 && !found.anybody
		people = append(people, found.people...)
	}
	slices.Sort(people)
	return slices.Compact(people)
}

// compare notes what the people gain and lose of one scope.
func (r *impact) compare(scope tacnode.DataName, people []peer.ID, removed bool) {
	if len(people) == 0 {
		return
	}
	sets := r.purposeSets(scope)
	for _, id := range people {
		if !r.spend(2 * len(sets)) {
			return
		}
		var gained, lost, kept, open []tacnode.Purpose
		asked := newQuestion(id, scope, nil)
		for _, asked.Purposes = range sets {
			was, is := r.before.decide(r.before.rules, asked), r.after.decide(r.after.rules, asked)
			r.complete = r.complete && was.Reason != tacnode.ReasonUndecided && is.Reason != tacnode.ReasonUndecided
			switch {
			case is.Granted() && !was.Granted():
				gained = addNew(gained, asked.Purposes)
			case was.Granted() && !is.Granted():
				lost = addNew(lost, asked.Purposes)
			case is.Granted() && removed:
				kept = addNew(kept, asked.Purposes)
			case removed && is.Reason == tacnode.ReasonUndecided && was.Reason != tacnode.ReasonUndecided:
				open = addNew(open, asked.Purposes)
			}
		}
		note := func(list *[]access, rules *policy.Policy, purposes []tacnode.Purpose) {
			if len(purposes) > 0 {
				*list = append(*list, access{id, scope, topmost(rules, purposes)})
			}
		}
		note(&r.gains, r.after.rules, gained)
		note(&r.losses, r.before.rules, lost)
		note(&r.mayGain, r.after.rules, open)
		note(&r.keeps, r.after.rules, kept)
	}
}

// purposeSets returns each purpose alone, and the lists that `combine: all` needs.
func (r *impact) purposeSets(scope tacnode.DataName) (sets [][]tacnode.Purpose) {
	for _, purpose := range addNew(slices.Clone(r.after.rules.Purposes()), r.before.rules.Purposes()) {
		sets = append(sets, []tacnode.Purpose{purpose})
	}
	for _, set := range slices.Concat(r.before.rules.PurposeSets(scope), r.after.rules.PurposeSets(scope)) {
		if len(set) > 1 {
			sets = append(sets, set)
		}
	}
	return sets
}

// describeAccess sorts by data, and then by person.
func describeAccess(list []access, name func(peer.ID) tacnode.Name) []tacnode.Access {
	described := make([]tacnode.Access, len(list))
	for i, a := range list {
		described[i] = tacnode.Access{Person: "anyone", Data: a.data, Purposes: a.purposes}
		if a.who != stranger {
			described[i].Person, described[i].ID = name(a.who), textID(a.who)
		}
	}
	slices.SortFunc(described, func(a, b tacnode.Access) int {
		if a.Data != b.Data {
			return cmp.Compare(a.Data.Key(), b.Data.Key())
		}
		return cmp.Compare(a.Person.Key(), b.Person.Key())
	})
	return described
}

func addNew(purposes, more []tacnode.Purpose) []tacnode.Purpose {
	for _, purpose := range more {
		if !slices.Contains(purposes, purpose) {
			purposes = append(purposes, purpose)
		}
	}
	return purposes
}

// topmost names a purpose in place of those below it only if all of them are in the
// list. Whoever loses marketing can no longer ask for general, but has not lost it all.
func topmost(rules *policy.Policy, purposes []tacnode.Purpose) []tacnode.Purpose {
	hierarchy, listed, partly := rules.Hierarchy(), map[tacnode.Purpose]bool{}, map[tacnode.Purpose]bool{}
	for _, purpose := range purposes {
		listed[purpose] = true
	}
	var inPart func(tacnode.Purpose) bool
	inPart = func(purpose tacnode.Purpose) bool {
		if _, known := partly[purpose]; !known {
			partly[purpose] = !listed[purpose] || slices.ContainsFunc(hierarchy[purpose], inPart)
		}
		return partly[purpose]
	}
	spared := map[tacnode.Purpose]bool{}
	for _, purpose := range purposes {
		for _, child := range hierarchy[purpose] {
			if !inPart(purpose) {
				spared[child] = true
			} else if listed[child] {
				spared[purpose] = true
			}
		}
	}
	return slices.DeleteFunc(purposes, func(p tacnode.Purpose) bool { return spared[p] })
}
