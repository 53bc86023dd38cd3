package follow

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Owners is how a follower reaches owners: a node does so itself, and a device through its node.
type Owners interface {
	// Find looks an owner up, and has them looked for at addrs too.
	Find(ctx context.Context, owner tacnode.Name, addrs []string) (tacnode.FollowedOwner, error)
	// Known is Find without a wait, for an owner's first key.
	Known(first tacnode.PeerID) tacnode.FollowedOwner
	// Update and Wait are those of request.Requester.
	Update(context.Context, tacnode.FolderRequest) (*tacnode.FolderDownload, error)
	Wait(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error)
}

// ErrNodeAway is how a device's [Owners] says that it is not the owner who cannot be reached.
var ErrNodeAway = tacnode.Errorf(tacnode.ErrUnreachable, "your node is away")

// Requester is how a node asks an owner. See request.Requester.
type Requester interface {
	LookUpOwner(tacnode.Name) (peer.ID, error)
	Update(context.Context, tacnode.FolderRequest) (*tacnode.FolderDownload, error)
	Wait(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error)
}

// Network knows where owners are.
type Network interface {
	Connected(peer.ID) bool
	Hint(peer.ID, []multiaddr.Multiaddr)
	LastSeen(peer.ID) []multiaddr.Multiaddr
}

// Direct is a node's [Owners].
type Direct struct {
	Requester
	Account *account.Account
	Net     Network
}

// Find implements [Owners].
func (d Direct) Find(_ context.Context, owner tacnode.Name, addrs []string) (tacnode.FollowedOwner, error) {
	id, err := d.LookUpOwner(owner)
	if err != nil {
		return tacnode.FollowedOwner{}, err
	} else if id == d.Account.ID {
		return tacnode.FollowedOwner{}, tacnode.Errorf(tacnode.ErrInvalid, "that is your own data: for a copy of it, use tacnode get")
	}
	d.Net.Hint(d.Account.Present(id), text.ParseMultiaddrs(addrs))
	return d.Known(peerid.Text(d.Account.First(id))), nil
}

// Known implements [Owners].
func (d Direct) Known(first tacnode.PeerID) tacnode.FollowedOwner {
	id := d.Account.Present(peerid.Parse(first))
	owner := tacnode.FollowedOwner{
		FirstID: first, ID: peerid.Text(id), Name: d.Account.Name(id), Claim: d.Account.ClaimOf(id), Text: d.Account.Describe(id), Connected: d.Net.Connected(id),
	}
	owner.NewKey = slices.ContainsFunc(d.Account.KeyChanges(), func(change tacnode.KeyChange) bool { return change.Old == owner.ID })
	for _, addr := range d.Net.LastSeen(id) {
		owner.Addrs = append(owner.Addrs, addr.String())
	}
	return owner
}
