package policy

import (
	"github.com/tacnode/tacnode"
)

// Anybody is the anchor of a condition with `of: "*"`.
const Anybody tacnode.PeerID = "*"

// Query asks about the relationship of one type from one anchor to the requester.
// Groups and wildcard types are spelled out into several queries.
type Query struct {
	Anchor tacnode.PeerID
	Type   tacnode.EdgeType
	Depth  int
	// Threshold 0 is no threshold.
	Threshold tacnode.Trust
	Mode      tacnode.TrustMode
	// Barring is set for a deny rule, where doubt must count against the requester.
	Barring bool
}

// Outcome is the answer to a Query.
type Outcome uint8

// The outcomes. The zero value grants nothing.
const (
	// Unknown: the evidence at hand does not settle it.
	Unknown Outcome = iota
	// NoPath: there is no relationship within the depth.
	NoPath
	// LowTrust: there is one, with too little trust.
	LowTrust
	// Holds: there is one, with enough trust.
	Holds
)

// Finding is an Outcome with the best shortest path, if one is known.
type Finding struct {
	Outcome Outcome
	// Path runs from the anchor to the requester; Steps has the trust of each edge.
	Path  []tacnode.PeerID
	Steps []tacnode.Trust
	Trust tacnode.PathTrust
}

// Facts answers queries about one requester.
type Facts func(Query) Finding

// Request is what a policy decides on.
type Request struct {
	Requester tacnode.PeerID
	Data      tacnode.DataName
	Purposes  []tacnode.Purpose
	// Action left empty means read.
	Action tacnode.Action
	// Place is set for a request to send files to just that name. If independent rules or `combine: any` offer a choice,
	// a rule on that name must then hold too, with its quota, review and obligations.
	Place bool
}

// Verdict is a policy's decision. It takes for granted that the requester agrees
// to the obligations.
type Verdict struct {
	Reason tacnode.Reason
	// Rule is the id of the rule that decided, if one did. With no-rule, it is one
	// that `combine: all` wants a purpose of.
	Rule string
	// Purpose is the asked purpose on which a refusal turned, if it turned on one.
	Purpose tacnode.Purpose
	// Query and Finding are the relationship that decided or, for no-path, the one
	// that is lacking. Query is zero if there is none.
	Query   Query
	Finding Finding
	// Obligations are those of a grant, or the ones that conflict.
	Obligations []tacnode.Obligation
	// Open lists the queries with an Unknown outcome that left it undecided. After
	// a refusal it lists those that could still change the reason, but not the refusal.
	Open []Query
	// Passed lists the allow rules that did not hold, and that would have added obligations to the grant. A
	// requester could avoid those by hiding a path, so the owner must search for it.
	Passed []PassedRule
	// Consents names the data of the rules that make a grant need consent, the shortest name first.
	Consents []tacnode.DataName
	// Missed lists, for no-path and trust, the allow rules that might have held at another time.
	Missed []TimedRule
	// Quotas has, for a grant of add, the quota of each rule that made it. All of them hold. SkipsReview
	// is set if each of those rules says `review: false`. The owner's own grant has neither.
	Quotas      []RuleQuota
	SkipsReview bool
}

// Intake sums up Quotas and SkipsReview.
func (v Verdict) Intake() tacnode.Intake {
	intake := tacnode.Intake{NoReview: v.SkipsReview}
	for _, each := range v.Quotas {
		if intake.Quota == 0 || each.Quota < intake.Quota {
			intake.Quota = each.Quota
		}
	}
	return intake
}

// RuleQuota is the most that all senders together may add to a rule's data under that rule.
type RuleQuota struct {
	Rule  string
	Data  tacnode.DataName
	Quota tacnode.Quota
}

// TimedRule is a rule that has a from or an until.
type TimedRule struct {
	ID     string
	Period tacnode.Period
}

// PassedRule is an allow rule that did not hold, and comes before the one that did.
type PassedRule struct {
	Data        tacnode.DataName
	Queries     []Query
	Obligations []tacnode.Obligation
}

// Granted reports whether the verdict lets the data go.
func (v Verdict) Granted() bool {
	return v.Reason == tacnode.ReasonGranted || v.Reason == tacnode.ReasonOwner
}
