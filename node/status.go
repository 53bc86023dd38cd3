package node

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/localgraph"
)

// Identity returns who the node is, and where it listens.
func (n *Node) Identity(context.Context) (tacnode.Identity, error) {
	return tacnode.Identity{ID: n.self, Name: n.settings.Name, Addrs: n.ownAddrs()}, nil
}

// Status returns the node's health.
func (n *Node) Status(ctx context.Context) (status tacnode.Status, err error) {
	if status.Identity, err = n.Identity(ctx); err != nil {
		return status, err
	}
	resources, err := n.Resources(ctx, "")
	if err != nil {
		return status, err
	}
	for id := range n.contacts.all() {
		if status.Contacts++; n.net.Connected(id) {
			status.Online++
		}
	}
	status.Linked, status.Issued, status.Held = len(n.graph.Linked()), len(n.graph.Issued()), len(n.graph.Held(n.id).Links)
	status.Pending = max(len(n.graph.Received())-status.Held, 0)
	status.Resources, status.Rules = len(resources), n.rules().Rules()
	status.Decisions, status.Missing = n.records.counts(), n.recentGaps()
	status.Network = n.reachability()
	status.Warnings = append([]string{}, slices.Concat(n.graphWarnings(status), n.keyWarnings(ctx), n.policyWarnings(resources), n.recordWarnings(ctx))...)
	return status, nil
}

// recentGaps returns what the last undecided request of the past day still lacks.
func (n *Node) recentGaps() []tacnode.Gap {
	now := n.now()
	return slices.DeleteFunc(slices.Clone(n.memory.gapsSince(now.Add(-24*time.Hour))), func(gap tacnode.Gap) bool {
		id, err := n.lookUp(gap.Person)
		list := n.graph.List(id)
		return err != nil || (list != nil && list.Status.Fresh(now, n.settings.Fresh))
	})
}

func (n *Node) graphWarnings(status tacnode.Status) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	if n.graph.Restored() {
		warn("Note that %v.", localgraph.ErrRestored)
	}
	if len(status.Missing) > 0 {
		warn("A request was left undecided: %s.", unheard(status.Missing))
	}
	for _, key := range n.graph.BadKeys() {
		if key.Fork != nil {
			warn("The key of %s signed two different statuses with one number, so it may be stolen or run twice. Its edges support no grant.", n.name(key.ID))
		} else if n.knows(key.ID) && n.graph.Status(key.ID).Successor == "" { // keyWarnings tells of the others
			warn("%s has retired their key. Its edges support no grant.", n.name(key.ID))
		}
	}
	var silent, ahead []tacnode.Name
	now := n.now()
	for _, id := range n.graph.Linked() {
		switch last := n.graph.Status(id); {
		case last == nil || last.Retired || last.Fresh(now, n.settings.Fresh):
		case last.Time.After(now):
			ahead = append(ahead, n.name(id))
		default:
			silent = append(silent, n.name(id))
		}
	}
	if len(silent) > 0 {
		warn("Nothing has been heard from %s for over %s. No path leads through them until they are back.", some(silent), tacnode.Duration(n.settings.Fresh))
	}
	if len(ahead) > 0 {
		warn("The clock of %s is more than %s ahead of this machine's. No path leads through them until one is set right.", some(ahead), tacnode.Duration(limits.Skew))
	}
	warnings = append(warnings, n.partingWarnings()...)
	if status.Pending >= limits.Pending {
		warn("%d edges are pending, and no more can arrive from strangers: see `tacnode pending` and `tacnode decline`.", status.Pending)
	}
	return warnings
}

// some names the first few people, and counts the rest.
func some(names []tacnode.Name) string {
	const most = 5
	slices.Sort(names)
	if len(names) > most {
		names = append(names[:most:most], tacnode.Name(fmt.Sprintf("%d more", len(names)-most)))
	}
	return join(names, "and")
}
