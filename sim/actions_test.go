package sim

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var (
	randomActions = []tacnode.Action{"read", "add", "edit"}
	randomQuotas  = []tacnode.Quota{1000, 2000, 3000}
)

// spread adds rules to a policy, and gives all its rules random actions.
func (a author) spread(p oracle.Policy) oracle.Policy {
	p.Actions, p.Rules = randomActions[2:], append(p.Rules, a.policy().Rules...)
	for i := range p.Rules {
		rule := &p.Rules[i]
		rule.Actions = some(a, randomActions, 0, 2)
		if earlier := &p.Rules[a.IntN(i+1)]; earlier != rule && plain(*rule) && plain(*earlier) && earlier.Widens == nil && a.oneIn(2) {
			earlier.ID = "r" + string(rune('a'+slices.IndexFunc(p.Rules, func(r oracle.Rule) bool { return r.Allow == earlier.Allow })))
			rule.Data, rule.Actions, rule.Widens, rule.Obligations, rule.Allow.Except = earlier.Data, earlier.Actions, []string{earlier.ID}, nil, nil
		}
		if rule.Allow != nil && slices.Contains(rule.Actions, "add") {
			rule.Quota, rule.Review = pick(a.Rand, randomQuotas).String(), pick(a.Rand, []*bool{nil, new(true), new(false), new(false)})
		}
	}
	return p
}

func plain(rule oracle.Rule) bool { return rule.Allow != nil && !rule.Also && !rule.Only }

func TestSharingKeepsActionsApart(t *testing.T) {
	changed, splits := map[tacnode.Action]int{}, 0
	for seed := range uint64(scaled(24, 8)) {
		w := newWorld(t, rand.New(rand.NewPCG(seed, 3)), randomActions...)
		for range 8 {
			action := pick(w.Rand, randomActions)
			edit := tacnode.PolicyEdit{Unshare: w.unshare()}
			if w.oneIn(2) {
				edit = tacnode.PolicyEdit{Share: w.share()}
				if edit.Share.Action = action; action == "add" {
					edit.Share.Quota, edit.Share.NoReview = pick(w.Rand, randomQuotas), w.oneIn(2)
				}
			} else if w.oneIn(2) {
				edit.Unshare.Action = action
			}
			for _, q := range w.try(seed, edit) {
				changed[q.Action]++
			}
		}
		splits += strings.Count(string(w.source), "split-")
	}
	if t.Log(changed, splits); len(changed) != len(randomActions) || splits == 0 {
		t.Errorf("the edits changed these decisions: %v, and split %d rules", changed, splits)
	}
}

func TestABarStopsEveryAction(t *testing.T) {
	stopped := map[tacnode.Action]bool{}
	for seed := range uint64(15) {
		w := newWorld(t, rand.New(rand.NewPCG(seed, 4)), randomActions...)
		before, who := w.outcomes, pick(w.Rand, w.people)
		// A deny rule for one action must not pass for the bar.
		w.adopt(must(policy.Edit(w.source, tacnode.PolicyEdit{Add: "{data: blog, actions: [edit], deny: {peer: " + string(who) + "}}"}, w.options))(t))
		w.adopt(must(policy.Edit(w.source, tacnode.PolicyEdit{Bar: &tacnode.Bar{Name: who, Data: "blog"}}, w.options))(t))
		for i, q := range w.requests {
			barred := q.Requester == who && tacnode.DataName("blog").Covers(q.Data)
			if w.outcomes[i].Granted != (before[i].Granted && !barred) {
				t.Fatalf("seed %d: with %s barred, %+v is %+v under\n%s", seed, who, q, w.outcomes[i], w.source)
			} else if barred && before[i].Granted {
				stopped[q.Action] = true
			}
		}
	}
	if len(stopped) != len(randomActions) {
		t.Errorf("the bars stopped only %v", stopped)
	}
}

// Real nodes decide each action as the oracle does, and report each change of it.
func TestRandomActions(t *testing.T) {
	grants := map[tacnode.Action]int{}
	eachSeed(t, scaled(2, 1), func(t *testing.T, random *rand.Rand, seeded bool) {
		s := randomScenario(random, 8, 32)
		s.seeded = seeded
		n := built(t, s)
		owner := n.byName[s.edges[0].From]
		node, a := must(n.open(owner))(t), newAuthor(t, n, random, owner, s.people)
		for _, data := range randomData {
			check(t, n.put(t.Context(), owner, resource{data, string(owner.name) + string(data)}))
		}
		var old oracle.Policy
		for range 8 {
			rules := a.spread(a.policy())
			source := must(rules.YAML())(t)
			if strings.Contains(string(source), `"of":"*"`) {
				rules = must(oracle.ReadPolicy([]byte(strings.ReplaceAll(string(source), `"of":"*"`, `"of":"me"`))))(t) // only a requester knows all who vouch for it
			}
			for _, name := range a.people {
				check(t, n.introduce(t.Context(), owner, n.byName[name]))
			}
			report, err := node.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: must(rules.YAML())(t), DryRun: true})
			if err != nil && strings.Contains(err.Error(), "conflict") {
				continue
			}
			check(t, err)
			check(t, install(t, n, owner.name, rules))
			for _, requester := range a.people {
				q := oracle.Request{Time: n.now(), Owner: owner.name, Requester: requester, Data: pick(random, randomData), Purposes: some(a, randomPurposes, 1, 1)}
				compareAnswers(t, n, rules, q)
				for _, q.Action = range []tacnode.Action{"read", "add", "edit", "fly"} {
					want, id := n.truth.Decide(rules, q), n.byName[requester].peerID()
					got := must(node.CheckAction(t.Context(), id, q.Action, q.Data, q.Purposes...))(t)
					if got.Granted != want.Granted || !slices.Contains(want.Reasons, got.Reason) || got.Intake != want.Intake() {
						t.Errorf("%+v: Check says %+v, the oracle %+v", q, got, want)
					}
					if !want.Granted {
						continue
					}
					grants[q.Action]++
					audience := must(node.WhoMay(t.Context(), q.Action, q.Data, q.Purposes...))(t)
					if !slices.ContainsFunc(audience.Granted, func(d tacnode.Decision) bool { return d.As == requester }) {
						t.Errorf("%+v: Who leaves them out", q)
					}
					gain := func(a tacnode.Access) bool {
						return a.Person == requester && a.Action.OrRead() == q.Action && a.Data.Covers(q.Data)
					}
					if !n.truth.Decide(old, q).Granted && !slices.ContainsFunc(report.Gains, gain) {
						t.Errorf("%+v: the report leaves out this gain: %+v", q, report.Gains)
					}
				}
			}
			if old = rules; t.Failed() {
				t.Fatalf("under %s\nwith %v", must(rules.YAML())(t), s.edges)
			}
		}
	})
	if t.Log(grants); len(grants) != len(randomActions) {
		t.Errorf("only these were granted: %v", grants)
	}
}
