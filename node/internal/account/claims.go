package account

import (
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/proofs"
)

// OwnName returns the name that the node gives itself to others. The default is none.
func (a *Account) OwnName() string {
	if a.MyName().Key() == text.Me.Key() {
		return ""
	}
	return string(a.MyName())
}

// Claim describes someone by the name that they gave and by the edges around this
// node. It is nil if they have a nickname, or if there is nothing to say.
func (a *Account) Claim(id peer.ID, name string) *tacnode.Claim {
	if a.Nickname(id) != "" {
		return nil
	}
	claim := tacnode.Claim{Name: tacnode.CleanName(name), Connection: a.connection(id)}
	if claim == (tacnode.Claim{}) {
		return nil
	}
	return &claim
}

// Hear notes the name that an owner has given, if any, until the node stops.
func (a *Account) Hear(owner peer.ID, name string) {
	if name != "" {
		a.heard.Add(owner, tacnode.CleanName(name))
	}
}

// ClaimOf is Claim with the name that an owner last gave.
func (a *Account) ClaimOf(owner peer.ID) *tacnode.Claim {
	name, _ := a.heard.Get(owner)
	return a.Claim(owner, string(name))
}

// Describe names an owner in a sentence: by nickname, or else by their claim.
func (a *Account) Describe(owner peer.ID) string {
	if claim := a.ClaimOf(owner); claim != nil {
		return claim.Describe(peerid.Text(owner))
	}
	return text.Short(a.Name(owner))
}

// ClaimBy is Claim for the one at the end of a path of edges that have been verified.
func (a *Account) ClaimBy(path []tacnode.PeerID, edgeType tacnode.EdgeType, name string) *tacnode.Claim {
	if a.Nickname(peerid.Parse(path[len(path)-1])) != "" {
		return nil
	}
	start := 0
	for i, id := range path {
		if a.Nickname(peerid.Parse(id)) != "" {
			start = i
		}
	}
	return &tacnode.Claim{Name: tacnode.CleanName(name), Connection: a.steps(peerid.Parse(path[start]), edgeType, len(path)-1-start)}
}

// steps is "your friend", or "bob's friend's friend". Others choose the types of their edges.
func (a *Account) steps(from peer.ID, edgeType tacnode.EdgeType, count int) string {
	whose, word := text.Short(a.Name(from))+"'s ", string(tacnode.CleanName(string(edgeType)))
	if from == a.ID {
		whose = "your "
	}
	return whose + strings.Repeat(word+"'s ", count-1) + word
}

// connection names one live edge between someone and this node or a linked one. Being
// vouched for comes first, since it says more. A pending edge, which anybody can make, is none.
func (a *Account) connection(id peer.ID) string {
	now, near := a.Now(), []peer.ID{a.ID}
	var unnamed []peer.ID
	for _, other := range a.Graph.Linked() {
		if a.IsContact(other) {
			near = append(near, other)
		} else {
			unnamed = append(unnamed, other)
		}
	}
	near = append(near, unnamed...)
	live := func(link proofs.Link) bool {
		_, bad := a.Graph.Bad(link.Issuer)
		status := a.Graph.Status(link.Issuer)
		return !bad && !link.Expired(now) && (status == nil || status.Compare(link.Status) <= 0 || status.Lists(link.Certificate))
	}
	for _, other := range near {
		if list := a.Graph.List(other); list != nil {
			for _, link := range list.Links {
				if link.Subject == id && live(link) {
					return a.steps(other, link.Type, 1)
				}
			}
		}
	}
	for _, other := range near {
		if held := a.Graph.Held(other); held != nil && slices.ContainsFunc(held.Links, func(l proofs.Link) bool { return l.Issuer == id && live(l) }) {
			if other == a.ID {
				return "vouches for you"
			}
			return "vouches for " + text.Short(a.Name(other))
		}
	}
	return ""
}
