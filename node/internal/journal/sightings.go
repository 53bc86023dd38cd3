package journal

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// sightings is the [account.Sightings] of the log, the inbox and the receipts.
func (j *Journal) sightings(see func(tacnode.PeerID, bool)) error {
	ctx := context.Background()
	j.Flush(ctx)
	notices, err := inbox.List(j.db.View(ctx))
	if err != nil {
		return err
	}
	for _, notice := range notices {
		see(notice.Requester, notice.Claim != nil && notice.Claim.Connection != "")
	}
	owners, err := receipts.Owners(j.db.View(ctx))
	if err != nil {
		return err
	}
	for _, owner := range owners {
		see(tacnode.PeerID(owner), false)
	}
	tallies, err := j.tallies(ctx, true)
	for id, tally := range tallies {
		see(id, tally.Connected)
	}
	return err
}
