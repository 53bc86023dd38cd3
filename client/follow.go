package client

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// Follow has the daemon keep a folder up to date with an owner's, also after a restart. It returns once
// the owner has answered or is found to be away; [Client.Follows] and [Client.Watch] tell how it goes on.
// If the owner refuses, nothing is followed. Following the same data into the same folder again changes how.
func (c *Client) Follow(ctx context.Context, follow tacnode.NewFollow) (_ tacnode.Follow, err error) {
	if follow.Dir, err = forDaemon(follow.Dir); err != nil {
		return tacnode.Follow{}, err
	}
	return api.Follow.Do(ctx, c.local, follow)
}

// Follows returns the followed folders, each with its state.
func (c *Client) Follows(ctx context.Context) ([]tacnode.Follow, error) {
	return api.Follows.Do(ctx, c.local)
}

// Unfollow stops following into a folder, and returns it as it was. It touches no file.
func (c *Client) Unfollow(ctx context.Context, dir string) (_ tacnode.Follow, err error) {
	if dir, err = forDaemon(dir); err != nil {
		return tacnode.Follow{}, err
	}
	return api.Unfollow.Do(ctx, c.local, api.Dir{Dir: dir})
}
