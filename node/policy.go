package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Policy returns the text of the policy in force.
func (n *Node) Policy(context.Context) (string, error) { return n.account.PolicySource(), nil }

// EditPolicy changes the policy, and says who gains and who loses access by that.
// After an error, which for a faulty policy is a [*tacnode.ProblemsError], the old
// policy stays.
func (n *Node) EditPolicy(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error) {
	data, err := n.library.List(ctx, "")
	if err != nil {
		return tacnode.PolicyChange{}, err
	}
	edited, err := n.account.EditPolicy(ctx, edit, data)
	if err != nil {
		return tacnode.PolicyChange{}, err
	}
	change := edited.Report(edit.Set == nil && edit.File == "")
	// The change is in force by now. A report that cannot be finished says so.
	if !edit.NoImpact {
		n.impact.Policy(ctx, edit, edited, &change)
	}
	return change, nil
}

// Check says what would happen if someone asked for data, and why. It assumes that
// they agree to the obligations, and that the data exists. It logs nothing.
func (n *Node) Check(ctx context.Context, who tacnode.Name, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error) {
	return n.CheckAction(ctx, who, tacnode.ActionRead, data, purposes...)
}

// CheckAction is [Node.Check] for any action. One that the policy lacks is refused.
func (n *Node) CheckAction(ctx context.Context, who tacnode.Name, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error) {
	id, err := n.account.LookUp(who)
	if err != nil {
		return tacnode.Decision{}, err
	}
	if action, data, purposes, err = parseQuestion(action, data, purposes); err != nil {
		return tacnode.Decision{}, err
	}
	checked, err := n.checker.Check(ctx, decide.NewQuestion(id, data, purposes).To(action))
	if err != nil {
		return tacnode.Decision{}, err
	}
	if err := n.ready(); err != nil && checked.Granted && id != n.env.ID {
		decide.Refuse(&checked.Decision, tacnode.ReasonUndecided, "the policy allows it, but "+err.Error())
	}
	return n.withConsent(ctx, checked)
}

// Who returns those who may get data for the purposes, and whether that is all of them. With no
// purposes it returns those who may get it for any, each with some that would do.
func (n *Node) Who(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error) {
	return n.WhoMay(ctx, tacnode.ActionRead, data, purposes...)
}

// WhoMay is [Node.Who] for any action. One that the policy lacks is a [tacnode.ErrInvalid].
func (n *Node) WhoMay(ctx context.Context, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error) {
	action, data, purposes, err := parseQuestion(action, data, purposes)
	if err = cmp.Or(err, n.ready()); err != nil {
		return tacnode.Audience{}, err
	}
	audience, granted, err := n.decider.Who(ctx, action, data, purposes)
	if err != nil {
		return tacnode.Audience{}, err
	}
	audience.Granted = []tacnode.Decision{}
	var refused []tacnode.Decision
	places := map[tacnode.PeerID]int{}
	for _, checked := range granted {
		d, err := n.withConsent(ctx, checked)
		switch place, listed := places[d.Requester]; {
		case err != nil:
			return tacnode.Audience{}, err
		case !d.Granted && !d.AwaitsConsent:
			refused = append(refused, d)
		case !listed:
			places[d.Requester], audience.Granted = len(audience.Granted), append(audience.Granted, d)
		case d.Granted && !audience.Granted[place].Granted:
			audience.Granted[place] = d
		}
	}
	for _, d := range refused {
		if _, listed := places[d.Requester]; audience.Anyone && !listed {
			places[d.Requester], audience.Except = -1, append(audience.Except, d)
		}
	}
	slices.SortFunc(audience.Except, func(a, b tacnode.Decision) int { return cmp.Compare(a.As.Key(), b.As.Key()) })
	return audience, nil
}

func parseQuestion(action tacnode.Action, data tacnode.DataName, purposes []tacnode.Purpose) (tacnode.Action, tacnode.DataName, []tacnode.Purpose, error) {
	action, badAction := tacnode.ParseAction(string(action.OrRead()))
	data, badData := tacnode.ParseDataName(string(data))
	purposes, badPurpose := text.ParsePurposes(purposes)
	return action, data, purposes, cmp.Or(badAction, badData, badPurpose)
}

// withConsent refuses a grant that needs a consent which the owner has not given.
func (n *Node) withConsent(ctx context.Context, checked decide.Checked) (tacnode.Decision, error) {
	d := checked.Decision
	if !d.Granted {
		return d, nil
	}
	word, err := n.journal.Consent(ctx, d, checked.Consents)
	switch {
	case err != nil:
		return tacnode.Decision{}, err
	case word == inbox.Refused:
		decide.Refuse(&d, tacnode.ReasonObligations, journal.SaidNo)
	case word == inbox.Awaited:
		decide.Refuse(&d, tacnode.ReasonObligations, "the policy allows it, once you have consented")
		d.AwaitsConsent = true
	}
	return d, nil
}
