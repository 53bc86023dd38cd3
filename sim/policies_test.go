package sim

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var (
	randomData     = []tacnode.DataName{"blog/news", "blog/diary/monday", "blog/about", "blogroll"}
	randomScopes   = []tacnode.DataName{"blog", "blog", "blog/diary", "blog/news", "blogroll"}
	randomPurposes = []tacnode.Purpose{"general", "admin", "marketing", "record", "advertise", "purchase", "personal"}
	// In this hierarchy advertise has two parents.
	twoParents = map[tacnode.Purpose][]tacnode.Purpose{
		"general": {"admin", "marketing", "purchase", "personal"}, "admin": {"record", "advertise"}, "marketing": {"advertise"},
	}
)

// author writes random policies that use the whole language.
type author struct {
	*rand.Rand
	people, anchors []tacnode.Name
	// now is when the policy is set. Its rules start and end in the seconds around that.
	now time.Time
}

func newAuthor(t *testing.T, n *network, random *rand.Rand, owner *member, people []tacnode.Name) author {
	a := author{Rand: random, now: n.now(), people: slices.DeleteFunc(slices.Clone(people), func(name tacnode.Name) bool { return name == owner.name })}
	for _, id := range must(n.open(owner))(t).rig.Handle.Graph.Linked() {
		a.anchors = append(a.anchors, n.byID[id].name)
	}
	slices.Sort(a.anchors)
	return a
}

func (a author) oneIn(n int) bool { return a.IntN(n) == 0 }

func some[T any](a author, among []T, least, most int) (chosen []T) {
	for _, i := range a.Perm(len(among))[:min(least+a.IntN(most-least+1), len(among))] {
		chosen = append(chosen, among[i])
	}
	return chosen
}

func (a author) policy() oracle.Policy {
	p := oracle.Policy{
		Types:       randomTypes,
		Trust:       pick(a.Rand, []string{"", "product", "min"}),
		Prohibition: pick(a.Rand, []string{"", "subtree", "paper"}),
		Groups:      map[tacnode.Name][]tacnode.Name{"board": some(a, a.anchors, 1, 2), "club": some(a, a.people, 1, 4)},
		Data:        map[tacnode.DataName]oracle.Entry{},
	}
	if a.oneIn(2) {
		p.Purposes = twoParents
	}
	for _, name := range some(a, randomScopes, 0, 2) {
		entry := oracle.Entry{Combine: pick(a.Rand, []string{"matching", "all", "any", "any"})}
		if a.oneIn(3) {
			entry.Allow, entry.Prohibit = some(a, randomPurposes[:3], 0, 2), some(a, randomPurposes[1:], 0, 1)
		}
		p.Data[name] = entry
	}
	for range 2 + a.IntN(4) {
		rule := oracle.Rule{Data: pick(a.Rand, randomScopes), Purposes: some(a, randomPurposes, 0, a.IntN(3))}
		if from := a.now.Add(time.Duration(a.IntN(8)-2) * time.Second); a.oneIn(3) {
			until := from.Add(time.Duration(1+a.IntN(6)) * time.Second)
			rule.From, rule.Until = pick(a.Rand, []time.Time{from, {}}), pick(a.Rand, []time.Time{until, until, {}})
		}
		deny := a.oneIn(4)
		if condition := a.condition(deny, 2); deny {
			rule.Deny = &condition
		} else {
			rule.Allow = &condition
			rule.Obligations = some(a, []tacnode.Obligation{pick(a.Rand, []tacnode.Obligation{"notify(inbox)", "notify(opt-out)"}), "retain(30d)", "no-reshare"}, 0, 1)
			rule.Also = a.oneIn(5)
			rule.Only = !rule.Also && a.oneIn(10)
			if a.oneIn(8) {
				rule.NotFor = some(a, randomPurposes[1:], 1, 1)
			}
			if rule.Data == "blog" && !condition.Anyone && a.oneIn(5) {
				condition.Except = some(a, []tacnode.DataName{"blog/diary", "blog/about"}, 1, 2)
			}
		}
		p.Rules = append(p.Rules, rule)
	}
	return p
}

func (a author) condition(deny bool, nesting int) oracle.Condition {
	switch kind := a.IntN(12); {
	case kind == 0 && !deny:
		return oracle.Condition{Anyone: true}
	case kind == 1:
		return oracle.Condition{Peer: pick(a.Rand, []tacnode.Name{"club", pick(a.Rand, a.people)})}
	case kind <= 3 && nesting > 0:
		return oracle.Condition{Any: []oracle.Condition{a.condition(deny, nesting-1), a.condition(deny, nesting-1)}}
	case kind == 4 && nesting > 0:
		return oracle.Condition{All: []oracle.Condition{a.condition(deny, nesting-1), a.condition(deny, nesting-1)}}
	}
	c := oracle.Condition{
		Of:    pick(a.Rand, []tacnode.Name{"", "", "me", "board", pick(a.Rand, a.anchors)}),
		Type:  pick(a.Rand, []tacnode.EdgeType{"friend", "colleague", oracle.Wildcard}),
		Depth: a.IntN(5), Trust: pick(a.Rand, []tacnode.Trust{0, 0, 2500, 4900, 7000}),
	}
	if c.Of != "" && c.Of != "me" { // another anchor is a step away, of the default reach of 3
		c.Depth = min(c.Depth, 3)
	}
	if !deny && a.oneIn(12) {
		c.Of = oracle.Wildcard
	}
	return c
}

func TestRandomPolicies(t *testing.T) {
	reasons, files := map[tacnode.Reason]int{}, 0
	eachSeed(t, scaled(8, 2), func(t *testing.T, random *rand.Rand, seeded bool) {
		s := randomScenario(random, 12, 48)
		s.seeded = seeded
		n := built(t, s)
		for range scaled(10, 6) {
			owner := n.byName[pick(random, s.edges).From]
			a := newAuthor(t, n, random, owner, s.people)
			policy := a.policy()
			if err := install(t, n, owner.name, policy); err != nil {
				if !strings.Contains(err.Error(), "conflict") {
					t.Fatalf("%s: %v", must(policy.YAML())(t), err)
				}
				continue
			}
			for _, data := range randomData {
				check(t, n.put(t.Context(), owner, resource{data, string(owner.name) + string(data)}))
			}
			for _, requester := range s.people {
				n.seconds.Add(int64(a.IntN(2)))
				request := oracle.Request{Time: n.now(), Owner: owner.name, Requester: requester, Data: pick(random, randomData), Purposes: some(a, randomPurposes, 1, 1+a.IntN(2))}
				if a.oneIn(20) {
					request.Purposes = append(request.Purposes, "curiosity")
				}
				reasons[compareAnswers(t, n, policy, request)]++
				request.Data = pick(random, []tacnode.DataName{"blog", "blog", "blog/diary"})
				files += compareFolder(t, n, policy, request, a.oneIn(3))
			}
			if t.Failed() {
				t.Fatalf("under %s\nwith %v", must(policy.YAML())(t), s.edges)
			}
		}
	})
	if t.Log(reasons, files); files == 0 {
		t.Error("no folder had a file to give")
	}
	for _, reason := range []tacnode.Reason{"owner", "unknown-purpose", "no-rule", "no-path", "trust", "granted"} {
		if reasons[reason] == 0 {
			t.Errorf("no request ended in %s", reason)
		}
	}
}

// compareAnswers puts one question to the oracle, and to Get, Check, Who and List.
func compareAnswers(t *testing.T, n *network, policy oracle.Policy, q oracle.Request) tacnode.Reason {
	t.Helper()
	want := n.truth.Decide(policy, q)
	compare := func(call string, granted bool, reason tacnode.Reason, obligations []tacnode.Obligation) {
		t.Helper()
		if granted != want.Granted || !slices.Contains(want.Reasons, reason) || (granted && setText(obligations) != setText(want.Obligations)) {
			t.Errorf("%+v: %s says %s %v, the oracle %+v", q, call, reason, obligations, want)
		}
	}
	got := get(t, n, request{as: q.Requester, from: q.Owner, data: q.Data, purposes: q.Purposes})
	compare("Get", got.Granted, got.Reason, got.Obligations)

	owner, requester := n.byName[q.Owner], n.byName[q.Requester]
	checked := must(must(n.open(owner))(t).Check(t.Context(), requester.peerID(), q.Data, q.Purposes...))(t)
	// Only a requester knows all who vouch for it.
	if checked.Reason != tacnode.ReasonUndecided || !strings.Contains(string(must(policy.YAML())(t)), `"of":"*"`) {
		compare("Check", checked.Granted, checked.Reason, checked.Obligations)
	}
	if owner == requester || got.Reason == tacnode.ReasonUnknownPurpose {
		return got.Reason
	}

	audience := must(must(n.open(owner))(t).Who(t.Context(), q.Data, q.Purposes...))(t)
	named := slices.ContainsFunc(audience.Granted, func(d tacnode.Decision) bool { return d.Requester == tacnode.PeerID(requester.peerID()) })
	if named != want.Granted && (named || (audience.Complete && !audience.Anyone)) {
		t.Errorf("%+v: Who names the requester: %t, the oracle says %+v", q, named, want)
	}

	listing := must(must(n.open(requester))(t).List(t.Context(), owner.peerID(), "", q.Purposes...))(t)
	if listed := slices.ContainsFunc(listing.Items, func(o tacnode.Offer) bool { return o.Name == q.Data }); listed != want.Granted {
		t.Errorf("%+v: List gives %+v, the oracle says %+v", q, listing, want)
	}
	return got.Reason
}

// compareFolder asks for a folder, and the oracle for each file alone. It returns how many came.
func compareFolder(t *testing.T, n *network, policy oracle.Policy, q oracle.Request, cheat bool) int {
	t.Helper()
	folder := q.Data
	got := get(t, n, request{as: q.Requester, from: q.Owner, data: folder, folder: true, purposes: q.Purposes, cheat: cheat})
	var obligations []tacnode.Obligation
	for _, q.Data = range randomData {
		want, sent := n.truth.Decide(policy, q), slices.Contains(got.Files, q.Data)
		if due := want.Granted && folder.Covers(q.Data); sent != due && (sent || !cheat) {
			t.Errorf("%+v: the folder %s has %v (cheating: %t), the oracle says %+v", q, folder, got.Files, cheat, want)
		} else if sent {
			obligations = append(obligations, want.Obligations...)
		}
	}
	slices.Sort(obligations)
	if obligations = slices.Compact(obligations); got.Granted && !cheat && setText(got.Obligations) != setText(obligations) {
		t.Errorf("%+v: the folder %s comes with %v, its files with %v", q, folder, got.Obligations, obligations)
	}
	return len(got.Files)
}
