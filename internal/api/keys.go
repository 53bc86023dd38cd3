package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// keys is the part of a Service by which keys change.
type keys interface {
	RotateKey(ctx context.Context) (tacnode.KeyChange, error)
	RetireKey(ctx context.Context) error
	KeyChanges(ctx context.Context) ([]tacnode.KeyChange, error)
	ConfirmKey(ctx context.Context, name tacnode.Name, successor tacnode.PeerID) (tacnode.KeyChange, error)
}

// NewKey names a person, and the key that they now have.
type NewKey struct {
	Name tacnode.Name   `json:"name"`
	New  tacnode.PeerID `json:"new"`
}

// The routes by which keys change.
var (
	RotateKey = call("/v1/key/rotate", "Sign over to a new key; the daemon then starts again with it",
		func(s Service, ctx context.Context, _ None) (tacnode.KeyChange, error) { return s.RotateKey(ctx) })
	RetireKey = call("/v1/key/retire", "Declare this node's key dead, for good",
		func(s Service, ctx context.Context, _ None) (None, error) { return None{}, s.RetireKey(ctx) })
	KeyChanges = query("/v1/key/changes", "The changes of others' keys that wait for confirmation", Service.KeyChanges)
	ConfirmKey = call("/v1/key/confirm", "Move someone's nickname, edges and rules to their new key",
		func(s Service, ctx context.Context, in NewKey) (tacnode.KeyChange, error) {
			return s.ConfirmKey(ctx, in.Name, in.New)
		})
)
