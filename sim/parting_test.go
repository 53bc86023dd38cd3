package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var partingSeeds = flag.Int("parting-seeds", 0, "how many seeds TestStoppingPartingAndReturning tries")

const allowDepth, denyDepth = 4, 3

// The deny rule has no threshold, so that more edges can only bar more people.
var partingPolicy = oracle.Policy{Rules: []oracle.Rule{
	{Data: "doc", Allow: &oracle.Condition{Type: "friend", Depth: allowDepth, Trust: 3000}},
	{Data: "doc", Deny: &oracle.Condition{Type: "colleague", Depth: denyDepth}},
}}

// Each seed's story is played with real syncing and with seeds, which must grant the same.
func TestStoppingPartingAndReturning(t *testing.T) {
	grants := 0
	for seed := range uint64(max(*partingSeeds, scaled(4, 1))) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synced, story := playParting(t, seed, false)
			seeded, _ := playParting(t, seed, true)
			for i, d := range synced {
				// Whether a search finds a path of four steps can depend on addresses and on
				// remembered paths, in which the two ways differ.
				other := seeded[i]
				if unfound := max(d.Depth, other.Depth) > 3 && (d.Reason == tacnode.ReasonNoPath || other.Reason == tacnode.ReasonNoPath); d.Granted != other.Granted && !unfound {
					t.Fatalf("%s from %s: %s %v with `start: all`, and %s %v with `start: needed`, after:\n%s",
						d.As, d.From, d.Reason, d.Path, other.Reason, other.Path, strings.Join(story[:d.Step], "\n"))
				} else if d.Granted {
					grants++
				}
			}
		})
	}
	if grants == 0 {
		t.Error("nothing was granted, so nothing was checked")
	}
}

// playParting has everyone ask an owner after each change, checks each grant, and
// returns the decisions on honest requests. Every change but a stop moves the clock on by a minute.
func playParting(t *testing.T, seed uint64, seeded bool) (decisions []Decision, story []string) {
	random := rand.New(rand.NewPCG(seed, 0))
	s := randomScenario(random, 10, 28)
	for i := range s.edges[:12] {
		s.edges[i].Type = "friend" // or nearly everyone would be barred
	}
	s.seeded = seeded
	c := &churn{T: t, net: built(t, s), random: random, issued: slices.Clone(s.edges), story: []string{fmt.Sprint(s.edges)}}
	owners := s.people[:2]
	for _, owner := range owners {
		check(t, c.net.put(t.Context(), c.net.byName[owner], resource{"doc", string(owner)}))
		check(t, install(t, c.net, owner, partingPolicy))
	}
	for range 40 {
		c.changeOrPart()
		owner := pick(random, owners)
		for _, requester := range s.people {
			if requester == owner || c.isStopped(owner) || c.isStopped(requester) {
				continue
			}
			cheat := random.IntN(4) == 0
			d := get(t, c.net, request{as: requester, from: owner, data: "doc", purposes: general, cheat: cheat})
			if d.Step = len(c.story); !cheat { // a cheat's luck depends on the lists that the owner happens to have
				decisions = append(decisions, d)
			}
			if !d.Granted {
				continue
			}
			if fault := c.faultIn(d); fault != "" {
				t.Fatalf("%s from %s (seeded: %t): granted along %v, though %s, after:\n%s", requester, owner, seeded, d.Path, fault, strings.Join(c.story, "\n"))
			}
		}
	}
	return decisions, c.story
}

func (c *churn) changeOrPart() {
	ctx, edge := c.Context(), pick(c.random, c.issued)
	m, other := c.net.byName[edge.To], c.net.byName[edge.From]
	if c.random.IntN(4) == 0 {
		m, other = other, m
	}
	switch kind := c.random.IntN(10); {
	case kind > 3:
		c.change()
	case m.stopped.Load():
		c.did("start: %s", m.name)(c.net.start(ctx, m.name))
	case kind == 0:
		c.did("stop: %s", m.name)(c.net.stop(ctx, m.name))
	case m.contacts[other] == "":
		c.did("add: {as: %s, contact: %s}", m.name, other.name)(c.net.addContact(ctx, m.name, other.name))
	default:
		c.did("remove: {as: %s, contact: %s}", m.name, other.name)(c.net.removeContact(ctx, m.name, other.name))
	}
}

func (c *churn) graphOf(name tacnode.Name) *localgraph.Graph {
	return must(c.net.open(c.net.byName[name]))(c.T).rig.Handle.Graph
}

// newest returns the issuer's newest list that any of the holders has who is not stopped.
func (c *churn) newest(issuer tacnode.Name, holders ...tacnode.Name) (newest *proofs.List) {
	for _, holder := range holders {
		if c.isStopped(holder) {
			continue
		}
		if list := c.graphOf(holder).List(c.net.byName[issuer].id); list != nil && (newest == nil || list.Status.Compare(newest.Status) > 0) {
			newest = list
		}
	}
	return newest
}

// faultIn says what is wrong with a grant, by what the nodes know that its owner can ask.
func (c *churn) faultIn(d Decision) string {
	var known oracle.Graph
	c.addReachable(&known, d.From, "friend", allowDepth, d.As)
	c.addReachable(&known, d.From, "colleague", denyDepth, d.As)
	for i := 1; i < len(d.Path); i++ {
		issuer, subject := d.Path[i-1], d.Path[i]
		last := i == len(d.Path)-1
		if !last && !c.isStopped(issuer) && !c.isStopped(subject) && c.net.pending(issuer, subject) {
			return fmt.Sprintf("%s has removed %s, and both are there", subject, issuer)
		}
		trust := tacnode.FullTrust // where only the requester has the edge
		if list := c.newest(issuer, d.From, issuer, d.Path[max(i-2, 0)]); list != nil {
			link, stands := list.Find(proofs.Edge{Issuer: list.Status.Issuer, Subject: c.net.byName[subject].id, Type: d.Type})
			// A list that is older than the status which the owner was shown says nothing.
			switch outdated := list.Status.Compare(c.graphOf(d.From).Status(list.Status.Issuer)) < 0; {
			case outdated:
			case !stands || (!last && link.Acceptance == nil):
				return fmt.Sprintf("the edge from %s to %s is known to be revoked or pending", issuer, subject)
			default:
				trust = link.Trust
			}
		}
		known.Vouch(issuer, d.Type, subject, trust)
	}
	if want := known.Decide(partingPolicy, churnRequest(d.From, d.As)); !want.Granted {
		return fmt.Sprint("what is known gives ", want.Reasons)
	}
	return ""
}

// addReachable adds the true edges near the owner that it can hear of: from their issuer,
// or from those who vouch for the issuer on the way there.
func (c *churn) addReachable(known *oracle.Graph, owner tacnode.Name, kind tacnode.EdgeType, depth int, requester tacnode.Name) {
	// Only a path that is shorter than the longest allowed can outrank another.
	if kind == "friend" {
		depth--
	}
	level, met := map[tacnode.Name][]tacnode.Name{owner: nil}, map[tacnode.Name]bool{owner: true}
	for range depth {
		next := map[tacnode.Name][]tacnode.Name{}
		for issuer, before := range level {
			list := c.newest(issuer, slices.Concat(before, []tacnode.Name{owner, issuer})...)
			if list == nil {
				continue
			}
			for _, link := range list.Links {
				subject := c.net.holder(link.Subject).name
				trust, stands := c.net.truth.Edge(issuer, kind, subject)
				accepted := link.Acceptance != nil && !c.net.pending(issuer, subject)
				if link.Type != kind || !stands || trust != link.Trust || (!accepted && subject != requester) {
					continue
				}
				if known.Vouch(issuer, kind, subject, trust); !met[subject] && subject != requester {
					next[subject] = append(next[subject], issuer)
				}
			}
		}
		for name := range next {
			met[name] = true
		}
		level = next
	}
}
