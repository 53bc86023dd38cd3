package node_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

// BenchmarkVouch changes the trust in a friend back and forth, across the thresholds of
// 1,000 rules. The owner has 500 other friends, and the friend has 200. Each write is to disk.
func BenchmarkVouch(b *testing.B) {
	ctx := b.Context()
	open := func(name tacnode.Name, friends int) (*node.Node, tacnode.Identity) {
		n := orFatal(node.Open(ctx, node.Config{Home: filepath.Join(b.TempDir(), "home"), Name: name, Listen: []string{anyLoopbackPort}}))(b)
		b.Cleanup(func() { _ = n.Close() })
		for range friends {
			key, _, _ := crypto.GenerateEd25519Key(nil)
			id := orFatal(peer.IDFromPrivateKey(key))(b)
			orFatal(n.Vouch(ctx, tacnode.Vouch{Subject: tacnode.Name(id.String()), Type: "friend", Trust: 9000}))(b)
		}
		return n, orFatal(n.Identity(ctx))(b)
	}
	alice, aliceID := open("alice", 500)
	bob, bobID := open("bob", 200)
	orFatal(alice.AddContact(ctx, "bob", bobID.Addrs[0]))(b)
	orFatal(bob.AddContact(ctx, "alice", aliceID.Addrs[0]))(b)
	var source strings.Builder
	source.WriteString("rules:\n")
	for i := range 1000 {
		fmt.Fprintf(&source, "- {data: album%d, allow: {type: friend, depth: 2, trust: 0.%d}}\n", i, 3+i%4)
	}
	orFatal(alice.EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte(source.String()), NoImpact: true}))(b)

	run := func(name string, low tacnode.Trust, vouch func(tacnode.Trust) error) {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				if err := vouch([]tacnode.Trust{low, 9000}[i%2]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("no report", 1000, func(trust tacnode.Trust) error {
		_, err := alice.Vouch(ctx, tacnode.Vouch{Subject: "bob", Type: "friend", Trust: trust})
		return err
	})
	reported := func(trust tacnode.Trust) error {
		_, err := alice.EditEdges(ctx, tacnode.EdgeEdit{Action: tacnode.EdgeVouch, Name: "bob", Type: "friend", Trust: trust})
		return err
	}
	run("nobody is affected", 8000, reported)
	run("201 people are affected", 1000, reported)
}
