package nearby

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
)

const addressesKey = "/peers/nearby"

// address is where an owner was when it last offered something.
type address struct {
	Signed []byte    `json:"signed"`
	Time   time.Time `json:"time"`
}

func (n *Nearby) loadAddresses(ctx context.Context) error {
	found, err := stored.Load[map[tacnode.PeerID]address](ctx, n.Store, addressesKey)
	n.found = map[tacnode.PeerID]address{}
	for id, a := range found {
		if n.net.Remember(peerid.Parse(id), a.Signed) {
			n.found[id] = a
		}
	}
	return err
}

func (n *Nearby) hasAddress(id peer.ID) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	_, found := n.found[peerid.Text(id)]
	return found
}

// keepAddresses stores where those are who offer something, so that they can be reached while those in between are away.
func (n *Nearby) keepAddresses(ctx context.Context, answers map[peer.ID]answer) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	changed := false
	for id, a := range answers {
		if len(a.Items) > 0 && a.address != nil && n.net.Remember(id, a.address) {
			n.found[peerid.Text(id)], changed = address{a.address, n.Now()}, true
		}
	}
	if !changed {
		return nil
	}
	newest := slices.SortedFunc(maps.Keys(n.found), func(a, b tacnode.PeerID) int { return n.found[b].Time.Compare(n.found[a].Time) })
	for _, id := range newest[min(len(newest), limits.NearbyOwners):] {
		n.net.Remember(peerid.Parse(id), nil)
		delete(n.found, id)
	}
	return stored.Save(ctx, n.Store, addressesKey, n.found)
}

// sightings is the [account.Sightings] of the owners that were found. The graph says whether they are still connected.
func (n *Nearby) sightings(see func(tacnode.PeerID, bool)) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	for id := range n.found {
		see(id, false)
	}
	return nil
}
