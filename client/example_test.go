package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/demo"
)

// homeOfBob starts the daemons of "tacnode demo". There Alice shares photos with
// her friends, and Hua his address, for marketing and under an obligation.
func homeOfBob() (home string, stop func()) {
	network, err := demo.Start(context.Background())
	if err != nil {
		panic(err)
	}
	return network.Home("bob"), func() { _ = network.Close() }
}

func Example() {
	home, stop := homeOfBob()
	defer stop()

	bob := client.New(home) // "" is the default home
	defer bob.Close()
	data, err := bob.Get(context.Background(), tacnode.Request{Owner: "alice", Data: "photos", Purposes: []tacnode.Purpose{"general"}})
	if err != nil {
		panic(err)
	}
	defer data.Close()
	if _, err := io.Copy(os.Stdout, data); err != nil {
		panic(err)
	}
	// Output: Alice's photos of the lake
}

func ExampleClient_Get_obligations() {
	home, stop := homeOfBob()
	defer stop()
	ctx, bob := context.Background(), client.New(home)
	defer bob.Close()

	request := tacnode.Request{Owner: "hua", Data: "address", Purposes: []tacnode.Purpose{"marketing"}}
	data, err := bob.Get(ctx, request)
	if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
		fmt.Println(offer)
		request.Agreed = offer.Agreement // once the user has seen it
		data, err = bob.Get(ctx, request)
	}
	if err != nil {
		panic(err)
	}
	defer data.Close()
	fmt.Println("signed by both:", data.Receipt.Obligations)

	request.Purposes = []tacnode.Purpose{"purchase"}
	_, err = bob.Get(ctx, request)
	fmt.Println("refused for a purchase:", errors.Is(err, tacnode.ErrRefused))
	// Output:
	// the owner asks you to agree to: notify(email)
	// signed by both: [notify(email)]
	// refused for a purchase: true
}

func ExampleSaver_File() {
	home, stop := homeOfBob()
	defer stop()
	bob := client.New(home)
	defer bob.Close()

	request := tacnode.Request{Owner: "alice", Data: "photos", Purposes: []tacnode.Purpose{"general"}}
	receipt, err := client.Saver{Source: bob}.File(context.Background(), request, filepath.Join(home, "..", "photos.txt"))
	if err != nil {
		panic(err)
	}
	fmt.Println("saved and checked", receipt.Size, "bytes")
	// Output: saved and checked 27 bytes
}
