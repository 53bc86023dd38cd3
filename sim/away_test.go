package sim

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

// A day says whether someone is online in each of its 24 hours, which is in a third of them.
type day func(*rand.Rand) [24]bool

func inScatteredHours(random *rand.Rand) (online [24]bool) {
	for _, hour := range random.Perm(24)[:8] {
		online[hour] = true
	}
	return online
}

func inOneStretch(random *rand.Rand) (online [24]bool) {
	for start, hour := random.IntN(24), 0; hour < 8; hour++ {
		online[(start+hour)%24] = true
	}
	return online
}

// BenchmarkPeopleAway makes first requests on Advogato that the model grants, from four steps away,
// with a share of the nodes stopped. It reports the share that is granted. Run it with -benchtime 1x.
func BenchmarkPeopleAway(b *testing.B) {
	const lowest = 1000 // below the trust of any path of four edges
	for _, rules := range []struct {
		name  string
		rules []oracle.Rule
	}{
		{"threshold-4", []oracle.Rule{{Data: "doc", Allow: &oracle.Condition{Type: "friend", Depth: 4, Trust: lowest}}}},
		{"deny-3", []oracle.Rule{{Data: "doc", Allow: &oracle.Condition{Anyone: true}}, {Data: "doc", Deny: &oracle.Condition{Type: "friend", Depth: 3}}}},
	} {
		for _, before := range []struct {
			name    string
			day     day
			stopped float64
		}{{"new", nil, 0.3}, {"new", nil, 0.7}, {"scattered", inScatteredHours, 0.7}, {"stretch", inOneStretch, 0.7}} {
			b.Run(fmt.Sprint(rules.name, "/", before.name, "/", before.stopped), func(b *testing.B) {
				measureAway(b, oracle.Policy{Rules: rules.rules}, before.day, before.stopped)
			})
		}
	}
}

func measureAway(b *testing.B, policy oracle.Policy, before day, stopped float64) {
	const requests = 100
	needData(b, "advogato.konect")
	ctx, n := b.Context(), built(b, must(Load("../examples/scenarios/advogato.yaml"))(b))
	s := &sampler{net: n, random: rand.New(rand.NewPCG(1, 1)), workload: workload{thresholds: []tacnode.Trust{0}, types: n.truth.Types()}}
	away := s.share(stopped)
	check(b, n.leave(ctx, away))
	pairs := map[*member]tacnode.Name{}
	for len(pairs) < requests {
		drawn := must(s.draw(4))(b)
		if owner := n.byName[drawn.Anchor]; n.truth.Distances(drawn.Anchor, drawn.Type, 4)[drawn.Requester] == 4 && pairs[owner] == "" {
			pairs[owner] = drawn.Requester
			check(b, errors.Join(n.put(ctx, owner, resource{"doc", "hello"}), install(b, n, owner.name, policy)))
		}
	}
	if before != nil {
		liveADay(b, n, s.random, before, slices.Collect(maps.Keys(pairs)))
	}
	setAway(b, n, func(m *member) bool { return slices.Contains(away, m) })
	reasons := map[tacnode.Reason]float64{tacnode.ReasonGranted: 0}
	for owner, requester := range pairs {
		reasons[get(b, n, request{as: requester, from: owner.name, data: "doc", purposes: general}).Reason]++
	}
	for reason, count := range reasons {
		b.ReportMetric(100*count/requests, "%-"+string(reason))
	}
}

func liveADay(b *testing.B, n *network, random *rand.Rand, draw day, owners []*member) {
	online := map[*member][24]bool{}
	for _, m := range n.members {
		online[m] = draw(random)
	}
	for hour := range 24 {
		setAway(b, n, func(m *member) bool { return !online[m][hour] })
		for _, owner := range owners {
			if online[owner][hour] {
				must(n.open(owner))(b)
			}
		}
		check(b, n.live(b.Context(), time.Hour))
	}
}

func setAway(b *testing.B, n *network, isAway func(*member) bool) {
	check(b, n.sleepAll())
	for _, m := range n.members {
		m.stopped.Store(isAway(m))
	}
}
