// Package receipts keeps the receipts of both sides, and does what they bind a
// requester's node to: retain and no-reshare.
package receipts

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

type row struct {
	tacnode.Receipt
	// Until is when the copy that this receipt lets the node keep must go.
	Until time.Time `json:"until,omitzero"`
	// GroupsUntil is the same for each group of a folder.
	GroupsUntil []time.Time `json:"groups_until,omitempty"`
}

const rows tables.Table[row] = "/receipts"

// Keep stores a receipt that this node gave.
func Keep(tx *tables.Tx, receipt tacnode.Receipt) error {
	return rows.Put(tx, string(receipt.ID), row{Receipt: receipt})
}

// List returns all receipts, oldest first.
func List(tx *tables.Tx) ([]tacnode.Receipt, error) {
	all, err := rows.All(tx)
	receipts := make([]tacnode.Receipt, len(all))
	for i, r := range all {
		receipts[i] = r.Receipt
	}
	slices.SortFunc(receipts, func(a, b tacnode.Receipt) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
	return receipts, err
}

// Find returns the receipt whose id is, or alone starts with, the given one.
func Find(tx *tables.Tx, id tacnode.ReceiptID) (tacnode.Receipt, error) {
	found, err := find(tx, id)
	return found.Receipt, err
}

func find(tx *tables.Tx, id tacnode.ReceiptID) (row, error) {
	const shortest = 4
	start := strings.ToLower(strings.TrimSpace(string(id)))
	if found, ok, err := rows.Get(tx, start); ok || err != nil {
		return found, err
	}
	ids, err := rows.IDs(tx)
	ids = slices.DeleteFunc(ids, func(other string) bool { return len(start) < shortest || !strings.HasPrefix(other, start) })
	switch {
	case err != nil:
		return row{}, err
	case len(ids) == 0:
		return row{}, tacnode.Errorf(tacnode.ErrNotFound, "there is no receipt %.80q: tacnode receipt ls shows those you have", id)
	case len(ids) > 1:
		return row{}, tacnode.Errorf(tacnode.ErrInvalid, "%d receipts start with %q: give more of the id", len(ids), id)
	}
	found, _, err := rows.Get(tx, ids[0])
	return found, err
}
