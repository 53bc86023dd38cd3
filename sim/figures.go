package sim

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"google.golang.org/protobuf/proto"
)

// sample is some measurements.
type sample []float64

// quantile returns the measurement of the nearest rank, or 0 if there is none.
func (s sample) quantile(share float64) float64 {
	if len(s) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(s))[max(int(math.Ceil(share*float64(len(s))))-1, 0)]
}

func (s sample) median() float64 { return s.quantile(0.5) }
func (s sample) high() float64   { return s.quantile(0.95) }

func (s sample) mean() (mean float64) {
	for _, value := range s {
		mean += value / float64(len(s))
	}
	return mean
}

func percent(share float64) string {
	return strconv.FormatFloat(math.Round(share*1000)/10, 'f', -1, 64) + "%"
}
func size(bytes float64) string { return humanize.Bytes(uint64(bytes)) }

// figure writes a number with no more digits than a measurement deserves.
func figure(value float64) string {
	if value >= 100 {
		return humanize.Comma(int64(math.Round(value)))
	}
	return strconv.FormatFloat(math.Round(value*10)/10, 'f', -1, 64)
}

func (r *run) measureNodes(ctx context.Context) error {
	r.truth = &r.net.truth
	for _, m := range r.net.members {
		r.asked, r.sent = append(r.asked, float64(m.asked.Load())), append(r.sent, float64(m.sent.Load()))
		if m.store != nil {
			r.started++
		}
	}
	if r.net.scenario.seeded && !slices.ContainsFunc(r.requests, func(m measured) bool { return m.Sampled }) { // sampling stores would sign much of the graph
		return nil
	}
	const sampled = 301
	order := rand.New(rand.NewPCG(0, 0)).Perm(len(r.net.members)) // a fixed seed, so that runs repeat
	for _, index := range order[:min(len(order), sampled)] {
		bytes, err := r.net.storeSize(ctx, r.net.members[index])
		if err != nil {
			return err
		}
		r.stores = append(r.stores, float64(bytes))
	}
	return nil
}

// storeSize returns the bytes of the records of edges that a node holds after syncing.
func (n *network) storeSize(ctx context.Context, m *member) (bytes int, err error) {
	if !n.scenario.seeded {
		for entry, err := range datastore.QueryIter(ctx, m.store, query.Query{Prefix: "/graph"}) {
			if err != nil {
				return 0, err
			}
			bytes += len(entry.Value)
		}
		return bytes, nil
	}
	seed, err := n.snapshots.seed(m)
	if err != nil {
		return 0, err
	}
	for _, list := range seed.Graph.Lists {
		bytes += proto.Size(list.Wire()) + proto.Size(seed.Graph.Held[list.Status.Issuer].Wire())
	}
	return bytes, nil
}

// cost is what the requests of one depth took.
type cost struct {
	depth            int
	peers, ms, bytes sample
}

// costs covers the requests with a path, leaving out those of cheats and those
// made while a workload had nodes offline.
func (r *Result) costs() (costs []cost) {
	byDepth := map[int]cost{}
	for _, m := range r.requests {
		if c := byDepth[m.Depth]; m.Depth > 0 && !m.terms.cheat && m.terms.offline == 0 {
			byDepth[m.Depth] = cost{m.Depth, append(c.peers, float64(m.Peers)), append(c.ms, m.Milliseconds), append(c.bytes, float64(m.Bytes))}
		}
	}
	for _, depth := range slices.Sorted(maps.Keys(byDepth)) {
		costs = append(costs, byDepth[depth])
	}
	return costs
}

// tally counts the requests that match, and the grants among them.
func (r *Result) tally(match func(measured) bool) (requests, grants int) {
	for _, m := range r.requests {
		if match(m) {
			requests++
			if m.Granted {
				grants++
			}
		}
	}
	return requests, grants
}

// Summary returns the run's figures, a line each.
func (r *Result) Summary() []string {
	requests, grants := r.tally(func(measured) bool { return true })
	lines := []string{fmt.Sprintf("%s nodes (%s started), %s edges, %s requests, %s granted, in %v",
		count(len(r.scenario.people)), count(r.started), count(len(r.scenario.edges)), count(requests), count(grants), r.elapsed.Round(time.Millisecond))}
	sampled, _ := r.tally(func(m measured) bool { return m.Sampled })
	if sampled == 0 {
		return lines
	}
	wrong, wrongGrants := r.tally(func(m measured) bool { return m.wrong })
	lines = append(lines, fmt.Sprintf("checked against the oracle: %s requests, %d disagreements, %d wrong grants", count(sampled), wrong, wrongGrants))
	if cheats, _ := r.tally(func(m measured) bool { return m.terms.cheat }); cheats > 0 {
		lines = append(lines, fmt.Sprintf("%s of them by cheats", count(cheats)))
	}
	lines = append(lines, fmt.Sprintf("first decision after %v", r.firstDecision.Round(time.Millisecond)))
	for _, c := range r.costs() {
		lines = append(lines, fmt.Sprintf("depth %d, %s requests, median and 95th percentile: %s and %s peers asked, %s and %s ms, %s and %s",
			c.depth, count(len(c.peers)), figure(c.peers.median()), figure(c.peers.high()),
			figure(c.ms.median()), figure(c.ms.high()), size(c.bytes.median()), size(c.bytes.high())))
	}
	if len(r.stores) > 0 {
		lines = append(lines, fmt.Sprintf("a node's store of edges: median %s, 95th percentile %s", size(r.stores.median()), size(r.stores.high())))
	}
	return append(lines, fmt.Sprintf("sent by a node: median %s, mean %s, most %s", size(r.sent.median()), size(r.sent.mean()), size(r.sent.quantile(1))))
}

func count(n int) string { return humanize.Comma(int64(n)) }
