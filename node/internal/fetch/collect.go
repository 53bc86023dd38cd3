package fetch

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
)

// Collector gets the lists that a policy's deep rules need while their holders are online, so that
// a first request can be decided when they are away. What it asks for depends on the policy alone.
type Collector struct {
	*Fetcher
	rules   func() *policy.Policy
	running atomic.Bool
	// last and dialled are when the last round began, and the last that dialled. Whoever set running has them.
	last, dialled time.Time
}

// NewCollector returns a Collector for the policy in force.
func (f *Fetcher) NewCollector(rules func() *policy.Policy) *Collector {
	return &Collector{Fetcher: f, rules: rules, last: f.Now()}
}

// Busy reports whether a round is under way.
func (c *Collector) Busy() bool { return c.running.Load() }

// Upkeep starts a round if one is due. Most rounds ask only peers who are connected anyway.
func (c *Collector) Upkeep() {
	if !c.running.CompareAndSwap(false, true) {
		return
	}
	now := c.Now()
	elapsed, dial := now.Sub(c.last).Abs(), now.Sub(c.dialled).Abs() >= limits.CollectDial
	if elapsed < limits.CollectRound {
		c.running.Store(false)
		return
	}
	if c.last = now; dial {
		c.dialled = now
	}
	c.Tasks.Go(func(ctx context.Context) {
		defer c.running.Store(false)
		if err := c.collect(ctx, int(min(elapsed/limits.CollectPace, limits.SearchPeers)), dial); err != nil && ctx.Err() == nil {
			c.Log.Warn("could not collect lists", "error", err)
		}
	})
}

// collect is one round, of at most the given number of lists. It goes outward a step at a time.
func (c *Collector) collect(ctx context.Context, most int, dial bool) error {
	depths := c.depths()
	s := c.Begin(Options{Patience: limits.SearchTime})
	for len(depths) > 0 && most > 0 && !s.spent {
		lookups := s.planCollecting(depths, dial)
		if len(lookups) == 0 {
			break
		}
		// In a fixed order, lists that nobody has would keep the others waiting for ever.
		rand.Shuffle(len(lookups), func(i, j int) { lookups[i], lookups[j] = lookups[j], lookups[i] })
		lookups = lookups[:min(len(lookups), most)]
		most -= len(lookups)
		// No attempt is noted, so a decision still rechecks all that it rests on.
		if _, err := s.lookUp(ctx, lookups); err != nil {
			return err
		}
	}
	return nil
}

// depths returns, for each anchor and type, the depth of the paths that the policy may have to rule out.
// It leaves out those that the replicas of linked nodes cover.
func (c *Collector) depths() map[policy.Query]int {
	depths := map[policy.Query]int{}
	for _, query := range c.rules().Dependencies("") {
		depth, replicated := query.Depth, 1
		if query.Anchor == c.Self {
			replicated = 2
		}
		if !query.Barring {
			depth-- // only a shorter path can override the one that is shown
		}
		if depth > replicated && (query.Barring || query.Threshold > 0) && query.Anchor != policy.Anybody {
			key := policy.Query{Anchor: query.Anchor, Type: query.Type, Barring: true}
			depths[key] = max(depths[key], min(depth, c.Settings.Reach+1))
		}
	}
	return depths
}

// planCollecting returns lookups for the nearest lists that the node lacks, or has only from long ago.
func (s *Search) planCollecting(depths map[policy.Query]int, dial bool) (lookups []*lookup) {
	view, planned := s.Graph.View(localgraph.Standard{Fresh: s.Settings.Fresh}, nil), map[peer.ID]bool{}
	room := s.Graph.CachedEdges() < limits.CachedEdges/2 // the rest is for what requests need
	for query, depth := range depths {
		query.Depth = depth
		ground := view.Relate(query, "").Ground
		found := s.nearestLookups(ground, func(id peer.ID) bool {
			list := s.Graph.List(id)
			due := (list == nil && room) || (list != nil && !list.Status.Fresh(s.Now(), limits.CollectAgain))
			return due && !planned[id] && !s.tried[id] && !s.Graph.IsLinked(id)
		})
		s.addHolders(found, ground)
		for _, l := range found {
			if !dial {
				l.sources = slices.DeleteFunc(l.sources, func(from source) bool { return !s.net.Connected(from.id) })
			}
			planned[l.issuer], lookups = true, append(lookups, l)
		}
	}
	return lookups
}

// addHolders adds, as the last sources of a list, the others on the ground who vouch
// for its issuer and so keep a replica. The issuer and those before it may never be online with this node.
func (s *Search) addHolders(lookups []*lookup, ground localgraph.Ground) {
	if len(lookups) == 0 {
		return
	}
	wanted := map[peer.ID]*lookup{}
	for _, l := range lookups {
		wanted[l.issuer] = l
	}
	for stop := range ground.Stops() {
		list := s.Graph.List(stop.ID())
		if list == nil {
			continue
		}
		for _, link := range list.Links {
			if l := wanted[link.Subject]; l != nil && list.Status.Accepted(link.Certificate) {
				l.addSource(source{id: stop.ID(), way: stop.Path})
			}
		}
	}
}
