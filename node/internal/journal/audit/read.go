package audit

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// reader walks a chain from its head back, and checks each record on the way.
type reader struct {
	tx    *tables.Tx
	chain chain
	// left is the part of the chain before entry, which is nil at the end.
	left  head
	entry *tacnode.LogEntry
}

func (c chain) read(tx *tables.Tx) (*reader, error) {
	end, _, err := heads.Get(tx, string(c))
	if err != nil {
		return nil, err
	}
	r := &reader{tx: tx, chain: c, left: end}
	return r, r.step()
}

func (r *reader) step() error {
	number := r.left.Length
	if number == 0 {
		if r.left.Hash != "" {
			return r.broken("the first entries are missing")
		}
		r.entry = nil
		return nil
	}
	l, found, err := r.chain.records().Get(r.tx, tables.Number(number))
	if err != nil {
		return err
	}
	if !found {
		// The head is read again because the chain may have moved on meanwhile.
		end, _, err := heads.Get(r.tx, string(r.chain))
		if err == nil && number > r.chain.dropped(end.Length) {
			return r.broken("an entry is missing")
		}
		r.entry = nil
		return err
	}
	entry := new(tacnode.LogEntry)
	if r.chain.hash(number, l) != r.left.Hash || json.Unmarshal(l.Entry, entry) != nil {
		return r.broken("an entry was altered")
	}
	entry.Hash = r.left.Hash
	r.entry, r.left = entry, head{number - 1, l.Previous}
	return nil
}

func (r *reader) broken(how string) error {
	if r.entry == nil {
		return tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: at its end, %s. A backup may have it whole", how)
	}
	return tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: before entry %d, %s. A backup may have it whole", r.entry.Seq, how)
}

// Walk visits the entries, newest first, until visit returns false. A broken
// chain is a [tacnode.ErrCorrupt].
func Walk(tx *tables.Tx, visit func(tacnode.LogEntry) bool) error {
	newer, err := permanent.read(tx)
	if err != nil {
		return err
	}
	older, err := rolling.read(tx)
	for err == nil && (newer.entry != nil || older.entry != nil) {
		if newer.entry == nil || older.entry != nil && older.entry.Seq > newer.entry.Seq {
			newer, older = older, newer
		}
		if !visit(*newer.entry) {
			return nil
		}
		err = newer.step()
	}
	return err
}

// Find returns the entries that pass a filter, oldest first. The filter's
// fields are canonical, and its Peer is a peer id, whose former keys pass too.
func Find(tx *tables.Tx, filter tacnode.LogFilter, former ...tacnode.PeerID) ([]tacnode.LogEntry, error) {
	entries := []tacnode.LogEntry{}
	var failure error
	err := Walk(tx, func(entry tacnode.LogEntry) bool {
		found := passes(entry, filter, former)
		if found && !filter.Data.Covers(entry.Data) {
			if found = entry.Files > 0 && entry.Data.Covers(filter.Data); found {
				found, failure = receipts.Covers(tx, entry.Receipt, filter.Data)
			}
		}
		if found {
			entries = append(entries, entry)
		}
		return failure == nil && (filter.Limit <= 0 || len(entries) < filter.Limit)
	})
	if err = errors.Join(err, failure); err != nil {
		return nil, err
	}
	slices.Reverse(entries)
	return entries, nil
}

// passes leaves the filter's Data to its caller.
func passes(e tacnode.LogEntry, f tacnode.LogFilter, former []tacnode.PeerID) bool {
	return (f.Peer == "" || tacnode.Name(e.Requester) == f.Peer || slices.Contains(former, e.Requester)) &&
		(f.Purpose == "" || slices.Contains(e.Purposes, f.Purpose)) &&
		(f.Action == "" || e.Action.OrRead() == f.Action) &&
		(f.Reason == "" || e.Reason == f.Reason) &&
		(!f.Granted || e.Granted) && (!f.Refused || !e.Granted) &&
		!e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until))
}

// Verify follows both chains from end to end.
func Verify(tx *tables.Tx) (tacnode.LogCheck, error) {
	var check tacnode.LogCheck
	err := Walk(tx, func(tacnode.LogEntry) bool { check.Entries++; return true })
	if err == nil {
		_, err = rolling.checkHead(tx)
	}
	if err == nil {
		check.Head, err = permanent.checkHead(tx)
	}
	if errors.Is(err, tacnode.ErrCorrupt) {
		check.Problem = err.Error()
		return check, nil
	}
	check.Intact = err == nil
	return check, err
}

// checkHead detects a head that was set back to hide the records after it.
func (c chain) checkHead(tx *tables.Tx) (tacnode.Hash, error) {
	end, _, err := heads.Get(tx, string(c))
	if err != nil {
		return "", err
	}
	_, beyond, err := c.records().Get(tx, tables.Number(end.Length+1))
	if !beyond {
		return end.Hash, err
	}
	if again, _, err := heads.Get(tx, string(c)); err != nil || again != end {
		return again.Hash, err
	}
	return "", tacnode.Errorf(tacnode.ErrCorrupt, "the audit log does not verify: it has entries after what is marked as its end")
}
