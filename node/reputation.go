package node

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/journal/reputation"
)

const maxNoteBytes = 2048

// Breach notes that the requester broke a receipt that this node gave. It
// changes that person's record, and no edge or rule.
func (n *Node) Breach(ctx context.Context, id tacnode.ReceiptID, note string) error {
	if note = strings.TrimSpace(note); len(note) > maxNoteBytes || !utf8.ValidString(note) {
		return tacnode.Errorf(tacnode.ErrInvalid, "the note must be text of at most %d bytes", maxNoteBytes)
	}
	receipt, err := receipts.Find(n.records.db.View(ctx), id)
	if err != nil {
		return err
	}
	if receipt.Requester == n.self {
		return tacnode.Errorf(tacnode.ErrInvalid, "receipt %s is for data that you got: a breach is noted against a receipt that you gave", receipt.ID)
	}
	now := n.now()
	if err := n.records.db.Update(ctx, func(tx *tables.Tx) error { return reputation.NoteBreach(tx, receipt, note, now) }); err != nil {
		return err
	}
	n.publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("Noted a breach of receipt %s.", receipt.ID)})
	return nil
}

// Records sums up this node's log by person, and suggests a trust for each.
func (n *Node) Records(ctx context.Context) ([]tacnode.Record, error) {
	people, err := reputation.Records(n.records.db.View(ctx), n.known, n.presentKey)
	for i := range people {
		people[i].Person = n.nameOf(people[i].ID)
	}
	slices.SortStableFunc(people, func(a, b tacnode.Record) int { return cmp.Compare(a.Person.Key(), b.Person.Key()) })
	return people, err
}
