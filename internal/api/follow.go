package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// following is the part of a Service that follows folders.
type following interface {
	Follow(ctx context.Context, follow tacnode.NewFollow) (tacnode.Follow, error)
	Follows(ctx context.Context) ([]tacnode.Follow, error)
	Unfollow(ctx context.Context, dir string) (tacnode.Follow, error)
}

// Dir names a folder of the daemon's machine by its absolute path.
type Dir struct {
	Dir string `json:"dir"`
}

// The routes for followed folders.
var (
	Follow = call("/v1/follows/add", "Keep a folder of the daemon's machine up to date with an owner's",
		func(s Service, ctx context.Context, in tacnode.NewFollow) (tacnode.Follow, error) {
			if err := checkAbsolute(in.Dir); err != nil {
				return tacnode.Follow{}, err
			}
			return s.Follow(ctx, in)
		})
	Follows  = query("/v1/follows", "The followed folders, each with its state", Service.Follows)
	Unfollow = call("/v1/follows/remove", "Stop following into a folder, and touch none of its files",
		func(s Service, ctx context.Context, in Dir) (tacnode.Follow, error) {
			if err := checkAbsolute(in.Dir); err != nil {
				return tacnode.Follow{}, err
			}
			return s.Unfollow(ctx, in.Dir)
		})
)
