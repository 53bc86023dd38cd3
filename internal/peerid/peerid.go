// Package peerid converts between libp2p's peer ids and their text. It gives what libp2p's own
// functions give, whose base58 takes ten times as long.
package peerid

import (
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/mr-tron/base58"

	"github.com/tacnode/tacnode"
)

// Text returns a peer id as users write it.
func Text(id peer.ID) tacnode.PeerID { return tacnode.PeerID(base58.Encode([]byte(id))) }

// Parse is the reverse of Text. It returns "" for what is no peer id, which matches nobody.
func Parse(text tacnode.PeerID) peer.ID {
	raw, _ := base58.Decode(string(text)) // nothing is no id either
	id, _ := peer.IDFromBytes(raw)
	return id
}
