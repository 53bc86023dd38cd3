package follow

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/node/internal/text"
)

// condition is a state, and its cause in words.
type condition struct {
	state   tacnode.FollowState
	problem string
}

var errFolderMissing = tacnode.Errorf(tacnode.ErrInvalid, "the folder is missing; plug in its disk, or make it again to get all files anew")

func (f *follower) describe() tacnode.Follow {
	f.mu.Lock()
	r, c := f.record, cmp.Or(f.trouble, f.result)
	f.mu.Unlock()
	if err := f.Ready(); err != nil {
		c = condition{tacnode.FollowFailed, err.Error()}
	}
	owner := f.Owners.Known(r.Owner)
	described := tacnode.Follow{
		Owner: owner.ID, Name: owner.Name, Claim: owner.Claim, Data: r.Data, Purposes: slices.Clone(r.Purposes), Dir: r.Dir, Delete: r.Delete,
		Agreed: []tacnode.Obligation{}, State: c.state, Problem: c.problem, Files: r.Files, Size: r.Size, Changed: r.Changed,
	}
	for _, agreement := range r.Agreed {
		described.Agreed = append(described.Agreed, agreement.Obligations...)
	}
	slices.Sort(described.Agreed)
	described.Agreed = slices.Compact(described.Agreed)
	for _, o := range r.Offers {
		if o.Notice != "" {
			described.Terms = append(described.Terms, o.Notice)
		}
	}
	return described
}

func sentence(f tacnode.Follow) string {
	owner := text.Short(f.Name)
	if f.Claim != nil {
		owner = f.Claim.Describe(f.Owner)
	}
	whose := fmt.Sprintf("%s, which follows %s from %s,", f.Dir, f.Data, owner)
	switch f.State {
	case tacnode.FollowUpToDate:
		return whose + " is up to date."
	case tacnode.FollowUpdating:
		return whose + " is being updated."
	default:
		return fmt.Sprintf("%s is not up to date: %s.", whose, f.Problem)
	}
}

func (f *follower) setTrouble(c condition) { f.set(func() { f.trouble = c }) }

func (f *follower) setResult(c condition) { f.set(func() { f.result, f.trouble = c, condition{} }) }

// set publishes an event if the condition changes.
func (f *follower) set(edit func()) {
	f.mu.Lock()
	before := cmp.Or(f.trouble, f.result)
	edit()
	after := cmp.Or(f.trouble, f.result)
	f.mu.Unlock()
	if after != before {
		described := f.describe()
		f.Publish(tacnode.Event{Kind: tacnode.EventFollow, Text: sentence(described), Follow: &described})
	}
}

// explain puts the error of a whole request or update in the user's words.
func (f *follower) explain(err error) condition {
	owner := f.owner().Text
	switch {
	case errors.Is(err, ErrNodeAway) || errors.Is(err, tacnode.ErrNoDaemon):
		return condition{tacnode.FollowNodeAway, "your node is away; it goes on by itself when that is back"}
	case errors.Is(err, tacnode.ErrUnreachable) && f.owner().NewKey:
		return condition{tacnode.FollowAway, owner + " has a new key; it goes on once you have confirmed it: see `tacnode key changes`"}
	case errors.Is(err, tacnode.ErrUnreachable):
		return condition{tacnode.FollowAway, owner + " is away; it goes on by itself when their node is back"}
	case errors.Is(err, tacnode.ErrRefused):
		return condition{tacnode.FollowRefused, owner + " has refused it, or no longer has it; your files stay, and it goes on if they share it again"}
	case errors.Is(err, tacnode.ErrTryLater):
		return condition{tacnode.FollowTryLater, owner + " cannot give it now; it goes on by itself"}
	case errors.Is(err, mirror.ErrNoRoom):
		return condition{tacnode.FollowDiskFull, "the disk is too full for what is to come; it goes on when there is room"}
	case errors.Is(err, errors.ErrUnsupported):
		return condition{tacnode.FollowFailed, owner + " has a tacnode that is too old to be followed; ask them to upgrade, or use tacnode get"}
	}
	return condition{tacnode.FollowFailed, err.Error()}
}

// conditionOf gives the first cause, of those that the user can do most about.
func (f *follower) conditionOf(s *source, result mirror.Result, err error) condition {
	if err != nil {
		return f.explain(err)
	}
	owner, waiting := f.owner().Text, map[tacnode.LeftOutCause]tacnode.DataName{}
	for _, part := range slices.Backward(s.leftOut) {
		waiting[part.Cause] = part.Data
	}
	unsaved := slices.IndexFunc(result.Skipped, func(skipped mirror.Skipped) bool {
		return errors.Is(skipped.Err, tacnode.ErrInvalid) || errors.Is(skipped.Err, tacnode.ErrCorrupt)
	})
	switch terms := waiting[tacnode.LeftOutObligations]; {
	case terms != "" && len(f.describe().Terms) > 0:
		return condition{tacnode.FollowTerms, fmt.Sprintf("%s has new terms for %s, which wait for your yes in `tacnode inbox`", owner, terms)}
	case terms != "":
		return condition{tacnode.FollowTerms, fmt.Sprintf("you said no to the terms for %s; to be asked again, repeat `tacnode follow add`", terms)}
	case unsaved >= 0:
		return condition{tacnode.FollowFailed, result.Skipped[unsaved].Err.Error()}
	case waiting[tacnode.LeftOutConsent] != "":
		return condition{tacnode.FollowConsent, fmt.Sprintf("%s is waiting for consent from %s", waiting[tacnode.LeftOutConsent], owner)}
	case len(result.Skipped) > 0 || !result.Complete:
		return condition{tacnode.FollowTryLater, owner + " cannot give some of it now; it goes on by itself"}
	}
	return condition{state: tacnode.FollowUpToDate}
}
