package impact

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// obligationChange is how the obligations of two grants differ.
type obligationChange struct{ dropped, added []tacnode.Obligation }

func (c obligationChange) equal(other obligationChange) bool {
	return slices.Equal(c.dropped, other.dropped) && slices.Equal(c.added, other.added)
}

// changeOf compares a grant's obligations before and after. Terms that a move renames stay the same terms.
func (r *report) changeOf(was, is []tacnode.Obligation) obligationChange {
	was = slices.Clone(was)
	for i, o := range was {
		if terms := tacnode.DataName(o.Argument()); o.Kind() == tacnode.Agree && r.move.To != "" && r.move.From.Covers(terms) {
			moved, _ := terms.Moved(r.move.From, r.move.To) // the move has checked it
			was[i] = tacnode.Obligation("agree(" + moved + ")")
		}
	}
	return obligationChange{without(was, is), without(is, was)}
}

func without(all, some []tacnode.Obligation) []tacnode.Obligation {
	return slices.DeleteFunc(slices.Sorted(slices.Values(all)), func(o tacnode.Obligation) bool { return slices.Contains(some, o) })
}

// addChange notes a change for some purposes, in one entry with the others that have the same.
func addChange(list []access, change obligationChange, purposes []tacnode.Purpose) []access {
	if change.equal(obligationChange{}) {
		return list
	}
	at := slices.IndexFunc(list, func(a access) bool { return a.equal(change) })
	if at < 0 {
		at, list = len(list), append(list, access{obligationChange: change})
	}
	list[at].purposes = addNew(list[at].purposes, purposes)
	return list
}
