package peerid

import (
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
)

func TestTheTextIsLibp2ps(t *testing.T) {
	for _, kind := range []int{crypto.Ed25519, crypto.Secp256k1, crypto.ECDSA} {
		key, _, _ := crypto.GenerateKeyPair(kind, 0)
		id, err := peer.IDFromPrivateKey(key)
		if text := Text(id); err != nil || string(text) != id.String() || Parse(text) != id {
			t.Errorf("%s became %s and then %s (%v)", id, text, Parse(text), err)
		}
	}
	for _, text := range []tacnode.PeerID{"", "*", "bob", "12D3KooW", "12D3KooWLu1Waqbf2sBRFWamVz3heHRsPWKyWSJWr9BanEBmKa7"} {
		if id := Parse(text); id != "" {
			t.Errorf("%q is taken for %s", text, id)
		}
	}
}
