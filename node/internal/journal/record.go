package journal

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Record makes a decision durable in one write, with its receipt and its
// notices. The receipt is nil unless this node sends data. An error stops the grant.
func (j *Journal) Record(ctx context.Context, d tacnode.Decision, receipt *tacnode.Receipt) error {
	if !d.Granted && !d.Listing {
		j.repeats.Add(refusalOf(d), repeat{time: j.Now()})
	}
	if receipt == nil {
		return j.record(ctx, tacnode.LogEntry{Decision: d}, nil)
	}
	return j.record(ctx, tacnode.LogEntry{Decision: d, Receipt: receipt.ID}, func(tx *tables.Tx) error { return receipts.Keep(tx, *receipt) })
}

// RecordFolder is Record for the grant of a folder. The secret and the files are those
// that the receipt was signed with. The obligations of all its groups count, whatever d lists.
func (j *Journal) RecordFolder(ctx context.Context, d tacnode.Decision, receipt tacnode.Receipt, secret []byte, files []tacnode.Resource) error {
	packed, err := receipts.PackFolder(receipt, secret, files)
	if err != nil {
		return err
	}
	d.Obligations = receipt.Obligations
	d.Explanation = strings.TrimSpace(fmt.Sprintf("%s The grant covers %s.", d.Explanation, text.Files(receipt.Folder.Files, receipt.Size)))
	return j.record(ctx, tacnode.LogEntry{Decision: d, Receipt: receipt.ID, Files: receipt.Folder.Files, Size: receipt.Size}, packed.Keep)
}

func (j *Journal) record(ctx context.Context, entry tacnode.LogEntry, keepReceipt func(*tables.Tx) error) error {
	j.observe(entry.Decision)
	if earlier, found := j.takePostponed(requestOf(entry.Decision)); found {
		_ = j.write(ctx, earlier, nil) // a failure shows in the next write too
	}
	entry.Time = j.Now()
	return j.write(ctx, entry, keepReceipt)
}

func (j *Journal) write(ctx context.Context, entry tacnode.LogEntry, keepReceipt func(*tables.Tx) error) error {
	d, now, known := entry.Decision, j.Now(), j.account.KnowsID(entry.Requester)
	if !j.refusals.Admit(d, known, now) {
		j.count(d)
		return nil
	}
	stranger := d.Granted && j.isStranger(d, known)
	var notice *tacnode.Notice
	// A requester who hangs up is logged all the same.
	ctx = context.WithoutCancel(ctx)
	err := j.db.Update(ctx, func(tx *tables.Tx) (err error) {
		if stranger {
			if room, err := j.hasRoom(tx); err != nil || !room {
				return cmp.Or(err, ErrNoRoom)
			}
		}
		if keepReceipt != nil {
			if err := keepReceipt(tx); err != nil {
				return err
			}
		}
		if d.Granted {
			if notice, err = j.notify(tx, entry, stranger); err != nil {
				return err
			}
		}
		if stranger {
			return audit.AppendCharged(tx, entry)
		}
		return audit.Append(tx, entry, known)
	})
	if errors.Is(err, ErrNoRoom) {
		return j.refuseForRoom(ctx, d)
	}
	j.count(d)
	j.tidied.Store(false)
	j.mu.Lock()
	j.logFailure = err
	j.mu.Unlock()
	if err != nil {
		return err
	}
	j.Publish(tacnode.Event{Kind: tacnode.EventDecision, Text: d.Explanation, Decision: &d})
	if notice != nil {
		j.publishNotice(notice)
		for _, queue := range j.queues {
			queue.Wake()
		}
		j.sendNotices()
	}
	return nil
}

func (j *Journal) count(d tacnode.Decision) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.decided[d.Reason]++
}

func (j *Journal) notify(tx *tables.Tx, entry tacnode.LogEntry, stranger bool) (*tacnode.Notice, error) {
	notice, err := inbox.Notify(tx, entry, stranger)
	if notice == nil || err != nil {
		return nil, err
	}
	for _, queue := range j.queues {
		if err := queue.Add(tx, *notice, entry.Obligations, stranger); err != nil {
			return nil, err
		}
	}
	return notice, nil
}

// digest is a fixed-size key for texts whose size a requester chooses.
type digest [sha256.Size]byte

// requestOf is the same for decisions on one requester, data and list of purposes.
func requestOf(d tacnode.Decision) digest {
	return sha256.Sum256(fmt.Appendf(nil, "%s %q %q %t", d.Requester, d.Data.Key(), d.Purposes, d.Listing))
}

// refusalOf is the same for a refusal, and for a listing of that name that is empty for the same reason.
func refusalOf(d tacnode.Decision) digest {
	return sha256.Sum256(fmt.Appendf(nil, "refusal %s %q %q %q", d.Requester, d.Data.Key(), d.Purposes, d.Reason))
}

// repeat is how a request went when it was last logged.
type repeat struct {
	outcome digest
	time    time.Time
}

// RecordOnce is Record, unless the same request had the same reason and details within the last day.
func (j *Journal) RecordOnce(ctx context.Context, d tacnode.Decision, details []string) error {
	key, now := requestOf(d), repeat{sha256.Sum256(fmt.Appendf(nil, "%q %q", d.Reason, details)), j.Now()}
	// One who is refused lists the name at once, to learn whether it is a folder. That is one attempt.
	if refused, found := j.repeats.Get(refusalOf(d)); found && d.Listing && !d.Granted && now.time.Sub(refused.time).Abs() < limits.Idle {
		return nil
	}
	j.repeating.Lock()
	defer j.repeating.Unlock()
	if last, found := j.repeats.Get(key); found && last.outcome == now.outcome && now.time.Sub(last.time).Abs() < limits.SameListing {
		return nil
	}
	err := j.Record(ctx, d, nil)
	if err == nil {
		j.repeats.Add(key, now)
	}
	return err
}

// Postpone holds back the refusal of a requester who has been shown the obligations, and
// may be reading them. It is logged after [limits.Prompt], or when the log is read, unless
// [Journal.Agreed] comes first.
func (j *Journal) Postpone(ctx context.Context, d tacnode.Decision) {
	j.observe(d)
	key, entry := requestOf(d), tacnode.LogEntry{Time: j.Now(), Decision: d}
	j.mu.Lock()
	due, isDue := j.postponed[key]
	if isDue || len(j.postponed) < limits.Prompts {
		j.postponed[key] = entry
	} else {
		due, isDue = entry, true
	}
	j.mu.Unlock()
	if isDue {
		_ = j.write(ctx, due, nil) // a refusal stands whether or not it can be logged
	}
}

// Agreed drops the postponed refusal of a requester who has come back with the agreement.
func (j *Journal) Agreed(d tacnode.Decision) { j.takePostponed(requestOf(d)) }

func (j *Journal) takePostponed(key digest) (tacnode.LogEntry, bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	entry, found := j.postponed[key]
	delete(j.postponed, key)
	return entry, found
}

// logPostponed logs the postponed refusals that are at least that old.
func (j *Journal) logPostponed(ctx context.Context, age time.Duration) {
	var due []tacnode.LogEntry
	j.mu.Lock()
	for key, entry := range j.postponed {
		if j.Now().Sub(entry.Time).Abs() >= age {
			due = append(due, entry)
			delete(j.postponed, key)
		}
	}
	j.mu.Unlock()
	slices.SortFunc(due, func(a, b tacnode.LogEntry) int { return a.Time.Compare(b.Time) })
	for _, entry := range due {
		_ = j.write(ctx, entry, nil) // status tells of a log that cannot be written
	}
}

// Flush logs what has been held back. On a full disk that fails, and the log can still be read.
func (j *Journal) Flush(ctx context.Context) {
	j.logPostponed(ctx, 0)
	_ = j.refusals.Flush(ctx, j.db, j.Now(), 0)
}
