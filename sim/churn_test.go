package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var churnPolicy = oracle.Policy{Rules: []oracle.Rule{
	{Data: "doc", Allow: &oracle.Condition{Type: "friend", Depth: 4, Trust: 3000}},
	{Data: "doc", Deny: &oracle.Condition{Type: "colleague", Depth: 2, Trust: 5000}},
}}

// churn changes a network at random.
type churn struct {
	*testing.T
	net    *network
	random *rand.Rand
	// issued has every edge that ever stood, and story the steps so far.
	issued []graphfile.Edge
	story  []string
}

func TestChurn(t *testing.T) {
	grants := 0
	eachSeed(t, scaled(8, 2), func(t *testing.T, random *rand.Rand, seeded bool) {
		s := randomScenario(random, 10, 34)
		s.seeded = seeded
		c := &churn{T: t, net: built(t, s), random: random, issued: slices.Clone(s.edges)}
		owners := s.people[:3]
		for _, owner := range owners {
			check(t, c.net.put(t.Context(), c.net.byName[owner], resource{"doc", string(owner)}))
			check(t, install(t, c.net, owner, churnPolicy))
		}
		for range scaled(3, 2) {
			for range 15 {
				c.change()
				for range 3 {
					if c.askMeanwhile(pick(random, owners), pick(random, s.people)) {
						grants++
					}
				}
			}
			for _, name := range s.people {
				c.did("start: %s", name)(c.net.start(t.Context(), name))
			}
			for _, owner := range owners {
				for _, requester := range s.people {
					got, want := c.ask(owner, requester, false), c.net.truth.Decide(churnPolicy, churnRequest(owner, requester))
					if !slices.Contains(want.Reasons, got.Reason) {
						t.Errorf("with all back, %s from %s: got %+v, want %v", requester, owner, got, want.Reasons)
					}
				}
			}
			if t.Failed() {
				t.Fatalf("from %v, after:\n%s", s.edges, strings.Join(c.story, "\n"))
			}
		}
	})
	if grants == 0 {
		t.Error("nothing was granted during the churn, so nothing was checked")
	}
}

func churnRequest(owner, requester tacnode.Name) oracle.Request {
	return oracle.Request{Owner: owner, Requester: requester, Data: "doc", Purposes: general}
}

func (c *churn) did(format string, args ...any) func(error) {
	c.story = append(c.story, fmt.Sprintf(format, args...))
	return func(err error) {
		if err != nil {
			c.Fatalf("%v, from %v, after:\n%s", err, c.net.scenario.edges, strings.Join(c.story, "\n"))
		}
	}
}

func (c *churn) isStopped(name tacnode.Name) bool { return c.net.byName[name].stopped.Load() }

func (c *churn) change() {
	ctx, people := c.Context(), c.net.scenario.people
	old, name := pick(c.random, c.issued), pick(c.random, people)
	_, stands := c.net.truth.Edge(old.From, old.Type, old.To)
	switch kind := c.random.IntN(10); {
	case kind < 3 && stands && !c.isStopped(old.From):
		c.did("revoke: %s %s %s", old.From, old.Type, old.To)(c.net.revoke(ctx, old))
	case kind < 6:
		edge := randomEdge(c.random, people)
		if kind == 5 {
			edge.From, edge.Type, edge.To = old.From, old.Type, old.To
		}
		if !c.isStopped(edge.From) {
			c.issued = append(c.issued, edge)
			c.did("vouch: %s %s %s %s", edge.From, edge.Type, edge.To, edge.Trust)(c.net.vouch(ctx, edge))
		}
	case kind == 6:
		c.did("advance: 40h")(c.net.advance(ctx, 40*time.Hour))
	case c.isStopped(name):
		c.did("start: %s", name)(c.net.start(ctx, name))
	default:
		c.did("stop: %s", name)(c.net.stop(ctx, name))
	}
}

func (c *churn) ask(owner, requester tacnode.Name, cheat bool) Decision {
	d := get(c.T, c.net, request{as: requester, from: owner, data: "doc", purposes: general, cheat: cheat})
	c.did("get: {as: %s, from: %s, cheat: %t} # %s %v", requester, owner, cheat, d.Reason, d.Path)
	return d
}

// askMeanwhile checks that a grant is one that the model gives on the newest
// lists that the owner knows. Where it knows none, the path's edge must once
// have been issued, and must still stand if its issuer could have said otherwise.
func (c *churn) askMeanwhile(owner, requester tacnode.Name) (granted bool) {
	if c.isStopped(requester) || owner == requester {
		return false
	}
	d := c.ask(owner, requester, c.random.IntN(3) == 0)
	if !d.Granted {
		return false
	}
	known := must(c.net.open(c.net.byName[owner]))(c.T).rig.Handle.Graph
	var view oracle.Graph
	for _, list := range known.Lists() {
		for _, link := range list.Links {
			if subject := c.net.byID[link.Subject].name; link.Acceptance != nil || subject == requester {
				view.Vouch(c.net.byID[link.Issuer].name, link.Type, subject, link.Trust)
			}
		}
	}
	for i := 1; i < len(d.Path); i++ {
		issuer, subject := c.net.byName[d.Path[i-1]], d.Path[i]
		if _, stands := c.net.truth.Edge(issuer.name, d.Type, subject); !stands && !issuer.stopped.Load() {
			c.Errorf("%s from %s: granted along %v, though %s is there and has revoked", requester, owner, d.Path, issuer.name)
		}
		if list := known.List(issuer.id); list != nil && list.Status.Compare(known.Status(issuer.id)) == 0 {
			continue
		}
		for _, edge := range c.issued {
			if best, _ := view.Edge(issuer.name, d.Type, subject); edge.From == issuer.name && edge.Type == d.Type && edge.To == subject {
				view.Vouch(edge.From, edge.Type, edge.To, max(best, edge.Trust))
			}
		}
	}
	if want := view.Decide(churnPolicy, churnRequest(owner, requester)); !want.Granted {
		c.Errorf("%s from %s: granted along %v, though what the owner knows gives %v", requester, owner, d.Path, want.Reasons)
	}
	return true
}
