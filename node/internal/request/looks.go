package request

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/preview"
	"github.com/tacnode/tacnode/proofs"
)

// token names a look to the requester who opened it, and is of no use to anyone else.
type token [16]byte

// Looks is the owner's side of looks: the [Action] that opens one, and those that are open.
type Looks struct {
	*Owner
	previews *preview.Previews
	pages    *browse.Pages

	mu  sync.Mutex
	all map[token]*look
}

// NewLooks has an owner answer requests for looks. Their parts come to [Looks.ServePart].
func NewLooks(o *Owner, previews *preview.Previews, pages *browse.Pages) *Looks {
	ls := &Looks{Owner: o, previews: previews, pages: pages, all: map[token]*look{}}
	o.Handle(proofs.Look, ls)
	return ls
}

// look is one that is open.
type look struct {
	looks *Looks
	token token
	// in is the request that the receipt has, and binding its obligations. Nothing is shown under others.
	in      Incoming
	binding []tacnode.Obligation
	logged  *logged
	began   time.Time
	// used is under the lock of looks.
	used time.Time

	mu  sync.Mutex
	now *sight
}

// sight is a look's view by its last decision.
type sight struct {
	*view
	decided time.Time
	// changes is the node's count of them when it was made, and stamp counts the look's sights.
	changes, stamp uint64

	mu sync.Mutex
	// offered works out what each group comes with.
	offered *folder
}

func (ls *Looks) newLook(v *view, binding []tacnode.Obligation, logged *logged) *look {
	in := Incoming{v.in.Request, &pb.Ask{}}
	l := &look{looks: ls, in: in, binding: binding, logged: logged, began: ls.Now(), used: ls.Now()}
	_, _ = rand.Read(l.token[:]) // It never fails.
	l.adopt(v, ls.Now())
	return l
}

// adopt makes a view the look's own, under the look's agreements.
func (l *look) adopt(v *view, decided time.Time) {
	own := *v
	own.in = l.in
	next := &sight{view: &own, decided: decided, offered: own.emptyFolder()}
	if next.changes, _ = l.looks.Changes.Next(); l.now != nil {
		next.stamp = l.now.stamp + 1
	}
	l.now = next
}

func (l *look) id() tacnode.LookID { return tacnode.LookID(hex.EncodeToString(l.token[:])) }

// current decides again once the policy or the edges have changed, and every minute.
func (l *look) current(ctx context.Context) (*sight, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	ls, result, decided := l.looks, l.now.result, l.now.decided
	outdated := ls.isOutdated(result, decided)
	if changes, _ := ls.Changes.Next(); !outdated && changes == l.now.changes {
		return l.now, nil
	}
	var err error
	if outdated {
		decided = ls.Now()
		if result, err = ls.decideAgain(ctx, l.in, result); err != nil {
			return nil, err
		}
	}
	v, err := ls.newView(ctx, l.in, result)
	if err == nil {
		l.adopt(v, decided)
	}
	return l.now, err
}

// renew reports whether a new request asks for nothing that this look lacks. If so, the look goes on with its decision.
func (l *look) renew(o *opening) bool {
	then, now := l.in.Plea, o.in.Plea
	if then.Data.Key() != now.Data.Key() || !slices.Equal(then.Purposes, now.Purposes) || !l.binds(o.binding) {
		return false
	}
	for _, offer := range o.offers {
		if offer != nil && offer.sent && offer.terms != nil && !then.AgreesToTerms(TermsHash(offer.terms)) {
			return false
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.adopt(o.view, o.Now())
	return true
}

func (l *look) binds(obligations []tacnode.Obligation) bool {
	return !slices.ContainsFunc(obligations, func(o tacnode.Obligation) bool { return !slices.Contains(l.binding, o) })
}

var errLookEnded = tacnode.Errorf(tacnode.ErrNotFound, "the look has ended: open it again")

// shows returns the group of a file that may be seen in the look, or nil. What has been
// agreed to, but is not in the receipt, ends the look: it may be owed a notice.
func (l *look) shows(ctx context.Context, s *sight, file tacnode.Resource) (*group, error) {
	e, err := s.see(ctx, file)
	if err != nil || e.group == nil || e.hidden {
		return nil, err
	}
	s.mu.Lock()
	offer := s.offered.offerOf(ctx, e.group)
	s.mu.Unlock()
	switch {
	case offer == nil || !offer.agreed:
		return nil, nil
	case !l.binds(e.group.Obligations):
		return nil, errLookEnded
	}
	return e.group, nil
}

// find returns nil unless the peer has that look open, and counts as a use.
func (ls *Looks) find(id peer.ID, sent []byte) *look {
	if len(sent) != len(token{}) {
		return nil
	}
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.all[token(sent)]
	if l == nil || l.in.Requester != id || ls.isOver(l) {
		return nil
	}
	l.used = ls.Now()
	return l
}

func (ls *Looks) isOver(l *look) bool {
	now := ls.Now()
	return now.Sub(l.used).Abs() >= limits.LookIdle || now.Sub(l.began).Abs() >= limits.LookLife
}

// Upkeep forgets the looks that have ended.
func (ls *Looks) Upkeep() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for _, l := range ls.all {
		if ls.isOver(l) {
			ls.forget(l)
		}
	}
}

func (ls *Looks) forget(l *look) {
	delete(ls.all, l.token)
	ls.pages.Forget(l.id())
}

// crowd returns the look that must make room for one more of a peer's, if any must. It is
// the peer's own if it has one. Else ok is false.
func (ls *Looks) crowd(id peer.ID) (leaving *look, ok bool) {
	var own, strangers int
	var oldest, oldestOwn *look
	for _, l := range ls.all {
		if oldest == nil || l.used.Before(oldest.used) {
			oldest = l
		}
		if !ls.account.Knows(l.in.Requester) {
			strangers++
		}
		if l.in.Requester == id {
			if own++; oldestOwn == nil || l.used.Before(oldestOwn.used) {
				oldestOwn = l
			}
		}
	}
	switch {
	case own < limits.LooksPerPeer && len(ls.all) < limits.Looks && (strangers < limits.StrangerLooks || ls.account.Knows(id)):
		return nil, true
	case own > 0:
		return oldestOwn, true
	}
	return oldest, false
}

func (ls *Looks) hasRoom(id peer.ID) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	_, ok := ls.crowd(id)
	return ok
}

// open returns the new look's token. The grant is in the log, so if the room has been taken since, the oldest look gives way.
func (ls *Looks) open(o *opening, receipt tacnode.ReceiptID) []byte {
	l := ls.newLook(o.view, o.binding, &logged{receipt: receipt, files: newVersionSet(o.seen)})
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if leaving, _ := ls.crowd(l.in.Requester); leaving != nil {
		ls.forget(leaving)
	}
	ls.all[l.token] = l
	return l.token[:]
}
