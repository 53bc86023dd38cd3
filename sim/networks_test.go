package sim

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var general = []tacnode.Purpose{"general"}

func TestLazega(t *testing.T) {
	needData(t, "lazega.edges")
	s := must(Load("../examples/scenarios/lazega.yaml"))(t)
	result := pass(t, s)
	t.Log(result.Summary())
	kinds := map[string]bool{}
	for _, m := range result.requests {
		if m.Granted {
			kinds[fmt.Sprint(m.Type, m.Depth)] = true
		}
	}
	refused, _ := result.tally(func(m measured) bool { return !m.Granted })
	const typesAndDepths = 3*4 - 1 // no sampled co-workers are four edges apart
	if result.started != 71 || len(result.requests) != 300 || len(kinds) < typesAndDepths || refused == 0 {
		t.Errorf("%d people, %d requests, %d refused, grants for %v", result.started, len(result.requests), refused, kinds)
	}
}

var (
	randomTypes  = []tacnode.EdgeType{"friend", "colleague"}
	randomTrusts = []tacnode.Trust{0, 1000, 3333, 5000, 7000, 7000, 9000, 9000, 9999, 10000, 10000}
)

func randomEdge(random *rand.Rand, people []tacnode.Name) graphfile.Edge {
	ends := random.Perm(len(people))
	return graphfile.Edge{From: people[ends[0]], To: people[ends[1]], Type: pick(random, randomTypes), Trust: pick(random, randomTrusts)}
}

func randomScenario(random *rand.Rand, people, edges int) *Scenario {
	s := &Scenario{file: "random", settings: settings.Default()}
	for i := range people {
		s.people = append(s.people, tacnode.Name("p"+strconv.Itoa(i)))
	}
	for range edges {
		s.edges = append(s.edges, randomEdge(random, s.people))
	}
	return s
}

// eachSeed runs a test with a few seeds, of which every other one has a seeded network.
func eachSeed(t *testing.T, seeds int, test func(t *testing.T, random *rand.Rand, seeded bool)) {
	t.Helper()
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(t, rand.New(rand.NewPCG(seed, 0)), seed%2 == 1) })
	}
}

func install(t testing.TB, n *network, owner tacnode.Name, policy oracle.Policy) error {
	t.Helper()
	source := must(policy.YAML())(t)
	named := slices.DeleteFunc(slices.Clone(n.scenario.people), func(name tacnode.Name) bool {
		return !bytes.Contains(source, []byte(strconv.Quote(string(name))))
	})
	return n.setPolicy(t.Context(), &policyText{owner: owner, source: source, people: named})
}

func oneRule(q oracle.Question, threshold tacnode.Trust) oracle.Policy {
	policy := oracle.Policy{Rules: []oracle.Rule{{Data: "doc", Allow: &oracle.Condition{Type: q.Type, Depth: q.Depth, Trust: threshold}}}}
	if q.Weakest {
		policy.Trust = "min"
	}
	return policy
}

func get(t testing.TB, n *network, q request) Decision {
	t.Helper()
	q.agree = true
	o := must(n.ask(t.Context(), q))(t)
	if o.fault != "" {
		t.Errorf("%+v: %s", q, o.fault)
	}
	return o.Decision
}

// TestRandomGraphs asks for every pair of an owner and a requester, also those
// with no path, at thresholds that the best path just meets or just misses.
func TestRandomGraphs(t *testing.T) {
	eachSeed(t, scaled(8, 2), func(t *testing.T, random *rand.Rand, seeded bool) {
		s := randomScenario(random, 16, 50+random.IntN(50))
		s.seeded = seeded
		n := built(t, s)
		for _, owner := range s.people[:scaled(6, 3)] {
			check(t, n.put(t.Context(), n.byName[owner], resource{"doc", string(owner)}))
			for _, requester := range s.people {
				if requester == owner {
					continue
				}
				q := terms{Question: oracle.Question{Anchor: owner, Requester: requester, Type: pick(random, randomTypes), Depth: 1 + random.IntN(4), Weakest: random.IntN(4) == 0}}
				if path, ok := n.truth.Relationship(q.Question); ok && random.IntN(4) > 0 {
					trust, _ := path.Trust.Float64()
					q.threshold = min(tacnode.Trust(trust*10000)+tacnode.Trust(random.IntN(2)), tacnode.FullTrust)
				}
				check(t, install(t, n, owner, oneRule(q.Question, q.threshold)))
				d := get(t, n, request{as: requester, from: owner, data: "doc", purposes: general})
				if got, want := brief(d.Reason, d.Depth, d.trustText()), n.expected(q); got != want {
					t.Errorf("%+v: got %s, want %s", q, got, want)
				}
			}
		}
		if t.Failed() {
			t.Log(s.edges)
		}
	})
}

// advogatoSample returns the members whom a walk from the first reaches soonest,
// with the edges among them.
func advogatoSample(t *testing.T, members int) *Scenario {
	t.Helper()
	needData(t, "advogato.konect")
	s := scenario(t, "graph: {file: $TACNODE_DATA/advogato.konect}")
	subjects := map[tacnode.Name][]tacnode.Name{}
	for _, edge := range s.edges {
		subjects[edge.From] = append(subjects[edge.From], edge.To)
	}
	s.people = s.people[:1]
	taken := map[tacnode.Name]bool{s.people[0]: true}
	for i := 0; i < len(s.people); i++ {
		for _, subject := range subjects[s.people[i]] {
			if !taken[subject] && len(s.people) < members {
				taken[subject], s.people = true, append(s.people, subject)
			}
		}
	}
	s.edges = slices.DeleteFunc(s.edges, func(e graphfile.Edge) bool { return !taken[e.From] || !taken[e.To] })
	return s
}

func TestHidingTheShortestPathNeverPays(t *testing.T) {
	s := advogatoSample(t, 900)
	n, random := built(t, s), rand.New(rand.NewPCG(1, 0))
	caught := map[int]int{} // by the depth of the hidden path
	for cheats, attempts := 0, 0; cheats < scaled(100, 15); attempts++ {
		if attempts == 20_000 {
			t.Fatalf("found only %d requesters for whom hiding would pay", cheats)
		}
		q := oracle.Question{Anchor: pick(random, s.people), Requester: pick(random, s.people), Type: graphfile.DefaultType, Depth: 4}
		threshold := pick(random, []tacnode.Trust{5000, 7000, 9000})
		shortest, related := n.truth.Relationship(q)
		if !related || shortest.Meets(threshold) {
			continue
		}
		if detour, ok := n.truth.Detour(q); !ok || !detour.Meets(threshold) {
			continue
		}
		cheats++
		check(t, n.put(t.Context(), n.byName[q.Anchor], resource{"doc", "secret"}))
		check(t, install(t, n, q.Anchor, oneRule(q, threshold)))
		d := get(t, n, request{as: q.Requester, from: q.Anchor, data: "doc", purposes: general, cheat: true})
		// The owner must have found the hidden path, and not merely rejected the one shown.
		if d.Granted || d.Reason != tacnode.ReasonTrust || d.Depth != shortest.Depth() {
			t.Errorf("%+v at %s: got %s at depth %d, though the shortest path is %v", q, threshold, d.Reason, d.Depth, shortest.People)
		}
		caught[d.Depth]++
	}
	t.Logf("hidden paths found, by depth: %v", caught)
	if len(s.people) != 900 || caught[3] == 0 {
		t.Errorf("among %d members, no hidden path lay beyond the owner's replicas", len(s.people))
	}
}
