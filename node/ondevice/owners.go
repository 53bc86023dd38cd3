package ondevice

import (
	"context"
	"errors"
	"maps"
	"sync"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/follow"
)

// owners is a device's [follow.Owners], which asks through the node.
type owners struct {
	node api.Service
	// waiting bounds the streams that followers hold, so that commands find one.
	waiting chan struct{}

	mu sync.Mutex
	// known has the node's last word on each.
	known map[tacnode.PeerID]tacnode.FollowedOwner
}

func newOwners(node api.Service) *owners {
	return &owners{node: node, waiting: make(chan struct{}, limits.DeviceWaiters), known: map[tacnode.PeerID]tacnode.FollowedOwner{}}
}

// Find asks only the node, so none of its errors may pass for the owner's.
func (o *owners) Find(ctx context.Context, name tacnode.Name, addrs []string) (tacnode.FollowedOwner, error) {
	owner, err := o.node.FindOwner(ctx, name, addrs)
	switch {
	case isLost(err):
		return owner, tacnode.Errorf(follow.ErrNodeAway, "%v", err)
	case errors.Is(err, tacnode.ErrRefused):
		return owner, errors.New(err.Error())
	case err != nil:
		return owner, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.known[owner.FirstID] = owner
	return owner, nil
}

func isLost(err error) bool {
	return errors.Is(err, tacnode.ErrUnreachable) || errors.Is(err, tacnode.ErrNoDaemon)
}

func (o *owners) Known(first tacnode.PeerID) tacnode.FollowedOwner {
	o.mu.Lock()
	defer o.mu.Unlock()
	if owner, found := o.known[first]; found {
		return owner
	}
	return tacnode.FollowedOwner{FirstID: first, ID: first, Name: tacnode.Name(first), Text: first.Short()}
}

// refresh learns of new names and keys.
func (o *owners) refresh(ctx context.Context) {
	o.mu.Lock()
	known := maps.Clone(o.known)
	o.mu.Unlock()
	for first := range known {
		if _, err := o.Find(ctx, tacnode.Name(first), nil); isLost(err) {
			return
		}
	}
}

// whoIsAway tells a node that is away from an owner who is.
func (o *owners) whoIsAway(ctx context.Context, owner tacnode.Name, err error) error {
	if isLost(err) {
		if _, err := o.Find(ctx, owner, nil); err != nil {
			return err
		}
	}
	return err
}

func (o *owners) Update(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	download, err := o.node.UpdateFolder(ctx, request)
	return download, o.whoIsAway(ctx, request.Owner, err)
}

// Wait only asks whether anything has changed, if too many wait already.
func (o *owners) Wait(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (bool, error) {
	waiting, leave := context.WithCancel(ctx)
	defer leave()
	told := func() { unchanged(); leave() }
	select {
	case o.waiting <- struct{}{}:
		defer func() { <-o.waiting }()
		told = unchanged
	default:
	}
	changed, err := o.node.WaitFolder(waiting, request, view, told)
	if waiting.Err() != nil {
		return false, ctx.Err()
	}
	return changed, o.whoIsAway(ctx, request.Owner, err)
}
