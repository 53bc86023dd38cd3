package nearby

import (
	"cmp"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
)

// owners returns whom to ask: the contacts, those who vouch for this node, and those who
// vouch for them. For the last, guides holds the linked nodes in between.
func (n *Nearby) owners() (owners []peer.ID, guides map[peer.ID][]peer.ID) {
	vouchers, contacts := n.vouchersOf(n.ID), n.account.Contacts()
	slices.SortFunc(contacts, func(a, b peer.ID) int { return cmp.Compare(n.account.Name(a).Key(), n.account.Name(b).Key()) })
	seen := map[peer.ID]bool{n.ID: true}
	isNew := func(id peer.ID) bool {
		was := seen[id]
		seen[id] = true
		return !was && !n.Graph.Retired(id)
	}
	for _, id := range slices.Concat(contacts, vouchers) {
		if isNew(id) {
			owners = append(owners, id)
		}
	}

	// The vouchers take turns, so that one with a crowd behind it cannot spend the whole budget.
	var turns [][]peer.ID
	guides = map[peer.ID][]peer.ID{}
	for _, voucher := range vouchers {
		turn := 0
		for _, id := range n.vouchersOf(voucher) {
			if isNew(id) {
				if turn == len(turns) {
					turns = append(turns, nil)
				}
				turns[turn], turn = append(turns[turn], id), turn+1
			}
			if !n.account.Knows(id) {
				guides[id] = append(guides[id], voucher)
			}
		}
	}
	return append(owners, slices.Concat(turns...)...), guides
}

// vouchersOf takes accepted edges only. Anybody can make a pending one, and would then learn where this node is.
func (n *Nearby) vouchersOf(id peer.ID) (vouchers []peer.ID) {
	held, now := n.Graph.Held(id), n.Now()
	if held == nil {
		return nil
	}
	for _, link := range held.Links {
		if !link.Expired(now) {
			vouchers = append(vouchers, link.Issuer)
		}
	}
	slices.Sort(vouchers)
	return slices.Compact(vouchers)
}
