package oracle

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
)

// Request is what is decided on. The requester agrees to all obligations.
type Request struct {
	Owner, Requester tacnode.Name
	Data             tacnode.DataName
	Purposes         []tacnode.Purpose
	Time             time.Time
	// Action left empty is read.
	Action tacnode.Action
}

// Outcome is the model's decision.
type Outcome struct {
	Granted bool
	// Reasons has each reason that the model admits. Where one condition lacks a
	// path and another lacks trust, it does not say which is reported.
	Reasons []tacnode.Reason
	// Obligations are a grant's, sorted.
	Obligations []tacnode.Obligation
	// Quotas are the sizes of those that hold for a grant of add, sorted, each once.
	Quotas   []tacnode.Quota
	NoReview bool
}

// Intake has the smallest quota.
func (o Outcome) Intake() tacnode.Intake {
	if len(o.Quotas) == 0 {
		return tacnode.Intake{}
	}
	return tacnode.Intake{Quota: o.Quotas[0], NoReview: o.NoReview}
}

func refusal(reasons ...tacnode.Reason) Outcome { return Outcome{Reasons: reasons} }

// evaluation is one request under one policy.
type evaluation struct {
	Request
	graph  *Graph
	policy Policy
}

// Decide goes down the model's table, line by line.
func (g *Graph) Decide(policy Policy, request Request) Outcome {
	t := evaluation{request, g, policy}
	if t.Requester == t.Owner {
		return Outcome{Granted: true, Reasons: []tacnode.Reason{tacnode.ReasonOwner}}
	}
	if t.Action = cmp.Or(t.Action, "read"); t.Action != "read" && t.Action != "add" && !slices.Contains(policy.Actions, t.Action) {
		return refusal(tacnode.ReasonUnknownAction)
	}
	if len(t.Purposes) == 0 || t.anyPurpose(func(p tacnode.Purpose) bool { return !policy.knows(p) }) {
		return refusal(tacnode.ReasonUnknownPurpose)
	}
	for name, entry := range policy.Data {
		unintended := func(p tacnode.Purpose) bool { return !policy.allows(entry.Allow, p) || policy.bars(entry.Prohibit, p) }
		if t.covered(name) && t.anyPurpose(unintended) {
			return refusal(tacnode.ReasonPurpose)
		}
	}
	if t.anyPurpose(func(p tacnode.Purpose) bool { return len(t.serving(p)) == 0 }) {
		return refusal(tacnode.ReasonNoRule)
	}
	all := t.allowRules()
	if len(all.lacks) > 0 {
		return refusal(all.lacks...)
	}
	if slices.ContainsFunc(policy.Rules, t.denies) {
		return refusal(tacnode.ReasonDenied)
	}
	obligations := slices.Compact(slices.Sorted(slices.Values(all.obligations)))
	for i := 1; i < len(obligations); i++ {
		if obligations[i].Kind() == obligations[i-1].Kind() {
			return refusal(tacnode.ReasonObligations)
		}
	}
	grant := Outcome{Granted: true, Reasons: []tacnode.Reason{tacnode.ReasonGranted}, Obligations: obligations}
	if t.Action == "add" {
		grant.NoReview = true
		for _, rule := range all.rules {
			if quota, err := tacnode.ParseQuota(rule.Quota); err == nil {
				grant.Quotas = append(grant.Quotas, quota)
			}
			grant.NoReview = grant.NoReview && rule.Review != nil && !*rule.Review
		}
		grant.Quotas = slices.Compact(slices.Sorted(slices.Values(grant.Quotas)))
	}
	return grant
}

func (t evaluation) anyPurpose(test func(tacnode.Purpose) bool) bool {
	return slices.ContainsFunc(t.Purposes, test)
}

func (t evaluation) covered(by tacnode.DataName) bool {
	return strings.HasPrefix(string(t.Data)+"/", string(by)+"/")
}

func (t evaluation) combine() (mode string) {
	longest := 0
	for name, entry := range t.policy.Data {
		if t.covered(name) && entry.Combine != "" && len(name) > longest {
			mode, longest = entry.Combine, len(name)
		}
	}
	return mode
}

func (t evaluation) inTime(rule Rule) bool {
	return !t.Time.Before(rule.From) && (rule.Until.IsZero() || t.Time.Before(rule.Until))
}

func (t evaluation) denies(rule Rule) bool {
	barred := func(p tacnode.Purpose) bool { return len(rule.Purposes) == 0 || t.policy.bars(rule.Purposes, p) }
	return rule.Deny != nil && rule.isFor(t.Action) && t.inTime(rule) && (rule.Data == Wildcard || t.covered(rule.Data)) && t.anyPurpose(barred) && len(t.lacks(*rule.Deny)) == 0
}

// lacks returns the reasons why a condition does not hold, and none if it does.
func (t evaluation) lacks(c Condition) (reasons []tacnode.Reason) {
	switch {
	case c.Nobody || slices.ContainsFunc(c.Except, t.covered):
		return []tacnode.Reason{tacnode.ReasonNoPath}
	case c.Anyone:
	case c.Peer != "":
		if !slices.Contains(t.policy.members(c.Peer), t.Requester) {
			return []tacnode.Reason{tacnode.ReasonNoPath}
		}
	case c.All != nil:
		for _, part := range c.All {
			reasons = append(reasons, t.lacks(part)...)
		}
	case c.Any != nil:
		for _, part := range c.Any {
			lacks := t.lacks(part)
			if len(lacks) == 0 {
				return nil
			}
			reasons = append(reasons, lacks...)
		}
	default:
		return t.lacksRelationship(c)
	}
	return reasons
}

func (t evaluation) lacksRelationship(c Condition) []tacnode.Reason {
	types := []tacnode.EdgeType{c.Type}
	if c.Type == Wildcard {
		types = t.policy.types()
	}
	reasons := []tacnode.Reason{tacnode.ReasonNoPath}
	for _, anchor := range t.anchors(c.Of) {
		for _, kind := range types {
			path, ok := t.graph.Relationship(Question{anchor, t.Requester, kind, max(c.Depth, 1), t.policy.Trust == "min"})
			if ok && path.Meets(c.Trust) {
				return nil
			}
			if ok {
				reasons = []tacnode.Reason{tacnode.ReasonTrust}
			}
		}
	}
	return reasons
}

func (t evaluation) anchors(of tacnode.Name) (anchors []tacnode.Name) {
	switch of {
	case "", "me":
		return []tacnode.Name{t.Owner}
	case Wildcard:
		for issuer := range t.graph.out {
			anchors = append(anchors, issuer.person)
		}
		return anchors
	}
	return t.policy.members(of)
}
