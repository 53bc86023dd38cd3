package main

import (
	"context"
	"sync"

	"github.com/tacnode/tacnode/client"
)

// ahead starts a call whose answer only adds a note, and returns how to wait for it. On
// a device, it then shares its round trip with the command's own call.
func ahead[T any](ctx context.Context, a *app, call func(*client.Client, context.Context) (T, error)) func() (T, error) {
	node := a.node()
	answer := sync.OnceValues(func() (T, error) { return call(node, ctx) })
	go answer() //nolint:errcheck // whoever waits gets the error
	return answer
}
