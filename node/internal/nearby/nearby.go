// Package nearby asks the people around a node what they share with it, and remembers
// where those are who do. That tells them who is asking, so only the user sets it off.
package nearby

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
)

// Network is how owners are found. See [p2p.Network].
type Network interface {
	Call(ctx context.Context, to p2p.Peer, p p2p.Protocol, question, answer proto.Message, limit int) error
	Connect(ctx context.Context, to p2p.Peer, p p2p.Protocol, timeout time.Duration) error
	Connected(peer.ID) bool
	Remember(id peer.ID, signed []byte) bool
}

// Nearby is safe for concurrent use.
type Nearby struct {
	*env.Env
	account   *account.Account
	requester *request.Requester
	net       Network

	mu    sync.Mutex
	found map[tacnode.PeerID]address
}

// Open tells the network where the owners were last found.
func Open(ctx context.Context, e *env.Env, a *account.Account, r *request.Requester, net Network) (*Nearby, error) {
	n := &Nearby{Env: e, account: a, requester: r, net: net}
	a.AddSightings(n.sightings)
	return n, n.loadAddresses(ctx)
}

// answer is how asking one owner went.
type answer struct {
	request.Summary
	err error
	// address is the owner's signed record, if someone else gave it.
	address []byte
}

// Shared asks everyone nearby, a few at a time, until the budget is spent.
func (n *Nearby) Shared(ctx context.Context, purposes []tacnode.Purpose) (tacnode.Shared, error) {
	purposes, err := text.ParsePurposes(purposes)
	if err != nil {
		return tacnode.Shared{}, err
	} else if n.Graph.Retired(n.ID) {
		return tacnode.Shared{}, tacnode.Errorf(tacnode.ErrRefused, "%v", account.ErrKeyRetired)
	}
	owners, guides := n.owners()
	asking, cancel := context.WithTimeout(ctx, limits.SearchTime)
	defer cancel()
	var mu sync.Mutex
	answers, room := map[peer.ID]answer{}, limits.SharedItems
	env.AskEach(asking, owners[:min(len(owners), limits.NearbyOwners)], func(ctx context.Context, id peer.ID) {
		if ctx.Err() != nil {
			return
		}
		a := n.ask(ctx, id, guides[id], purposes)
		mu.Lock()
		defer mu.Unlock()
		// Once the room is used up, each still gets a few, so that the first to answer cannot crowd out the rest.
		if most := max(room, limits.SharedItems/limits.NearbyOwners); len(a.Items) > most {
			a.Items, a.Complete = slices.Clone(a.Items[:most]), false
		}
		if most := max(room, limits.SharedItems/limits.NearbyOwners); len(a.MayAdd) > most {
			a.MayAdd, a.Complete = slices.Clone(a.MayAdd[:most]), false
		}
		answers[id], room = a, room-len(a.Items)-len(a.MayAdd)
	})
	if ctx.Err() != nil {
		return tacnode.Shared{}, ctx.Err()
	}
	if err := n.keepAddresses(ctx, answers); err != nil {
		n.Log.Warn("the addresses of owners nearby were not stored, and last until the node stops", "error", err)
	}
	return n.report(owners, answers), nil
}

func (n *Nearby) ask(ctx context.Context, id peer.ID, guides []peer.ID, purposes []tacnode.Purpose) (a answer) {
	ctx, cancel := context.WithTimeout(ctx, limits.NearbyAnswer)
	defer cancel()
	a.address = n.where(ctx, id, guides)
	// Connect as a search does. A request would go on to the DHT, and so tell strangers who is around this node.
	if a.err = n.net.Connect(ctx, p2p.Peer{ID: id, Address: a.address, Needed: true}, p2p.Behind, limits.NearbyDial); a.err == nil {
		a.Summary, a.err = n.requester.Summarize(ctx, peerid.Text(id), purposes)
	}
	if errors.Is(a.err, tacnode.ErrRefused) {
		a.Complete, a.err = true, nil
	}
	return a
}

// where asks those in between for an owner's address. One who seems to be away is tried only as a last resort.
func (n *Nearby) where(ctx context.Context, id peer.ID, guides []peer.ID) []byte {
	asked := slices.DeleteFunc(slices.Clone(guides), func(guide peer.ID) bool { return !n.net.Connected(guide) })
	if len(asked) == 0 && !n.hasAddress(id) {
		asked = guides[:min(len(guides), 1)]
	}
	for _, guide := range asked[:min(len(asked), limits.Guides)] {
		var there pb.There
		brief, cancel := context.WithTimeout(ctx, limits.Dial)
		err := n.net.Call(brief, p2p.Peer{ID: guide, Needed: true}, p2p.Where, &pb.Where{Peer: []byte(id)}, &there, 2*limits.AddressBytes)
		cancel()
		if owner, _ := p2p.AddressOwner(there.GetAddress()); err == nil && owner == id {
			return there.GetAddress()
		}
	}
	return nil
}

func (n *Nearby) report(owners []peer.ID, answers map[peer.ID]answer) tacnode.Shared {
	shared := tacnode.Shared{Items: []tacnode.SharedItem{}, Missing: []tacnode.MissingOwner{}, Asked: len(answers), NotAsked: len(owners) - len(answers)}
	for _, id := range owners {
		a, asked := answers[id]
		if !asked || (a.Complete && len(a.Items)+len(a.MayAdd) == 0) {
			continue
		}
		owner := tacnode.NearbyOwner{Owner: peerid.Text(id), Nickname: n.account.Nickname(id), Claim: n.account.Claim(id, a.Name)}
		for _, item := range a.Items {
			item.NearbyOwner = owner
			shared.Items = append(shared.Items, item)
		}
		for _, place := range a.MayAdd {
			shared.MayAdd = append(shared.MayAdd, tacnode.SharedPlace{NearbyOwner: owner, Place: place})
		}
		if !a.Complete {
			shared.Missing = append(shared.Missing, tacnode.MissingOwner{NearbyOwner: owner, Reached: a.err == nil || errors.Is(a.err, tacnode.ErrTryLater)})
		}
	}
	shared.Complete = len(shared.Missing) == 0 && shared.NotAsked == 0
	return shared
}
