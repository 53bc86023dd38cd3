// Package receipts keeps the receipts of both sides, and does what they bind a
// requester's node to: retain and no-reshare.
package receipts

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

type row struct {
	tacnode.Receipt
	// Until is when the copy that this receipt lets the node keep must go.
	Until time.Time `json:"until,omitzero"`
	// GroupsUntil is the same for each group of a folder.
	GroupsUntil []time.Time `json:"groups_until,omitempty"`
}

const (
	// rows is keyed by time and id. A row is its JSON without the signed bytes, a line end, and those bytes.
	rows tables.Table[tables.Bytes] = tables.History + "receipts"
	// times has each receipt's time in seconds, by id.
	times tables.Table[int64] = tables.History + "receipt-times"
	// owners has the owner of each receipt that there has been.
	owners tables.Table[struct{}] = tables.History + "owners"
)

func rowID(seconds int64, id tacnode.ReceiptID) string {
	return fmt.Sprintf("%012d-%s", max(seconds, 0), id)
}

func (r row) put(tx *tables.Tx) error {
	signed := r.Signed
	r.Signed = nil
	packed, err := json.Marshal(r)
	if err != nil {
		return err
	}
	_, seen, err := owners.Get(tx, string(r.Owner))
	if err == nil && !seen && r.Owner != "" {
		err = owners.Put(tx, string(r.Owner), struct{}{})
	}
	return errors.Join(err, r.index(tx),
		rows.Put(tx, rowID(r.Time.Unix(), r.ID), slices.Concat(packed, []byte{'\n'}, signed)),
		times.Put(tx, string(r.ID), r.Time.Unix()))
}

func unpackRow(packed tables.Bytes) (r row, _ error) {
	fields, signed, _ := bytes.Cut(packed, []byte{'\n'})
	if json.Unmarshal(fields, &r) != nil {
		return r, tacnode.Errorf(tacnode.ErrCorrupt, "a receipt in the store is damaged: restore a backup")
	}
	if len(signed) > 0 {
		r.Signed = signed
	}
	return r, nil
}

// each visits the rows in a span until visit returns false.
func each(tx *tables.Tx, span tables.Span, visit func(row) (more bool, _ error)) error {
	for item, err := range rows.Range(tx, span) {
		if err != nil {
			return err
		}
		r, err := unpackRow(item.Row)
		if err != nil {
			return err
		}
		if more, err := visit(r); !more || err != nil {
			return err
		}
	}
	return nil
}

// Keep stores a receipt under which this node keeps no copy.
func Keep(tx *tables.Tx, receipt tacnode.Receipt) error { return row{Receipt: receipt}.put(tx) }

// Owners returns the ids of all who have given a receipt that this node has kept.
func Owners(tx *tables.Tx) ([]string, error) { return owners.IDs(tx) }

// Newest returns that many of the newest receipts, or all for 0. They come oldest first.
func Newest(tx *tables.Tx, most int) ([]tacnode.Receipt, error) {
	receipts := []tacnode.Receipt{}
	err := each(tx, tables.Span{Backward: true}, func(r row) (bool, error) {
		receipts = append(receipts, r.Receipt)
		return len(receipts) != most, nil
	})
	slices.Reverse(receipts)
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
	seconds, found, err := times.Get(tx, start)
	if err == nil && !found && len(start) >= shortest {
		var matches []tables.Item[int64]
		if matches, err = times.Take(tx, tables.Span{From: start, To: start + "\xff"}, limits.TidyRows); len(matches) > 1 {
			return row{}, tacnode.Errorf(tacnode.ErrInvalid, "%d receipts start with %q: give more of the id", len(matches), id)
		} else if found = len(matches) == 1; found {
			start, seconds = matches[0].ID, matches[0].Row
		}
	}
	var packed tables.Bytes
	if found {
		packed, found, err = rows.Get(tx, rowID(seconds, tacnode.ReceiptID(start)))
	}
	switch {
	case err != nil:
		return row{}, err
	case !found:
		return row{}, tacnode.Errorf(tacnode.ErrNotFound, "there is no receipt %.80q: tacnode receipt ls shows those you have", id)
	}
	return unpackRow(packed)
}

// Migrate moves some receipts from where the first release kept them, and reports whether there were any.
func Migrate(tx *tables.Tx) (more bool, _ error) {
	const old tables.Table[row] = "/receipts"
	items, err := old.Take(tx, tables.Span{}, limits.TidyRows)
	if err != nil {
		return false, err
	}
	for _, item := range items {
		if err := item.Row.put(tx); err != nil {
			return false, err
		}
		old.Delete(tx, item.ID)
	}
	if len(items) > 0 {
		return true, nil
	}
	return tables.Blobs("/receipt-files").Move(tx, lists)
}
