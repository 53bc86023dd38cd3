package node_test

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

// Two nodes in one program: Alice shares a note with her friends, and Bob gets it.
func Example() {
	ctx := context.Background()
	dir := orPanic(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	loopback := []string{"/ip4/127.0.0.1/tcp/0"}

	alice := orPanic(node.Open(ctx, node.Config{Home: filepath.Join(dir, "alice"), Name: "alice", Listen: loopback}))
	defer alice.Close()
	bob := orPanic(node.Open(ctx, node.Config{Home: filepath.Join(dir, "bob"), Name: "bob", Listen: loopback}))
	defer bob.Close()
	orPanic(alice.AddContact(ctx, "bob", orPanic(bob.Identity(ctx)).Addrs[0]))
	orPanic(bob.AddContact(ctx, "alice", orPanic(alice.Identity(ctx)).Addrs[0]))

	orPanic(alice.Vouch(ctx, tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000})) // 0.9
	orPanic(alice.Put(ctx, "note", strings.NewReader("See you at the lake.")))
	orPanic(alice.EditPolicy(ctx, tacnode.PolicyEdit{Share: &tacnode.Share{Data: "note", Type: "friend"}}))

	data := orPanic(bob.Get(ctx, tacnode.Request{Owner: "alice", Data: "note", Purposes: []tacnode.Purpose{"general"}}))
	defer data.Close()
	fmt.Println(string(orPanic(io.ReadAll(data))))

	decision := orPanic(alice.Check(ctx, "bob", "note", "general"))
	fmt.Println(decision.Reason, decision.Path, decision.Trust)
	// Output:
	// See you at the lake.
	// granted [alice bob] 0.9
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
