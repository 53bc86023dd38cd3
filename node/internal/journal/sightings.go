package journal

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/policy"
)

// sightings is the [account.Sightings] of the log, the inbox and the receipts. It reads
// all of the log, which only someone who types a short id waits for.
func (j *Journal) sightings(see func(tacnode.PeerID, bool)) error {
	ctx := context.Background()
	j.Flush(ctx)
	connected := func(claim *tacnode.Claim) bool { return claim != nil && claim.Connection != "" }
	notices, err := inbox.List(j.db.View(ctx))
	if err != nil {
		return err
	}
	for _, notice := range notices {
		see(notice.Requester, connected(notice.Claim))
	}
	receipts, err := j.Receipts(ctx)
	if err != nil {
		return err
	}
	for _, receipt := range receipts {
		see(receipt.Owner, false)
	}
	return audit.Walk(j.db.View(ctx), func(entry tacnode.LogEntry) bool {
		see(entry.Requester, connected(entry.Claim))
		for _, name := range entry.Path {
			if id, err := tacnode.ParsePeerID(string(name)); err == nil {
				see(id, entry.Granted && entry.Condition != nil && entry.Condition.Of != tacnode.Name(policy.Anybody))
			}
		}
		return true
	})
}
