// Package impact works out who gains and who loses access by a change of the policy or of the edges.
package impact

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/policy"
)

// Assessor is safe for concurrent use.
type Assessor struct {
	*env.Env
	account *account.Account
	decider *decide.Decider
}

// New returns an Assessor.
func New(e *env.Env, a *account.Account, d *decide.Decider) *Assessor { return &Assessor{e, a, d} }

// Policy fills in who gains and who loses by a change of the policy. It decides under
// both for everyone whom either could let in.
func (a *Assessor) Policy(ctx context.Context, edit tacnode.PolicyEdit, edited account.PolicyChange, change *tacnode.PolicyChange) {
	c := comparison{before: edited.Before, after: edited.After, limit: limits.Impact}
	for _, action := range actionsOf(c.before, c.after) {
		c.add(action, policy.Differences(c.before.For(action), c.after.For(action)))
	}
	a.compare(ctx, c, change)
	if len(edited.Unshared) > 0 {
		data, _ := tacnode.ParseDataName(string(edit.Unshare.Data)) // the edit has checked it
		actions := edited.After.ActionsInUse()
		if action, err := tacnode.ParseAction(string(edit.Unshare.Action)); err == nil {
			actions = []tacnode.Action{action}
		}
		readers, err := a.readers(ctx, edited.After, data, actions...)
		change.Keeps = slices.DeleteFunc(readers.Access, func(access tacnode.Access) bool {
			return !slices.Contains(edited.Unshared, access.ID) && access.ID != ""
		})
		change.Complete = change.Complete && readers.Complete && err == nil
	}
}

// Move fills in who gains and who loses by a move: it compares each new name with the old one.
func (a *Assessor) Move(ctx context.Context, before, after *policy.Policy, move tacnode.Move, change *tacnode.PolicyChange) {
	c := comparison{before: before, after: after, limit: limits.Impact, move: move}
	for _, action := range actionsOf(before, after) {
		c.add(action, movedScopes(before.For(action), after.For(action), move))
	}
	a.compare(ctx, c, change)
}

// movedScopes returns the new names that either policy tells apart.
func movedScopes(before, after *policy.Policy, move tacnode.Move) []tacnode.DataName {
	scopes := scopesFrom(after, move.To)
	// An exception stays behind with its rule, so only the old policy tells that name apart.
	for _, old := range before.Scopes(move.From) {
		if name, err := old.Moved(move.From, move.To); err == nil && after.Scope(name).Key() != name.Key() && name.Key() != move.To.Key() {
			scopes = append(scopes, name)
		}
	}
	return scopes
}

// actionsOf returns the actions that either policy may grant.
func actionsOf(before, after *policy.Policy) []tacnode.Action {
	return addNew(after.ActionsInUse(), before.ActionsInUse())
}

// scopesFrom returns a name, and those below it that the rules tell apart.
func scopesFrom(rules *policy.Policy, data tacnode.DataName) []tacnode.DataName {
	return append(slices.DeleteFunc(rules.Scopes(data), func(name tacnode.DataName) bool { return name.Key() == data.Key() }), data)
}

// Readers returns who may get the data at or below a name: those who would gain it, had there been no rules.
func (a *Assessor) Readers(ctx context.Context, data tacnode.DataName) (tacnode.Readers, error) {
	return a.readers(ctx, a.account.Rules(), data, tacnode.ActionRead)
}

func (a *Assessor) readers(ctx context.Context, rules *policy.Policy, data tacnode.DataName, actions ...tacnode.Action) (tacnode.Readers, error) {
	readers := tacnode.Readers{Access: []tacnode.Access{}, Complete: true, Rules: []string{}}
	c := comparison{after: rules, limit: limits.EdgeImpact}
	for _, action := range actions {
		readers.Rules = append(readers.Rules, rules.For(action).Allowing(data)...)
		c.add(action, scopesFrom(rules.For(action), data))
	}
	if len(readers.Rules) == 0 {
		return readers, nil
	}
	var err error
	if c.before, err = policy.Parse(nil, policy.Options{Owner: a.Self}); err != nil {
		return tacnode.Readers{}, err
	}
	var change tacnode.PolicyChange
	a.compare(ctx, c, &change)
	readers.Access, readers.Complete = change.Gains, change.Complete
	return readers, nil
}

// comparison is two policies, and the names for which to compare them.
type comparison struct {
	before, after *policy.Policy
	scopes        []actionScope
	limit         time.Duration
	// move, if set, gives the names that the scopes had before.
	move tacnode.Move
}

// actionScope is an action, and a name that the rules for it tell apart.
type actionScope struct {
	action tacnode.Action
	data   tacnode.DataName
}

func (c *comparison) add(action tacnode.Action, names []tacnode.DataName) {
	c.scopes = append(c.scopes, scopesFor(action, names)...)
}

func scopesFor(action tacnode.Action, names []tacnode.DataName) (scopes []actionScope) {
	for _, name := range names {
		scopes = append(scopes, actionScope{action, name})
	}
	return scopes
}

func (a *Assessor) compare(ctx context.Context, c comparison, change *tacnode.PolicyChange) {
	session := a.decider.Begin(decide.OwnSearch{}, c.limit)
	var r report
	_, err := session.Settle(ctx, func(e *decide.Evaluation) {
		e.Spent = false // out of time, it is better to report from what is known than to report nothing
		r = report{before: side{e, c.before}, after: side{e, c.after}, move: c.move, complete: true, budget: limits.Evaluations}
		for _, scope := range c.scopes {
			if r.budget >= 0 {
				r.compareOverTime(scope, append(r.census(scope), decide.Stranger), false)
			}
		}
	})
	change.Gains, change.Losses = describeAccess(r.gains, a.account.Name), describeAccess(r.losses, a.account.Name)
	change.ObligationChanges = describeAccess(r.obliged, a.account.Name)
	change.Complete = r.complete && !session.Spent() && err == nil
	for _, list := range [][]tacnode.Access{change.Gains, change.Losses, change.ObligationChanges} {
		for i, access := range list {
			if access.ID != "" {
				list[i].Claim = a.account.ClaimOf(peerid.Parse(access.ID))
			}
		}
	}
}

// report compares the decisions before a change with those after it.
type report struct {
	before, after side
	move          tacnode.Move
	gains, losses []access
	// obliged is the access that stays, but on other obligations.
	obliged []access
	// mayGain and keeps are noted only for someone who is removed.
	mayGain, keeps []access
	complete       bool
	// budget is how many more evaluations the report may make.
	budget int
}

// side is the evidence and the rules on one side of a change.
type side struct {
	*decide.Evaluation
	rules *policy.Policy
}

type access struct {
	period tacnode.Period
	who    peer.ID
	actionScope
	purposes []tacnode.Purpose
	obligationChange
}

// former returns the name that a scope had before the change.
func (r *report) former(scope tacnode.DataName) tacnode.DataName {
	if r.move.To == "" {
		return scope
	}
	name, _ := scope.Moved(r.move.To, r.move.From) // one that is too long has had no data, and no access
	return name
}

// spend reports whether the budget allows for that many evaluations.
func (r *report) spend(evaluations int) bool {
	r.budget -= evaluations
	r.complete = r.complete && r.budget >= 0
	return r.budget >= 0
}

// census returns everyone but strangers who may get the data on either side.
func (r *report) census(scope actionScope) (people []peer.ID) {
	for i, s := range []side{r.before, r.after} {
		found := s.Census(s.rules.For(scope.action).Queries([]tacnode.DataName{r.former(scope.data), scope.data}[i], nil), s.rules)
		r.complete = r.complete && len(found.Missing) == 0 && !found.Anybody
		people = append(people, found.People...)
	}
	slices.Sort(people)
	return slices.Compact(people)
}

// compare notes what the people gain and lose of one scope.
func (r *report) compare(scope actionScope, people []peer.ID, removed bool) {
	if len(people) == 0 {
		return
	}
	sets, at := r.purposeSets(scope), r.after.Time
	for _, id := range people {
		if !r.spend(2 * len(sets)) {
			return
		}
		var lost, kept, open []tacnode.Purpose
		var gained, obliged []access
		asked, earlier := decide.NewQuestion(id, scope.data, nil).To(scope.action), decide.NewQuestion(id, r.former(scope.data), nil).To(scope.action)
		for _, asked.Purposes = range sets {
			earlier.Purposes = asked.Purposes
			was, is := r.before.DecideUnder(r.before.rules.At(at), earlier), r.after.DecideUnder(r.after.rules.At(at), asked)
			r.complete = r.complete && was.Reason != tacnode.ReasonUndecided && is.Reason != tacnode.ReasonUndecided
			if was.Granted() && is.Granted() {
				if change := r.changeOf(was, is); !change.equal(obligationChange{}) {
					obliged = addChange(obliged, change, asked.Purposes)
				}
			}
			switch {
			case is.Granted() && !was.Granted():
				gained = addChange(gained, obligationChange{intake: is.Intake()}, asked.Purposes)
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
				*list = append(*list, access{who: id, actionScope: scope, purposes: topmost(rules, purposes)})
			}
		}
		note(&r.losses, r.before.rules, lost)
		note(&r.mayGain, r.after.rules, open)
		note(&r.keeps, r.after.rules, kept)
		for list, found := range map[*[]access][]access{&r.gains: gained, &r.obliged: obliged} {
			for _, a := range found {
				a.who, a.actionScope, a.purposes = id, scope, topmost(r.after.rules, a.purposes)
				*list = append(*list, a)
			}
		}
	}
}

// purposeSets returns each purpose alone, and the lists that `combine: all` needs.
func (r *report) purposeSets(scope actionScope) (sets [][]tacnode.Purpose) {
	for _, purpose := range addNew(slices.Clone(r.after.rules.Purposes()), r.before.rules.Purposes()) {
		sets = append(sets, []tacnode.Purpose{purpose})
	}
	for _, set := range slices.Concat(r.before.rules.For(scope.action).PurposeSets(r.former(scope.data)), r.after.rules.For(scope.action).PurposeSets(scope.data)) {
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
		described[i] = tacnode.Access{
			Person: "anyone", Action: a.action.OmitRead(), Data: a.data, Purposes: a.purposes,
			From: a.period.From, Until: a.period.Until, Dropped: a.dropped, Added: a.added, Intake: a.intake,
		}
		if a.who != decide.Stranger {
			described[i].Person, described[i].ID = name(a.who), peerid.Text(a.who)
		}
	}
	slices.SortStableFunc(described, func(a, b tacnode.Access) int {
		if a.Data != b.Data {
			return cmp.Compare(a.Data.Key(), b.Data.Key())
		}
		return cmp.Compare(a.Person.Key(), b.Person.Key())
	})
	return described
}

func addNew[T comparable](items, more []T) []T {
	for _, item := range more {
		if !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

// topmost replaces purposes by their parent only if all of its children are listed. Someone who loses
// marketing can no longer ask for general, but has not lost all of it.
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
