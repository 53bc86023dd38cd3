package node

import (
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/policy"
)

const (
	consentAwaitedText = "the request waits for your consent in `tacnode inbox`"
	consentRefusedText = "you said no to this request"
)

// describe puts a verdict in the owner's words.
func (w *weighing) describe(asked question, verdict policy.Verdict) tacnode.Decision {
	n := w.q.n
	d := tacnode.Decision{
		As: n.name(asked.who), From: n.settings.Name, Requester: asked.Requester, Data: asked.Data, Purposes: asked.Purposes,
		Granted: verdict.Granted(), Reason: verdict.Reason, Rule: verdict.Rule,
		Obligations: append([]tacnode.Obligation{}, verdict.Obligations...),
	}
	if query := verdict.Query; query.Anchor != "" {
		d.Condition = &tacnode.Condition{Of: n.nameOf(query.Anchor), Type: query.Type, Depth: query.Depth, Trust: query.Threshold}
		if found := verdict.Finding; len(found.Steps) > 0 && found.Outcome != policy.Unknown {
			d.Type, d.Depth, d.Trust, d.Steps = query.Type, len(found.Steps), &found.Trust, found.Steps
			for _, id := range found.Path {
				d.Path = append(d.Path, n.nameOf(id))
			}
		}
	}
	if verdict.Reason == tacnode.ReasonUndecided {
		d.Missing = w.gaps(asked.who, verdict.Open)
		n.memory.noteGaps(d.Missing, n.now())
	}
	if why := n.why(&d, verdict.Purpose); d.Granted {
		d.Explanation = fmt.Sprintf("%s may get %s: %s.", short(d.As), subjectOf(&d), why)
	} else {
		d.Explanation = refusal(&d, why)
	}
	return d
}

func refusal(d *tacnode.Decision, why string) string {
	if !strings.HasSuffix(why, "?") {
		why += "."
	}
	if d.Reason == tacnode.ReasonUndecided {
		return fmt.Sprintf("%s cannot get %s for now: %s", short(d.As), subjectOf(d), why)
	}
	return fmt.Sprintf("%s may not get %s: %s", short(d.As), subjectOf(d), why)
}

func subjectOf(d *tacnode.Decision) string {
	const most = 5
	switch {
	case len(d.Purposes) == 0:
		return string(d.Data)
	case len(d.Purposes) > most:
		return fmt.Sprintf("%s for %d purposes", d.Data, len(d.Purposes))
	}
	return fmt.Sprintf("%s for %s", d.Data, join(d.Purposes, "and"))
}

func (n *Node) why(d *tacnode.Decision, purpose tacnode.Purpose) string {
	switch d.Reason {
	case tacnode.ReasonOwner:
		return "an owner always may"
	case tacnode.ReasonUnknownPurpose:
		return n.unknownPurpose(purpose)
	case tacnode.ReasonPurpose:
		return fmt.Sprintf("the policy's data section does not allow %s for it", purpose)
	case tacnode.ReasonNoRule:
		if d.Rule != "" {
			return fmt.Sprintf("under `combine: all` the request must also name a purpose of rule %s", d.Rule)
		}
		return fmt.Sprintf("no rule allows it for %s", purpose)
	case tacnode.ReasonNoPath:
		return lacking(d)
	case tacnode.ReasonTrust:
		return fmt.Sprintf("%s, and rule %s needs at least %s", relationship(d), d.Rule, d.Condition.Trust)
	case tacnode.ReasonDenied:
		if d.Rule == "" {
			return n.retirement(binaryID(d.Requester))
		}
		return withRelationship(d, fmt.Sprintf("rule %s bars them", d.Rule))
	case tacnode.ReasonObligations:
		return fmt.Sprintf("the rules that apply have obligations that conflict (%s)", join(d.Obligations, "and"))
	case tacnode.ReasonUndecided:
		return unheard(d.Missing)
	default:
		why := withRelationship(d, fmt.Sprintf("rule %s allows it", d.Rule))
		if len(d.Obligations) > 0 {
			why += "; it comes with " + join(d.Obligations, "and")
		}
		return why
	}
}

func (n *Node) unknownPurpose(purpose tacnode.Purpose) string {
	if purpose == "" {
		return "the request names no purpose"
	}
	return fmt.Sprintf("the policy has no purpose %q: %s", purpose, suggest.Hint(string(purpose), pb.Strings(n.rules().Purposes())))
}

func lacking(d *tacnode.Decision) string {
	c := d.Condition
	switch {
	case c == nil:
		return fmt.Sprintf("they are not among the people that rule %s names", d.Rule)
	case c.Of == tacnode.Name(policy.Anybody):
		return fmt.Sprintf("rule %s needs someone to vouch for them as %s", d.Rule, c.Type)
	case c.Depth == 1:
		return fmt.Sprintf("rule %s needs %s to vouch for them as %s", d.Rule, short(c.Of), c.Type)
	}
	return fmt.Sprintf("rule %s needs a %s path of at most %d steps from %s, and none was found", d.Rule, c.Type, c.Depth, short(c.Of))
}

func withRelationship(d *tacnode.Decision, text string) string {
	if len(d.Path) == 0 {
		return text
	}
	return text + ", as " + relationship(d)
}

func relationship(d *tacnode.Decision) string {
	switch {
	case d.Condition.Of == tacnode.Name(policy.Anybody):
		return fmt.Sprintf("someone vouches for them as %s with trust %s", d.Type, d.Trust)
	case d.Depth == 1 && d.Path[0] == me:
		return fmt.Sprintf("you vouch for them as %s with trust %s", d.Type, d.Trust)
	case d.Depth == 1:
		return fmt.Sprintf("%s vouches for them as %s with trust %s", short(d.Path[0]), d.Type, d.Trust)
	}
	names := make([]string, len(d.Path))
	for i, name := range d.Path {
		names[i] = short(name)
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
		name := short(gap.Person)
		if gap.Behind != gap.Person {
			name += " (through " + short(gap.Behind) + ")"
		}
		names = append(names, name)
	}
	if len(gaps) > most {
		names = append(names, "others")
	}
	return fmt.Sprintf("it depends on the edges of %s, which could not be had; they may be away, not linked with you, or too far off", join(names, "and"))
}

// short fits a name into a sentence to the owner.
func short(name tacnode.Name) string {
	if name == me {
		return "you"
	}
	if id, err := tacnode.ParsePeerID(string(name)); err == nil {
		return id.Short()
	}
	return string(name)
}

// join lists words as a sentence does: "a, b and c".
func join[W ~string](words []W, conjunction string) string {
	texts := pb.Strings(words)
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " " + conjunction + " " + texts[last]
	}
	return strings.Join(texts, "")
}
