package decide

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// Describe puts a verdict in the owner's words.
func (e *Evaluation) Describe(asked Question, verdict policy.Verdict) tacnode.Decision {
	d := tacnode.Decision{
		As: e.account.Name(asked.Who), From: e.account.MyName(), Requester: asked.Requester, Data: asked.Data, Purposes: asked.Purposes,
		Action: asked.Action.OmitRead(), Intake: verdict.Intake(),
		Granted: verdict.Granted(), Reason: verdict.Reason, Rule: verdict.Rule, Claim: e.Claim(verdict),
		Obligations: append([]tacnode.Obligation{}, verdict.Obligations...),
	}
	if query := verdict.Query; query.Anchor != "" {
		d.Condition = &tacnode.Condition{Of: e.account.NameOf(query.Anchor), Type: query.Type, Depth: query.Depth, Trust: query.Threshold}
		if found := verdict.Finding; len(found.Steps) > 0 && found.Outcome != policy.Unknown {
			d.Type, d.Depth, d.Trust, d.Steps = query.Type, len(found.Steps), &found.Trust, found.Steps
			for _, id := range found.Path {
				d.Path = append(d.Path, e.account.NameOf(id))
			}
		}
	}
	if verdict.Reason == tacnode.ReasonUndecided {
		d.Missing = e.gapsOf(asked.Who, verdict.Open)
		e.gaps.Store(&datedGaps{d.Missing, e.Now()})
	}
	if why := e.why(&d, verdict); d.Granted {
		d.Explanation = fmt.Sprintf("%s may %s: %s.", text.Requester(&d), subjectOf(&d), why)
	} else {
		d.Explanation = refusal(&d, why)
	}
	return d
}

// Claim describes the requester, if there is one and it has no nickname.
func (e *Evaluation) Claim(verdict policy.Verdict) *tacnode.Claim {
	switch {
	case e.Paths == nil:
		return nil
	case RestsOnPath(verdict):
		return e.account.ClaimBy(verdict.Finding.Path, verdict.Query.Type, e.Paths.Name)
	}
	return e.account.Claim(e.Paths.Requester, e.Paths.Name)
}

// RestsOnPath reports whether a verdict is a grant by a path that no stranger could make.
func RestsOnPath(v policy.Verdict) bool {
	return v.Granted() && v.Query.Anchor != policy.Anybody && !v.Query.Barring && v.Finding.Outcome == policy.Holds && len(v.Finding.Path) > 1
}

// Refuse turns a decision into a refusal, and says why.
func Refuse(d *tacnode.Decision, reason tacnode.Reason, why string) {
	d.Granted, d.Reason, d.Intake = false, reason, tacnode.Intake{}
	d.Explanation = refusal(d, why)
}

func refusal(d *tacnode.Decision, why string) string {
	if !strings.HasSuffix(why, "?") {
		why += "."
	}
	if d.Reason == tacnode.ReasonUndecided {
		return fmt.Sprintf("%s cannot %s for now: %s", text.Requester(d), subjectOf(d), why)
	}
	return fmt.Sprintf("%s may not %s: %s", text.Requester(d), subjectOf(d), why)
}

func subjectOf(d *tacnode.Decision) string {
	const most = 5
	deed := d.Action.Verb() + " " + string(d.Data)
	switch {
	case len(d.Purposes) == 0:
		return deed
	case len(d.Purposes) > most:
		return fmt.Sprintf("%s for %d purposes", deed, len(d.Purposes))
	}
	return fmt.Sprintf("%s for %s", deed, text.Join(d.Purposes, "and"))
}

func (e *Evaluation) why(d *tacnode.Decision, verdict policy.Verdict) string {
	switch purpose := verdict.Purpose; d.Reason {
	case tacnode.ReasonOwner:
		return "an owner always may"
	case tacnode.ReasonUnknownAction:
		return fmt.Sprintf("the policy has no action %q: %s", d.Action, suggest.Hint(string(d.Action), pb.Strings(e.Rules.Actions())))
	case tacnode.ReasonUnknownPurpose:
		return e.unknownPurpose(purpose)
	case tacnode.ReasonPurpose:
		return fmt.Sprintf("the policy's data section does not allow %s for it", purpose)
	case tacnode.ReasonNoRule:
		if d.Rule != "" {
			return fmt.Sprintf("under `combine: all` the request must also name a purpose of rule %s", d.Rule)
		}
		return fmt.Sprintf("no rule allows it for %s", purpose)
	case tacnode.ReasonNoPath:
		return e.withMissed(lacking(d), verdict)
	case tacnode.ReasonTrust:
		return e.withMissed(fmt.Sprintf("%s, and rule %s needs at least %s", relationship(d), d.Rule, d.Condition.Trust), verdict)
	case tacnode.ReasonDenied:
		if d.Rule == "" {
			return e.account.Retirement(peerid.Parse(d.Requester))
		}
		return withRelationship(d, fmt.Sprintf("rule %s bars them", d.Rule))
	case tacnode.ReasonObligations:
		return fmt.Sprintf("the rules that apply have obligations that conflict (%s)", text.Join(d.Obligations, "and"))
	case tacnode.ReasonUndecided:
		return unheard(d.Missing)
	default:
		why := withRelationship(d, fmt.Sprintf("rule %s allows it", d.Rule))
		if terms := d.Intake.Words(); terms != "" {
			why += "; " + terms
		}
		if len(d.Obligations) > 0 {
			why += "; it comes with " + text.Join(d.Obligations, "and")
		}
		return why
	}
}

func (e *Evaluation) unknownPurpose(purpose tacnode.Purpose) string {
	if purpose == "" {
		return "the request names no purpose"
	}
	return fmt.Sprintf("the policy has no purpose %q: %s", purpose, suggest.Hint(string(purpose), pb.Strings(e.Rules.Purposes())))
}

// withMissed adds to a refusal the rules that have ended, or have not begun.
func (e *Evaluation) withMissed(why string, verdict policy.Verdict) string {
	const most = 3
	var causes []string
	if !slices.ContainsFunc(verdict.Missed, func(r policy.TimedRule) bool { return r.ID == verdict.Rule }) {
		causes = append(causes, why)
	}
	for _, r := range verdict.Missed[:min(len(verdict.Missed), most)] {
		if r.Period.Ended(e.Time) {
			causes = append(causes, fmt.Sprintf("rule %s ended at %s", r.ID, tacnode.FormatTime(r.Period.Until)))
		} else {
			causes = append(causes, fmt.Sprintf("rule %s only starts at %s", r.ID, tacnode.FormatTime(r.Period.From)))
		}
	}
	return strings.Join(causes, "; ")
}

func lacking(d *tacnode.Decision) string {
	c := d.Condition
	switch {
	case c == nil:
		return fmt.Sprintf("they are not among the people that rule %s names", d.Rule)
	case c.Of == tacnode.Name(policy.Anybody):
		return fmt.Sprintf("rule %s needs someone to vouch for them as %s", d.Rule, c.Type)
	case c.Depth == 1:
		return fmt.Sprintf("rule %s needs %s to vouch for them as %s", d.Rule, text.Short(c.Of), c.Type)
	}
	return fmt.Sprintf("rule %s needs a %s path of at most %d steps from %s, and none was found", d.Rule, c.Type, c.Depth, text.Short(c.Of))
}

func withRelationship(d *tacnode.Decision, why string) string {
	if len(d.Path) == 0 {
		return why
	}
	return why + ", as " + relationship(d)
}

func relationship(d *tacnode.Decision) string {
	switch {
	case d.Condition.Of == tacnode.Name(policy.Anybody):
		return fmt.Sprintf("someone vouches for them as %s with trust %s", d.Type, d.Trust)
	case d.Depth == 1 && d.Path[0] == text.Me:
		return fmt.Sprintf("you vouch for them as %s with trust %s", d.Type, d.Trust)
	case d.Depth == 1:
		return fmt.Sprintf("%s vouches for them as %s with trust %s", text.Short(d.Path[0]), d.Type, d.Trust)
	}
	names := make([]string, len(d.Path))
	for i, name := range d.Path {
		names[i] = text.Short(name)
	}
	return fmt.Sprintf("the best shortest %s path is %s (%d steps, trust %s)", d.Type, strings.Join(names, " → "), d.Depth, d.Trust)
}

func unheard(gaps []tacnode.Gap) string {
	const most = 3
	if len(gaps) == 0 {
		return "the search for paths ran out of time or room, or a path passes a new key that not everyone has confirmed"
	}
	var names []string
	for _, gap := range gaps[:min(len(gaps), most)] {
		name := text.Short(gap.Person)
		if gap.Behind != gap.Person {
			name += " (through " + text.Short(gap.Behind) + ")"
		}
		names = append(names, name)
	}
	if len(gaps) > most {
		names = append(names, "others")
	}
	return fmt.Sprintf("it depends on the edges of %s, which could not be had; they may be away, not linked with you, or too far off", text.Join(names, "and"))
}

// gapsOf names those whose lists or statuses the queries lack.
func (e *Evaluation) gapsOf(target peer.ID, open []policy.Query) []tacnode.Gap {
	var absent []localgraph.Absent
	for _, query := range open {
		absent = append(absent, e.Find(target, query).Missing...)
		if forward := e.findings[FindingKey{target, query, true}]; forward != nil {
			absent = append(absent, forward.Missing...)
		}
	}
	return e.nameGaps(absent)
}

func (e *Evaluation) nameGaps(absent []localgraph.Absent) (gaps []tacnode.Gap) {
	const most = 20
	for _, a := range absent {
		gap := tacnode.Gap{Person: e.account.Name(a.ID), Behind: e.account.Name(a.Behind)}
		if !slices.Contains(gaps, gap) {
			gaps = append(gaps, gap)
		}
		if len(gaps) == most {
			break
		}
	}
	return gaps
}

type datedGaps struct {
	gaps []tacnode.Gap
	time time.Time
}

// Gaps returns what the last undecided request of the past day still lacks, and a warning that says so.
func (d *Decider) Gaps() (gaps []tacnode.Gap, warnings []string) {
	last, now := d.gaps.Load(), d.Now()
	if last == nil || now.Sub(last.time) > 24*time.Hour {
		return nil, nil
	}
	gaps = slices.DeleteFunc(slices.Clone(last.gaps), func(gap tacnode.Gap) bool {
		id, err := d.account.LookUp(gap.Person)
		list := d.Graph.List(id)
		return err != nil || (list != nil && list.Status.Fresh(now, d.Settings.Fresh))
	})
	if len(gaps) > 0 {
		warnings = []string{fmt.Sprintf("A request was left undecided: %s.", unheard(gaps))}
	}
	return gaps, warnings
}
