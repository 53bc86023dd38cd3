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

// counts reports whether a refusal says something about the requester, and not
// about the network, the owner's files or an agreement under way.
func counts(reason tacnode.Reason) bool {
	return !slices.Contains([]tacnode.Reason{
		tacnode.ReasonUndecided, tacnode.ReasonUnreachable, tacnode.ReasonMissing, tacnode.ReasonObligations,
	}, reason)
}

// Records returns the record of each requester who is known or has had a grant,
// without names. Strangers who were only ever refused have none. Present gives the
// key that someone has now, so that a record outlasts a change of keys.
func Records(tx *tables.Tx, known func(tacnode.PeerID) bool, present func(tacnode.PeerID) tacnode.PeerID) ([]tacnode.Record, error) {
	type day struct {
		person  tacnode.PeerID
		date    time.Time
		granted bool
	}
	seen := make(map[day]bool)
	people := make(map[tacnode.PeerID]*tacnode.Record)
	recordOf := func(id tacnode.PeerID) *tacnode.Record {
		if id = present(id); people[id] == nil {
			people[id] = &tacnode.Record{ID: id, Breaches: []tacnode.Breach{}}
		}
		return people[id]
	}
	err := audit.Walk(tx, func(entry tacnode.LogEntry) bool {
		if entry.Omitted > 0 || entry.Listing || entry.Reason == tacnode.ReasonOwner || !counts(entry.Reason) {
			return true
		}
		record := recordOf(entry.Requester)
		if record.Last.IsZero() {
			record.Last = entry.Time
		}
		total, days := &record.Refusals, &record.RefusalDays
		if entry.Granted {
			total, days = &record.Grants, &record.GrantDays
		}
		*total++
		if today := (day{record.ID, entry.Time.UTC().Truncate(24 * time.Hour), entry.Granted}); !seen[today] {
			seen[today] = true
			*days++
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	noted, err := breaches.All(tx)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(noted, func(a, b breach) int { return a.Time.Compare(b.Time) })
	for _, b := range noted {
		record := recordOf(b.Requester)
		record.Breaches = append(record.Breaches, b.Breach)
	}
	records := []tacnode.Record{}
	for id, record := range people {
		if record.Grants > 0 || len(record.Breaches) > 0 || known(id) {
			record.Suggested = Suggest(record.GrantDays, record.RefusalDays, len(record.Breaches))
			records = append(records, *record)
		}
	}
	slices.SortFunc(records, func(a, b tacnode.Record) int { return cmp.Compare(a.ID, b.ID) })
	return records, nil
}
