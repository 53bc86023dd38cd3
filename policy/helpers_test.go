package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

// In these tests a person's id is their name, and the owner is alice.
func testOptions() Options {
	options := Options{File: "policy.yaml", Owner: "alice", People: map[tacnode.Name]tacnode.PeerID{}}
	for name := range strings.FieldsSeq("alice bob carl colon dave dana emma gina hua ida jon chris kim mallory") {
		options.People[tacnode.Name(name)] = tacnode.PeerID(name)
	}
	return options
}

func mustParse(t testing.TB, source string) *Policy {
	t.Helper()
	p, err := Parse([]byte(source), testOptions())
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, source)
	}
	return p
}

func rules(lines ...string) string { return "rules:\n  - " + strings.Join(lines, "\n  - ") + "\n" }

// graph is edges written "issuer type subject trust".
type graph []string

// facts answers by listing every path, one length after another.
func (g graph) facts(requester tacnode.PeerID) Facts {
	return func(query Query) Finding {
		paths := []Finding{{Path: []tacnode.PeerID{query.Anchor}}}
		for range query.Depth {
			var longer []Finding
			best := Finding{Outcome: NoPath}
			for _, path := range paths {
				for _, edge := range g {
					words := strings.Fields(edge)
					from, to := tacnode.PeerID(words[0]), tacnode.PeerID(words[2])
					if last := path.Path[len(path.Path)-1]; last != from && last != Anybody || words[1] != string(query.Type) || slices.Contains(path.Path, to) {
						continue
					}
					trust, _ := tacnode.ParseTrust(words[3])
					next := Finding{Outcome: LowTrust, Path: append(slices.Clone(path.Path), to), Steps: append(slices.Clone(path.Steps), trust)}
					next.Trust = query.Mode.Along(next.Steps...)
					if longer = append(longer, next); to == requester && (best.Outcome == NoPath || next.Trust.Compare(best.Trust) > 0) {
						best = next
					}
				}
			}
			if paths = longer; best.Outcome != NoPath {
				if best.Trust.Meets(query.Threshold) {
					best.Outcome = Holds
				}
				return best
			}
		}
		return Finding{Outcome: NoPath}
	}
}

// parseRequest reads "requester data purpose…". The requester may be followed by an action, as in bob:add.
func parseRequest(text string) Request {
	words := strings.Fields(text)
	who, action, _ := strings.Cut(words[0], ":")
	request := Request{Requester: tacnode.PeerID(who), Action: tacnode.Action(action), Data: tacnode.DataName(words[1])}
	for _, word := range words[2:] {
		purpose, _ := tacnode.ParsePurpose(word)
		request.Purposes = append(request.Purposes, purpose)
	}
	return request
}

// describe writes a verdict as "reason rule=… trust=… [obligations]".
func describe(v Verdict) string {
	text := string(v.Reason)
	if v.Rule != "" {
		text += " rule=" + v.Rule
	}
	if v.Finding.Path != nil {
		text += fmt.Sprintf(" %s=%s", v.Query.Type, v.Finding.Trust)
	}
	if v.Obligations != nil {
		text += fmt.Sprint(" ", v.Obligations)
	}
	for _, q := range v.Quotas {
		text += fmt.Sprintf(" %s:%s", q.Rule, q.Quota)
	}
	if v.SkipsReview {
		text += " unreviewed"
	}
	return text
}

// expect checks lines of the form "requester data purpose… => verdict". A verdict
// of one word is only the reason.
func expect(t *testing.T, source string, g graph, lines ...string) {
	t.Helper()
	p := mustParse(t, source)
	for _, line := range lines {
		text, want, _ := strings.Cut(line, " => ")
		request := parseRequest(text)
		verdict := p.Decide(request, g.facts(request.Requester))
		if got := describe(verdict); got != want && string(verdict.Reason) != want {
			t.Errorf("%s: got %s, want %s\nin:\n%s", text, got, want, source)
		}
	}
}

func wantContains(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}
