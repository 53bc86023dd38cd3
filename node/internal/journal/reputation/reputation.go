// Package reputation sums up each person's record from an owner's own log.
package reputation

import (
	"cmp"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
)

type breach struct {
	tacnode.Breach
	Requester tacnode.PeerID `json:"requester"`
}

const breaches tables.Table[breach] = "/breaches"

// NoteBreach records that the requester of a receipt broke it. A second note on
// one receipt replaces the first.
func NoteBreach(tx *tables.Tx, receipt tacnode.Receipt, note string, now time.Time) error {
	return breaches.Put(tx, string(receipt.ID), breach{
		tacnode.Breach{Receipt: receipt.ID, Data: receipt.Data, Time: now.UTC(), Note: note}, receipt.Requester,
	})
}

// Suggest is (G + 1) / (G + R/2 + 2), halved for each breach and rounded down to
// hundredths. G and R count days, since anyone can repeat a request at will.
func Suggest(grantDays, refusalDays, breaches int) tacnode.Trust {
	const hundredth = tacnode.FullTrust / 100
	hundredths := 100 * (2*grantDays + 2) / (2*grantDays + refusalDays + 4)
	return tacnode.Trust(hundredths>>breaches) * hundredth
}

// Breached reports whether a breach of a receipt has been noted.
func Breached(tx *tables.Tx, id tacnode.ReceiptID) (bool, error) {
	_, found, err := breaches.Get(tx, string(id))
	return found, err
}

// Records returns the record of each requester who is known or has had a grant,
// without names. Strangers who were only ever refused have none. Present gives the
// key that someone has now, so that a record outlasts a change of keys.
func Records(tx *tables.Tx, byKey audit.Tallies, known func(tacnode.PeerID) bool, present func(tacnode.PeerID) tacnode.PeerID) ([]tacnode.Record, error) {
	people := make(audit.Tallies, len(byKey))
	for id, tally := range byKey {
		if tally.Grants.Entries+tally.Refusals.Entries > 0 {
			people.Add(present(id), tally)
		}
	}
	noted, err := breaches.All(tx)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(noted, func(a, b breach) int { return a.Time.Compare(b.Time) })
	broken := map[tacnode.PeerID][]tacnode.Breach{}
	for _, b := range noted {
		id := present(b.Requester)
		broken[id] = append(broken[id], b.Breach)
		people.Add(id, audit.Tally{})
	}
	records := []tacnode.Record{}
	for id, t := range people {
		if t.Grants.Entries > 0 || len(broken[id]) > 0 || known(id) {
			records = append(records, tacnode.Record{
				ID: id, Grants: t.Grants.Entries, Refusals: t.Refusals.Entries, Breaches: append([]tacnode.Breach{}, broken[id]...),
				GrantDays: t.Grants.Days(), RefusalDays: t.Refusals.Days(), Last: t.Last,
				Suggested: Suggest(t.Grants.Days(), t.Refusals.Days(), len(broken[id])),
			})
		}
	}
	slices.SortFunc(records, func(a, b tacnode.Record) int { return cmp.Compare(a.ID, b.ID) })
	return records, nil
}
