package journal

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/journal/reputation"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Entries returns the decisions that this node made as an owner, oldest first.
func (j *Journal) Entries(ctx context.Context, filter tacnode.LogFilter) ([]tacnode.LogEntry, error) {
	filter, err := j.canonicalFilter(filter)
	if err != nil {
		return nil, err
	}
	j.Flush(ctx)
	var former []tacnode.PeerID
	for _, id := range j.account.Formerly(peerid.Parse(tacnode.PeerID(filter.Peer))) {
		former = append(former, peerid.Text(id))
	}
	return audit.Find(j.db.View(ctx), filter, former...)
}

var loggedReasons = []string{
	string(tacnode.ReasonOwner), string(tacnode.ReasonUnknownPurpose), string(tacnode.ReasonPurpose),
	string(tacnode.ReasonNoRule), string(tacnode.ReasonNoPath), string(tacnode.ReasonTrust),
	string(tacnode.ReasonDenied), string(tacnode.ReasonMissing), string(tacnode.ReasonObligations),
	string(tacnode.ReasonGranted), string(tacnode.ReasonUndecided), string(tacnode.ReasonQuota), string(tacnode.ReasonBadDelivery),
}

func (j *Journal) canonicalFilter(f tacnode.LogFilter) (_ tacnode.LogFilter, err error) {
	f.Reason = tacnode.Reason(strings.ToLower(strings.TrimSpace(string(f.Reason))))
	switch {
	case f.Reason != "" && !slices.Contains(loggedReasons, string(f.Reason)):
		return f, tacnode.Errorf(tacnode.ErrInvalid, "there is no reason %.40q: %s", f.Reason, suggest.Hint(string(f.Reason), loggedReasons))
	case f.Granted && f.Refused:
		return f, tacnode.Errorf(tacnode.ErrInvalid, "no entry is both granted and refused: ask for one, or leave both out")
	case f.Limit < 0:
		return f, tacnode.Errorf(tacnode.ErrInvalid, "the limit is %d: give a number of entries, or 0 for all", f.Limit)
	}
	if f.Peer != "" {
		id, err := j.account.LookUp(f.Peer)
		if err != nil {
			return f, err
		}
		f.Peer = tacnode.Name(peerid.Text(id))
	}
	if f.Data, err = text.ParseIfSet(f.Data, tacnode.ParseDataName); err != nil {
		return f, err
	}
	if f.Action, err = text.ParseIfSet(f.Action, tacnode.ParseAction); err != nil {
		return f, err
	}
	f.Purpose, err = text.ParseIfSet(f.Purpose, tacnode.ParsePurpose)
	return f, err
}

// VerifyLog checks the log's hashes. A log that does not verify is a result, not an error.
func (j *Journal) VerifyLog(ctx context.Context) (tacnode.LogCheck, error) {
	j.Flush(ctx)
	return audit.Verify(j.db.View(ctx))
}

// Breach notes that the requester broke a receipt that this node gave. It
// changes that person's record, and no edge or rule.
func (j *Journal) Breach(ctx context.Context, id tacnode.ReceiptID, note string) error {
	if note = strings.TrimSpace(note); len(note) > limits.NoteBytes || !utf8.ValidString(note) {
		return tacnode.Errorf(tacnode.ErrInvalid, "the note must be text of at most %d bytes", limits.NoteBytes)
	}
	receipt, err := receipts.Find(j.db.View(ctx), id)
	if err != nil {
		return err
	}
	if receipt.Requester == j.Self {
		return tacnode.Errorf(tacnode.ErrInvalid, "receipt %s is for a request of your own: a breach is noted against a receipt that you gave", receipt.ID)
	}
	now := j.Now()
	if err := j.db.Update(ctx, func(tx *tables.Tx) error { return reputation.NoteBreach(tx, receipt, note, now) }); err != nil {
		return err
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventReceipts, Text: fmt.Sprintf("Noted a breach of receipt %s.", receipt.ID)})
	return nil
}

// Records sums up this node's log by person, and suggests a trust for each.
func (j *Journal) Records(ctx context.Context) ([]tacnode.Record, error) {
	tallies, err := j.tallies(ctx, false)
	if err != nil {
		return nil, err
	}
	people, err := reputation.Records(j.db.View(ctx), tallies, j.account.KnowsID, j.account.PresentKey)
	keys := make(map[tacnode.PeerID]string, len(people)) // folding a name costs more than comparing it
	for i := range people {
		people[i].Person = j.account.NameOf(people[i].ID)
		keys[people[i].ID] = people[i].Person.Key()
	}
	slices.SortStableFunc(people, func(a, b tacnode.Record) int { return cmp.Compare(keys[a.ID], keys[b.ID]) })
	return people, err
}

// tallies returns those of all keys, or at least of all that can have a record.
func (j *Journal) tallies(ctx context.Context, everyKey bool) (audit.Tallies, error) {
	j.tallying.Lock()
	defer j.tallying.Unlock()
	all, err := audit.LastingTallies(j.db.View(ctx))
	if err != nil {
		return nil, err
	}
	people := slices.Concat(j.account.Contacts(), j.Graph.Linked())
	for id := range all {
		people = append(people, peerid.Parse(id))
	}
	keys := map[tacnode.PeerID]bool{}
	for _, person := range people {
		present := j.account.Present(person)
		for _, key := range append([]peer.ID{present}, j.account.Formerly(present)...) {
			keys[peerid.Text(key)] = true
		}
	}
	return all, all.AddPassing(j.db.View(ctx), func(id tacnode.PeerID) bool { return everyKey || keys[id] })
}
