package policy

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// Expectation is a request, and the answer that its author wants a policy to give.
type Expectation struct {
	Who      tacnode.Name      `json:"who"`
	Data     tacnode.DataName  `json:"data"`
	Purposes []tacnode.Purpose `json:"purposes"`
	// Action is empty if the test leaves it to the caller.
	Action  tacnode.Action `json:"action,omitempty"`
	Granted bool           `json:"granted"`
	// Reason, if set, is the one reason that will do.
	Reason tacnode.Reason `json:"reason,omitempty"`
	Line   int            `json:"line"`
}

// Met reports whether the decision is the expected one. An undecided request does not count as a refusal:
// it may be granted a minute later. Nor does an unknown purpose or action, or a test with a misspelt one could never
// fail.
func (e Expectation) Met(decision tacnode.Decision) bool {
	if e.Reason != "" {
		return decision.Reason == e.Reason
	}
	inconclusive := []tacnode.Reason{tacnode.ReasonUndecided, tacnode.ReasonUnreachable, tacnode.ReasonUnknownPurpose, tacnode.ReasonUnknownAction}
	return decision.Granted == e.Granted && !slices.Contains(inconclusive, decision.Reason)
}

const refused = "refused"

var expectedReasons = texts([]tacnode.Reason{
	tacnode.ReasonGranted, tacnode.ReasonOwner, tacnode.ReasonUnknownAction, tacnode.ReasonUnknownPurpose, tacnode.ReasonPurpose, tacnode.ReasonNoRule,
	tacnode.ReasonNoPath, tacnode.ReasonTrust, tacnode.ReasonDenied, tacnode.ReasonMissing, tacnode.ReasonObligations, tacnode.ReasonUndecided,
})

// ParseExpectations reads a file of policy tests. The error is a [*tacnode.ProblemsError].
//
//	tests:
//	  - {who: bob, data: blog, purposes: [general], expect: granted}
//	  - {who: eve, data: blog, purposes: [general], expect: refused}  # or a reason
//	  - {who: bob, action: add, data: blog, purposes: [general], expect: refused}
func ParseExpectations(source []byte, file string) ([]Expectation, error) {
	f := yamlfile.Read(file, source, fileLimits)
	if !f.Version(formatVersion) {
		return nil, f.Err()
	}
	list := f.Root
	if !yamlfile.Is(list, yaml.SequenceNode) {
		list = f.Fields(f.Root, "the file", "version", "tests")["tests"]
	}
	var all []Expectation
	for _, item := range f.List(list, "tests") {
		if !f.Full() {
			all = append(all, readExpectation(f, item))
		}
	}
	if len(all) == 0 && f.Count() == 0 {
		f.Errorf(list, "there are no tests: under tests, list some like {who: bob, data: blog, purposes: [general], expect: granted}")
	}
	if err := f.Err(); err != nil {
		return nil, err
	}
	return all, nil
}

func readExpectation(f *yamlfile.File, node *yaml.Node) Expectation {
	keys := []string{"who", "data", "purposes", "expect"}
	before := f.Count()
	fields := f.Fields(node, "a test", append(keys, "action")...)
	for _, key := range keys {
		if fields[key] == nil && f.Count() == before {
			f.Errorf(node, "the test lacks %s: write it like {who: bob, data: blog, purposes: [general], expect: granted}", key)
		}
	}
	e := Expectation{Line: node.Line}
	e.Who, _ = yamlfile.Value(f, fields["who"], "who", tacnode.ParseName)
	e.Data, _ = yamlfile.Value(f, fields["data"], "data", tacnode.ParseDataName)
	e.Action, _ = yamlfile.Value(f, fields["action"], "action", tacnode.ParseAction)
	for _, item := range f.OneOrMore(fields["purposes"], "purposes") {
		purpose, _ := yamlfile.Value(f, item, "a purpose", tacnode.ParsePurpose)
		e.Purposes = append(e.Purposes, purpose)
	}
	// A test that expects a refusal would pass on a garbled name.
	if f.Guesses.Matters(string(e.Data)) {
		refuseGuess(f, word{string(e.Data), node.Line})
	}
	switch word, _ := f.Choice(fields["expect"], "expect", append([]string{refused}, expectedReasons...)...); tacnode.Reason(word) {
	case refused:
	case tacnode.ReasonGranted:
		e.Granted = true
	default:
		e.Reason = tacnode.Reason(word)
		e.Granted = e.Reason == tacnode.ReasonOwner
	}
	return e
}
