package sim

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/p2p"
)

var slow bool

// scaled returns the lesser amount under the race detector or -short.
func scaled(full, less int) int {
	if slow || testing.Short() {
		return less
	}
	return full
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

var check = testkit.Check

func scenario(t *testing.T, source string) *Scenario {
	t.Helper()
	return must(parse([]byte(source), "s.yaml"))(t)
}

// pass runs a scenario that should meet all its expectations.
func pass(t *testing.T, s *Scenario) *Result {
	t.Helper()
	result := must(s.Run(t.Context(), Options{}))(t)
	for _, failure := range result.Failures {
		t.Error(failure)
	}
	return result
}

// built returns a scenario's network, quiet, for a test to drive.
func built(t testing.TB, s *Scenario) *network {
	t.Helper()
	n := must(newNetwork(t.Context(), s, func(string, ...any) {}))(t)
	t.Cleanup(func() { check(t, n.close()) })
	check(t, n.build(t.Context()))
	return n
}

func needData(t testing.TB, file string) {
	t.Helper()
	if _, err := os.Stat(filepath.Join(os.Getenv(dataVariable), file)); err != nil {
		t.Skipf("set %s to a folder that holds %s", dataVariable, file)
	}
}

// eachWay runs a test with real syncing and with seeds.
func eachWay(t *testing.T, test func(t *testing.T, seeded bool)) {
	t.Helper()
	t.Run("synced", func(t *testing.T) { test(t, false) })
	t.Run("seeded", func(t *testing.T) { test(t, true) })
}

func TestExamples(t *testing.T) {
	for _, name := range []string{"paper-relationships", "paper-policies", "purposes", "promises", "graph-shapes"} {
		for _, transport := range []string{"memory", "tcp"} {
			t.Run(name+"/"+transport, func(t *testing.T) {
				eachWay(t, func(t *testing.T, seeded bool) {
					s := must(Load("../examples/scenarios/" + name + ".yaml"))(t)
					s.tcp, s.seeded = transport == "tcp", seeded
					if result := pass(t, s); len(result.requests) < 5 {
						t.Errorf("only %d requests ran", len(result.requests))
					}
				})
			})
		}
	}
}

func TestSteps(t *testing.T) {
	files := must(filepath.Glob("testdata/*.yaml"))(t)
	if len(files) == 0 {
		t.Fatal("no scenarios in testdata")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			eachWay(t, func(t *testing.T, seeded bool) {
				s := must(Load(file))(t)
				s.seeded = seeded
				pass(t, s)
			})
		})
	}
}

// A cache may save work, but must never change an answer.
func TestScenariosDecideAlikeWithoutCaches(t *testing.T) {
	files := slices.Concat(must(filepath.Glob("testdata/*.yaml"))(t), must(filepath.Glob("testdata/synced/*.yaml"))(t))
	for _, name := range []string{"paper-relationships", "paper-policies", "purposes", "promises", "graph-shapes"} {
		files = append(files, "../examples/scenarios/"+name+".yaml")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			answers := func(noCaches bool) (all []string) {
				s := must(Load(file))(t)
				s.noCaches = noCaches
				result := must(s.Run(t.Context(), Options{}))(t)
				for _, d := range result.requests {
					all = append(all, fmt.Sprintln(d.Step, d.Reason, d.Rule, d.Depth, d.Obligations))
				}
				return all
			}
			if with, without := answers(false), answers(true); len(with) == 0 || !slices.Equal(with, without) {
				t.Errorf("with caches:\n%s\nwithout:\n%s", with, without)
			}
		})
	}
}

func TestChangingKeys(t *testing.T) {
	for _, transport := range []string{"memory", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			s := must(Load("testdata/synced/keys.yaml"))(t)
			s.tcp = transport == "tcp"
			pass(t, s)
		})
	}
}

func TestANodeDialsOnlyAddressesThatItKnows(t *testing.T) {
	n := built(t, scenario(t, "edges: [a friend b 1, c friend d 1]"))
	a := n.byName["a"]
	dial := func(to tacnode.Name) error { return n.dial(a, a.running.Load().rig.Host, n.byName[to].id, true) }
	if contact, stranger := dial("b"), dial("c"); contact != nil || !errors.Is(stranger, p2p.ErrNoAddress) {
		t.Errorf("dialling a contact gave %v, and a stranger %v", contact, stranger)
	}
}

const small = `edges: [alice friend bob 0.9, bob friend dave 0]
nodes:
  alice:
    resources: {email: a@example.org}
    policy: {rules: [{id: r, data: email, allow: {type: friend, depth: 2}}]}
steps:
`

func TestDecisionAsJSON(t *testing.T) {
	var lines []string
	_, err := scenario(t, small+`
  - advance: 1h
  - get: {as: Dave, from: alice, data: email, purposes: [purchase]}
  - stop: alice
  - get: {as: dave, from: alice, data: email, purposes: [purchase]}
`).Run(t.Context(), Options{Decided: func(d Decision) error {
		if d.Granted && d.Bytes < int64(len("a@example.org")) {
			t.Errorf("a grant took %d bytes", d.Bytes)
		}
		d.Bytes, d.Milliseconds, d.Peers = 0, 0, 0
		line, err := json.Marshal(d)
		lines = append(lines, string(line))
		return err
	}})
	check(t, err)
	want := []string{
		`{"step":2,"as":"dave","from":"alice","data":"email","granted":true,"reason":"granted","depth":2,"trust":0,` +
			`"path":["alice","bob","dave"],"obligations":[],"peers":0,"bytes":0,"ms":0,"type":"friend","rule":"r"}`,
		`{"step":4,"as":"dave","from":"alice","data":"email","granted":false,"reason":"unreachable","obligations":[],"peers":0,"bytes":0,"ms":0}`,
	}
	if !slices.Equal(lines, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(lines, "\n"), strings.Join(want, "\n"))
	}
}

func TestUnmetExpectationsAreAllReported(t *testing.T) {
	result := must(scenario(t, small+`  - get: {as: bob, from: alice, data: email, purposes: [purchase]}
    expect: {granted: false, trust: 0.90, depth: 2}
  - vouch: bob friend alice 1
    expect: {error: conflict}
  - policy: {as: alice, set: {rule: []}}
    expect: {error: s.yaml}
`).Run(t.Context(), Options{}))(t)
	want := []string{
		"s.yaml:7: step 1: expected depth 2, got 1",
		"s.yaml:7: step 1: expected granted false, got true",
		`s.yaml:9: step 2: expected an error with "conflict", but the step succeeded`,
		`s.yaml:11: step 3: expected an error with "s.yaml", got: s.yaml:11: unknown key "rule"`,
	}
	if !slices.EqualFunc(result.Failures, want, func(got tacnode.Problem, want string) bool { return strings.HasPrefix(got.String(), want) }) {
		t.Errorf("got %q", result.Failures)
	}
}

func TestBadInputNamesItsLine(t *testing.T) {
	for source, want := range map[string]string{
		"":                                               "s.yaml: the scenario is empty",
		"version: 2\nnovelty: 1":                         "s.yaml:1: this file is of version 2",
		"egdes: []":                                      `s.yaml:1: unknown key "egdes" in the scenario: did you mean`,
		"settings: {transport: udp}":                     `s.yaml:1: transport cannot be "udp"`,
		"edges:\n- a friend b":                           "s.yaml:2: \"a friend b\" is not `issuer type subject trust`",
		"edges:\n- a friend A 1":                         "s.yaml:2: an edge to oneself",
		"edges:\n- a friend b 0.12345":                   "s.yaml:2: trust 0.12345 has more than four decimals",
		"graph: {file: absent.csv}":                      "s.yaml:1: cannot read the graph",
		"graph: {file: x, scale: [1]}":                   "s.yaml:1: a scale is two different numbers",
		"graph: {file: x, nodes: 9}":                     "s.yaml:1: `nodes` is only for a generated graph",
		"nodes:\n  a:\n  A:":                             "s.yaml:3: a is already under nodes, on line 2",
		"steps:\n- stop: a\n  start: a":                  "s.yaml:2: a step does one thing",
		"steps:\n- get: {as: a, data: x}":                "s.yaml:2: a get needs `from`",
		"steps:\n- remove: {as: a}":                      "s.yaml:2: `remove` needs `contact`",
		"steps:\n- remove:":                              "s.yaml:2: `remove` is empty",
		"steps:\n- add: {as: a, contact: A}":             "s.yaml:2: `add` takes two people",
		"settings: {start: needed}\nsteps:\n- rotate: a": "s.yaml:3: a key can change only while all nodes run",
		"steps:\n- advance: soon":                        `s.yaml:2: "soon" is not a length of time`,
		"steps:\n- workload: {offline: 2}":               `s.yaml:2: "2" is not a share`,
		"steps:\n- workload: {}":                         "s.yaml:2: step 1: a workload needs edges",
		"steps:\n- stop: a\n- vouch: a x b 1":            "s.yaml:3: step 2: a is stopped",
		"steps:\n- {stop: a, expect: {ms: 1}}":           "s.yaml:2: only a get or a check has a decision",
		"steps:\n- get: {as: a, from: b, data: x}\n  expect: {reason: nopath}":                                            `s.yaml:3: reason cannot be "nopath": did you mean`,
		"nodes:\n  a:\n    policy:\n      # a comment\n\n      rules:\n      - {data: x,\n         allow: {type: frind}}": "s.yaml:7: ",
	} {
		s, err := parse([]byte(source), "s.yaml")
		if err == nil {
			_, err = s.Run(t.Context(), Options{})
		}
		if !errors.Is(err, tacnode.ErrInvalid) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", source, err, want)
		}
	}
}

func TestASeedIsWhatSyncingGives(t *testing.T) {
	known := map[bool][]string{}
	for _, seeded := range []bool{false, true} {
		s := scenario(t, "graph: {generate: scale-free, nodes: 20, degree: 2}")
		s.seeded = seeded
		n := built(t, s)
		for _, m := range n.members {
			for _, edge := range must(must(n.open(m))(t).Network(t.Context()))(t) {
				known[seeded] = append(known[seeded], fmt.Sprint(m.name, " knows ", edge.Issuer, edge.Type, edge.Subject, edge.Trust, edge.Accepted))
			}
		}
		slices.Sort(known[seeded])
	}
	if len(known[true]) == 0 || !slices.Equal(known[true], known[false]) {
		t.Errorf("nodes know %d edges from seeds, and %d others from syncing", len(known[true]), len(known[false]))
	}
}

func TestWorkloadAndReport(t *testing.T) {
	eachWay(t, func(t *testing.T, seeded bool) {
		s := scenario(t, `graph: {generate: small-world, nodes: 24, degree: 2, rewire: 0.2}
edges: [1 friend <b>bold 1, <b>bold friend 2 1]
nodes: {1: {resources: {own: x}, policy: {rules: [{data: own, allow: anyone}]}}}
steps:
  - workload: {requests: 24, depths: [2, 3], thresholds: [0, 0.5], offline: [0, 30%], cheating: 0.2}
  - get: {as: 9, from: 1, data: own, purposes: [general]}
    expect: {granted: true}`)
		s.seeded = seeded
		result := pass(t, s)
		cheats, _ := result.tally(func(m measured) bool { return m.terms.cheat })
		due, granted := result.tally(func(m measured) bool { return m.due && !m.terms.cheat && m.terms.offline > 0 })
		if len(result.requests) != 49 || cheats == 0 || due == 0 || granted != due {
			t.Errorf("%d requests, %d by cheats; with people away, %d of %d rightful ones granted", len(result.requests), cheats, granted, due)
		}
		s.file = "<script>.yaml"
		var page bytes.Buffer
		check(t, result.WriteReport(&page))
		if html := page.String(); strings.Count(html, "<svg") != 7 || !strings.Contains(html, "30% offline") ||
			strings.Count(html, `<line class="path"`) != 3 || strings.Contains(html, "<script") || strings.Contains(html, "<b>") || strings.Contains(html, "NaN") {
			t.Errorf("the report is not as it should be:\n%s", html)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(small + "  - get: {as: a, from: b, data: c}\n    expect: {trust: 1e-1}\n  - policy: {as: a, set: {rules: [(a, b, c, d, 1, 1, -)]}}"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if bytes.Contains(bytes.ToLower(raw), []byte("graph")) {
			t.Skip("it would open files")
		}
		s, err := parse(raw, "s.yaml")
		if err != nil && !errors.Is(err, tacnode.ErrInvalid) {
			t.Fatal(err)
		}
		if err == nil && slices.ContainsFunc(s.steps, func(s step) bool { return s.do == nil }) {
			t.Fatal("a step does nothing")
		}
	})
}
