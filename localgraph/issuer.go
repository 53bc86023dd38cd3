package localgraph

import (
	"cmp"
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

// issuer is what is known of one key. It is immutable: a change makes a new one.
type issuer struct {
	// status is the newest; list is the last complete one, which may be older.
	status *proofs.Status
	list   *proofs.List
	// fork is two different statuses with the same number, which prove that the key was misused.
	fork    []*proofs.Status
	retired bool
	// kept is the lists from when the key was retired or forked. Deny rules go on using them, so that a thief
	// of the key cannot remove an edge that bars someone.
	kept []*proofs.List
	// trimmed is set once its lists were dropped to make room.
	trimmed bool
}

func (i *issuer) bad() bool { return i.retired || i.fork != nil }

// complete reports whether list is that of the newest status.
func (i *issuer) complete() bool { return i.list != nil && i.list.Status.Compare(i.status) == 0 }

// isNews reports whether a status could change what is known, before it is verified.
func (i *issuer) isNews(status *proofs.Status) bool {
	return status.Compare(i.status) > 0 || (i.fork == nil && status.Forks(i.status)) || (status.Retired && !i.retired)
}

func (i *issuer) withStatus(status *proofs.Status) *issuer {
	if !i.isNews(status) {
		return i
	}
	next := *i
	next.retired = i.retired || status.Retired
	if i.fork == nil && status.Forks(i.status) {
		next.fork = []*proofs.Status{i.status, status}
	}
	if next.bad() && !i.bad() && i.list != nil {
		next.kept = []*proofs.List{i.list}
	}
	if status.Compare(i.status) > 0 {
		next.status = status
		if i.list != nil {
			if renewed, ok := i.list.Under(status); ok {
				next.list = renewed
			}
		}
	}
	return &next
}

func (i *issuer) withList(list *proofs.List) *issuer {
	known := i.withStatus(list.Status)
	// A trimmed list may have had an edge that a deny rule needs, so only a current list of a good key replaces it.
	if known.trimmed && (known.bad() || list.Status.Compare(known.status) < 0) {
		return known
	}
	next := *known
	next.trimmed = false
	changed := false
	if known.list != nil && known.fork == nil && list.Status.Forks(known.list.Status) {
		next.fork, changed = []*proofs.Status{known.list.Status, list.Status}, true
		next.keep(known.list)
	}
	if next.fork != nil && list.Status.Compare(next.fork[0]) == 0 {
		changed = next.keep(list) || changed
	}
	if known.list == nil || list.Status.Compare(known.list.Status) > 0 {
		next.list, changed = list, true
		if list.Status.Compare(known.status) < 0 {
			if renewed, ok := list.Under(known.status); ok {
				next.list = renewed
			}
		}
		if next.bad() && len(next.kept) == 0 {
			next.keep(list)
		}
	}
	if !changed {
		return known
	}
	return &next
}

// keep adds a list to kept, which has room for both sides of a fork and the one before.
func (i *issuer) keep(list *proofs.List) bool {
	const room = 3
	if len(i.kept) == room || slices.ContainsFunc(i.kept, func(l *proofs.List) bool { return l.Content() == list.Content() }) {
		return false
	}
	i.kept = append(slices.Clone(i.kept), list)
	return true
}

// Learn takes in other issuers' statuses and lists, from any source. It ignores
// what is old or not properly signed, and fails only if the store does.
func (g *Graph) Learn(ctx context.Context, statuses []*proofs.Status, lists []*proofs.List) error {
	// Signatures are checked before the lock is taken, and only if they matter.
	statuses = slices.DeleteFunc(slices.Clone(statuses), func(s *proofs.Status) bool {
		return s.Issuer == g.self || !g.issuer(s.Issuer).isNews(s) || s.Verify() != nil
	})
	lists = slices.DeleteFunc(slices.Clone(lists), func(l *proofs.List) bool {
		return l.Status.Issuer == g.self || l.Status.Verify() != nil
	})
	if len(statuses)+len(lists) == 0 {
		return nil
	}
	return g.update(ctx, func(c *change) error {
		for _, list := range lists {
			c.setIssuer(list.Status.Issuer, c.issuer(list.Status.Issuer).withList(list))
		}
		for _, status := range statuses {
			c.setIssuer(status.Issuer, c.issuer(status.Issuer).withStatus(status))
		}
		return nil
	})
}

// LearnFork records that a key has signed two different statuses with the same number.
func (g *Graph) LearnFork(ctx context.Context, a, b *proofs.Status) error {
	if a.Issuer != b.Issuer || a.Issuer == g.self || !a.Forks(b) || a.Verify() != nil || b.Verify() != nil {
		return nil // what proves nothing is ignored
	}
	return g.update(ctx, func(c *change) error {
		next := *c.issuer(a.Issuer).withStatus(a)
		if next.fork == nil {
			next.fork = []*proofs.Status{a, b}
			if next.list != nil {
				next.keep(next.list)
			}
			c.setIssuer(a.Issuer, &next)
		}
		return nil
	})
}

// IsNews reports whether Learn would take the status, if its signature holds.
func (g *Graph) IsNews(status *proofs.Status) bool {
	return status.Issuer != g.self && g.issuer(status.Issuer).isNews(status)
}

// SetHeld replaces the replica of the edges into a linked node.
func (g *Graph) SetHeld(ctx context.Context, id peer.ID, held *proofs.Held) error {
	links := slices.DeleteFunc(slices.Clone(held.Links), func(l proofs.Link) bool { return l.Subject != id })
	if len(links) != len(held.Links) {
		held = proofs.NewHeld(links)
	}
	return g.update(ctx, func(c *change) error {
		if g.linked[id] {
			c.replicas[id] = held
		}
		return nil
	})
}

// BadKey is an issuer whose edges support no grant any more.
type BadKey struct {
	ID peer.ID
	// Fork is two statuses with one number, or nil if the key was only retired.
	Fork []*proofs.Status
}

// Bad reports whether the key is bad, and why.
func (g *Graph) Bad(id peer.ID) (BadKey, bool) {
	known := g.issuer(id)
	return BadKey{ID: id, Fork: known.fork}, known.bad()
}

// BadKeys returns the keys that are retired, or that signed two statuses with one number.
func (g *Graph) BadKeys() []BadKey {
	g.mu.RLock()
	defer g.mu.RUnlock()
	var keys []BadKey
	for id, known := range g.issuers {
		if known.bad() {
			keys = append(keys, BadKey{ID: id, Fork: known.fork})
		}
	}
	slices.SortFunc(keys, func(a, b BadKey) int { return cmp.Compare(a.ID, b.ID) })
	return keys
}

// Trim evicts issuers that are not linked, if too many are cached. It drops lists first, the largest
// first, and keeps their statuses, which stop the replay of a revoked certificate. Of the statuses it
// drops those of bad keys last.
func (g *Graph) Trim(ctx context.Context) error {
	return g.update(ctx, func(c *change) error {
		var cached []peer.ID
		edges := 0
		for id, known := range g.issuers {
			if id != g.self && !g.linked[id] {
				cached = append(cached, id)
				edges += known.size()
			}
		}
		if edges > limits.CachedEdges {
			slices.SortFunc(cached, func(a, b peer.ID) int { return cmp.Compare(g.issuers[b].size(), g.issuers[a].size()) })
			for _, id := range cached {
				if known := g.issuers[id]; edges > limits.CachedEdges && known.list != nil {
					edges -= known.size()
					c.setIssuer(id, &issuer{status: known.status, fork: known.fork, retired: known.retired, trimmed: true})
				}
			}
		}
		if excess := len(cached) - limits.CachedIssuers; excess > 0 {
			slices.SortFunc(cached, func(a, b peer.ID) int { return forgetFirst(g.issuers[a], g.issuers[b]) })
			for _, id := range cached[:excess] {
				c.issuers[id] = unknown
			}
		}
		return nil
	})
}

// CachedEdges counts the certificates in the lists of issuers that are not linked.
func (g *Graph) CachedEdges() (edges int) {
	g.mu.RLock()
	defer g.mu.RUnlock()
	for id, known := range g.issuers {
		if id != g.self && !g.linked[id] {
			edges += known.size()
		}
	}
	return edges
}

func (i *issuer) size() (edges int) {
	for list := range i.lists {
		edges += len(list.Links)
	}
	return edges
}

// neverListed reports whether no list from this issuer has ever been seen. A trimmed list counts as seen.
func (i *issuer) neverListed() bool { return i.list == nil && !i.trimmed }

// lists yields the last complete list, then the kept ones.
func (i *issuer) lists(yield func(*proofs.List) bool) {
	if i.list != nil && yield(i.list) {
		slices.Values(i.kept)(yield)
	}
}

func forgetFirst(a, b *issuer) int {
	switch {
	case a.bad() == b.bad():
		return a.status.Time.Compare(b.status.Time)
	case a.bad():
		return 1
	}
	return -1
}
