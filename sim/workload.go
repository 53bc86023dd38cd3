package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

const sampledData tacnode.DataName = "workload"

const (
	sampledBytes = 1024
	maxRequests  = 1_000_000
)

// workload is many requests, drawn at random and checked against the oracle.
type workload struct {
	requests   int
	depths     []int
	thresholds []tacnode.Trust
	types      []tacnode.EdgeType
	// offline has a share of the nodes for each round of requests.
	offline []float64
	// cheating is a share of the nodes, beyond a share of the requests.
	cheating, beyond float64
	seed             uint64
}

// terms is the parameters that were drawn for one of a workload's requests.
type terms struct {
	oracle.Question
	threshold tacnode.Trust
	offline   float64
	cheat     bool
}

// measured is a decision, and for a workload's request what it should have been.
type measured struct {
	Decision
	terms terms
	// due is set if the model grants the request, and wrong if the decision is at fault.
	due, wrong bool
}

func (p *parser) readWorkload(node *yaml.Node) workload {
	const usualRequests, usualBeyond = 100, 0.1
	fields := p.Fields(node, "a workload", "requests", "depths", "thresholds", "types", "offline", "cheating", "beyond", "seed")
	requests, _ := p.Int(fields["requests"], "requests", 1, maxRequests)
	return workload{
		requests:   cmp.Or(requests, usualRequests),
		depths:     or(values(p, fields["depths"], "depths", parseDepth), 1, 2, 3),
		thresholds: or(values(p, fields["thresholds"], "thresholds", tacnode.ParseTrust), 0, tacnode.FullTrust/2),
		types:      values(p, fields["types"], "types", tacnode.ParseEdgeType),
		offline:    or(values(p, fields["offline"], "offline", parseShare), 0),
		cheating:   p.readShare(fields["cheating"], "cheating", 0),
		beyond:     p.readShare(fields["beyond"], "beyond", usualBeyond),
		seed:       p.readSeed(fields["seed"]),
	}
}

func or[T any](given []T, usual ...T) []T {
	if len(given) == 0 {
		return usual
	}
	return given
}

func parseDepth(text string) (int, error) {
	depth, err := strconv.Atoi(text)
	if err != nil || depth < 1 || depth > tacnode.MaxDepth {
		return 0, fmt.Errorf("a depth is a whole number from 1 to %d, not %.40q", tacnode.MaxDepth, text)
	}
	return depth, nil
}

// sampler draws a workload's requests.
type sampler struct {
	workload
	net      *network
	random   *rand.Rand
	cheaters map[*member]bool
}

func (r *run) workload(ctx context.Context, w workload) error {
	s := &sampler{workload: w, net: r.net, random: rand.New(rand.NewPCG(w.seed, 1)), cheaters: map[*member]bool{}} // seeded, so that runs repeat
	if len(s.types) == 0 {
		s.types = r.net.truth.Types()
	}
	if len(s.types) == 0 {
		return invalidf("a workload needs edges to draw its requests from")
	}
	for _, m := range s.share(w.cheating) {
		s.cheaters[m] = true
	}
	for _, offline := range w.offline {
		away := s.share(offline)
		if err := r.net.leave(ctx, away); err != nil {
			return err
		}
		for i := range w.requests {
			r.progress("step %d: request %d of %d, with %d nodes offline", r.number, i+1, w.requests, len(away))
			t, err := s.draw(w.depths[i%len(w.depths)])
			if t.offline = offline; err == nil {
				err = r.sample(ctx, t)
			}
			if err != nil {
				return err
			}
		}
		if err := r.net.comeBack(ctx, away); err != nil {
			return err
		}
	}
	return nil
}

// share draws that share of the nodes that are not stopped.
func (s *sampler) share(share float64) []*member {
	members := slices.DeleteFunc(slices.Clone(s.net.members), func(m *member) bool { return m.stopped.Load() })
	s.random.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	return members[:int(math.Round(share*float64(len(members))))]
}

func pick[T any](random *rand.Rand, among []T) T { return among[random.IntN(len(among))] }

// draw finds two running nodes that lie as far apart as a rule of that depth
// allows. A cheat is a step nearer, or it would have no longer path to show.
func (s *sampler) draw(depth int) (terms, error) {
	const attempts = 2000
	t := terms{threshold: pick(s.random, s.thresholds), cheat: s.random.Float64() < s.cheating}
	distance := depth
	if beyond := s.random.Float64() < s.beyond; t.cheat {
		distance = max(depth-1, 1)
	} else if beyond {
		distance++
	}
	for attempt := range attempts {
		if attempt == attempts/100 { // the graph may end at this depth
			distance = min(distance, depth)
		}
		owner, kind := pick(s.random, s.net.members), pick(s.random, s.types)
		if owner.stopped.Load() {
			continue
		}
		distances := s.net.truth.Distances(owner.name, kind, distance)
		var candidates []*member
		for _, m := range s.net.members {
			if distances[m.name] == distance && !m.stopped.Load() && s.cheaters[m] == t.cheat {
				candidates = append(candidates, m)
			}
		}
		if len(candidates) > 0 {
			t.Question = oracle.Question{Anchor: owner.name, Requester: pick(s.random, candidates).name, Type: kind, Depth: depth}
			return t, nil
		}
	}
	return t, invalidf("found no two running nodes %d edges apart in %d attempts: lower `depths` or `offline`, or check `types`", distance, attempts)
}

// sample gives the owner one rule for one request, and then its own policy back.
func (r *run) sample(ctx context.Context, t terms) error {
	owner := r.net.byName[t.Anchor]
	own := cmp.Or(owner.policy, &policyText{owner: owner.name, source: []byte("rules: []")})
	source, err := oracle.Policy{
		Types: []tacnode.EdgeType{t.Type},
		Rules: []oracle.Rule{{Data: sampledData, Allow: &oracle.Condition{Type: t.Type, Depth: t.Depth, Trust: t.threshold}}},
	}.YAML()
	if _, ok := owner.resources[sampledData.Key()]; !ok && err == nil {
		err = r.net.put(ctx, owner, resource{sampledData, fmt.Sprintf("%-*s", sampledBytes, owner.name)})
	}
	if err = errors.Join(err, r.net.setPolicy(ctx, &policyText{owner: owner.name, source: source})); err != nil {
		return err
	}
	o, err := r.net.ask(ctx, request{as: t.Requester, from: t.Anchor, data: sampledData, purposes: []tacnode.Purpose{"general"}, agree: true, cheat: t.cheat})
	if err != nil {
		return err
	}
	o.Sampled = true
	want, got := r.net.expected(t), brief(o.Reason, o.Depth, o.trustText())
	m := measured{terms: t, due: strings.HasPrefix(want, string(tacnode.ReasonGranted))}
	if m.wrong = got != want && ((o.Granted && !m.due) || r.net.mustAgree(t)); m.wrong {
		r.failf("%s from %s under {type: %s, depth: %d, trust: %s}: the oracle says %s, the node %s", o.As, o.From, t.Type, t.Depth, t.threshold, want, got)
	}
	return errors.Join(r.note(o, m), r.net.setPolicy(ctx, own))
}

func (n *network) expected(t terms) string {
	path, ok := n.truth.Relationship(t.Question)
	switch {
	case !ok:
		return brief(tacnode.ReasonNoPath, 0, absent)
	case !path.Meets(t.threshold):
		return brief(tacnode.ReasonTrust, path.Depth(), path.Decimal())
	}
	return brief(tacnode.ReasonGranted, path.Depth(), path.Decimal())
}

func brief(reason tacnode.Reason, depth int, trust string) string {
	if reason != tacnode.ReasonGranted && reason != tacnode.ReasonTrust {
		return string(reason)
	}
	return fmt.Sprintf("%s (depth %d, trust %s)", reason, depth, trust)
}

// mustAgree reports whether the node has to match the oracle in full. Otherwise
// it may refuse what the model grants, but never the other way round.
func (n *network) mustAgree(t terms) bool {
	return !t.cheat && t.Depth <= n.scenario.settings.Reach+1 && n.truth.Pending == nil &&
		!slices.ContainsFunc(n.members, func(m *member) bool { return m.stopped.Load() })
}

// leave stops many nodes at once. The clock must not advance until comeBack.
func (n *network) leave(ctx context.Context, away []*member) error {
	if len(away) == 0 {
		return nil
	}
	if err := n.sleepAll(); err != nil {
		return err
	}
	leaving := map[*member]*instance{}
	for _, m := range away {
		if m.stopped.Store(true); m.running.Load() != nil {
			leaving[m] = m.running.Load()
		}
	}
	return errors.Join(n.shut(leaving), n.quiet(ctx))
}

func (n *network) comeBack(ctx context.Context, away []*member) error {
	if len(away) == 0 {
		return nil
	}
	for _, m := range away {
		if !n.scenario.seeded {
			if _, err := n.open(m); err != nil {
				return err
			}
		}
	}
	for _, m := range away {
		m.stopped.Store(false)
	}
	return n.advance(ctx, propagationTime)
}
