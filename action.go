package tacnode

import (
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// Action is what a requester wants to do with data, in canonical form. The empty
// action means read, and is how results and records say read.
type Action string

// The actions that a node carries out itself. A policy may declare more, for programs that ask it for decisions.
const (
	ActionRead Action = "read"
	ActionAdd  Action = "add"
)

// ParseAction ignores case, and treats runs of space, "_" and "-" alike.
func ParseAction(text string) (Action, error) {
	word, err := parseWord("action", text)
	if strings.Contains(word, ",") {
		return "", invalidf("%q is several actions: name one at a time", text)
	}
	return Action(word), err
}

// IsRead reports whether the action is read, in either of its forms.
func (a Action) IsRead() bool { return a == "" || a == ActionRead }

// OrRead spells the empty action out.
func (a Action) OrRead() Action {
	if a == "" {
		return ActionRead
	}
	return a
}

// OmitRead returns the empty action for read, and any other as it is.
func (a Action) OmitRead() Action {
	if a == ActionRead {
		return ""
	}
	return a
}

// Verb is the action as it stands before a data name in a sentence: "get", "add to", or its own name.
func (a Action) Verb() string {
	switch a.OrRead() {
	case ActionRead:
		return "get"
	case ActionAdd:
		return "add to"
	}
	return string(a)
}

// Intake is the terms on which someone may add. It is zero for other actions.
type Intake struct {
	// Quota is the smallest of those that hold.
	Quota Quota `json:"quota,omitempty"`
	// NoReview is set if what is sent goes in without the owner's yes.
	NoReview bool `json:"no_review,omitempty"`
}

// Words is a phrase for the owner, or empty for the zero Intake.
func (i Intake) Words() string {
	switch {
	case i.Quota == 0:
		return ""
	case i.NoReview:
		return "up to " + i.Quota.String() + " in all, without your review"
	}
	return "up to " + i.Quota.String() + " in all, after your review"
}

// Quota is the most bytes that all senders together may add under one rule.
type Quota int64

// ParseQuota reads a size such as 500MB, 1.5 GB or 2GiB. A bare number is bytes.
func ParseQuota(text string) (Quota, error) {
	size, err := humanize.ParseBytes(strings.TrimSpace(text))
	// 1,5GB would be read as 15GB.
	if err != nil || strings.Contains(text, ",") || size == 0 || size > math.MaxInt64/2 {
		return 0, invalidf("%.40q is not a quota: write a size above zero, such as 500MB or 1.5GB", text)
	}
	return Quota(size), nil
}

// String is exact: [ParseQuota] gives the same quota back.
func (q Quota) String() string {
	for _, rounded := range []string{humanize.Bytes(uint64(max(q, 0))), humanize.IBytes(uint64(max(q, 0)))} {
		if same, err := ParseQuota(rounded); err == nil && same == q {
			return strings.NewReplacer(".0 ", "", " ", "").Replace(rounded)
		}
	}
	for _, unit := range []struct {
		size Quota
		name string
	}{{1e9, "GB"}, {1e6, "MB"}, {1 << 20, "MiB"}, {1e3, "kB"}} {
		if q > 0 && q%unit.size == 0 {
			return strconv.FormatInt(int64(q/unit.size), 10) + unit.name
		}
	}
	return strconv.FormatInt(int64(q), 10) + "B"
}
