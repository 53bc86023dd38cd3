package impact

import (
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

// obligationChange is how the obligations of two grants differ.
type obligationChange struct {
	dropped, added []tacnode.Obligation
	// intake is the later grant's, if that differs.
	intake tacnode.Intake
}

func (c obligationChange) equal(other obligationChange) bool {
	return c.intake == other.intake && slices.Equal(c.dropped, other.dropped) && slices.Equal(c.added, other.added)
}

// changeOf compares a grant's obligations before and after. Terms that a move renames stay the same terms.
func (r *report) changeOf(before, after policy.Verdict) obligationChange {
	was, is := slices.Clone(before.Obligations), after.Obligations
	for i, o := range was {
		if terms := tacnode.DataName(o.Argument()); o.Kind() == tacnode.Agree && r.move.To != "" && r.move.From.Covers(terms) {
			moved, _ := terms.Moved(r.move.From, r.move.To) // the move has checked it
			was[i] = tacnode.Obligation("agree(" + moved + ")")
		}
	}
	change := obligationChange{dropped: without(was, is), added: without(is, was)}
	if before.Intake() != after.Intake() {
		change.intake = after.Intake()
	}
	return change
}

func without(all, some []tacnode.Obligation) []tacnode.Obligation {
	return slices.DeleteFunc(slices.Sorted(slices.Values(all)), func(o tacnode.Obligation) bool { return slices.Contains(some, o) })
}

// addChange notes a change for some purposes, in one entry with the others that have the same.
func addChange(list []access, change obligationChange, purposes []tacnode.Purpose) []access {
	at := slices.IndexFunc(list, func(a access) bool { return a.equal(change) })
	if at < 0 {
		at, list = len(list), append(list, access{obligationChange: change})
	}
	list[at].purposes = addNew(list[at].purposes, purposes)
	return list
}
