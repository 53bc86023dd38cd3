package node

import (
	"context"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// record makes a decision durable in one write, with its receipt and its
// notices. The receipt is nil unless this node sends data. An error stops the grant.
func (n *Node) record(ctx context.Context, d tacnode.Decision, receipt *tacnode.Receipt) error {
	if n.rig.Decided != nil {
		n.rig.Decided(d)
	}
	r, now, known := n.records, n.now(), n.known(d.Requester)
	r.count(d.Reason)
	if !r.refusals.Admit(d, known, now) {
		return nil
	}
	entry := tacnode.LogEntry{Time: now, Decision: d}
	var notice *tacnode.Notice
	// A requester who hangs up is logged all the same.
	err := r.db.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) (err error) {
		if receipt != nil {
			entry.Receipt = receipt.ID
			if err := receipts.Keep(tx, *receipt); err != nil {
				return err
			}
		}
		if d.Granted {
			if notice, err = r.notify(tx, entry); err != nil {
				return err
			}
		}
		return audit.Append(tx, entry, known)
	})
	r.mu.Lock()
	r.logFailure = err
	r.mu.Unlock()
	if err != nil {
		return err
	}
	n.publish(tacnode.Event{Kind: tacnode.EventDecision, Text: d.Explanation, Decision: &d})
	if notice != nil {
		n.publishNotice(notice)
		for _, queue := range r.queues {
			queue.Wake()
		}
		n.sendNotices()
	}
	return nil
}

func (r *records) notify(tx *tables.Tx, entry tacnode.LogEntry) (*tacnode.Notice, error) {
	notice, err := inbox.Notify(tx, entry.Decision, entry.Receipt, entry.Time)
	if notice == nil || err != nil {
		return nil, err
	}
	for _, queue := range r.queues {
		if err := queue.Add(tx, *notice, entry.Obligations); err != nil {
			return nil, err
		}
	}
	return notice, nil
}

// Log returns the decisions that this node made as an owner, oldest first.
func (n *Node) Log(ctx context.Context, filter tacnode.LogFilter) ([]tacnode.LogEntry, error) {
	filter, err := n.canonicalFilter(filter)
	if err != nil {
		return nil, err
	}
	// The log can be read on a full disk too; the count then waits for the next attempt.
	_ = n.records.refusals.Flush(ctx, n.records.db, n.now(), 0)
	var former []tacnode.PeerID
	for _, id := range n.successors.formerly(binaryID(tacnode.PeerID(filter.Peer))) {
		former = append(former, textID(id))
	}
	return audit.Find(n.records.db.View(ctx), filter, former...)
}

var loggedReasons = []string{
	string(tacnode.ReasonOwner), string(tacnode.ReasonUnknownPurpose), string(tacnode.ReasonPurpose),
	string(tacnode.ReasonNoRule), string(tacnode.ReasonNoPath), string(tacnode.ReasonTrust),
	string(tacnode.ReasonDenied), string(tacnode.ReasonMissing), string(tacnode.ReasonObligations),
	string(tacnode.ReasonGranted), string(tacnode.ReasonUndecided),
}

func (n *Node) canonicalFilter(f tacnode.LogFilter) (_ tacnode.LogFilter, err error) {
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
		id, err := n.resolve(f.Peer)
		if err != nil {
			return f, err
		}
		f.Peer = tacnode.Name(id)
	}
	if f.Data, err = parseIfSet(f.Data, tacnode.ParseDataName); err != nil {
		return f, err
	}
	f.Purpose, err = parseIfSet(f.Purpose, tacnode.ParsePurpose)
	return f, err
}

// VerifyLog checks the log's hashes. A log that does not verify is a result, not an error.
func (n *Node) VerifyLog(ctx context.Context) (tacnode.LogCheck, error) {
	return audit.Verify(n.records.db.View(ctx))
}
