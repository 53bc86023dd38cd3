package request

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Wait returns true once a folder is no longer as it was in a view, or after [limits.Wait]. It
// returns false at once if nothing has changed and the owner has no place to wait. It calls
// unchanged as soon as the owner has said so.
func (r *Requester) Wait(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error) {
	c, err := r.newCall(proofs.Wait, request)
	if err != nil {
		return false, err
	}
	c.protocol, c.ask.Following, c.ask.View = p2p.Folder, true, uint64(view)
	grant, err := c.run(ctx)
	if err != nil {
		return false, err
	}
	defer grant.Body.Close()
	folder := grant.Outcome.GetFolder()
	if folder.GetView() != uint64(view) || view == 0 {
		return true, nil
	} else if unchanged(); !folder.GetWaiting() {
		return false, nil
	}
	if err := c.stream.Receive(&pb.FromOwner{}, 0, limits.Wait+limits.Recheck); !errors.Is(err, io.EOF) {
		return false, c.unreachable(ctx, err)
	}
	return true, nil
}

// waitAction is the owner's side of Wait. It moves no data, and so logs only a refusal.
type waitAction struct {
	folderAction
	// looking lets one waiter at a time look at its folder again, so that many cannot crowd out requests.
	looking chan struct{}

	mu             sync.Mutex
	all, strangers int
	byPeer         map[peer.ID]int
}

func newWaitAction(o *Owner) *waitAction {
	return &waitAction{folderAction: folderAction{o}, looking: make(chan struct{}, 1), byPeer: map[peer.ID]int{}}
}

func (a *waitAction) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	in.Ask.Following, in.Ask.Have = true, &pb.Have{Count: 1} // With versions that it does not name, no file is taken.
	w := &waiter{waitAction: a, in: in, result: result}
	w.changes, _ = a.Changes.Next()
	f, err := a.newFolder(ctx, in, result)
	if err != nil {
		return nil, err
	} else if f.example == nil {
		return f.refusal(), nil
	}
	w.view = f.digest()
	reply := &Reply{Decision: f.describe(f.example.place), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: w}
	reply.Decision.Obligations = nil
	return reply, nil
}

// takePlace returns the function that gives the place back, or nil if there is none.
func (a *waitAction) takePlace(id peer.ID) func() {
	stranger := 1
	if a.account.Knows(id) {
		stranger = 0
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.all == limits.Waiters || a.strangers+stranger > limits.StrangerWaiters || a.byPeer[id] == limits.WaitersPerPeer {
		return nil
	}
	a.all, a.strangers, a.byPeer[id] = a.all+1, a.strangers+stranger, a.byPeer[id]+1
	return func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		if a.all, a.strangers, a.byPeer[id] = a.all-1, a.strangers-stranger, a.byPeer[id]-1; a.byPeer[id] == 0 {
			delete(a.byPeer, id)
		}
	}
}

// waiter is one follower's wait.
type waiter struct {
	*waitAction
	in   Incoming
	view uint64
	// result and changes are what the view was last worked out from.
	result  *decide.Result
	changes uint64
	// leave is nil unless the waiter has a place.
	leave func()
}

func (w *waiter) Commit(_ context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	if in.Ask.GetView() == w.view {
		w.leave = w.takePlace(in.Requester)
	}
	return &pb.Outcome{Answer: reply.Answer, Folder: &pb.Folder{View: w.view, Waiting: w.leave != nil}}, nil
}

// Send writes nothing. Its return ends the stream, which wakes the follower.
func (w *waiter) Send(ctx context.Context, to io.Writer) error {
	stream, remote := to.(*p2p.Stream)
	if w.leave == nil || !remote {
		return nil
	}
	gone := stream.Park()
	for began := w.Now(); w.Now().Sub(began).Abs() < limits.Wait; {
		changes, woken := w.Changes.Next()
		if changes != w.changes || !w.result.Stands() {
			if same, err := w.lookAgain(ctx); err != nil || !same {
				return err
			}
		}
		select {
		case <-woken:
		case <-gone:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// lookAgain decides anew, and reports whether the follower's own view is as it was.
func (w *waiter) lookAgain(ctx context.Context) (same bool, err error) {
	if w.result, err = w.decideAgain(ctx, w.in, w.result); err != nil {
		return false, err
	}
	select {
	case w.looking <- struct{}{}:
		defer func() { <-w.looking }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	w.changes, _ = w.Changes.Next()
	f, err := w.newFolder(ctx, w.in, w.result)
	// A verdict that is outdated already may show a change that is not theirs to see. The next look tells.
	return err == nil && (!w.result.Stands() || (f.example != nil && f.digest() == w.view)), err
}

func (w *waiter) Close() {
	if w.leave != nil {
		w.leave()
	}
}
