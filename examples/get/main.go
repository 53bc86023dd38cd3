// Get prints someone's data, through the daemon that runs on $TACNODE_HOME.
//
//	go run ./examples/get OWNER DATA PURPOSE
package main

import (
	"context"
	"io"
	"log"
	"os"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: get OWNER DATA PURPOSE")
	}
	if err := get(tacnode.Name(os.Args[1]), tacnode.DataName(os.Args[2]), tacnode.Purpose(os.Args[3])); err != nil {
		log.Fatal(err)
	}
}

func get(owner tacnode.Name, name tacnode.DataName, purpose tacnode.Purpose) error {
	data, err := client.New("").Get(context.Background(), tacnode.Request{Owner: owner, Data: name, Purposes: []tacnode.Purpose{purpose}})
	if err != nil {
		return err
	}
	defer data.Close()
	_, err = io.Copy(os.Stdout, data) // it fails unless these are the bytes that the owner signed for
	return err
}
