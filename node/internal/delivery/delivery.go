// Package delivery is both ends of sending files to someone's folder. The owner keeps each delivery outside
// its shared data, as a list and one run of bytes, until it says yes. Then that becomes a fresh subfolder.
package delivery

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/inplace"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/proofs"
)

// record is one delivery at its owner.
type record struct {
	ID     string         `json:"id"`
	Sender tacnode.PeerID `json:"sender"`
	// Known is set if the sender was a contact or linked.
	Known bool             `json:"known,omitempty"`
	Data  tacnode.DataName `json:"data"`
	Sent  proofs.Sent      `json:"sent"`
	// Time is when it last made headway.
	Time time.Time `json:"time"`
	// Have is how many of its bytes are checked and synced. Digest is the state of the hash of the file that they end in.
	Have   int64  `json:"have,omitempty"`
	Digest []byte `json:"digest,omitempty"`
	// Receipt and Notice are set once it is whole, and Subfolder once it has a yes.
	Receipt   tacnode.ReceiptID `json:"receipt,omitempty"`
	Notice    tacnode.NoticeID  `json:"notice,omitempty"`
	Subfolder string            `json:"subfolder,omitempty"`
	// Failed is set once a yes has failed. It then waits for another, as the inbox says.
	Failed bool `json:"failed,omitempty"`
}

// hasYes reports whether a pending delivery is on its way into its folder.
func (r record) hasYes() bool { return r.Subfolder != "" && !r.Failed }

func (r record) whole() bool { return r.Receipt != "" }

// place is the name that the delivery has, or will have, among the shared data.
func (r record) place() tacnode.DataName {
	if r.Data == "" {
		return tacnode.DataName(r.Subfolder)
	}
	return r.Data + "/" + tacnode.DataName(r.Subfolder)
}

const (
	// pending has the deliveries that are unfinished or wait for a yes, and taken those that lie in their folders.
	pending tables.Table[record] = "/deliveries/pending"
	taken   tables.Table[record] = "/deliveries/taken"

	listSuffix = ".list"
)

// Config is what deliveries need of the node's other parts.
type Config struct {
	Account   *account.Account
	Requester *request.Requester
	Journal   *journal.Journal
	Library   *resources.Library
	Folders   *inplace.Folders
	DB        *tables.DB
	// Dir holds the pending deliveries.
	Dir resources.Folder
}

// Deliveries is safe for concurrent use.
type Deliveries struct {
	*env.Env
	Config

	// settling lets one whole delivery at a time be taken, deleted or moved.
	settling sync.Mutex
	// reserving orders the reservations, and all else that may delete an unfinished delivery.
	reserving sync.Mutex

	mu       sync.Mutex
	arriving map[string]*arrival
	swept    time.Time
	// shown is the list that was last looked at, so that its files can be opened one by one.
	shown *list

	sizes sizes
}

// Open clears up after a kill or a restore, and has the owner answer requests to add.
func Open(ctx context.Context, e *env.Env, config Config) (*Deliveries, error) {
	s := &Deliveries{Env: e, Config: config, arriving: map[string]*arrival{}}
	all, err := pending.All(s.DB.View(ctx))
	if err != nil {
		return nil, err
	}
	var files []string
	for _, r := range all {
		if info, statErr := os.Stat(s.Dir.Path(r.ID)); errors.Is(statErr, os.ErrNotExist) || (statErr == nil && info.Size() < r.Have) {
			err = errors.Join(err, s.drop(ctx, r, "The files are gone, since a backup holds none that wait: ask for them again."))
			continue
		}
		if files = append(files, r.ID, r.ID+listSuffix); r.hasYes() {
			s.Tasks.Go(func(ctx context.Context) { s.takeUnasked(ctx, r.Notice) })
		}
	}
	s.Requester.Handle(proofs.Add, addAction{s})
	return s, errors.Join(err, s.Dir.Sweep(func() ([]string, error) { return files, nil }))
}

// drop deletes a pending delivery. With a why, the inbox tells of one that was whole.
func (s *Deliveries) drop(ctx context.Context, r record, why string) error {
	err := s.DB.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) error {
		if pending.Delete(tx, r.ID); why != "" {
			return inbox.LoseDelivery(tx, r.Notice, why)
		} else if r.whole() {
			inbox.WithdrawHeld(tx, r.Notice)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if r.Subfolder != "" {
		if at, inPlace := s.Folders.Locate(r.place()); inPlace && !at.Fed {
			_ = mirror.AbandonUnpack(at.Dir, at.Path) // what stays is never served
		}
	}
	s.deleteFiles(r)
	return nil
}

// deleteFiles leaves what it cannot delete to the next start.
func (s *Deliveries) deleteFiles(r record) {
	_, _ = os.Remove(s.Dir.Path(r.ID)), os.Remove(s.Dir.Path(r.ID+listSuffix))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shown = nil
}

// Upkeep ends the transfers that have stalled, and deletes the deliveries whose time is up.
func (s *Deliveries) Upkeep(ctx context.Context) {
	now := s.Now()
	s.mu.Lock()
	for _, a := range s.arriving {
		a.endIfStalled(now)
	}
	due := now.Sub(s.swept).Abs() >= limits.Recheck
	s.mu.Unlock()
	if !due || !s.settling.TryLock() { // a yes can take long
		return
	}
	defer s.settling.Unlock()
	s.mu.Lock()
	s.swept = now
	s.mu.Unlock()
	if err := s.expire(ctx, now); err != nil && ctx.Err() == nil {
		s.Log.Warn("old deliveries could not be deleted", "error", err)
	}
}

func (s *Deliveries) expire(ctx context.Context, now time.Time) error {
	s.reserving.Lock()
	defer s.reserving.Unlock()
	underWay := s.underWay()
	all, err := pending.All(s.DB.View(ctx))
	for _, r := range all {
		switch age := now.Sub(r.Time); {
		case underWay[r.ID] != nil || r.hasYes():
		case !r.whole() && age >= limits.UnfinishedLife:
			err = errors.Join(err, s.drop(ctx, r, ""))
		case r.whole() && age >= limits.ReviewLife:
			err = errors.Join(err, s.drop(ctx, r, fmt.Sprintf("The files were deleted, since you gave no answer in %s.", tacnode.Duration(limits.ReviewLife))))
			s.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: fmt.Sprintf("Entry %s has expired.", r.Notice)})
		}
	}
	return err
}

// Move returns the write with which deliveries follow a folder to its new name. None is taken until release is called.
func (s *Deliveries) Move(move tacnode.Move) (write func(*tables.Tx) error, release func()) {
	s.settling.Lock()
	return func(tx *tables.Tx) error {
		waiting, err := pending.All(tx)
		for _, r := range slices.DeleteFunc(waiting, func(r record) bool { return !move.From.Covers(r.Data) }) {
			var nameErr error
			r.Data, nameErr = r.Data.Moved(move.From, move.To)
			err = errors.Join(err, nameErr, pending.Put(tx, r.ID, r), inbox.MoveDelivery(tx, r.Notice, r.Data))
		}
		return errors.Join(err, moveTaken(tx, move))
	}, s.settling.Unlock
}

// IsPlace reports whether a name has a rule for add of its own, and one that allows it.
func (s *Deliveries) IsPlace(name tacnode.DataName) bool {
	rules := s.Account.Rules().For(tacnode.ActionAdd)
	return rules.Scope(name).Key() == name.Key() && len(rules.Allowing(name)) > 0
}

// Warnings returns what needs the owner's attention, for status.
func (s *Deliveries) Warnings(ctx context.Context) []string {
	all, _ := pending.All(s.DB.View(ctx)) // the journal warns of a store that cannot be read
	if slices.ContainsFunc(all, record.whole) {
		return []string{"Files that others have sent wait for your yes: see tacnode inbox."}
	}
	return nil
}
