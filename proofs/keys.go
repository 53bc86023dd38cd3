package proofs

import (
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
)

// Keys is a list of peer ids, concatenated into a string so that a [Claim] stays comparable.
type Keys string

// idBytes is the length of every Ed25519 peer id.
const idBytes = 38

// JoinKeys makes a list of Ed25519 peer ids.
func JoinKeys(ids []peer.ID) Keys {
	var all strings.Builder
	for _, id := range ids {
		all.WriteString(string(id))
	}
	return Keys(all.String())
}

// IDs returns the peer ids in the list.
func (k Keys) IDs() (ids []peer.ID) {
	for ; len(k) >= idBytes; k = k[idBytes:] {
		ids = append(ids, peer.ID(k[:idBytes]))
	}
	return ids
}

func (k Keys) wellFormed() bool {
	return len(k)%idBytes == 0 && len(k) <= limits.FormerKeys*idBytes && !slices.ContainsFunc(k.IDs(), func(id peer.ID) bool {
		_, ok := ParseID([]byte(id))
		return !ok
	})
}
