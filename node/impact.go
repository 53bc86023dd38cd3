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
		report = impact{w: w, before: before, after: after, complete: true}
		// Out of time, it is better to report from what is known than to report nothing.
		spent := q.spent
		q.spent = false
		for _, scope := range scopes {
			report.assess(scope)
		}
		q.spent = spent
	})
	byPlace := func(a, b tacnode.Access) int {
		return cmp.Or(cmp.Compare(a.Data.Key(), b.Data.Key()), cmp.Compare(a.Person.Key(), b.Person.Key()))
	}
	change.Gains = append(change.Gains, slices.SortedFunc(slices.Values(report.gains), byPlace)...)
	change.Losses = append(change.Losses, slices.SortedFunc(slices.Values(report.losses), byPlace)...)
	change.Complete = report.complete && !q.spent && err == nil
}

type impact struct {
	w             *weighing
	before, after *policy.Policy
	gains, losses []tacnode.Access
	complete      bool
	evaluations   int
}

func (r *impact) assess(scope tacnode.DataName) {
	if r.evaluations > limits.Evaluations {
		r.complete = false
		return
	}
	found := r.w.census(slices.Concat(r.before.Queries(scope, nil), r.after.Queries(scope, nil)), r.before, r.after)
	r.complete = r.complete && len(found.missing) == 0 && !found.anybody
	sets := r.purposeSets(scope)
	for _, id := range append(found.people, stranger) {
		if r.evaluations += 2 * len(sets); r.evaluations > limits.Evaluations {
			r.complete = false
			return
		}
		gain, loss := r.access(id, scope), r.access(id, scope)
		asked := newQuestion(id, scope, nil)
		for _, asked.Purposes = range sets {
			was, is := r.w.decide(r.before, asked), r.w.decide(r.after, asked)
			r.complete = r.complete && was.Reason != tacnode.ReasonUndecided && is.Reason != tacnode.ReasonUndecided
			switch {
			case is.Granted() && !was.Granted():
				gain.Purposes = addNew(gain.Purposes, asked.Purposes)
			case was.Granted() && !is.Granted():
				loss.Purposes = addNew(loss.Purposes, asked.Purposes)
			}
		}
		if len(gain.Purposes) > 0 {
			gain.Purposes = topmost(r.after, gain.Purposes)
			r.gains = append(r.gains, gain)
		}
		if len(loss.Purposes) > 0 {
			loss.Purposes = topmost(r.before, loss.Purposes)
			r.losses = append(r.losses, loss)
		}
	}
}

// purposeSets returns each purpose alone, and the lists that `combine: all` needs.
func (r *impact) purposeSets(scope tacnode.DataName) (sets [][]tacnode.Purpose) {
	for _, purpose := range addNew(slices.Clone(r.after.Purposes()), r.before.Purposes()) {
		sets = append(sets, []tacnode.Purpose{purpose})
	}
	for _, set := range slices.Concat(r.before.PurposeSets(scope), r.after.PurposeSets(scope)) {
		if len(set) > 1 {
			sets = append(sets, set)
		}
	}
	return sets
}

func (r *impact) access(id peer.ID, scope tacnode.DataName) tacnode.Access {
	if id == stranger {
		return tacnode.Access{Person: "anyone", Data: scope}
	}
	return tacnode.Access{Person: r.w.q.n.name(id), ID: textID(id), Data: scope}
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
