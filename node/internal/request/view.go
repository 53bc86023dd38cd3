package request

import (
	"context"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// folderQuestions has one for the name that is asked for, and one for each name below it that
// has rules, whether or not there is data: neither the hint nor the search tells what exists.
// purposeSets returns the sets of purposes to try for a name.
func folderQuestions(rules *policy.Policy, in Incoming, purposeSets func(tacnode.DataName) [][]tacnode.Purpose) (questions decide.Questions) {
	scopes := rules.Scopes(in.Data)
	if rules.Scope(in.Data).Key() != in.Data.Key() {
		scopes = slices.Insert(scopes, 0, in.Data)
	}
	hinted, asked := map[policy.Query]bool{}, in.Question()
	for _, asked.Data = range scopes {
		sets := purposeSets(asked.Data)
		if questions.Cut = len(questions.List)+len(sets) > limits.BrowsedQuestions; questions.Cut {
			break
		}
		for _, asked.Purposes = range sets {
			questions.List = append(questions.List, asked)
		}
		for _, query := range rules.Queries(asked.Data, in.Purposes) {
			if !hinted[query] {
				hinted[query], questions.Hint = true, append(questions.Hint, query)
			}
		}
	}
	return questions
}

// view is a folder as one requester may see it. Listings and folder grants are made from
// it alone, so that what the requester may not get leaves no trace in them.
type view struct {
	*Owner
	in     Incoming
	result *decide.Result
	// groups holds, by scope, those that the policy grants.
	groups map[tacnode.DataName]*group
	// undecided is the place of a question that could not be decided, or -1.
	undecided int
	// complete is false if there may be more groups.
	complete bool
}

// group is the files that the same rules cover. They share a verdict.
type group struct {
	decide.Question
	policy.Verdict
	// place is the question's, in the result.
	place int
	// standIn is the outermost rule that lacks the owner's yes. Its name stands for the files
	// that wait, since theirs can be the secret. It is empty after a no.
	standIn tacnode.DataName
}

// newView takes the result of folderQuestions.
func (o *Owner) newView(ctx context.Context, in Incoming, result *decide.Result) (*view, error) {
	v := &view{Owner: o, in: in, result: result, groups: map[tacnode.DataName]*group{}, undecided: -1}
	for place, verdict := range result.Verdicts {
		if !verdict.Granted() {
			continue
		}
		g := &group{Question: result.List[place], Verdict: verdict, place: place}
		v.groups[result.Rules.Scope(g.Data)] = g
		for _, rule := range verdict.Consents {
			answer, err := o.journal.ConsentBelow(ctx, g.about(rule))
			if err != nil {
				return nil, err
			} else if answer == inbox.Awaited {
				g.standIn = rule
			}
			if answer != inbox.Given {
				break
			}
		}
	}
	for place, verdict := range result.Verdicts {
		if asked := result.List[place]; verdict.Reason == tacnode.ReasonUndecided && v.groupOf(asked.Data) == nil && !result.IsStranger(asked) {
			v.undecided = place
		}
	}
	v.complete = v.undecided < 0 && !result.Cut && (result.Paths == nil || !result.Paths.Partial)
	return v, nil
}

// about returns the request that the owner's answer for some of the group's data is about.
func (g *group) about(data tacnode.DataName) tacnode.Decision {
	return tacnode.Decision{Requester: g.Requester, Data: data, Purposes: g.Purposes}
}

func (v *view) groupOf(name tacnode.DataName) *group { return v.groups[v.result.Rules.Scope(name)] }

// entry is something in a view.
type entry struct {
	tacnode.Resource
	// group is nil if the requester may not get it.
	group *group
	// hidden is set while it waits for consent.
	hidden bool
}

// see says of a resource what a request for it alone would come to.
func (v *view) see(ctx context.Context, r tacnode.Resource) (entry, error) {
	g := v.groupOf(r.Name)
	if g == nil {
		return entry{Resource: r}, nil
	}
	answer, err := v.journal.Consent(ctx, g.about(r.Name), g.Consents)
	if err != nil || answer == inbox.Refused || (answer == inbox.Awaited && g.standIn == "") {
		return entry{Resource: r}, err
	}
	return entry{r, g, answer == inbox.Awaited}, nil
}

// walk calls visit for what the requester may get after a name, until that returns false.
func (v *view) walk(ctx context.Context, after tacnode.DataName, visit func(entry) bool) error {
	if len(v.groups) == 0 {
		return nil
	}
	for r, err := range v.library.Walk(ctx, v.in.Data, after) {
		if err != nil {
			return err
		}
		if e, err := v.see(ctx, r); err != nil || (e.group != nil && !visit(e)) {
			return err
		}
	}
	return nil
}

// unavailable returns the names of what the requester may get, but a walk has just had to skip.
func (v *view) unavailable(ctx context.Context) (entries []entry, _ error) {
	names, away := v.library.Unavailable(v.in.Data), map[string]bool{}
	for i, name := range names {
		if away[name.Key()] = true; name.Covers(v.in.Data) {
			names[i] = v.in.Data
		}
	}
	// A part may be granted though the folder that is away is not.
	for _, g := range v.groups {
		for above := text.Folder(g.Data); above != "" && len(away) > 0; above = text.Folder(above) {
			if away[above.Key()] {
				names = append(names, g.Data)
			}
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if e, err := v.see(ctx, tacnode.Resource{Name: name}); err != nil {
			return nil, err
		} else if e.group != nil {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// describe explains the verdict at a place as one on the whole folder.
func (v *view) describe(place int) tacnode.Decision {
	asked := v.result.List[place]
	asked.Data = v.in.Data
	return v.result.Describe(asked, v.result.Verdicts[place])
}

// ownName returns the owner's name, for an answer that shows something. What is open to anyone does not tell a stranger whose it is.
func (v *view) ownName(shows bool) string {
	if shows && (v.account.Knows(v.in.Requester) || slices.ContainsFunc(v.result.Verdicts, decide.RestsOnPath)) {
		return v.account.OwnName()
	}
	return ""
}

// askConsent asks the owner for all that is in some parts of the folder.
func (v *view) askConsent(ctx context.Context, g *group, parts ...tacnode.DataName) error {
	d := g.about(v.in.Data)
	d.As, d.Claim = v.account.Name(g.Who), v.result.Claim(g.Verdict)
	return v.journal.AskConsent(ctx, d, parts...)
}
