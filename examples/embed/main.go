// Embed runs two nodes inside one program, with no daemon. Alice vouches for Bob
// and shares a note with her friends, and Bob gets it.
//
//	go run ./examples/embed
package main

import (
	"context"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "tacnode-example-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	loopback := []string{"/ip4/127.0.0.1/tcp/0"}
	alice, err := node.Open(ctx, node.Config{Home: filepath.Join(dir, "alice"), Name: "alice", Listen: loopback})
	if err != nil {
		return err
	}
	defer alice.Close()
	bob, err := node.Open(ctx, node.Config{Home: filepath.Join(dir, "bob"), Name: "bob", Listen: loopback})
	if err != nil {
		return err
	}
	defer bob.Close()

	if err := introduce(ctx, alice, bob); err != nil {
		return err
	}
	if err := introduce(ctx, bob, alice); err != nil {
		return err
	}
	if err := share(ctx, alice); err != nil {
		return err
	}

	data, err := bob.Get(ctx, tacnode.Request{Owner: "alice", Data: "note", Purposes: []tacnode.Purpose{"general"}})
	if err != nil {
		return err
	}
	defer data.Close()
	_, err = io.Copy(os.Stdout, data)
	return err
}

// introduce makes one node a contact of the other.
func introduce(ctx context.Context, newcomer, to *node.Node) error {
	identity, err := newcomer.Identity(ctx)
	if err != nil {
		return err
	}
	_, err = to.AddContact(ctx, identity.Name, identity.Addrs[0])
	return err
}

func share(ctx context.Context, alice *node.Node) error {
	if _, err := alice.Vouch(ctx, tacnode.Vouch{Subject: "bob", Type: "friend", Trust: tacnode.FullTrust}); err != nil {
		return err
	}
	if _, err := alice.Put(ctx, "note", strings.NewReader("See you at the lake.\n")); err != nil {
		return err
	}
	_, err := alice.EditPolicy(ctx, tacnode.PolicyEdit{Share: &tacnode.Share{Data: "note", Type: "friend"}})
	return err
}
