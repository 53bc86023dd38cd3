package edgesync

import (
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Warnings tells of those whose edges support no grant, and why.
func (s *Syncer) Warnings() (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	for _, key := range s.Graph.BadKeys() {
		if key.Fork != nil {
			warn("The key of %s signed two different statuses with one number, so it may be stolen or run twice. Its edges support no grant.", s.account.Name(key.ID))
		} else if s.account.Knows(key.ID) && s.Graph.Status(key.ID).Successor == "" { // the account warns of rotated keys
			warn("%s has retired their key. Its edges support no grant.", s.account.Name(key.ID))
		}
	}
	var silent, ahead []tacnode.Name
	now := s.Now()
	for _, id := range s.Graph.Linked() {
		switch last := s.Graph.Status(id); {
		case last == nil || last.Retired || last.Fresh(now, s.Settings.Fresh):
		case last.Time.After(now):
			ahead = append(ahead, s.account.Name(id))
		default:
			silent = append(silent, s.account.Name(id))
		}
	}
	if len(silent) > 0 {
		warn("Nothing has been heard from %s for over %s. No path leads through them until they are back.", text.Some(silent), tacnode.Duration(s.Settings.Fresh))
	}
	if len(ahead) > 0 {
		warn("The clock of %s is more than %s ahead of this machine's. No path leads through them until one is set right.", text.Some(ahead), tacnode.Duration(limits.Skew))
	}
	return append(warnings, s.partingWarnings()...)
}

// partingWarnings names those who once accepted an edge of this node's, and do so no more.
func (s *Syncer) partingWarnings() []string {
	var names []tacnode.Name
	for _, link := range s.Graph.Issued() {
		// Without a list, the subject is a new key that has yet to get its edge.
		if link.Carried && link.Acceptance == nil && s.Graph.List(link.Subject) != nil && !s.Graph.Retired(link.Subject) {
			names = append(names, s.account.Name(link.Subject))
		}
	}
	if len(names) == 0 {
		return nil
	}
	slices.Sort(names)
	why := "they may have removed you as a contact"
	if len(s.account.Lineage()) > 0 {
		why += ", or have yet to confirm your new key"
	}
	return []string{fmt.Sprintf("Your edge to %s is no longer accepted: %s. Nobody gets access through them, "+
		"and deny rules go by their last known edges. Ask them to accept it again, or end it with `tacnode revoke`.", text.Some(slices.Compact(names)), why)}
}
